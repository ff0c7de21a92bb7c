//! Restoring a large fleet, and the worker's memory over a soak with vessels coming and going.
//!
//! The residents start with full tracks, written straight to the state topic, and report in every
//! round. Each round also brings new vessels that are never heard again, and so expire.

use std::collections::BTreeMap;
use std::time::Instant;

use active_ais::Position;
use active_ais::search::Memo;
use active_ais::track::Vessel;

use crate::rig::{Deployment, Process};
use crate::waters::{self, Build, PARTITIONS, Waters};

const WINDOW: usize = 32;
/// Long rounds and a short expiry time let several generations come and go in a few minutes.
const ROUND_S: i64 = 1500;
const SETTINGS: &[&str] = &["search.expiry_s=1800"];
/// Beyond the radius within which a vessel counts as stopped.
const MIN_STEP_M: f64 = 300.0;

pub fn run(waters: &Waters, build: &Build, residents: usize, rounds: usize) {
    let routes = routes(waters, WINDOW + rounds);
    let fix = |vessel: usize, step: usize| {
        waters::fix(vessel, step as i64 * ROUND_S, routes[vessel % routes.len()][step])
    };
    let deployment = build.deployment();
    build.worker(&deployment, SETTINGS).stop();

    let mut matcher = waters.engine().matcher();
    let full_track = |route| {
        let (mut vessel, mut memo, mut bytes) = (Vessel::default(), Memo::default(), Vec::new());
        for step in 0..WINDOW {
            matcher.update(&mut vessel, &mut memo, &fix(route, step)).unwrap();
        }
        vessel.encode(&mut bytes);
        bytes
    };
    let states: Vec<_> = (0..routes.len()).map(full_track).collect();
    let state = deployment.sender("state", &[("partitioner", "murmur2_random")]);
    (0..residents)
        .for_each(|vessel| state.send(fix(vessel, 0).mmsi, &states[vessel % states.len()]));
    state.flush();

    println!(
        "\nMemory of {}, with {residents} resident vessels in {PARTITIONS} partitions\n",
        build.name
    );
    let mut worker = restore(build, &deployment, "compacted");
    println!("\n| Round | Results | Vessels held | Expired | Memory beside the snapshot |");
    println!("|--:|--:|--:|--:|--:|");
    let (raw, visitors) =
        (deployment.sender("raw", &[("compression.type", "lz4")]), residents / 20);
    for round in 0..rounds {
        let first_visitor = residents + round * visitors;
        for vessel in (0..residents).chain(first_visitor..first_visitor + visitors) {
            waters::send_as_nmea(&raw, &fix(vessel, WINDOW + round));
        }
        raw.flush();
        let (sent, mut peak_mb) = ((round + 1) * (residents + visitors), 0);
        worker.wait_until("the round is over", |worker| {
            peak_mb = peak_mb.max(anonymous_mb(worker));
            worker.metric(r#"active_records_total{stage="search"}"#) >= sent as f64
        });
        let [results, held, expired] = ["results_total", "vessels", "vessels_expired_total"]
            .map(|name| worker.metric(&format!("active_{name}")));
        println!("| {} | {results} | {held} | {expired} | {peak_mb} MB |", round + 1);
    }
    worker.stop();
    println!();
    restore(build, &deployment, "as the soak left it").stop();
}

/// Real voyages of at least `points` steps.
fn routes(waters: &Waters, points: usize) -> Vec<Vec<Position>> {
    let mut routes = BTreeMap::<u32, Vec<Position>>::new();
    waters.search(&waters.live, |answer| {
        let route = routes.entry(answer.mmsi).or_default();
        if route.last().is_none_or(|last| last.distance_m(answer.position) > MIN_STEP_M) {
            route.push(answer.position);
        }
    });
    let long: Vec<_> = routes.into_values().filter(|route| route.len() >= points).collect();
    assert!(!long.is_empty(), "no vessel in LIVE sails far enough");
    long
}

fn restore(build: &Build, deployment: &Deployment, topic: &str) -> Process {
    let started = Instant::now();
    let worker = build.worker(deployment, SETTINGS);
    let seconds = started.elapsed().as_secs_f64();
    let records = worker.metric(r#"active_restored_records_total{stage="search"}"#);
    let (vessels, mb) = (worker.metric("active_vessels"), anonymous_mb(&worker));
    println!(
        "State topic {topic}: {vessels} vessels from {records} records, ready {seconds:.1} s after start, {mb} MB"
    );
    worker
}

/// Resident memory that no file backs, which leaves out the mapped snapshot.
pub fn anonymous_mb(worker: &Process) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", worker.id()));
    let status = status.expect("measuring memory needs Linux");
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<u64>().unwrap() * 1024 / 1_000_000
}
