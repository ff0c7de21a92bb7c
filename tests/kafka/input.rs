//! Input as it really comes: real traffic, compressed, unkeyed, unreadable, or deleted.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::process::Command;

use rdkafka::Message;
use rdkafka::message::{Headers, OwnedMessage};

use crate::rig::{active, output_of};
use crate::traffic;
use crate::trial::{PARTITIONS, Trial, assert_same, by_vessel};

const NEW_YORK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york");

#[test]
fn new_york_replayed_and_read_by_kcat_equals_search() {
    let (trial, live) = (Trial::new(), format!("{NEW_YORK}/live.csv.zst"));
    let history = format!("{NEW_YORK}/history.csv.zst");
    output_of(active().args(["build", &history, "-o"]).arg(&trial.snapshot));
    let searched = output_of(active().arg("search").arg(&trial.snapshot).arg(&live));
    let count = searched.lines().count();
    assert!(count > 1000);

    let mut replay = trial.deployment.command("replay", &[]);
    output_of(replay.args([&live, "--format", "json", "--speed", "0"]));
    let worker = trial.worker(&[]);
    trial.deployment.read("matches", count);

    let metrics = trial.folder.path().join("metrics.txt");
    fs::write(&metrics, worker.get("/metrics").unwrap().1).unwrap();
    output_of(
        Command::new("promtool").args(["check", "metrics"]).stdin(File::open(metrics).unwrap()),
    );
    worker.stop();

    let (brokers, topic) = (&trial.deployment.brokers, &trial.deployment.topic("matches"));
    let read = output_of(Command::new("kcat").args(["-Ceq", "-K\t", "-b", brokers, "-t", topic]));
    let values = read.lines().map(|line| {
        let (key, value) = line.split_once('\t').unwrap();
        assert!(value.contains(&format!(r#""mmsi":{key},"time""#)), "{line}");
        value
    });
    assert_same(&by_vessel(values), &by_vessel(searched.lines()));
}

#[test]
fn replayed_nmea_gives_the_results_of_the_file() {
    let trial = Trial::new();
    let lines: Vec<_> = traffic::feed().take(2000).map(|(_, line)| line).collect();
    let file = trial.folder.path().join("feed.nmea");
    fs::write(&file, lines.join("\n")).unwrap();
    output_of(trial.deployment.command("replay", &[]).arg(file).args(["--speed", "200"]));
    trial.judge(&lines, vec![trial.worker(&[])]);
}

#[test]
fn input_may_be_compressed_with_any_codec() {
    let trial = Trial::new();
    trial.deployment.create("raw", PARTITIONS, &[]);
    let (mut feed, mut sent) = (traffic::feed(), Vec::new());
    for codec in ["gzip", "snappy", "lz4", "zstd"] {
        let sender = trial.deployment.sender("raw", &[("compression.type", codec)]);
        for (mmsi, line) in feed.by_ref().take(400) {
            sender.send(mmsi, &line);
            sent.push(line);
        }
        sender.flush();
    }
    trial.judge(&sent, vec![trial.worker(&[])]);
}

#[test]
fn a_backlog_in_an_unkeyed_topic_is_merged_by_time() {
    let trial = Trial::new();
    trial.deployment.create("raw", PARTITIONS, &[]);
    let sender = trial.deployment.sender("raw", &[("batch.num.messages", "100")]);
    let fixes = (0..300).flat_map(|step| (0..20).map(move |vessel| traffic::fix(vessel, step)));
    let lines: Vec<_> = fixes.flat_map(|fix| traffic::sentences(&fix)).collect();
    let (mut random, start_ms) =
        (fastrand::Rng::with_seed(1), jiff::Timestamp::now().as_millisecond());
    for (line, stamp_ms) in lines.iter().zip(start_ms - 60_000..) {
        let record = sender.record().partition(random.i32(0..PARTITIONS)).timestamp(stamp_ms);
        sender.send_record(record.payload(line.as_bytes()));
    }
    sender.flush();
    // Small fetches, so that the partitions run dry at different times as in a long backlog.
    trial.judge(&lines, vec![trial.worker(&["kafka.properties.max.partition.fetch.bytes=16384"])]);
}

fn headers(record: &OwnedMessage) -> BTreeMap<&str, &str> {
    let all = record.headers().unwrap().iter();
    all.map(|header| (header.key, str::from_utf8(header.value.unwrap()).unwrap())).collect()
}

#[test]
fn unreadable_records_are_rejected_as_they_came_and_stop_nothing() {
    /// Valid, and of no use to us.
    fn binary_broadcast() -> String {
        let body = format!("AIVDM,1,1,,A,802E3M{},0", "0".repeat(22));
        format!("!{body}*{:02X}", body.bytes().fold(0, |sum, byte| sum ^ byte))
    }
    let trial = Trial::new();
    trial.deployment.create("raw", 1, &[]);
    trial.deployment.create("rejected", 1, &[("max.message.bytes", "50000")]);
    let garbage = b"\xff\x00 not AIS";
    let huge: Vec<_> =
        std::iter::repeat_with(|| fastrand::alphabetic() as u8).take(200_000).collect();
    let sender = trial.raw();
    sender.send("station", garbage);
    sender.send("station", binary_broadcast());
    sender.send("station", &huge);
    sender.flush();
    let sent = trial.send(traffic::feed().take(20));

    let mut worker = trial.worker(&[]);
    worker.wait_for(r#"active_messages_total{outcome="rejected"}"#, 2.0);
    assert_eq!(worker.metric(r#"active_messages_dropped_total{reason="other_type"}"#), 1.0);
    trial.judge(&sent, vec![worker]);

    let [small, large] = trial.deployment.read("rejected", 2).try_into().unwrap();
    assert_eq!((small.key(), small.payload()), (Some(&b"station"[..]), Some(&garbage[..])));
    let mut marks = headers(&small);
    assert!(!marks.remove("reason").unwrap().is_empty());
    let raw = trial.deployment.topic("raw");
    assert_eq!(marks, [("offset", "0"), ("partition", "0"), ("topic", &raw)].into());
    assert_eq!((headers(&large)["offset"], headers(&large)["truncated_from"]), ("2", "200007"));
    assert!(large.payload().is_some_and(|kept| kept.len() > 40_000 && huge.starts_with(kept)));
}

#[test]
fn records_that_retention_overtook_are_counted() {
    let trial = Trial::new();
    trial.deployment.create("raw", 1, &[]);
    let fixes = |steps| trial.send(traffic::fixes(0..1, steps));
    let mut sent = fixes(0..5);
    trial.judge(&sent, vec![trial.worker(&[])]);
    fixes(5..12);
    trial.deployment.empty("raw", 0);
    sent.extend(fixes(12..15));

    let mut worker = trial.worker(&[]);
    worker.wait_for(r#"active_offsets_skipped_total{stage="decode"}"#, 7.0);
    assert!(worker.log().contains("retention deleted unread records"));
    trial.judge(&sent, vec![worker]);
}
