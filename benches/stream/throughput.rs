//! How fast a backlog of NMEA becomes committed results, whole and brief.

use std::time::Instant;

use active_ais::{Report, Time};

use crate::rig::{Broker, Deployment};
use crate::waters::{self, Build, PARTITIONS, Waters};

/// With `padded`, repeats are added to the feed until one message in five is kept.
pub fn run(waters: &Waters, padded: bool, rounds: usize) {
    let mut kept = 0;
    waters.search(&waters.live, |_| kept += 1);
    let feed = with_echoes(&waters.live, if padded { 5 * kept } else { 0 });
    let source = Deployment::new(Broker::shared());
    source.create("raw", PARTITIONS, &[]);
    let sender = source.sender("raw", &[("compression.type", "lz4")]);
    feed.iter().for_each(|report| waters::send_as_nmea(&sender, report));
    sender.flush();

    let whole = waters.builds.iter().map(|build| (build, "whole", &[][..]));
    let brief = (waters.ours(), "brief", &["results.brief=true"][..]);
    let mut rivals: Vec<_> = whole.chain([brief]).map(|rival| (rival, Vec::new())).collect();
    // The broker's JVM speeds up for minutes. So it gets a run-up, and each round has another order.
    drain(&source, waters.ours(), &[], feed.len());
    for round in 0..rounds {
        for turn in 0..rivals.len() {
            let place = (round + turn) % rivals.len();
            let ((build, _, settings), seconds) = &mut rivals[place];
            seconds.push(drain(&source, build, settings, feed.len()));
        }
    }
    println!("\nThroughput: {} messages, {kept} results, median of {rounds}\n", feed.len());
    println!("| Build | Results | Messages/s | Results/s | Range |\n|---|---|--:|--:|--:|");
    for ((build, kind, _), mut seconds) in rivals {
        seconds.sort_by(f64::total_cmp);
        let messages = feed.len() as f64 / seconds[rounds / 2];
        let [most, median, least] = [0, rounds / 2, rounds - 1].map(|at| kept as f64 / seconds[at]);
        let name = build.name;
        println!("| {name} | {kind} | {messages:.0} | {median:.0} | {least:.0} to {most:.0} |");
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

/// The seconds that a backlog takes, from when the first stage began to read. The worker has topics
/// and groups of its own, apart from the raw topic.
fn drain(source: &Deployment, build: &Build, more: &[&str], messages: usize) -> f64 {
    let raw = format!("topics.raw={}", source.topic("raw"));
    let settings = [&[&raw, "worker.search_threads=2", "http.api=false"], more].concat();
    let mut worker = build.start(&build.deployment(), &settings);
    worker.wait_for(r#"active_partitions{stage="decode"}"#, 1.0);
    let started = Instant::now();
    worker.wait_for(r#"active_records_total{stage="search"}"#, messages as f64);
    let seconds = started.elapsed().as_secs_f64();
    worker.stop();
    seconds
}
