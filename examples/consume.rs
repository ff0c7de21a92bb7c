//! Prints each vessel's best match, from the worker's results.
//!
//!     cargo run --example consume -- localhost:9092 [COUNT]

use anyhow::Context;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{ClientConfig, Message};
use serde::Deserialize;

/// Later releases add fields, so it names only those that it needs and allows others.
#[derive(Deserialize)]
struct Published {
    mmsi: u32,
    time: String,
    matches: Vec<Match>,
}

#[derive(Deserialize)]
struct Match {
    mmsi: u32,
    distance_m: f64,
}

fn main() -> anyhow::Result<()> {
    let mut args = std::env::args().skip(1);
    let brokers = args.next().context("usage: consume HOST:PORT [COUNT]")?;
    let count = args.next().map_or(Ok(usize::MAX), |count| count.parse())?;

    let consumer: BaseConsumer = ClientConfig::new()
        .set("bootstrap.servers", brokers)
        .set("group.id", "example-rust")
        .set("auto.offset.reset", "earliest")
        // Otherwise the results of aborted transactions would show, as repeats.
        .set("isolation.level", "read_committed")
        .create()?;
    consumer.subscribe(&["ais.matches"])?;

    let records = consumer.iter().flat_map(|event| event.inspect_err(|error| eprintln!("{error}")));
    for record in records.take(count) {
        let Published { mmsi, time, matches } =
            serde_json::from_slice(record.payload().unwrap_or_default())?;
        match matches.first() {
            Some(best) => {
                println!("{time} {mmsi}: like {}, {} m apart", best.mmsi, best.distance_m)
            }
            None => println!("{time} {mmsi}: no match"),
        }
    }
    Ok(())
}
