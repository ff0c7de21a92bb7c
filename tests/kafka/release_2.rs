//! What a worker of release 2 left in its topics and its folder, as `tests/fixtures` holds it.

use std::fs;
use std::path::Path;

use rdkafka::message::{Header, OwnedHeaders};

use crate::rig::Process;
use crate::trial::{Trial, assert_same, build, see_history, voyages_in};

const GROWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/release-2/grown.svti");
const REPORTS: &str = include_str!("../fixtures/release-2/reports.jsonl");
const TOPICS: &str = include_str!("../fixtures/release-2/topics.csv");
const MMSI: u32 = 219_000_002;
/// That vessel's next report, which gives neither its name nor its destination.
const NEXT: &str = r#"{"mmsi": 219000002, "time": 1600005400, "lat": 56.09, "lon": 11.001}"#;

fn from_hex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}

/// A deployment in which one topic holds what release 2 wrote to it.
fn with_topic(role: &str, config: &[(&str, &str)]) -> Trial {
    let trial = Trial::new();
    trial.deployment.create(role, 1, config);
    let sender = trial.deployment.sender(role, &[]);
    for line in TOPICS.lines().filter(|line| line.starts_with(role)) {
        let fields: Vec<_> = line.split(',').collect();
        let [value, extension] = [fields[2], fields[3]].map(from_hex);
        let mut record = sender.record().key(fields[1].as_bytes()).payload(&value);
        if !extension.is_empty() {
            let header = Header { key: "extension", value: Some(&extension) };
            record = record.headers(OwnedHeaders::new().insert(header));
        }
        sender.send_record(record);
    }
    sender.flush();
    fs::copy(GROWN, &trial.snapshot).unwrap();
    trial
}

fn reports_and(more: &[&str]) -> Vec<String> {
    REPORTS.lines().chain(more.iter().copied()).map(Into::into).collect()
}

#[test]
fn its_reports_give_the_results_of_their_input() {
    let trial = with_topic("reports", &[]);
    trial.judge(&reports_and(&[]), vec![trial.worker(&[])]);
}

#[test]
fn a_vessel_goes_on_from_its_state_and_delta() {
    let trial = with_topic("state", &[("cleanup.policy", "compact")]);
    let mut worker = trial.ready_worker(&["topics.partitions=1"]);
    worker.wait_until("the vessel has its name and type", |it| {
        let (_, list) = it.get("/api/vessels").unwrap();
        list.contains(r#""name":"SKUA","ship_type":71"#)
    });
    trial.send([(MMSI, NEXT.into())]);
    let mut all = trial.search(&trial.snapshot, &reports_and(&[NEXT]));
    let last = all.get_mut(&MMSI.into()).unwrap().pop().unwrap();
    let expected = [(MMSI.into(), vec![last])].into();
    assert_same(&trial.committed(&expected, vec![worker]), &expected);
}

#[test]
fn its_history_topic_grows_the_voyages_that_it_grew() {
    let trial = with_topic("history", &[]);
    let folder = trial.folder.path().join("grown");
    let settings = ["kafka.id_prefix=active", "history.refresh_s=0"];
    let mut worker = Process::spawn(&mut trial.deployment.growing(&folder, &settings));
    see_history(&mut worker, &folder, &voyages_in(Path::new(GROWN)));
}

#[test]
fn its_grown_history_goes_on_growing() {
    let trial = with_topic("state", &[("cleanup.policy", "compact")]);
    let folder = trial.folder.path();
    let settings = ["topics.partitions=1", "history.refresh_s=0"];
    let mut worker = Process::spawn(&mut trial.deployment.growing(folder, &settings));
    worker.wait_ready();
    trial.send([(MMSI, NEXT.into())]);
    see_history(&mut worker, folder, &voyages_in(&build(&trial, &[], &reports_and(&[NEXT]))));
}
