//! WebSocket servers, with and without TLS.

use std::fs;
use std::io::{Read, Write};

use tungstenite::Message;

use super::{FIRST_MMSI, Kafka, Server, fix};
use crate::rig::Process;

const KEY: &str = "swordfish";
const SUBSCRIPTION: &str = r#"{"APIKey": "swordfish", "BoundingBoxes": []}"#;

fn accept_subscription<S: Read + Write>(stream: S) -> tungstenite::WebSocket<S> {
    let Ok(mut websocket) = tungstenite::accept(stream) else { panic!("no handshake") };
    assert_eq!(websocket.read().unwrap(), Message::text(SUBSCRIPTION));
    websocket
}

#[test]
fn each_connection_begins_with_the_first_message_and_no_log_shows_the_key() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let mut command = kafka.deployment.command("feed", &[]);
    command.arg(format!("{}/v0/stream?key={KEY}", server.url("ws")));
    command.env("ACTIVE__FEED__FIRST_MESSAGE", SUBSCRIPTION);
    let mut feed = Process::spawn(command.env("RUST_LOG", "trace,tungstenite::protocol=trace"));

    let mut refusing = accept_subscription(server.accept());
    let refusal = tungstenite::protocol::CloseFrame { code: 1008.into(), reason: KEY.into() };
    refusing.close(Some(refusal)).unwrap();

    let mut websocket = accept_subscription(server.accept());
    let json = format!(r#"{{"mmsi": {FIRST_MMSI}, "lat": 56.0, "lon": 11.0}}"#);
    websocket.send(Message::binary(json.clone())).unwrap();
    websocket.send(Message::text(fix(1).1)).unwrap();
    websocket.send(Message::Ping("there?".into())).unwrap();
    assert_eq!(websocket.read().unwrap(), Message::Pong("there?".into()));
    kafka.holds([(Some(FIRST_MMSI), json), fix(1)]);

    feed.wait_ready();
    let shown = feed.get("/metrics").unwrap().1 + &feed.stop();
    let in_hex: String = KEY.bytes().map(|byte| format!("{byte:02x}")).collect();
    assert!(shown.contains("/v0/stream") && shown.contains("code 1008"), "{shown}");
    assert!(!shown.contains(KEY) && !shown.contains(&in_hex), "{shown}");
}

/// macOS trusts only its keychain.
#[cfg(not(target_os = "macos"))]
#[test]
fn a_tls_server_gets_the_first_message_only_if_it_is_trusted() {
    use openssl::asn1::Asn1Time;
    use openssl::pkey::PKey;
    use openssl::ssl::{SslAcceptor, SslMethod};
    use openssl::x509::X509;
    use openssl::x509::extension::SubjectAlternativeName;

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
    let mut tls = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls()).unwrap();
    tls.set_private_key(&key).and(tls.set_certificate(&certificate)).unwrap();
    let tls = tls.build();

    let (kafka, folder) = (Kafka::start(), tempfile::tempdir().unwrap());
    let [trusted, subscription] = ["trusted.pem", "key.json"].map(|name| folder.path().join(name));
    fs::write(&trusted, certificate.to_pem().unwrap()).unwrap();
    fs::write(&subscription, format!("{SUBSCRIPTION}\n")).unwrap();
    let command = |server: &Server| {
        let mut command = kafka.deployment.command("feed", &[]);
        command.arg(server.url("wss")).arg("--first-message").arg(&subscription);
        command
    };

    let server = Server::start();
    let mut wary = Process::spawn(&mut command(&server));
    assert!(tls.accept(server.accept()).is_err());
    wary.wait_until("it says why", |it| it.log().contains("certificate"));

    let server = Server::start();
    let _feed = Process::spawn(command(&server).env("SSL_CERT_FILE", &trusted));
    let mut websocket = accept_subscription(tls.accept(server.accept()).unwrap());
    websocket.send(Message::text(fix(1).1)).unwrap();
    kafka.holds([fix(1)]);
}
