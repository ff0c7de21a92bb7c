//! How fast a backlog of NMEA becomes committed results, beside the same worker with nothing to find.
//!
//! Searching empty waters costs next to nothing and gives results with no matches. So that row shows
//! what decoding, tracks and transactions cost alone.

use std::path::{Path, PathBuf};
use std::time::Instant;

use active_ais::svti::{Builder, IndexSettings};
use active_ais::track::TrackSettings;
use active_ais::{Position, Report, Time};

use crate::rig::{Broker, Deployment, Process};
use crate::waters::{self, PARTITIONS, Waters};

/// With `padded`, repeats are added to the feed until one message in five is kept.
pub fn run(waters: &Waters, padded: bool) {
    let (mut json, mut kept, mut bytes, started) = (Vec::new(), 0, 0, Instant::now());
    waters.search(&waters.live, |answer| {
        json.clear();
        answer.write_json(&mut json);
        (kept, bytes) = (kept + 1, bytes + json.len());
    });
    let search_us = started.elapsed().as_micros() as f64 / kept as f64;
    let empty = empty_waters(waters);

    let feed = with_echoes(&waters.live, if padded { 5 * kept } else { 0 });
    let source = Deployment::new(Broker::shared());
    source.create("raw", PARTITIONS, &[]);
    let sender = source.sender("raw", &[("compression.type", "lz4")]);
    feed.iter().for_each(|report| waters::send_as_nmea(&sender, report));
    sender.flush();

    drain(&source, &empty, feed.len() / 2); // The broker needs a run-up.
    let real = drain(&source, &waters.snapshot, feed.len());
    let idle = drain(&source, &empty, feed.len());
    println!("\nThroughput: {} messages, {kept} results of {} bytes", feed.len(), bytes / kept);
    println!("Without Kafka, a result and its JSON take {search_us:.0} µs\n");
    println!("| History | Messages/s | Results/s | Ratio |\n|---|--:|--:|--:|");
    for (history, [messages, results]) in [("real", real), ("empty waters", idle)] {
        println!("| {history} | {messages:.0} | {results:.0} | {:.2} |", results / idle[1]);
    }
}

/// One voyage at the South Pole, out of every ship's range.
fn empty_waters(waters: &Waters) -> PathBuf {
    let path = waters.folder.path().join("empty.svti");
    let mut builder =
        Builder::new(&path, &TrackSettings::default(), &IndexSettings::default()).unwrap();
    for minute in 0..30 {
        let position = Position::new(-89.0 + f64::from(minute) * 0.003, 0.0).unwrap();
        builder.add(&waters::fix(0, i64::from(minute) * 60, position)).unwrap();
    }
    builder.finish(|_| {}).unwrap();
    path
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
fn drain(source: &Deployment, snapshot: &Path, messages: usize) -> [f64; 2] {
    let raw = format!("topics.raw={}", source.topic("raw"));
    let settings = [&raw, "worker.search_threads=2", "http.api=false"];
    let mut command = Deployment::new(Broker::shared()).command("run", &settings);
    let mut worker = Process::spawn(command.arg("--snapshot").arg(snapshot));
    worker.wait_for(r#"active_partitions{stage="decode"}"#, 1.0);
    let started = Instant::now();
    worker.wait_for(r#"active_records_total{stage="search"}"#, messages as f64);
    let (seconds, results) =
        (started.elapsed().as_secs_f64(), worker.metric("active_results_total"));
    worker.stop();
    [messages as f64, results].map(|count| count / seconds)
}
