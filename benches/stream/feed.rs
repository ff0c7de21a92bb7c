//! `active feed`, from a TCP server's write to a consumer's read of the raw topic.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use active_ais::Report;
use active_ais::input::{Declared, write_nmea};
use rdkafka::Message;

use crate::rig::{Broker, Deployment, Process, WAIT_LIMIT};
use crate::waters::Waters;

/// As in a real feed, about this many positions come between two-part messages.
const POSITIONS_PER_VOYAGE_MESSAGE: usize = 20;

pub fn run(waters: &Waters, seconds: usize) {
    let nmea = |report: &Report| {
        let mut text = Vec::new();
        write_nmea(report, &mut text);
        text.push(b'\n');
        text
    };
    let mut messages = Vec::new();
    for reports in waters.live.chunks(POSITIONS_PER_VOYAGE_MESSAGE) {
        let mut voyage = reports[0].clone();
        (voyage.position, voyage.destination) = (None, Some(Declared::Text("NEW YORK".into())));
        messages.extend(reports.iter().chain([&voyage]).map(nmea));
    }
    println!("\n`active feed`, from a TCP server's write to a consumer's read\n");
    println!("| Offered | Lines | Lines/s | CPU a line | Median | p99 | Worst |");
    println!("|--:|--:|--:|--:|--:|--:|--:|");
    // Flat out comes first, which warms the broker up.
    for rate in [None, Some(100_000), Some(5000), Some(20)] {
        let count = rate.map_or(usize::MAX, |rate| rate * seconds).min(messages.len());
        measure(&messages[..count], rate);
    }
}

fn measure(messages: &[Vec<u8>], per_s: Option<usize>) {
    let (deployment, server) =
        (Deployment::new(Broker::shared()), TcpListener::bind("127.0.0.1:0").unwrap());
    deployment.create("raw", crate::waters::PARTITIONS, &[]);
    let source = format!("tcp://{}", server.local_addr().unwrap());
    let mut feed = Process::spawn(deployment.command("feed", &[]).arg(source));
    let (stream, _) = server.accept().unwrap();
    feed.wait_ready();
    let ((reader, _), cpu_before) = (deployment.reader("raw"), cpu_s(&feed));
    // Equal messages are of one vessel, so they come back in order.
    let mut places = std::collections::HashMap::<&[u8], Vec<usize>>::new();
    for (place, message) in messages.iter().enumerate().rev() {
        places.entry(message.trim_ascii_end()).or_default().push(place);
    }
    while reader.poll(Duration::from_millis(500)).is_some() {}

    let started = Instant::now();
    // Timed from when it was due, so that a stall in the server cannot hide a delay.
    let due = |place: usize| {
        started
            + per_s.map_or(Duration::ZERO, |rate| Duration::from_secs(place as u64) / rate as u32)
    };
    let mut latencies = Vec::new();
    thread::scope(|scope| {
        scope.spawn(|| serve(&stream, messages, due));
        while latencies.len() < messages.len() {
            assert!(started.elapsed() < WAIT_LIMIT, "records are missing");
            if let Some(Ok(record)) = reader.poll(Duration::from_millis(100)) {
                let place = places.get_mut(record.payload().unwrap()).and_then(Vec::pop);
                latencies.push(due(place.expect("a record differs or came twice")).elapsed());
            }
        }
    });
    let (wall_s, cpu_s) = (started.elapsed().as_secs_f64(), cpu_s(&feed) - cpu_before);
    feed.stop();

    latencies.sort_unstable();
    let quantiles = [500, 990, 1000].map(|n| match per_s {
        Some(_) => format!("{} ms", latencies[(latencies.len() - 1) * n / 1000].as_millis()),
        None => String::new(),
    });
    let lines = messages.iter().flatten().filter(|&&byte| byte == b'\n').count() as f64;
    let offered = per_s.map_or("Flat out".into(), |rate| format!("{rate} messages/s"));
    let (rate, cpu_us) = (lines / wall_s, cpu_s * 1e6 / lines);
    println!("| {offered} | {lines} | {rate:.0} | {cpu_us:.1} µs | {} |", quantiles.join(" | "));
}

fn serve(mut stream: &TcpStream, messages: &[Vec<u8>], due: impl Fn(usize) -> Instant) {
    stream.set_nodelay(true).unwrap();
    let mut sent = 0;
    while sent < messages.len() {
        thread::sleep(due(sent).saturating_duration_since(Instant::now()));
        let now = Instant::now();
        let ready = (sent..messages.len()).take_while(|&place| due(place) <= now).count();
        stream.write_all(&messages[sent..][..ready].concat()).unwrap();
        sent += ready;
    }
}

/// The metric counts whole seconds, which is too coarse. It is zero where there is no `/proc`.
fn cpu_s(process: &Process) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", process.id())).unwrap_or_default();
    stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum()
}
