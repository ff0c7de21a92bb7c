//! Each kind of source, and what happens when it fails.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::{Command, Stdio};

use rdkafka::Message;
use rustix::pty::{self, OpenptFlags};

use super::mocks::{Kafka, Server, fix, lines, listening, udp_sender, voyage};
use crate::rig::{Process, active, free_port, output_of};

#[test]
fn a_tcp_server_is_waited_for_and_half_a_line_is_never_joined_to_the_next_connection() {
    let (kafka, port) = (Kafka::start(), free_port());
    let mut feed = kafka.feed(&[&format!("tcp://127.0.0.1:{port}")], &[]);
    feed.wait_for("active_feed_failures_total", 2.0);
    feed.wait_until("it says what it lacks", |it| {
        it.get("/readyz") == Some((503, "no source is open\n".into()))
    });

    let (server, cut) = (Server::on(port), fix(2).1);
    let (start, end) = cut.split_at(20);
    write!(server.accept(), "{}{start}", lines([fix(1)])).unwrap();
    let mut second = server.accept();
    write!(second, "{end}\r\n{}", lines([voyage(3).0])).unwrap();
    feed.wait_ready();
    kafka.holds([fix(1), (None, start.into()), (None, end.into()), voyage(3).0]);
    let source = format!(r#"source="tcp://127.0.0.1:{port}""#);
    feed.wait_for(&format!(r#"active_feed_messages_total{{key="none",{source}}}"#), 2.0);
    feed.wait_for("active_feed_delivered_total", 4.0);
    feed.stop();
}

#[test]
fn a_connection_gone_silent_is_replaced() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let feed = kafka.feed(&[&server.url("tcp")], &["feed.max_silence_s=1"]);
    let _silent = server.accept();
    write!(server.accept(), "{}", lines([fix(1)])).unwrap();
    kafka.holds([fix(1)]);
    assert!(feed.stop().contains("silent for 1 s"));
}

#[test]
fn the_parts_of_different_sources_and_senders_are_kept_apart() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let mut feed = kafka.feed(&["udp://127.0.0.1:0", &server.url("tcp")], &[]);
    let (senders, mut stream) = ([(); 2].map(|()| udp_sender(&mut feed)), server.accept());
    let voyages = [1, 2, 3].map(voyage);
    for part in 0..2 {
        // One receiver ends its datagrams with a line ending, and the other does not.
        senders[0].send(format!("{}\r\n", voyages[0].1[part]).as_bytes()).unwrap();
        senders[1].send(voyages[1].1[part].as_bytes()).unwrap();
        writeln!(stream, "{}", voyages[2].1[part]).unwrap();
    }
    senders[0].send(lines([fix(4), fix(5)]).as_bytes()).unwrap();
    kafka.holds(voyages.map(|(record, _)| record).into_iter().chain([fix(4), fix(5)]));
    feed.stop();
}

#[test]
fn lines_that_serial_bridges_cut_across_datagrams_are_joined_for_each_bridge() {
    let kafka = Kafka::start();
    let mut feed = kafka.feed(&["udp://127.0.0.1:0"], &[]);
    let bridges = [(); 2].map(|()| udp_sender(&mut feed));
    let texts = [0..10, 10..20].map(|vessels| lines(vessels.map(fix)));
    for (first, second) in texts[0].as_bytes().chunks(32).zip(texts[1].as_bytes().chunks(32)) {
        bridges[0].send(first).and(bridges[1].send(second)).unwrap();
    }
    kafka.holds((0..20).map(fix));
}

#[test]
fn a_port_that_listens_keeps_stations_apart_and_takes_only_so_many() {
    let kafka = Kafka::start();
    let mut feed = kafka.feed(&["tcp-listen://127.0.0.1:0"], &["feed.max_senders=2"]);
    let address = listening(&mut feed, "tcp-listen");
    let [mut first, mut second, mut third] =
        [(); 3].map(|()| TcpStream::connect(&address).unwrap());
    assert_eq!(third.read(&mut [0]).unwrap(), 0);
    let turned_away = r#"{reason="too_many_senders",source="tcp-listen://127.0.0.1:0"}"#;
    feed.wait_for(&format!("active_feed_dropped_total{turned_away}"), 1.0);

    let texts = [1, 2].map(|vessel| lines([voyage(vessel).0]));
    for (one, other) in texts[0].as_bytes().chunks(20).zip(texts[1].as_bytes().chunks(20)) {
        first.write_all(one).and(second.write_all(other)).unwrap();
    }
    write!(first, "!AIVDM,1,1").unwrap();
    drop(first);
    feed.wait_for("active_feed_delivered_total", 3.0);
    write!(TcpStream::connect(&address).unwrap(), "{}", lines([fix(3)])).unwrap();
    kafka.holds([voyage(1).0, voyage(2).0, (None, "!AIVDM,1,1".into()), fix(3)]);
    feed.stop();
}

#[test]
fn a_station_gone_silent_gives_up_its_place() {
    let kafka = Kafka::start();
    let mut feed = kafka.feed(&["tcp-listen://127.0.0.1:0"], &["feed.max_silence_s=1"]);
    let mut station = TcpStream::connect(listening(&mut feed, "tcp-listen")).unwrap();
    station.set_read_timeout(Some(crate::rig::WAIT_LIMIT)).unwrap();
    assert_eq!(station.read(&mut [0]).unwrap(), 0);
    assert_eq!(feed.metric("active_feed_failures_total"), 0.0);
}

#[cfg(target_os = "linux")]
#[test]
fn datagrams_that_the_system_drops_are_counted() {
    const SENT: u32 = 1000;
    let kafka = Kafka::start();
    let mut feed = kafka.feed(&["udp://127.0.0.1:0"], &[]);
    let sender = udp_sender(&mut feed);
    feed.signal("STOP");
    let padded = fix(1).1 + &"\n".repeat(60_000);
    for _ in 0..SENT {
        sender.send(padded.as_bytes()).unwrap();
    }
    feed.signal("CONT");
    feed.wait_for("active_feed_dropped_total", 1.0);
    feed.wait_until("every datagram is accounted for", |it| {
        it.metric("active_feed_dropped_total") + it.metric("active_feed_delivered_total")
            == f64::from(SENT)
    });
}

#[test]
fn a_named_pipe_is_read_from_one_writer_after_another() {
    let (kafka, folder) = (Kafka::start(), tempfile::tempdir().unwrap());
    let path = folder.path().join("receiver");
    output_of(Command::new("mkfifo").arg(&path));
    let mut feed = kafka.feed(&[path.to_str().unwrap()], &[]);
    feed.wait_ready();
    fs::write(&path, lines([fix(1)]) + "!AIVDM,1,1").unwrap();
    feed.wait_for("active_feed_delivered_total", 2.0);
    fs::write(&path, lines([fix(2)])).unwrap();
    kafka.holds([fix(1), (None, "!AIVDM,1,1".into()), fix(2)]);
    feed.stop();
}

/// A pseudo-terminal that `link` leads to, as a serial receiver that has been plugged in.
fn plug_in(link: &Path) -> File {
    let receiver = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    rustix::io::fcntl_setfd(&receiver, rustix::io::FdFlags::CLOEXEC).unwrap();
    pty::grantpt(&receiver).unwrap();
    pty::unlockpt(&receiver).unwrap();
    symlink(pty::ptsname(&receiver, Vec::new()).unwrap().to_str().unwrap(), link).unwrap();
    receiver.into()
}

#[test]
fn a_serial_device_is_set_up_and_found_again_when_it_is_plugged_back_in() {
    let (kafka, folder) = (Kafka::start(), tempfile::tempdir().unwrap());
    let link = folder.path().join("receiver");
    let mut receiver = plug_in(&link);
    let as_found = format!("{:?}", rustix::termios::tcgetattr(&receiver).unwrap());
    let mut feed = kafka.feed(&[link.to_str().unwrap()], &["feed.baud=4800"]);
    feed.wait_ready();
    let modes = rustix::termios::tcgetattr(&receiver).unwrap();
    assert_eq!(modes.input_speed(), 4800);
    assert!(!modes.local_modes.contains(rustix::termios::LocalModes::ECHO));
    receiver.write_all(lines([fix(1)]).as_bytes()).unwrap();
    kafka.holds([fix(1)]);

    fs::remove_file(&link).unwrap();
    drop(receiver);
    feed.wait_for("active_feed_failures_total", 1.0);
    let mut receiver = plug_in(&link);
    feed.wait_ready();
    receiver.write_all(lines([fix(2)]).as_bytes()).unwrap();
    kafka.holds([fix(1), fix(2)]);
    feed.stop();
    assert_eq!(format!("{:?}", rustix::termios::tcgetattr(&receiver).unwrap()), as_found);
}

#[test]
fn standard_input_is_sent_as_it_arrives_by_feed_and_by_replay() {
    for (command, words) in [("feed", "delivered=2"), ("replay", "`active feed -`")] {
        let kafka = Kafka::start();
        let mut command = kafka.deployment.command(command, &[]);
        let mut child =
            command.arg("-").stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(lines([fix(1)]).as_bytes()).unwrap();
        kafka.holds([fix(1)]);
        pipe.write_all(fix(2).1.as_bytes()).unwrap();
        drop(pipe);
        let output = child.wait_with_output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success() && log.contains(words), "{log}");
        kafka.holds([fix(1), fix(2)]);
    }
}

#[test]
fn of_a_message_too_large_for_a_record_the_start_is_sent_and_counted() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let mut feed = kafka.feed(&[&server.url("tcp")], &[]);
    let mut stream = server.accept();
    write!(stream, "{}\n{}", "x".repeat(3_000_000), lines([fix(1)])).unwrap();
    kafka.holds([(None, "x".repeat(256)), fix(1)]);
    feed.wait_for("active_feed_dropped_total", 1.0);
}

#[test]
fn a_stop_flushes_what_was_read_and_what_was_held() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let mut feed = kafka.feed(&[&server.url("tcp")], &["kafka.properties.linger.ms=2000"]);
    let (mut stream, ((mmsi, _), [first, _])) = (server.accept(), voyage(2));
    writeln!(stream, "{first}\n{}", fix(1).1).unwrap();
    feed.wait_for("active_feed_messages_total", 1.0);
    feed.signal("HUP");
    feed.stop();
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
    assert_eq!(kafka.deployment.read("raw", 0).iter().filter_map(Message::payload).count(), 2);
    kafka.holds([fix(1), (mmsi, first)]);
}

#[test]
fn feeds_keep_off_the_port_of_a_worker_and_of_each_other() {
    let kafka = Kafka::start();
    let args = ["feed", "udp://127.0.0.1:0", "--brokers", &kafka.deployment.brokers];
    let topic = format!("topics.raw={}", kafka.deployment.topic("raw"));
    let mut feeds = [(); 2].map(|()| Process::spawn(active().args(args).args(["--set", &topic])));
    for feed in &mut feeds {
        feed.wait_ready();
        assert!(!feed.log().contains("http://127.0.0.1:9464/"));
        assert!(!feed.get("/metrics").unwrap().1.contains("active_results_total"));
    }
}

#[test]
fn a_source_that_cannot_work_is_named_at_once() {
    let (kafka, taken) = (Kafka::start(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let source = format!("udp://{}", taken.local_addr().unwrap());
    kafka.feed(&[&source], &[]).fails_with(&[&source, "in use"]);
    let output = kafka.deployment.command("feed", &[]).arg("receiver:5631").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("tcp://HOST:PORT"));
}
