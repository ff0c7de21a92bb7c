//! `active feed` against the real programs at the other end: `make test-peers`.
//!
//! They need gpsd, mosquitto with its clients, and Python's websockets. `PYTHON` names the Python.

#[path = "../feed/mocks.rs"]
#[allow(dead_code, reason = "only the feed's tests use all of it")]
mod mocks;
#[path = "../kafka/rig/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only the Kafka tests use all of it")]
mod rig;

use std::fs::{self, File};
use std::io::Write;
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;

use active_ais::Report;
use active_ais::input::{self, Decoded, Decoder, Fragments, InputSettings, Record};
use mocks::{Kafka, Server, certify, fix, lines, voyage};
use rdkafka::Message;
use rig::{Process, free_port, output_of};
use tempfile::TempDir;

const PASSWORD: &str = "swordfish";

/// A file of positions and two-part messages, and what it must decode as.
struct Traffic {
    folder: TempDir,
    file: PathBuf,
    reports: Vec<Report>,
}

impl Traffic {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let file = folder.path().join("traffic.nmea");
        let text = lines((0..200).map(|it| if it % 10 == 0 { voyage(it).0 } else { fix(it) }));
        fs::write(&file, text).unwrap();
        let mut reports = Vec::new();
        let keep = |report| {
            reports.push(report);
            std::ops::ControlFlow::Continue(())
        };
        input::read(std::slice::from_ref(&file), &InputSettings::default(), &0.into(), keep)
            .unwrap();
        assert_eq!(reports.len(), 200);
        Self { folder, file, reports }
    }

    /// Checks that the raw topic decodes as the file does.
    #[track_caller]
    fn arrives(&self, kafka: &Kafka, feed: &mut Process) {
        let keyed = |feed: &Process| {
            let metrics = feed.get("/metrics").unwrap_or_default().1;
            let series = r#"active_feed_messages_total{key="mmsi""#;
            let line = metrics.lines().find(|line| line.starts_with(series));
            line.map_or(0, |line| line.rsplit(' ').next().unwrap().parse().unwrap())
        };
        feed.wait_until("all has been read", |it| keyed(it) >= self.reports.len());
        let count = feed.metric("active_feed_messages_total") as usize;
        assert_eq!(reports_in(kafka, count), self.reports);
    }
}

/// Decodes each record of the raw topic alone, as the worker may, and gives the reports by MMSI.
fn reports_in(kafka: &Kafka, records: usize) -> Vec<Report> {
    let (decoder, mut reports) = (Decoder::new(&InputSettings::default()).unwrap(), Vec::new());
    for record in kafka.deployment.read("raw", records) {
        let raw = Record { value: record.payload().unwrap(), key: record.key(), received: None };
        decoder.decode(raw, &mut Fragments::default(), |decoded| {
            if let Decoded::Report(report) = decoded {
                assert_eq!(record.key(), Some(report.mmsi.to_string().as_bytes()));
                reports.push(report);
            }
        });
    }
    reports.sort_by_key(|report| report.mmsi);
    reports
}

/// Debian keeps daemons off an ordinary user's path.
fn daemon(name: &str) -> Command {
    let mut command = Command::new(name);
    command.env("PATH", format!("{}:/usr/sbin:/usr/local/sbin", std::env::var("PATH").unwrap()));
    command
}

#[test]
fn what_gpsd_hears_arrives_as_nmea_or_as_json() {
    for format in ["nmea", "json"] {
        let (kafka, traffic, receiver) = (Kafka::start(), Traffic::new(), Server::start());
        let port = free_port().to_string();
        // Without -n, gpsd opens its receiver only for a client that has asked to watch.
        let _gpsd =
            Process::spawn(daemon("gpsd").args(["-N", "-b", "-S", &port, &receiver.url("tcp")]));
        let watch = format!(r#"feed.first_message=?WATCH={{"enable":true,"{format}":true}}"#);
        let mut feed = kafka.feed(&[&format!("tcp://127.0.0.1:{port}")], &[&watch]);
        let mut stream = receiver.accept();
        stream.write_all(&fs::read(&traffic.file).unwrap()).unwrap();
        traffic.arrives(&kafka, &mut feed);
    }
}

/// mosquitto, with a password and a port for each of its four carriers.
struct Mosquitto {
    process: Process,
    ports: [u16; 4],
}

impl Mosquitto {
    const SCHEMES: [&str; 4] = ["mqtt", "mqtts", "mqtt+ws", "mqtt+wss"];

    fn start(folder: &TempDir) -> Self {
        certify(folder.path());
        let ports = [(); 4].map(|()| free_port());
        let mut passwd = Command::new("mosquitto_passwd");
        output_of(passwd.args(["-c", "-b", "passwords", "pilot", PASSWORD]).current_dir(folder));
        // As root it would become a user who cannot read the folder.
        let mut config = "user root\npassword_file passwords\nlog_type all\n".to_owned();
        for (port, scheme) in ports.iter().zip(Self::SCHEMES) {
            config += &format!("listener {port} 127.0.0.1\nsocket_domain ipv4\n");
            config += if scheme.contains("+ws") { "protocol websockets\n" } else { "" };
            let is_secure = matches!(scheme, "mqtts" | "mqtt+wss");
            config += if is_secure { "certfile trusted.pem\nkeyfile server.key\n" } else { "" };
        }
        fs::write(folder.path().join("config"), config).unwrap();
        let mut process =
            Process::spawn(daemon("mosquitto").args(["-c", "config"]).current_dir(folder));
        process.wait_until("it listens", |_| TcpStream::connect(("127.0.0.1", ports[0])).is_ok());
        Self { process, ports }
    }

    fn feed(&self, kafka: &Kafka, folder: &TempDir, source: &str, password: &str) -> Process {
        let mut command = kafka.deployment.command("feed", &["feed.username=pilot"]);
        command.arg(source).env("ACTIVE__FEED__TOKEN", password).env("RUST_LOG", "trace");
        Process::spawn(command.env("SSL_CERT_FILE", folder.path().join("trusted.pem")))
    }

    fn await_subscribers(&mut self, count: usize) {
        self.process.wait_until("they subscribe", |it| it.log().matches("SUBACK").count() >= count);
    }

    fn publisher(&self, topic: &str) -> Command {
        let mut command = Command::new("mosquitto_pub");
        command.args(["-h", "127.0.0.1", "-p", &self.ports[0].to_string(), "-t", topic]);
        command.args(["-u", "pilot", "-P", PASSWORD, "-q", "1"]);
        command
    }
}

#[test]
fn what_is_published_through_mosquitto_arrives_by_every_carrier() {
    let traffic = Traffic::new();
    let mut broker = Mosquitto::start(&traffic.folder);
    let feeds = Mosquitto::SCHEMES.iter().zip(broker.ports).map(|(scheme, port)| {
        let (kafka, path) = (Kafka::start(), if scheme.contains("+ws") { "/mqtt" } else { "" });
        let source = format!("{scheme}://127.0.0.1:{port}{path}#ais/#");
        (broker.feed(&kafka, &traffic.folder, &source, PASSWORD), kafka)
    });
    let feeds: Vec<_> = feeds.collect();
    broker.await_subscribers(4);
    output_of(broker.publisher("weather").args(["-m", &fix(999).1]));
    output_of(broker.publisher("ais/data").arg("-l").stdin(File::open(&traffic.file).unwrap()));
    for (mut feed, kafka) in feeds {
        traffic.arrives(&kafka, &mut feed);
        assert!(!feed.stop().contains(PASSWORD));
    }
    let goodbyes = |it: &Process| it.log().matches("Received DISCONNECT from active").count();
    broker.process.wait_until("each has said goodbye", |it| goodbyes(it) == 4);
}

#[test]
fn a_topic_names_the_vessel_and_a_wrong_password_is_named() {
    let (kafka, folder) = (Kafka::start(), TempDir::new().unwrap());
    let mut broker = Mosquitto::start(&folder);
    let source = format!("mqtt+wss://127.0.0.1:{}/mqtt#vessels-v2/+/+", broker.ports[3]);
    let mut refused = broker.feed(&kafka, &folder, &source, "wrong");
    refused.wait_until("it says why", |it| it.log().contains("check feed.username"));

    let _feed = broker.feed(&kafka, &folder, &source, PASSWORD);
    broker.await_subscribers(1);
    let location = r#"{"time":1615734566,"sog":10.5,"cog":90.0,"navStat":0,"lon":24.9,"lat":60.1}"#;
    let metadata = r#"{"timestamp":1615734566000,"name":"TERN","destination":"FIHEL","type":70}"#;
    output_of(broker.publisher("vessels-v2/230000001/location").args(["-m", location]));
    output_of(broker.publisher("vessels-v2/230000002/metadata").args(["-m", metadata]));
    let [moving, named] = reports_in(&kafka, 2).try_into().unwrap();
    assert_eq!((moving.mmsi, moving.speed_kn), (230_000_001, Some(10.5)));
    assert_eq!((named.mmsi, named.name.as_deref()), (230_000_002, Some("TERN")));
}

#[test]
fn a_quiet_subscription_is_kept_alive() {
    let (kafka, folder) = (Kafka::start(), TempDir::new().unwrap());
    let mut broker = Mosquitto::start(&folder);
    let source = format!("mqtt://127.0.0.1:{}", broker.ports[0]);
    let feed = broker.feed(&kafka, &folder, &source, PASSWORD);
    broker.process.wait_until("it has answered a ping", |it| it.log().contains("PINGRESP"));
    output_of(broker.publisher("ais/data").args(["-m", &fix(1).1]));
    kafka.holds([fix(1)]);
    assert_eq!(feed.metric("active_feed_failures_total"), 0.0);
}

#[test]
fn a_websocket_server_compresses_for_us_and_sees_us_close() {
    let (kafka, traffic, port) = (Kafka::start(), Traffic::new(), free_port().to_string());
    let mut python = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/websocket_server.py"));
    let mut server = Process::spawn(python.arg(&port).arg(&traffic.file));
    let mut feed = kafka.feed(&[&format!("ws://127.0.0.1:{port}")], &["feed.first_message=all"]);
    server.wait_until("it is told", |it| it.log().contains("'all' and ['permessage-deflate']"));
    traffic.arrives(&kafka, &mut feed);
    feed.stop();
    server.wait_until("it sees a clean close", |it| it.log().contains("closed with 1000"));
}
