//! How fast a backlog of NMEA becomes committed results, whole and brief.

use std::time::Instant;

use active_ais::{Report, Time};

use crate::rig::{Broker, Deployment};
use crate::waters::{self, Build, PARTITIONS, Waters};

/// With `padded`, repeats are added to the feed until one message in five is kept.
pub fn run(waters: &Waters, padded: bool) {
    let mut kept = 0;
    waters.search(&waters.live, |_| kept += 1);
    let feed = with_echoes(&waters.live, if padded { 5 * kept } else { 0 });
    let source = Deployment::new(Broker::shared());
    source.create("raw", PARTITIONS, &[]);
    let sender = source.sender("raw", &[("compression.type", "lz4")]);
    feed.iter().for_each(|report| waters::send_as_nmea(&sender, report));
    sender.flush();

    drain(&source, waters.ours(), &[], feed.len() / 2); // The broker needs a run-up.
    println!("\nThroughput: {} messages, {kept} results\n", feed.len());
    println!("| Build | Results | Messages/s | Results/s |\n|---|---|--:|--:|");
    let whole = waters.builds.iter().map(|build| (build, "whole", &[][..]));
    for (build, kind, settings) in
        whole.chain([(waters.ours(), "brief", &["results.brief=true"][..])])
    {
        let [messages, results] = drain(&source, build, settings, feed.len());
        println!("| {} | {kind} | {messages:.0} | {results:.0} |", build.name);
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

/// Messages and results a second, from when the first stage began to read. The worker has topics
/// and groups of its own, apart from the raw topic.
fn drain(source: &Deployment, build: &Build, more: &[&str], messages: usize) -> [f64; 2] {
    let raw = format!("topics.raw={}", source.topic("raw"));
    let settings = [&[&raw, "worker.search_threads=2", "http.api=false"], more].concat();
    let mut worker = build.start(&build.deployment(), &settings);
    worker.wait_for(r#"active_partitions{stage="decode"}"#, 1.0);
    let started = Instant::now();
    worker.wait_for(r#"active_records_total{stage="search"}"#, messages as f64);
    let (seconds, results) =
        (started.elapsed().as_secs_f64(), worker.metric("active_results_total"));
    worker.stop();
    [messages as f64, results].map(|count| count / seconds)
}
