//! The worker's own topics: expiry, wrong clocks, and records that it did not write.

use std::collections::{BTreeMap, BTreeSet};

use active_ais::{Report, Time};
use rdkafka::Message;

use crate::proxy::Network;
use crate::traffic::{self, FIRST_MMSI, STEP_S};
use crate::trial::Trial;

const STEPS_A_WEEK: u32 = 7 * 86_400 / STEP_S as u32;
const ONE_PARTITION: &[&str] = &["topics.partitions=1"];

fn keyed(reports: impl IntoIterator<Item = Report>) -> impl Iterator<Item = (u32, String)> {
    reports.into_iter().map(|report| (report.mmsi, traffic::sentences(&report).remove(0)))
}

fn fleet(vessels: std::ops::Range<u32>, first_step: u32) -> impl Iterator<Item = (u32, String)> {
    traffic::fixes(vessels, first_step..first_step + 20)
}

#[test]
fn idle_vessels_are_forgotten_and_leave_tombstones() {
    let trial = Trial::new();
    let mut worker = trial.ready_worker(ONE_PARTITION);
    let mut sent = trial.send(fleet(0..10, 0));
    worker.wait_for("active_results_total", 200.0);
    // Time passes for a vessel only from the first sweep after it was last heard.
    for round in [1, 2] {
        sent.extend(trial.send(fleet(10..15, round * STEPS_A_WEEK)));
        worker.wait_for("active_results_total", f64::from(200 + round * 100));
    }
    worker.wait_for("active_vessels_expired_total", 10.0);
    worker.wait_until("five vessels are left", |it| it.metric("active_vessels") == 5.0);

    worker.wait_until("the state topic holds five too", |_| {
        let records = trial.deployment.read("state", 15);
        let latest: BTreeMap<_, _> = records.iter().map(|it| (it.key(), it.payload())).collect();
        let left = latest.iter().filter_map(|(key, value)| value.and(*key));
        let mmsis = left.map(|key| str::from_utf8(key).unwrap().parse::<u32>().unwrap());
        mmsis.collect::<BTreeSet<_>>().len() == 5
    });
    worker.stop();

    let mut successor = trial.ready_worker(ONE_PARTITION);
    successor.wait_until("five are restored", |it| it.metric("active_vessels") == 5.0);
    sent.extend(trial.send(fleet(0..15, 2 * STEPS_A_WEEK + 20)));
    trial.judge(&sent, vec![successor]);
}

#[test]
fn state_is_written_as_deltas_except_while_release_1_may_get_the_partition_back() {
    for upgrading in [false, true] {
        let (trial, mut sent) = (Trial::new(), Vec::new());
        trial.ready_worker(ONE_PARTITION).stop();
        if upgrading {
            // Release 1 commits offsets with no metadata, as tools do.
            trial.deployment.move_offset("search", "reports", 0);
        }
        for step in 0..3 {
            sent.extend(trial.send(traffic::fixes(0..10, step..step + 1)));
            trial.judge(&sent, vec![trial.worker(ONE_PARTITION)]);
        }
        let records = trial.deployment.read("state", 30);
        let whole = records.iter().filter(|it| it.payload().unwrap()[0] == 1).count();
        assert_eq!((whole, records.len()), (if upgrading { 30 } else { 10 }, 30));
    }
}

#[test]
fn reports_are_of_version_1_while_release_1_may_be_reading_them() {
    for upgrading in [false, true] {
        let trial = Trial::new();
        trial.deployment.create("raw", 2, &[]);
        if upgrading {
            // Release 1 has read partition 0, and has no offset for the one that gets the traffic.
            trial.deployment.move_offset("decode", "raw", 0);
        }
        let mut worker = trial.ready_worker(&["worker.decode_threads=2"]);
        let sent = trial.send_to(1, traffic::fixes(0..10, 0..3));
        worker.wait_for("active_results_total", 30.0);
        trial.judge(&sent, vec![worker]);
        let records = trial.deployment.read("reports", 30);
        let versions: BTreeSet<_> = records.iter().map(|it| it.payload().unwrap()[1]).collect();
        assert_eq!(versions, [if upgrading { 1 } else { 2 }].into());
    }
}

#[test]
fn a_restore_ends_although_the_last_transaction_marker_is_gone() {
    let (broker, proxied) = Network::hiding_markers().cluster(1);
    let trial = Trial::on(broker.address());
    trial.ready_worker(ONE_PARTITION).stop();
    let mut sent = trial.send(fleet(0..10, 0));
    trial.judge(&sent, vec![trial.worker(ONE_PARTITION)]);
    sent.extend(trial.send(fleet(0..10, 20)));
    trial.judge(&sent, vec![trial.ready_worker(&[&format!("kafka.brokers={proxied}")])]);
}

#[test]
fn a_flood_of_invented_vessels_is_capped_and_leaves_the_known_ones_alone() {
    let trial = Trial::new();
    let mut worker = trial.ready_worker(&[ONE_PARTITION, &["worker.max_vessels=10"]].concat());
    let mut sent = trial.send(fleet(0..10, 0));
    trial.send(traffic::fixes(10..510, 20..21));
    sent.extend(trial.send(fleet(0..10, 20)));
    worker.wait_for(r#"active_reports_dropped_total{reason="too_many_vessels"}"#, 500.0);
    assert_eq!(worker.metric("active_vessels"), 10.0);
    trial.judge(&sent, vec![worker]);
}

#[test]
fn one_absurd_time_neither_expires_the_rest_nor_freezes_its_vessel() {
    let trial = Trial::new();
    let mut worker = trial.ready_worker(ONE_PARTITION);
    let mut sent = trial.send(fleet(0..10, 0));
    worker.wait_for("active_results_total", 200.0);

    // Years after the others, yet not after its record, so that the decoder lets it through.
    let mut absurd = traffic::fix(0, 20);
    absurd.time = Time::from_unix(jiff::Timestamp::now().as_second());
    sent.extend(trial.send(keyed(vec![absurd; 200])));
    worker.wait_for(r#"active_records_total{stage="search"}"#, 400.0);
    sent.extend(trial.send(fleet(0..10, 21)));
    worker.wait_for(r#"active_records_total{stage="search"}"#, 600.0);
    assert_eq!(worker.metric("active_vessels_expired_total"), 0.0);

    let results = trial.judge(&sent, vec![worker]);
    let last_time = traffic::fix(0, 40).time.unwrap().to_string();
    assert!(results.values().all(|results| results.last().unwrap().contains(&last_time)));
}

#[test]
fn corrupt_records_are_counted_and_one_from_a_later_release_stops_the_worker() {
    let trial = Trial::new();
    trial.ready_worker(ONE_PARTITION).stop();
    let [state, reports] = ["state", "reports"].map(|role| trial.deployment.sender(role, &[]));
    state.send(FIRST_MMSI, [1, 2]);
    reports.send(FIRST_MMSI, "a stray line");
    state.flush();
    reports.flush();

    let mut worker = trial.worker(ONE_PARTITION);
    worker.wait_for(r#"active_corrupt_state_records_total{stage="search"}"#, 1.0);
    worker.wait_for(r#"active_messages_dropped_total{reason="corrupt_report"}"#, 1.0);
    trial.judge(&trial.send(fleet(0..1, 0)), vec![worker]);
    assert_eq!(trial.deployment.read("rejected", 1)[0].payload(), Some(&b"a stray line"[..]));

    state.send(FIRST_MMSI, [99, 0]);
    state.flush();
    trial.worker(ONE_PARTITION).fails_with(&[".state partition 0 offset", "upgrade this worker"]);
}
