//! Mock receivers on loopback, librdkafka's mock broker, and messages of invented vessels.

use std::fs;
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::path::Path;

use active_ais::input::{Declared, write_nmea};
use active_ais::{Position, Report};
use openssl::asn1::Asn1Time;
use openssl::pkey::PKey;
use openssl::ssl::{SslAcceptor, SslMethod};
use openssl::x509::X509;
use openssl::x509::extension::SubjectAlternativeName;
use rdkafka::Message;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

use crate::rig::{Deployment, Process, wait_until};

pub const FIRST_MMSI: u32 = 219_000_000;
pub const PARTITIONS: i32 = 3;

pub type Record = (Option<u32>, String);

pub struct Kafka {
    pub cluster: MockCluster<'static, DefaultProducerContext>,
    pub deployment: Deployment,
}

impl Kafka {
    pub fn start() -> Self {
        let cluster = MockCluster::new(1).unwrap();
        let deployment = Deployment::new(cluster.bootstrap_servers());
        cluster.create_topic(&deployment.topic("raw"), PARTITIONS, 1).unwrap();
        Self { cluster, deployment }
    }

    pub fn feed(&self, sources: &[&str], settings: &[&str]) -> Process {
        Process::spawn(self.deployment.command("feed", settings).args(sources))
    }

    /// Checks that the raw topic comes to hold these records, in any order, and no others.
    #[track_caller]
    pub fn holds(&self, expected: impl IntoIterator<Item = Record>) {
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
pub struct Server(TcpListener);

impl Server {
    pub fn start() -> Self {
        Self::on(0)
    }

    pub fn on(port: u16) -> Self {
        let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    pub fn url(&self, scheme: &str) -> String {
        format!("{scheme}://{}", self.0.local_addr().unwrap())
    }

    pub fn accept(&self) -> TcpStream {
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

/// The address that a feed has chosen to listen on.
pub fn listening(feed: &mut Process, scheme: &str) -> String {
    feed.wait_until("it serves", |it| it.status("/healthz").is_some());
    let log = feed.log();
    let (_, rest) = log.split_once(&format!("listening on {scheme}://")).unwrap();
    rest.lines().next().unwrap().into()
}

/// A mock receiver that sends to the UDP port which a feed has chosen.
pub fn udp_sender(feed: &mut Process) -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(listening(feed, "udp")).unwrap();
    socket
}

pub fn record(report: &Report) -> Record {
    let mut nmea = Vec::new();
    write_nmea(report, &mut nmea);
    (Some(report.mmsi), String::from_utf8(nmea).unwrap().lines().collect::<Vec<_>>().join("\n"))
}

pub fn report(vessel: u32) -> Report {
    let mut report = Report::default();
    report.mmsi = FIRST_MMSI + vessel;
    report
}

/// A position, in one sentence.
pub fn fix(vessel: u32) -> Record {
    let mut report = report(vessel);
    report.position = Position::new(56.0, 11.0);
    record(&report)
}

/// A destination, in two sentences whose sequence number is the same for every vessel.
pub fn voyage(vessel: u32) -> (Record, [String; 2]) {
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

pub fn lines(records: impl IntoIterator<Item = Record>) -> String {
    records.into_iter().map(|(_, text)| text + "\r\n").collect()
}

/// Leaves `trusted.pem` and `server.key` for 127.0.0.1 in a folder, and gives a server that uses them.
pub fn certify(folder: &Path) -> SslAcceptor {
    let key = PKey::from_rsa(openssl::rsa::Rsa::generate(2048).unwrap()).unwrap();
    let mut name = openssl::x509::X509Name::builder().unwrap();
    name.append_entry_by_text("CN", "receiver").unwrap();
    let (name, mut certificate) = (name.build(), X509::builder().unwrap());
    let context = certificate.x509v3_context(None, None);
    let address = SubjectAlternativeName::new().ip("127.0.0.1").build(&context).unwrap();
    (certificate.set_version(2))
        .and(certificate.set_subject_name(&name))
        .and(certificate.set_issuer_name(&name))
        .and(certificate.append_extension(address))
        .and(certificate.set_not_before(&Asn1Time::from_unix(0).unwrap()))
        .and(certificate.set_not_after(&Asn1Time::days_from_now(1).unwrap()))
        .and(certificate.set_pubkey(&key))
        .and(certificate.sign(&key, openssl::hash::MessageDigest::sha256()))
        .unwrap();
    let certificate = certificate.build();
    fs::write(folder.join("trusted.pem"), certificate.to_pem().unwrap()).unwrap();
    fs::write(folder.join("server.key"), key.private_key_to_pem_pkcs8().unwrap()).unwrap();
    let mut tls = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls()).unwrap();
    tls.set_private_key(&key).and(tls.set_certificate(&certificate)).unwrap();
    tls.build()
}
