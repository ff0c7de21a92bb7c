//! A rolling upgrade from a real build of release 2, on Apache Kafka: `make test-upgrade`.

#![allow(dead_code, unused_imports, reason = "it uses a part of the Kafka tests' rig")]

#[path = "kafka/rig/mod.rs"]
mod rig;
#[path = "kafka/traffic.rs"]
mod traffic;
#[path = "kafka/trial.rs"]
mod trial;

use rig::{Deployment, Process};
use serde_json::Value;
use trial::{CLASSIC, Results, Trial, assert_same, build, see_history, see_progress, voyages_in};

const REBUILDS: &str = r#"active_history_rebuilds_total{outcome="built"}"#;

/// The fields that show a vessel's state. The rest depend on the release and on the snapshot.
fn outlines(mut results: Results) -> Results {
    for line in results.values_mut().flatten() {
        let result: Value = serde_json::from_str(line).unwrap();
        let fields = ["/time", "/lat", "/lon", "/track_points"];
        *line = format!("{:?}", fields.map(|field| result.pointer(field)));
    }
    results
}

#[test]
fn two_workers_are_upgraded_in_turn_under_traffic_and_lose_nothing() {
    let program = std::env::var_os("RELEASE_2_BIN").expect("run this with `make test-upgrade`");
    let trial = Trial::new();
    let new = &trial.deployment;
    let old = &Deployment {
        brokers: new.brokers.clone(),
        prefix: new.prefix.clone(),
        program: Some(program.into()),
    };
    let folders = ["first", "second"].map(|name| trial.folder.path().join(name));
    let start = |release: &Deployment, index: usize| {
        let settings = [CLASSIC, &["history.refresh_s=0"]].concat();
        let mut worker = Process::spawn(&mut release.growing(&folders[index], &settings));
        see_progress(&mut worker);
        worker.wait_for(REBUILDS, 2.0);
        worker
    };
    let version = |worker: &Process| worker.metric(r#"active_build_info{version="0.1.0"}"#);

    let load = trial.load();
    let [first, second] = [0, 1].map(|index| start(old, index));
    assert_eq!(version(&first), 1.0, "commit 7571598 calls itself 0.1.0");
    first.stop();
    let first = start(new, 0);
    // An upgrade can be undone, and can follow a crash.
    first.stop();
    let first = start(old, 0);
    drop(second);
    let second = start(new, 1);
    first.stop();
    let mut workers = vec![start(new, 0), second];
    assert_eq!(version(&workers[0]), 0.0);

    let sent = load.finish();
    let built = build(&trial, &[], &sent);
    for (worker, folder) in workers.iter_mut().zip(&folders) {
        see_history(worker, folder, &voyages_in(&built));
        assert_eq!(worker.metric("active_corrupt_state_records_total"), 0.0);
    }
    let expected = outlines(trial.search(&built, &sent));
    assert_same(&outlines(trial.committed(&expected, workers)), &expected);
}
