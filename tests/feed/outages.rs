//! Brokers that are away, or that refuse what is sent.

use std::io::Write;
use std::thread;

use rdkafka::Message;
use rdkafka::types::{RDKafkaApiKey, RDKafkaRespErr};

use super::mocks::{Kafka, Server, fix, lines, udp_sender};
use crate::rig::{Process, free_port};

fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

#[test]
fn with_a_full_buffer_a_server_waits_and_datagrams_are_dropped_and_counted() {
    const FROM_SERVER: u32 = 20_000;
    let (kafka, server) = (Kafka::start(), Server::start());
    kafka.cluster.broker_down(1).unwrap();
    let sources = [&server.url("tcp"), "udp://127.0.0.1:0"];
    let mut feed = kafka.feed(&sources, &["feed.buffer_mb=1", "kafka.startup_timeout_s=1"]);
    let (sender, mut stream) = (udp_sender(&mut feed), server.accept());
    let writer = thread::spawn(move || {
        stream.write_all(lines((0..FROM_SERVER).map(fix)).as_bytes()).map(|()| stream)
    });
    feed.wait_for("active_feed_buffer_bytes", 490_000.0);
    feed.wait_until("it has tried the brokers", |it| it.log().contains("no broker answered"));
    assert!(feed.metric("active_feed_buffer_bytes") <= 500_000.0);
    assert_eq!(feed.get("/readyz"), Some((503, "waiting for the brokers\n".into())));
    assert_eq!(feed.status("/healthz"), Some(200));

    let of_udp = |name: &str, label: &str| {
        format!(r#"active_feed_{name}{{{label},source="{}"}}"#, sources[1])
    };
    let (read, mut sent) = (of_udp("messages_total", r#"key="mmsi""#), 0);
    while sent < 6000 {
        sender.send(lines((0..1000).map(|n| fix(FROM_SERVER + sent + n))).as_bytes()).unwrap();
        sent += 1000;
        feed.wait_for(&read, sent.into());
    }
    feed.wait_until("each is kept or counted", |it| {
        let [unsent, dropped] = ["unsent_records", "dropped_total"]
            .map(|name| it.metric(&format!("active_feed_{name}")));
        dropped > 1000.0 && unsent > 6000.0 - dropped
    });
    assert!(feed.metric("active_feed_buffer_bytes") <= 1_000_000.0);

    kafka.cluster.broker_up(1).unwrap();
    let _open = writer.join().unwrap().unwrap();
    feed.wait_until("all that was kept is delivered", |it| {
        let dropped = it.metric(&of_udp("dropped_total", r#"reason="buffer_full""#));
        it.metric("active_feed_delivered_total") + dropped == f64::from(FROM_SERVER + sent)
    });
    let dropped = feed.metric("active_feed_dropped_total") as u32;
    feed.stop();
    kafka.holds((0..FROM_SERVER + sent - dropped).map(fix));
}

#[test]
fn a_record_has_the_time_of_its_receipt_and_not_of_its_sending() {
    let (kafka, server) = (Kafka::start(), Server::start());
    kafka.cluster.broker_down(1).unwrap();
    let mut feed = kafka.feed(&[&server.url("tcp")], &[]);
    let (mut stream, before) = (server.accept(), now_ms());
    stream.write_all(lines([fix(1)]).as_bytes()).unwrap();
    feed.wait_for("active_feed_unsent_records", 1.0);
    let after = now_ms();
    kafka.cluster.broker_up(1).unwrap();
    let stamped = kafka.deployment.read("raw", 1)[0].timestamp().to_millis().unwrap();
    assert!((before..=after).contains(&stamped), "{before} {stamped} {after}");
}

#[test]
fn a_stop_that_cannot_flush_says_how_much_is_lost() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let mut feed = kafka.feed(&[&server.url("tcp")], &[]);
    let mut stream = server.accept();
    feed.wait_ready();
    kafka.cluster.broker_down(1).unwrap();
    stream.write_all(lines([fix(1), fix(2)]).as_bytes()).unwrap();
    feed.wait_until("it misses the brokers", |it| it.status("/readyz") == Some(503));
    feed.signal("TERM");
    feed.wait_until("it is stopping", |it| it.log().contains("stopping"));
    feed.signal("INT");
    feed.fails_with(&["stopped with 2 records"]);
}

#[test]
fn a_refused_record_is_counted_and_the_next_is_sent() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let too_large = RDKafkaRespErr::RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE;
    kafka.cluster.request_errors(RDKafkaApiKey::Produce, &[too_large]);
    let mut feed = kafka.feed(&[&server.url("tcp")], &[]);
    let mut stream = server.accept();
    stream.write_all(lines([fix(1)]).as_bytes()).unwrap();
    feed.wait_for("active_feed_refused_total", 1.0);
    stream.write_all(lines([fix(2)]).as_bytes()).unwrap();
    kafka.holds([fix(2)]);
    feed.signal("TERM");
    feed.fails_with(&["refused 1 records", "delivered=1"]);
}

#[test]
fn a_missing_acl_ends_the_feed() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let denied = RDKafkaRespErr::RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED;
    kafka.cluster.request_errors(RDKafkaApiKey::Produce, &[denied]);
    let feed = kafka.feed(&[&server.url("tcp")], &[]);
    server.accept().write_all(lines([fix(1)]).as_bytes()).unwrap();
    feed.fails_with(&["no right to write to", "1 records were not delivered"]);
}

#[test]
fn input_that_ends_before_any_broker_has_answered_is_an_error() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, lines([fix(1)])).unwrap();
    let nowhere = crate::rig::Deployment::new(format!("127.0.0.1:{}", free_port()));
    Process::spawn(nowhere.command("feed", &["kafka.startup_timeout_s=1"]).arg(file.path()))
        .fails_with(&["no broker answered", "1 records were not delivered"]);
}
