//! HTTP servers that stream or are polled, and the tokens that they want.

use std::fs;
use std::io::{Read, Write};

use super::mocks::{Kafka, Server, fix, lines};
use crate::rig::Process;

const KEY: &str = "swordfish";

/// Reads a request's head, and gives it in lower case.
pub fn request_on(stream: &mut impl Read) -> String {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.push(0);
        stream.read_exact(head.last_chunk_mut::<1>().unwrap()).unwrap();
    }
    String::from_utf8(head).unwrap().to_lowercase()
}

fn row(vessel: u32) -> (Option<u32>, String) {
    let mmsi = fix(vessel).0;
    (mmsi, format!(r#"{{"mmsi":{},"lat":56.0,"lon":11.0}}"#, mmsi.unwrap()))
}

/// macOS trusts only its keychain.
#[cfg(not(target_os = "macos"))]
#[test]
fn a_stream_is_read_as_it_comes_and_a_refused_token_is_fetched_again() {
    let (kafka, server, folder) = (Kafka::start(), Server::start(), tempfile::tempdir().unwrap());
    let tls = super::mocks::certify(folder.path());
    let issuer =
        r#"echo >>runs; echo '{"access_token": "'$KEY$(($(wc -l <runs)))'", "expires_in": 3600}'"#;
    let mut command = kafka.deployment.command("feed", &["feed.poll_s=1"]);
    command.arg(server.url("https") + "/v1/combined").args(["--token-command", issuer]);
    command.current_dir(&folder).env("KEY", KEY).env("RUST_LOG", "trace");
    let feed = Process::spawn(command.env("SSL_CERT_FILE", "trusted.pem"));
    let accept = |run: u32| {
        let mut stream = tls.accept(server.accept()).unwrap();
        let request = request_on(&mut stream);
        assert!(request.starts_with("get /v1/combined http/1.1\r\n"), "{request}");
        assert!(request.contains(&format!("authorization: bearer {KEY}{run}\r\n")), "{request}");
        stream
    };
    write!(accept(1), "HTTP/1.1 401 Bad {KEY}\r\nContent-Length: 0\r\n\r\n").unwrap();

    let mut stream = accept(2);
    write!(stream, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n").unwrap();
    for chunk in lines([row(1), row(2)]).as_bytes().chunks(17) {
        write!(stream, "{:x}\r\n{}\r\n", chunk.len(), str::from_utf8(chunk).unwrap()).unwrap();
    }
    kafka.holds([row(1), row(2)]);
    drop(stream);

    // The server did not blame the token this time, so it serves again.
    let _open = accept(2);
    let shown = feed.get("/metrics").unwrap().1 + &feed.stop();
    assert!(shown.contains("401 Unauthorized") && !shown.contains(KEY), "{shown}");
}

#[test]
fn each_reply_of_a_poll_stands_alone_and_has_the_latest_key() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let key = tempfile::NamedTempFile::new().unwrap();
    fs::write(&key, format!("{KEY}\n")).unwrap();
    let mut command =
        kafka.deployment.command("feed", &["feed.poll_s=1", "feed.headers=App: ours"]);
    command.arg(server.url("http") + "/ws.php?username={token}").arg("--token-file");
    let mut feed = Process::spawn(command.arg(key.path()));
    let reply = |next_key: &str, headers: String, body: &[u8]| {
        let mut stream = server.accept();
        let request = request_on(&mut stream);
        let used = fs::read_to_string(&key).unwrap();
        assert!(
            request.starts_with(&format!("get /ws.php?username={} ", used.trim())),
            "{request}"
        );
        assert!(request.contains("app: ours\r\n") && !request.contains("authorization"));
        fs::write(&key, next_key).unwrap();
        write!(stream, "HTTP/1.1 200 OK\r\n{headers}\r\n").and(stream.write_all(body)).unwrap();
    };

    let cut = format!("[{},{}", row(1).1, &row(2).1[..20]);
    reply("second", "Content-Length: 1000\r\n".into(), cut.as_bytes());
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    write!(gzip, "[{},{}]", row(3).1, row(4).1).unwrap();
    let gzip = gzip.finish().unwrap();
    reply("third", format!("Content-Encoding: gzip\r\nContent-Length: {}\r\n", gzip.len()), &gzip);
    reply("fourth", String::new(), format!("[{}]", row(5).1).as_bytes());

    kafka.holds([row(1), (None, row(2).1[..20].into()), row(3), row(4), row(5)]);
    // It is now between two replies.
    feed.wait_ready();
    assert_eq!(feed.metric("active_feed_failures_total"), 1.0);
    let log = feed.stop();
    assert!(log.contains("cut short") && !log.contains(KEY), "{log}");
}

#[test]
fn a_command_that_gives_no_token_is_a_failure_that_is_counted() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let command = format!("feed.token_command=echo {KEY}; exit 22");
    let mut feed = kafka.feed(&[&server.url("http")], &[&command]);
    feed.wait_for("active_feed_failures_total", 2.0);
    assert_eq!(feed.status("/readyz"), Some(503));
    let log = feed.stop();
    assert!(
        log.contains("cannot get the token") && log.contains("22") && !log.contains(KEY),
        "{log}"
    );
}
