//! `active feed` between mock receivers on loopback and librdkafka's mock broker.

mod outages;
mod sources;
mod websocket;

use std::net::{TcpListener, TcpStream, UdpSocket};

use active_ais::input::{Declared, write_nmea};
use active_ais::{Position, Report};
use rdkafka::Message;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

use crate::rig::{Deployment, Process, wait_until};

const FIRST_MMSI: u32 = 219_000_000;
const PARTITIONS: i32 = 3;

type Record = (Option<u32>, String);

struct Kafka {
    cluster: MockCluster<'static, DefaultProducerContext>,
    deployment: Deployment,
}

impl Kafka {
    fn start() -> Self {
        let cluster = MockCluster::new(1).unwrap();
        let deployment = Deployment::new(cluster.bootstrap_servers());
        cluster.create_topic(&deployment.topic("raw"), PARTITIONS, 1).unwrap();
        Self { cluster, deployment }
    }

    fn feed(&self, sources: &[&str], settings: &[&str]) -> Process {
        Process::spawn(self.deployment.command("feed", settings).args(sources))
    }

    /// Checks that the raw topic comes to hold these records, in any order, and no others.
    #[track_caller]
    fn holds(&self, expected: impl IntoIterator<Item = Record>) {
        let mut expected: Vec<_> = expected.into_iter().collect();
        let records = self.deployment.read("raw", expected.len());
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let mut found: Vec<Record> = (records.iter())
            .map(|it| (it.key().map(|key| text(key).parse().unwrap()), text(it.payload().unwrap())))
            .collect();
        found.sort();
        expected.sort();
        assert!(found.len() == expected.len() || found.len() < 20, "{} records", found.len());
        assert_eq!(found, expected);
    }
}

/// A mock receiver that the feed connects to.
struct Server(TcpListener);

impl Server {
    fn start() -> Self {
        Self::on(0)
    }

    fn on(port: u16) -> Self {
        let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    fn url(&self, scheme: &str) -> String {
        format!("{scheme}://{}", self.0.local_addr().unwrap())
    }

    fn accept(&self) -> TcpStream {
        let mut accepted = None;
        wait_until("the feed connects", || {
            accepted = self.0.accept().ok();
            accepted.is_some()
        });
        let (stream, _) = accepted.unwrap();
        stream.set_nonblocking(false).unwrap();
        stream
    }
}

/// A mock receiver that sends to the UDP port which a feed has chosen.
fn udp_sender(feed: &mut Process) -> UdpSocket {
    feed.wait_until("it serves", |it| it.status("/healthz").is_some());
    let log = feed.log();
    let address = log.split_once("listening on udp://").unwrap().1.lines().next().unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(address).unwrap();
    socket
}

fn record(report: &Report) -> Record {
    let mut nmea = Vec::new();
    write_nmea(report, &mut nmea);
    (Some(report.mmsi), String::from_utf8(nmea).unwrap().lines().collect::<Vec<_>>().join("\n"))
}

fn report(vessel: u32) -> Report {
    let mut report = Report::default();
    report.mmsi = FIRST_MMSI + vessel;
    report
}

/// A position, in one sentence.
fn fix(vessel: u32) -> Record {
    let mut report = report(vessel);
    report.position = Position::new(56.0, 11.0);
    record(&report)
}

/// A destination, in two sentences whose sequence number is the same for every vessel.
fn voyage(vessel: u32) -> (Record, [String; 2]) {
    let mut report = report(vessel);
    report.destination = Some(Declared::Text(format!("THE BERTH OF SHIP {vessel}")));
    let parts = record(&report).1;
    let parts = parts.lines().map(|line| {
        let mut fields: Vec<_> = line[1..line.len() - 3].split(',').collect();
        fields[3] = "1";
        let body = fields.join(",");
        format!("!{body}*{:02X}", body.bytes().fold(0, |sum, byte| sum ^ byte))
    });
    let parts: [String; 2] = parts.collect::<Vec<_>>().try_into().unwrap();
    ((Some(report.mmsi), parts.join("\n")), parts)
}

fn lines(records: impl IntoIterator<Item = Record>) -> String {
    records.into_iter().map(|(_, text)| text + "\r\n").collect()
}
