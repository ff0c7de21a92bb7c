//! From sending a raw record to reading its result under `read_committed`, at a steady rate.

use std::collections::HashMap;
use std::thread;
use std::time::{Duration, Instant};

use active_ais::Time;
use rdkafka::Message;

use crate::rig::{Deployment, Process, WAIT_LIMIT};
use crate::waters::{self, Waters};

pub const MESSAGES_PER_S: usize = 5000;

#[derive(serde::Deserialize)]
struct Published {
    mmsi: u32,
    time: Time,
}

pub fn run(waters: &Waters, seconds: usize, rounds: usize) {
    println!("\nLatency at {MESSAGES_PER_S} messages/s, from raw record to result read\n");
    println!("| Build | Median | p99 | Worst |\n|---|--:|--:|--:|");
    for build in (0..rounds).flat_map(|round| waters.in_turn(round)) {
        let deployment = build.deployment();
        let worker = build.worker(&deployment, &[]);
        println!("| {} | {} |", build.name, measure(waters, &deployment, &worker, seconds));
        worker.stop();
    }
}

/// Gives the median, the 99th percentile and the worst, as cells of a table.
pub fn measure(
    waters: &Waters,
    deployment: &Deployment,
    worker: &Process,
    seconds: usize,
) -> String {
    // Up to ten seconds more go first and are not counted, to warm the broker up.
    let warm_up = (seconds.min(30) * MESSAGES_PER_S).min(waters.live.len()) / 3;
    let feed = &waters.live[..waters.live.len().min(warm_up + seconds * MESSAGES_PER_S)];
    let ((reader, _), sender) = (deployment.reader("matches"), deployment.sender("raw", &[]));

    let (mut sent, mut read) = (HashMap::new(), Vec::new());
    let mut listen = |patience| {
        while let Some(event) = reader.poll(patience) {
            if let Ok(result) = event {
                let now = Instant::now();
                read.push((
                    serde_json::from_slice::<Published>(result.payload().unwrap()).unwrap(),
                    now,
                ));
            }
        }
        read.len()
    };
    let started = Instant::now();
    for (index, report) in feed.iter().enumerate() {
        // Timed from when it was due, so that a stall in this loop cannot hide a delay.
        let due = started + Duration::from_secs_f64(index as f64 / MESSAGES_PER_S as f64);
        while Instant::now() < due {
            listen(Duration::ZERO);
            thread::sleep(Duration::from_millis(1));
        }
        waters::send_as_nmea(&sender, report);
        sent.entry((report.mmsi, report.time)).or_insert((index, due));
    }
    while worker.metric(r#"active_records_total{stage="search"}"#) < feed.len() as f64
        || listen(Duration::ZERO) < worker.metric("active_results_total") as usize
    {
        listen(Duration::from_millis(20));
        assert!(
            started.elapsed() < WAIT_LIMIT + Duration::from_secs(seconds as u64),
            "results are missing"
        );
    }

    let counted = read.iter().filter_map(|(result, read_at)| {
        let (index, due) = sent[&(result.mmsi, Some(result.time))];
        (index >= warm_up).then(|| (*read_at - due).as_millis())
    });
    let mut latencies: Vec<_> = counted.collect();
    latencies.sort_unstable();
    let [median, p99, worst] =
        [500, 990, 1000].map(|n| latencies[(latencies.len() - 1) * n / 1000]);
    format!("{median} ms | {p99} ms | {worst} ms")
}
