//! WebSocket servers, with and without TLS.

use std::fs;
use std::io::{Read, Write};

use tungstenite::Message;

use super::mocks::{FIRST_MMSI, Kafka, Server, fix};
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
    let Message::Close(Some(goodbye)) = websocket.read().unwrap() else { panic!("no Close") };
    assert_eq!(u16::from(goodbye.code), 1000);
    let in_hex: String = KEY.bytes().map(|byte| format!("{byte:02x}")).collect();
    assert!(shown.contains("/v0/stream") && shown.contains("code 1008"), "{shown}");
    assert!(!shown.contains(KEY) && !shown.contains(&in_hex), "{shown}");
}

/// A frame as a server sends it. `first` has the flags and the opcode.
fn frame(first: u8, payload: &[u8]) -> Vec<u8> {
    let length = match payload.len() {
        short @ ..126 => vec![short as u8],
        long => [&[126][..], &u16::try_from(long).unwrap().to_be_bytes()].concat(),
    };
    [&[first], &length[..], payload].concat()
}

#[test]
fn compressed_messages_are_read_in_parts_and_one_that_swells_too_much_is_refused() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let mut feed = kafka.feed(&[&server.url("ws")], &[]);
    let mut stream = server.accept();
    tungstenite::accept(&stream).unwrap();
    let mut deflater = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::best());
    let mut deflate = |text: &[u8]| {
        deflater.write_all(text).and_then(|()| deflater.flush()).unwrap();
        let bytes = std::mem::take(deflater.get_mut());
        bytes.strip_suffix(&[0, 0, 0xff, 0xff]).unwrap().to_vec()
    };
    let [first, second] = [1, 2].map(|vessel| deflate(fix(vessel).1.as_bytes()));
    let frames = [
        frame(0xc1, &first),
        frame(0x41, &second[..3]),
        frame(0x89, b"ping"),
        frame(0x80, &second[3..]),
        frame(0x81, fix(3).1.as_bytes()),
        frame(0xc1, &deflate(&vec![b' '; 17 << 20])),
    ];
    stream.write_all(&frames.concat()).unwrap();
    kafka.holds([1, 2, 3].map(fix));
    feed.wait_until("it refuses the last", |it| it.log().contains("over 16777216 bytes"));
}

/// macOS trusts only its keychain.
#[cfg(not(target_os = "macos"))]
#[test]
fn a_tls_server_gets_the_first_message_only_if_it_is_trusted() {
    let (kafka, folder) = (Kafka::start(), tempfile::tempdir().unwrap());
    let [trusted, subscription] = ["trusted.pem", "key.json"].map(|name| folder.path().join(name));
    let tls = super::mocks::certify(folder.path());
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
