//! What the feed says to a server, and how often it calls. A busy machine can only make it call
//! less often, so these limits cannot fail by chance.

use std::io::{BufRead, BufReader, Write};
use std::time::{Duration, Instant};

use super::http::request_on;
use super::mocks::{Kafka, Server, fix, lines};
use crate::rig::Process;

#[test]
fn a_server_that_sends_one_line_and_hangs_up_is_called_less_and_less_often() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let started = Instant::now();
    let _feed = kafka.feed(&[&server.url("tcp")], &[]);
    (0..7).for_each(|vessel| write!(server.accept(), "{}", lines([fix(vessel)])).unwrap());
    // This is three quarters of 0.1 s, 0.2 s and so on up to 3.2 s.
    assert!(started.elapsed() >= Duration::from_millis(4725));
    kafka.holds((0..7).map(fix));
}

#[test]
fn a_server_is_left_alone_for_as_long_as_it_asks_or_until_the_next_poll() {
    let too_many = "HTTP/1.1 429 Too Many Requests\r\nRetry-After: 2\r\n\r\n";
    for (scheme, reply, setting) in [
        ("ws", too_many, "feed.poll_s=1"),
        ("http", too_many, "feed.poll_s=1"),
        ("http", "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n[", "feed.poll_s=2"),
    ] {
        let (kafka, server) = (Kafka::start(), Server::start());
        let _feed = kafka.feed(&[&server.url(scheme)], &[setting]);
        let mut stream = server.accept();
        request_on(&mut stream);
        let answered = Instant::now();
        stream.write_all(reply.as_bytes()).unwrap();
        drop(stream);
        server.accept();
        assert!(answered.elapsed() >= Duration::from_secs(2), "{scheme}: {reply}");
    }
}

#[test]
fn a_tcp_server_gets_the_first_message_as_a_line_on_each_connection() {
    let (kafka, server) = (Kafka::start(), Server::start());
    let login = ["feed.first_message=A|T|{token}|", "feed.token=swordfish"];
    let feed = kafka.feed(&[&server.url("tcp")], &login);
    for vessel in 1..3 {
        let (mut stream, mut line) = (server.accept(), String::new());
        BufReader::new(&stream).read_line(&mut line).unwrap();
        assert_eq!(line, "A|T|swordfish|\n");
        write!(stream, "{}", lines([fix(vessel)])).unwrap();
    }
    kafka.holds([fix(1), fix(2)]);
    assert!(!feed.stop().contains("swordfish"));
}

/// macOS trusts only its keychain.
#[cfg(not(target_os = "macos"))]
#[test]
fn a_tls_server_gets_a_login_that_is_made_for_each_connection() {
    let (kafka, server, folder) = (Kafka::start(), Server::start(), tempfile::tempdir().unwrap());
    let tls = super::mocks::certify(folder.path());
    let login = r"feed.first_message_command=echo >>runs; printf 'login %d\r\n' $(wc -l <runs)";
    let mut command = kafka.deployment.command("feed", &[login]);
    command.arg(server.url("tls")).current_dir(&folder).env("SSL_CERT_FILE", "trusted.pem");
    let _feed = Process::spawn(&mut command);
    for run in 1..3 {
        let (mut stream, mut line) = (tls.accept(server.accept()).unwrap(), String::new());
        BufReader::new(&mut stream).read_line(&mut line).unwrap();
        assert_eq!(line, format!("login {run}\r\n"));
        stream.write_all(lines([fix(run)]).as_bytes()).unwrap();
    }
    kafka.holds([fix(1), fix(2)]);
}
