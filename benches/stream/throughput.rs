//! How fast a backlog of NMEA becomes committed results, of each kind.

use std::time::Instant;

use active_ais::{Report, Time};

use crate::meetings::{MEETINGS, see_meetings_end};
use crate::rig::{Broker, Deployment};
use crate::waters::{self, Build, PARTITIONS, Waters};

const EVENTS: &str = "events.enabled=true";

/// Which results are timed.
#[derive(Clone, Copy, PartialEq)]
pub enum Kinds {
    Whole,
    All,
}

#[derive(Clone, Copy)]
struct Run {
    seconds: f64,
    cpu_s: f64,
    commits: f64,
}

/// With `padded`, repeats are added to the feed until one message in five is kept.
pub fn run(waters: &Waters, kinds: Kinds, padded: bool, rounds: usize) {
    let mut kept = 0;
    waters.search(&waters.live, |_| kept += 1);
    let feed = with_echoes(&waters.live, if padded { 5 * kept } else { 0 });
    let source = Deployment::new(Broker::shared());
    source.create("raw", PARTITIONS, &[]);
    let sender = source.sender("raw", &[("compression.type", "lz4")]);
    feed.iter().for_each(|report| waters::send_as_nmea(&sender, report));
    sender.flush();

    let bare = waters.without_history();
    let whole = waters.builds.iter().map(|build| (build, "whole", &[][..]));
    let others = [
        (waters.ours(), "brief", &["results.brief=true"][..]),
        (waters.ours(), "with events", &[EVENTS]),
        (waters.ours(), "with events and meetings", &[EVENTS, MEETINGS]),
        (&bare, "with no search", &["forecast.enabled=false"]),
    ];
    let others = others.into_iter().filter(|_| kinds == Kinds::All);
    let mut rivals: Vec<_> = whole.chain(others).map(|rival| (rival, Vec::new())).collect();
    let drain =
        |build: &Build, settings: &[&str]| drain(waters, &source, build, settings, feed.len());
    // The broker's JVM speeds up for minutes. So it gets a run-up, and each round has another order.
    drain(waters.ours(), &[]);
    for round in 0..rounds {
        for turn in 0..rivals.len() {
            let place = (round + turn) % rivals.len();
            let ((build, _, settings), runs) = &mut rivals[place];
            runs.push(drain(build, settings));
        }
    }
    println!("\nThroughput: {} messages, {kept} results, median of {rounds}\n", feed.len());
    println!("| Build | Results | Messages/s | Results/s | Range | Worker's CPU, s | Commits |");
    println!("|---|---|--:|--:|--:|--:|--:|");
    for ((Build { name, .. }, kind, _), mut runs) in rivals {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let Run { seconds, cpu_s, commits } = runs[rounds / 2];
        let messages = feed.len() as f64 / seconds;
        let [most, median, least] =
            [0, rounds / 2, rounds - 1].map(|at| kept as f64 / runs[at].seconds);
        println!(
            "| {name} | {kind} | {messages:.0} | {median:.0} | {least:.0} to {most:.0} | {cpu_s:.1} | {commits} |"
        );
    }
}

/// Pads a feed to `total` with repeats a second later, which the track rule drops.
fn with_echoes(live: &[Report], total: usize) -> Vec<Report> {
    let mut feed = Vec::new();
    for (index, report) in live.iter().enumerate() {
        feed.push(report.clone());
        let mut echo = report.clone();
        echo.time = report.time.and_then(|time| Time::from_unix(time.unix() + 1));
        feed.resize(feed.len().max((index + 1) * total / live.len()), echo);
    }
    feed
}

/// Times a backlog from when the first stage began to read. The worker has topics and groups of its
/// own, apart from the raw topic.
fn drain(
    waters: &Waters,
    source: &Deployment,
    build: &Build,
    more: &[&str],
    messages: usize,
) -> Run {
    let deployment = build.deployment();
    let raw = format!("topics.raw={}", source.topic("raw"));
    let events = if more.contains(&EVENTS) { waters.events(&deployment) } else { Vec::new() };
    let mut settings = [&[&raw, "worker.search_threads=2", "http.api=false"], more].concat();
    settings.extend(events.iter().map(String::as_str));
    let mut worker = build.start(&deployment, &settings);
    worker.wait_for(r#"active_partitions{stage="decode"}"#, 1.0);
    let started = Instant::now();
    worker.wait_for(r#"active_records_total{stage="search"}"#, messages as f64);
    if more.contains(&MEETINGS) {
        see_meetings_end(&mut worker, &deployment);
    }
    let run = Run {
        seconds: started.elapsed().as_secs_f64(),
        cpu_s: worker.metric("process_cpu_seconds_total"),
        commits: worker.metric("active_commits_total"),
    };
    worker.stop();
    run
}
