//! The worker on real Apache Kafka: `cargo bench --bench stream [-- NAME...]`.
//!
//! | Name | Measures |
//! |---|---|
//! | `results` | The rate at which a backlog clears |
//! | `kinds` | The same with brief results, with events, with meetings and with no search |
//! | `messages` | The same, when one message in five is kept |
//! | `latency` | Raw record to committed result, at 5,000 messages a second |
//! | `meetings` | How far a worker's meetings differ from those of `active events` |
//! | `bytes` | What the worker writes to its own topics |
//! | `growth` | Rebuilds of a growing history, and the latency through them |
//! | `bounded` | A history held at a budget of `POINTS`, or 100 million. It needs 15 GB of disk, and no Kafka |
//! | `rebuilds` | The same at 10,000 points, for the memory over a thousand rebuilds |
//! | `feed` | `active feed`: lines a second, and from a line to the raw topic |
//! | `memory` | Restoring 200,000 vessels, and memory over a soak |
//!
//! `bounded` and `rebuilds` run only when named. `HISTORY` and `LIVE` name the input files;
//! the default is the bundled New York data.
//! `BASELINE` names another build of `active`, which takes turns with ours where they can be compared.
//! `KAFKA_BOOTSTRAP` names a broker; without it `scripts/kafka` starts one on this machine.
//! `cargo test --bench stream` runs everything once at a tiny size.

mod bounded;
mod bytes;
mod feed;
mod growth;
mod latency;
mod meetings;
mod memory;
#[path = "../../tests/kafka/rig/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only the Kafka tests use all of it")]
mod rig;
#[path = "../search/synthetic.rs"]
#[allow(dead_code, reason = "only the search benchmark uses all of it")]
mod synthetic;
mod throughput;
mod waters;

use throughput::Kinds;
use waters::Waters;

/// How much each benchmark does.
struct Size {
    reports: usize,
    rounds: usize,
    latency_s: usize,
    vessels: usize,
    soak_rounds: usize,
}

const FULL: Size =
    Size { reports: 700_000, rounds: 3, latency_s: 20, vessels: 200_000, soak_rounds: 12 };
const TINY: Size = Size { reports: 3000, rounds: 1, latency_s: 1, vessels: 600, soak_rounds: 3 };

fn main() {
    let (flags, names): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    let is_full = flags.iter().any(|flag| flag == "--bench");
    let size = if is_full { FULL } else { TINY };
    let waters = Waters::load(size.reports);
    let wanted = |name: &str| names.is_empty() || names.iter().any(|given| given == name);
    if wanted("results") {
        throughput::run(&waters, Kinds::Whole, false, size.rounds);
    }
    if wanted("kinds") {
        throughput::run(&waters, Kinds::All, false, size.rounds);
    }
    if wanted("messages") {
        throughput::run(&waters, Kinds::Whole, true, size.rounds);
    }
    if wanted("latency") {
        latency::run(&waters, size.latency_s, size.rounds);
    }
    if wanted("meetings") {
        meetings::run(&waters, 3 * size.latency_s);
    }
    if wanted("bytes") {
        bytes::run(&waters, 10 * size.latency_s);
    }
    if wanted("growth") {
        growth::run(&waters, size.latency_s);
    }
    if !is_full && wanted("bounded") {
        bounded::run(&waters, 5000, 3);
    }
    if is_full && names.iter().any(|name| name == "bounded") {
        let points = std::env::var("POINTS").map_or(100_000_000, |it| it.parse().unwrap());
        bounded::run(&waters, points, 12);
    }
    if is_full && names.iter().any(|name| name == "rebuilds") {
        bounded::run(&waters, 10_000, 1000);
    }
    if wanted("feed") {
        feed::run(&waters, size.latency_s.div_ceil(3));
    }
    if wanted("memory") {
        for build in &waters.builds {
            memory::run(&waters, build, size.vessels, size.soak_rounds);
        }
    }
}
