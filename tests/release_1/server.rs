//! The routes, API fields and metrics of a running worker.

use std::fs;

use serde_json::json;

use crate::rig::Process;
use crate::{Facts, active, add_fields, assert_kept, stdout_of};

const VESSEL: &str = "/api/vessels/219000001";
/// The values of these labels differ from one run or release to the next.
const OPEN_LABELS: [&str; 3] = ["id", "partition", "version"];

/// The demo at a standstill, with one more vessel that has a value for every field.
fn demo() -> Process {
    let args = ["demo", "--speed", "0.001", "--listen", "127.0.0.1:0"];
    let mut demo = Process::spawn(active().args(args));
    demo.wait_ready();
    demo.wait_for("active_results_total", 1.0);

    let reports = [(0, 40.657), (1, 40.66)].map(|(minute, lat)| {
        let time = format!("2020-12-08T12:0{minute}:00Z");
        json!({"mmsi": 219_000_001, "time": time, "lat": lat, "lon": -74.05, "name": "TERN",
               "destination": "NEW YORK"})
        .to_string()
    });
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, reports.join("\n")).unwrap();
    let (log, path) = (demo.log(), file.path().to_str().unwrap());
    let brokers = log.split_whitespace().skip_while(|&word| word != "Kafka").nth(1).unwrap();
    stdout_of(&["replay", path, "--brokers", brokers, "--format", "json", "--speed", "0"]);
    demo.wait_until("the vessel has a track", |it| {
        it.get(VESSEL).unwrap().1.contains(r#""track_points":2"#)
    });
    demo
}

fn routes(demo: &Process) -> Facts {
    let mut facts = Facts::new();
    for path in [
        "/",
        "/metrics",
        "/healthz",
        "/readyz",
        "/api/snapshot",
        "/api/vessels?bbox=-75,40,-73,41&q=tern&limit=5",
        "/api/vessels?limit=-1",
        VESSEL,
        "/api/vessels/7",
        "/api/trajectories/0",
        "/api/trajectories/0?snapshot=0123456789abcdef",
        "/api/traffic/0/0/0?snapshot=0123456789abcdef",
    ] {
        let (status, body) = demo.get(path).unwrap();
        facts.insert(format!("{path} answers {status}"));
        if path.starts_with("/api/") {
            add_fields(&mut facts, &format!("{path} body"), &serde_json::from_str(&body).unwrap());
        }
    }
    facts.insert(format!("a traffic tile begins {:?}", &tile(demo)[..8]));
    facts
}

/// The body of a tile, which is not text.
fn tile(demo: &Process) -> Vec<u8> {
    use std::io::{Read, Write};

    let log = demo.log();
    let address = log.split_once("http://").unwrap().1.split('/').next().unwrap();
    let mut stream = std::net::TcpStream::connect(address).unwrap();
    stream.write_all(b"GET /api/traffic/0/0/0 HTTP/1.0\r\n\r\n").unwrap();
    let mut response = Vec::new();
    stream.read_to_end(&mut response).unwrap();
    response.split_off(memchr::memmem::find(&response, b"\r\n\r\n").unwrap() + 4)
}

/// Each metric's type, the names of its labels, and their values where those are fixed.
fn metrics(text: &str) -> Facts {
    let mut facts = Facts::new();
    for line in text.lines() {
        if let Some(name_and_type) = line.strip_prefix("# TYPE active_") {
            facts.insert(format!("active_{name_and_type}"));
        } else if line.starts_with("active_") {
            let series = line.rsplit_once(' ').unwrap().0.trim_end_matches('}');
            let (name, labels) = series.split_once('{').unwrap_or((series, ""));
            let labels = labels.split(',').map(|label| match label.split_once('=') {
                Some((label, _)) if OPEN_LABELS.contains(&label) => label,
                _ => label,
            });
            facts.insert(format!("{name}{{{}}}", labels.collect::<Vec<_>>().join(",")));
        }
    }
    facts
}

#[test]
fn every_route_and_metric_is_kept() {
    let mut demo = demo();
    assert_kept("routes.txt", &routes(&demo));
    let scrape = |demo: &Process| metrics(&demo.get("/metrics").unwrap().1);
    demo.wait_until("all stages report their lag", |it| {
        scrape(it).iter().filter(|fact| fact.starts_with("active_consumer_lag{")).count() >= 3
    });
    assert_kept("metrics.txt", &scrape(&demo));
}
