//! How fast a backlog of NMEA becomes committed results, beside the same pipeline with no search.
//!
//! The stubbed pipeline searches a snapshot of empty waters and publishes results that were
//! computed beforehand. So it decodes, keeps tracks, and writes as many bytes as the real one.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use active_ais::search::{Answer, Engine};
use active_ais::stream::{Setup, Worker};
use active_ais::svti::{Builder, IndexSettings};
use active_ais::track::TrackSettings;
use active_ais::{Position, Report, Time};

use crate::rig::{Broker, Deployment, PATIENCE, metric_in};
use crate::waters::{self, PARTITIONS, Waters};

/// Beside one decode thread, for the real search and the stub alike.
const SEARCH_THREADS: u32 = 2;

static CANNED: OnceLock<Vec<Vec<u8>>> = OnceLock::new();

/// With `padded`, repeats are added to the feed until one message in five is kept.
pub fn run(waters: &Waters, padded: bool) {
    let (mut canned, mut kept, started) = (Vec::new(), 0, Instant::now());
    waters.search(&waters.live, |answer| {
        kept += 1;
        // Enough that no batch holds one twice, which would flatter compression.
        if kept % 16 == 1 {
            canned.push(Vec::new());
            answer.write_json(canned.last_mut().unwrap());
        }
    });
    let search_us = started.elapsed().as_micros() as f64 / kept as f64;
    let mean_bytes = canned.iter().map(Vec::len).sum::<usize>() / canned.len();
    CANNED.get_or_init(|| canned);
    let empty = empty_waters(waters);

    let feed = with_echoes(&waters.live, if padded { 5 * kept } else { 0 });
    let source = Deployment::new(Broker::shared());
    source.create("raw", PARTITIONS, &[]);
    let sender = source.sender("raw", &[("compression.type", "lz4")]);
    feed.iter().for_each(|report| waters::send_as_nmea(&sender, report));
    sender.flush();

    let stubbed = || worker(&source, empty.clone()).rendering_with(publish_canned);
    drain(&stubbed(), feed.len() / 2); // The broker needs a run-up.
    let real = drain(&worker(&source, waters.engine()), feed.len());
    let stub = drain(&stubbed(), feed.len());
    println!("\nThroughput: {} messages, {kept} results of {mean_bytes} bytes", feed.len());
    println!("Without Kafka, searching takes {search_us:.0} µs a result\n");
    println!("| Search | Messages/s | Results/s | Ratio |\n|---|--:|--:|--:|");
    for (search, [messages, results]) in [("real", real), ("stubbed", stub)] {
        println!("| {search} | {messages:.0} | {results:.0} | {:.2} |", results / stub[1]);
    }
}

fn publish_canned(_: &Answer, out: &mut Vec<u8>) {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let canned = CANNED.get().unwrap();
    out.extend(&canned[NEXT.fetch_add(1, Relaxed) % canned.len()]);
}

/// One voyage at the South Pole, out of every ship's range.
fn empty_waters(waters: &Waters) -> Engine {
    let path = waters.folder.path().join("empty.svti");
    let mut builder =
        Builder::new(&path, &TrackSettings::default(), &IndexSettings::default()).unwrap();
    for minute in 0..30 {
        let position = Position::new(-89.0 + f64::from(minute) * 0.003, 0.0).unwrap();
        builder.add(&waters::fix(0, i64::from(minute) * 60, position)).unwrap();
    }
    builder.finish(|_| {}).unwrap();
    waters::open(&path)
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

/// A worker with topics and groups of its own, apart from the raw topic.
fn worker(source: &Deployment, engine: Engine) -> Worker {
    let (own, mut setup) = (Deployment::new(Broker::shared()), Setup::default());
    let topics = &mut setup.topics;
    topics.raw = source.topic("raw");
    [topics.matches, topics.rejected, topics.reports, topics.state, topics.fragments] =
        ["matches", "rejected", "reports", "state", "fragments"].map(|role| own.topic(role));
    (setup.kafka.brokers, setup.kafka.id_prefix) = (own.brokers, own.prefix);
    setup.worker.snapshot.clear();
    setup.worker.search_threads = SEARCH_THREADS;

    Worker::new(setup, Some(engine)).unwrap()
}

/// Messages and results a second, from when the first stage began to read.
fn drain(worker: &Worker, messages: usize) -> [f64; 2] {
    thread::scope(|scope| {
        let running = scope.spawn(|| worker.run().unwrap());
        let deadline = Instant::now() + PATIENCE;
        let wait_for = |series, least: usize| {
            while metric_in(&worker.metrics_text(), series) < least as f64 {
                if running.is_finished() || Instant::now() > deadline {
                    worker.stop();
                    panic!("{series} did not reach {least}");
                }
                thread::sleep(Duration::from_millis(20));
            }
            Instant::now()
        };
        let started = wait_for(r#"active_partitions{stage="decode"}"#, 1);
        let ended = wait_for(r#"active_records_total{stage="search"}"#, messages);
        let results = metric_in(&worker.metrics_text(), "active_results_total");
        worker.stop();
        [messages as f64, results].map(|count| count / (ended - started).as_secs_f64())
    })
}
