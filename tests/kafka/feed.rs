//! From a mock receiver through `active feed` to results, with accidents on the way.

use std::collections::BTreeMap;
use std::io::Write;
use std::net::TcpListener;
use std::thread;

use active_ais::Position;
use rdkafka::Message;

use crate::rig::{Broker, Deployment, Process, free_port};
use crate::traffic;
use crate::trial::{PARTITIONS, Trial};

fn feed_from(receiver: &TcpListener, deployment: &Deployment, settings: &[&str]) -> Process {
    let partitions = format!("topics.partitions={PARTITIONS}");
    let mut command = deployment.command("feed", &[&[partitions.as_str()], settings].concat());
    Process::spawn(command.arg(format!("tcp://{}", receiver.local_addr().unwrap())))
}

fn text(lines: &[String]) -> String {
    lines.iter().map(|line| format!("{line}\r\n")).collect()
}

#[test]
fn a_receiver_that_hangs_up_in_mid_line_gives_exact_results_with_several_decoders() {
    let (trial, receiver) = (Trial::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let feed = feed_from(&receiver, &trial.deployment, &[]);
    let worker = trial.ready_worker(&["worker.decode_threads=2"]);
    let (mut traffic, mut lines) = (traffic::feed().map(|(_, line)| line).peekable(), Vec::new());
    for _ in 0..5 {
        let mut sent: Vec<_> = traffic.by_ref().take(300).collect();
        sent.extend(traffic.next_if(|line| line.contains("VDM,2,2,")));
        let half_a_line = &traffic.peek().unwrap()[..40];
        write!(receiver.accept().unwrap().0, "{}{half_a_line}", text(&sent)).unwrap();
        lines.extend(sent);
    }
    trial.deployment.read("rejected", 5);
    trial.judge(&lines, vec![worker, feed]);
    assert_eq!(trial.deployment.read("rejected", 5).len(), 5);
}

#[test]
fn a_second_feed_that_stamps_the_same_messages_later_changes_no_result() {
    let (trial, mut heard) = (Trial::new(), Vec::new());
    trial.deployment.create("raw", PARTITIONS, &[("retention.ms", "-1")]);
    // At these intervals, many a first copy comes just too soon to be kept, and its second does not.
    for (vessel, interval_s) in (0..).zip([2, 3, 7, 14, 29]) {
        for step in 0..100 {
            let (mut report, second) = (traffic::fix(vessel, 0), step * interval_s);
            let start = report.time.take().unwrap().unix();
            report.position = Position::new(52.3 + second as f64 * 5e-5, 4.3);
            heard.push((start + second, report.mmsi, traffic::sentences(&report).remove(0)));
        }
    }
    heard.sort();
    let stamped = |(time, _, line): &(i64, u32, String)| format!("\\c:{time}*00\\{line}");
    let of_one: Vec<_> = heard.iter().map(stamped).collect();
    heard.extend(heard.clone().into_iter().map(|(time, mmsi, line)| (time + 2, mmsi, line)));
    heard.sort_by_key(|&(time, ..)| time);
    let raw = trial.raw();
    for (time, mmsi, line) in &heard {
        let key = mmsi.to_string();
        let record = raw.record().key(key.as_bytes()).payload(line.as_bytes());
        raw.send_record(record.timestamp(time * 1000));
    }
    raw.flush();
    let mut worker = trial.worker(&[]);
    worker.wait_for(r#"active_reports_dropped_total{reason="duplicate"}"#, of_one.len() as f64);
    trial.judge(&of_one, vec![worker]);
}

#[test]
fn nothing_is_lost_or_repeated_while_the_broker_crashes_and_comes_back() {
    let broker = Broker::start(|_, _| String::new(), &[]);
    let (deployment, receiver) =
        (Deployment::new(broker.address()), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut feed = feed_from(&receiver, &deployment, &["feed.buffer_mb=1"]);
    let (mut stream, _) = receiver.accept().unwrap();
    let sent: Vec<_> = traffic::feed().take(50_000).collect();
    let lines: Vec<_> = sent.iter().map(|(_, line)| line.clone()).collect();
    let messages = lines.iter().filter(|line| !line.contains("VDM,2,2,")).count();
    let (before, during) = (text(&lines[..1000]), text(&lines[1000..]));
    stream.write_all(before.as_bytes()).unwrap();
    feed.wait_for("active_feed_delivered_total", 1.0);

    broker.crash(0);
    let writer = thread::spawn(move || stream.write_all(during.as_bytes()).map(|()| stream));
    feed.wait_for("active_feed_buffer_bytes", 990_000.0);
    feed.wait_until("it is not ready", |it| it.status("/readyz") == Some(503));
    assert!(feed.metric("active_feed_messages_total") < messages as f64, "the source did not wait");
    broker.restart(0);
    let _open = writer.join().unwrap().unwrap();
    feed.wait_ready();
    feed.wait_for("active_feed_messages_total", messages as f64 - 1.0);
    feed.stop();

    let (mut found, mut expected) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
    for (mmsi, line) in sent {
        expected.entry(mmsi.to_string()).or_default().push(line);
    }
    for record in deployment.read("raw", messages) {
        let (key, text) = (record.key_view::<str>(), record.payload_view::<str>());
        let lines = text.unwrap().unwrap().lines().map(String::from);
        found.entry(key.unwrap().unwrap().to_owned()).or_default().extend(lines);
    }
    assert!(found == expected, "some vessel's lines are missing, repeated or out of order");
}

#[test]
fn a_raw_topic_that_is_deleted_is_made_again() {
    let (deployment, receiver) =
        (Deployment::new(Broker::shared()), TcpListener::bind("127.0.0.1:0").unwrap());
    let settings = ["kafka.properties.topic.metadata.propagation.max.ms=1000"];
    let mut feed = feed_from(&receiver, &deployment, &settings);
    let (mut stream, _) = receiver.accept().unwrap();
    let mut lines = traffic::fixes(0..traffic::VESSELS, 0..1000);
    let mut send_one = || writeln!(stream, "{}", lines.next().unwrap().1).unwrap();
    send_one();
    feed.wait_for("active_feed_delivered_total", 1.0);
    deployment.delete("raw");
    feed.wait_until("it has made the topic again", |it| {
        send_one();
        it.log().matches("created").count() == 2
    });
    send_one();
    feed.wait_until("each message is delivered or counted", |it| {
        let [read, delivered, refused] = ["messages", "delivered", "refused"]
            .map(|name| it.metric(&format!("active_feed_{name}_total")));
        read == delivered + refused
    });
    deployment.read("raw", 1);
}

/// It needs no broker, and is here because it takes 20 seconds.
#[test]
fn a_stop_waits_only_so_long_for_absent_brokers() {
    let receiver = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut feed =
        feed_from(&receiver, &Deployment::new(format!("127.0.0.1:{}", free_port())), &[]);
    writeln!(receiver.accept().unwrap().0, "{}", traffic::feed().next().unwrap().1).unwrap();
    feed.wait_for("active_feed_unsent_records", 1.0);
    feed.signal("TERM");
    feed.fails_with(&["stopped with 1 records"]);
}
