//! What the worker writes to its own topics for each raw message, at a steady rate.

use std::thread;
use std::time::{Duration, Instant};

use active_ais::Report;
use active_ais::input::write_nmea;
use rdkafka::Message;
use rdkafka::message::Headers;

use crate::waters::{Build, Waters};

/// Slow enough that a vessel seldom reports twice in one transaction, as in a live feed.
const MESSAGES_PER_S: usize = 1000;

type Writer = fn(&Report, &mut Vec<u8>);

pub fn run(waters: &Waters, seconds: usize) {
    let feed = &waters.recorded[..waters.recorded.len().min(seconds * MESSAGES_PER_S)];
    println!("\nBytes of keys, values and headers for each of {} raw messages\n", feed.len());
    println!("| Raw | Build | Reports | State | Fragments | All |\n|---|---|--:|--:|--:|--:|");
    thread::scope(|scope| {
        for (format, write) in [("JSON", Report::write_json as Writer), ("NMEA", write_nmea)] {
            for build in &waters.builds {
                scope.spawn(move || {
                    let [reports, state, fragments] = measure(build, feed, write);
                    let (name, all) = (build.name, reports + state + fragments);
                    println!("| {format} | {name} | {reports:.1} | {state:.1} | {fragments:.1} | {all:.1} |");
                });
            }
        }
    });
}

fn measure(build: &Build, feed: &[Report], write: Writer) -> [f64; 3] {
    let deployment = build.deployment();
    let mut worker = build.worker(&deployment, &["http.api=false", "search.k=1"]);
    let (sender, started) = (deployment.sender("raw", &[]), Instant::now());
    for (turn, reports) in (0..).zip(feed.chunks(MESSAGES_PER_S / 100)) {
        thread::sleep((turn * Duration::from_millis(10)).saturating_sub(started.elapsed()));
        for report in reports {
            let mut text = Vec::new();
            write(report, &mut text);
            sender.send(report.mmsi, text);
        }
    }
    worker.wait_for(r#"active_records_total{stage="decode"}"#, feed.len() as f64);
    let reports = deployment.read("reports", 1).len();
    worker.wait_for(r#"active_records_total{stage="search"}"#, reports as f64);
    worker.stop();
    ["reports", "state", "fragments"].map(|role| {
        let bytes: usize = deployment.read(role, 0).iter().map(size_of_record).sum();
        bytes as f64 / feed.len() as f64
    })
}

fn size_of_record(record: &impl Message) -> usize {
    let size = |bytes: Option<&[u8]>| bytes.map_or(0, <[u8]>::len);
    let headers = record.headers().into_iter().flat_map(Headers::iter);
    let headers: usize = headers.map(|header| header.key.len() + size(header.value)).sum();
    size(record.key()) + size(record.payload()) + headers
}
