//! The HTTP API of the real binary, with invented vessels added to the demo's feed.

#[path = "kafka/rig/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only the Kafka tests use all of it")]
mod rig;

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use rig::{Process, active, output_of};
use serde_json::{Value, json};

/// After the bundled day's quiet night, which is all that the demo plays at its slowest.
const NOON: &str = "2020-12-08T12";

struct Demo(Process);

impl Demo {
    fn start(args: &[&str]) -> Self {
        let common = ["demo", "--speed", "0.001", "--listen", "127.0.0.1:0"];
        let mut process = Process::spawn(active().args(common).args(args));
        process.wait_ready();
        process.wait_for("active_results_total", 1.0);
        Self(process)
    }

    fn send(&self, reports: &[Value]) {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, reports.iter().map(|report| format!("{report}\n")).collect::<String>())
            .unwrap();
        let log = self.0.log();
        let brokers = log.split_whitespace().skip_while(|&word| word != "Kafka").nth(1).unwrap();
        let replay = ["replay", "--brokers", brokers, "--format", "json", "--speed", "0"];
        output_of(active().args(replay).arg(file.path()));
    }

    /// Sends reports, and waits until so many invented vessels are listed.
    fn launch(&mut self, reports: &[Value], vessels: usize) {
        self.send(reports);
        let all = format!(r#""matched":{vessels},"#);
        self.wait_for("/api/vessels?q=219", &all);
    }

    fn wait_for(&mut self, path: &str, text: &str) {
        self.0.wait_until(text, |it| it.get(path).unwrap().1.contains(text));
    }

    #[track_caller]
    fn json(&self, path: &str, status: u16) -> Value {
        let (got, body) = self.0.get(path).unwrap();
        assert_eq!(got, status, "{path}: {body}");
        serde_json::from_str(&body).unwrap()
    }

    #[track_caller]
    fn refuses(&self, path: &str, status: u16, words: &str) {
        let error = self.json(path, status)["error"].to_string();
        assert!(error.contains(words), "{path}: {error}");
    }

    /// The last digits of the MMSIs that a query lists.
    #[track_caller]
    fn listed(&self, query: &str) -> Vec<u64> {
        let list = self.json(&format!("/api/vessels?{query}"), 200);
        let vessels = list["vessels"].as_array().unwrap();
        vessels.iter().map(|vessel| vessel["mmsi"].as_u64().unwrap() % 10_000).collect()
    }
}

fn fix(vessel: u32, minute: u32, lat: f64, lon: f64) -> Value {
    json!({"mmsi": 219_000_000 + vessel, "time": format!("{NOON}:{minute:02}:00Z"), "lat": lat, "lon": lon})
}

#[test]
fn the_forecasts_path_leads_through_each_forecast_in_short_steps() {
    let mut demo = Demo::start(&[]);
    demo.send(&[fix(1, 0, 40.657, -74.05), fix(1, 1, 40.66, -74.05)]);
    demo.wait_for("/api/vessels/219000001", r#""track_points":2"#);
    let vessel = demo.json("/api/vessels/219000001", 200);
    let places = |list: &Value| -> Vec<_> {
        let place = |it: &Value| ["lat", "lon"].map(|key| it[key].as_f64().unwrap());
        list.as_array().unwrap().iter().map(place).collect()
    };
    let path = places(&vessel["forecast_path"]);
    let forecasts = places(&vessel["result"]["forecast"]);
    assert!(forecasts.iter().all(|forecast| path.contains(forecast)));
    assert_eq!(path.last(), forecasts.last());
    let is_short =
        |step: &[[f64; 2]]| (step[0][0] - step[1][0]).hypot(step[0][1] - step[1][1]) < 0.02;
    assert!(path.len() > 10 && path.windows(2).all(is_short), "{path:?}");
}

#[test]
fn a_match_can_be_looked_up_by_its_id_in_its_own_snapshot_or_by_vessel_and_time() {
    let mut demo = Demo::start(&[]);
    demo.send(&[fix(1, 0, 40.657, -74.05), fix(1, 1, 40.66, -74.05)]);
    demo.wait_for("/api/vessels/219000001", r#""track_points":2"#);
    let vessel = demo.json("/api/vessels/219000001", 200);
    assert_eq!((&vessel["course_deg"], &vessel["speed_kn"]), (&json!(0), &json!(10.8)));
    assert_eq!(
        vessel["track"][0],
        json!({"time": format!("{NOON}:00:00Z"), "lat": 40.657, "lon": -74.05})
    );

    let (best, snapshot) =
        (&vessel["result"]["matches"][0], vessel["result"]["snapshot"].as_str().unwrap());
    let path = format!("/api/trajectories/{}", best["trajectory"]);
    let feature = demo.json(&format!("{path}?snapshot={snapshot}"), 200);
    let (pivot, index) = (&best["pivot"], best["pivot"]["index"].as_u64().unwrap() as usize);
    assert_eq!(feature["geometry"]["coordinates"][index], json!([pivot["lon"], pivot["lat"]]));
    assert_eq!(demo.json(&path, 200), feature);
    let time = pivot["time"].as_str().unwrap();
    let voyage = demo.json(&format!("/api/voyages/{}/{time}", best["mmsi"]), 200);
    assert_eq!(voyage["geometry"], feature["geometry"]);
    assert_eq!(voyage["properties"]["index"], index);

    demo.refuses(&format!("{path}?snapshot=0123456789abcdef"), 409, snapshot);
    demo.refuses("/api/traffic/0/0/0?snapshot=0123456789abcdef", 409, snapshot);
    let info = demo.json("/api/snapshot", 200);
    assert_eq!(info["snapshot"], snapshot);
    demo.refuses(&format!("/api/trajectories/{}", info["trajectories"]), 404, "no trajectory");
}

#[test]
fn a_box_may_cross_the_antimeridian() {
    let mut demo = Demo::start(&[]);
    let places = [(-17.0, 179.5), (-17.0, -179.5), (-17.0, 178.0), (-19.0, 179.5)];
    let reports: Vec<_> = (1..).zip(places).map(|(n, (lat, lon))| fix(n, 0, lat, lon)).collect();
    demo.launch(&reports, 4);
    assert_eq!(demo.listed("bbox=179,-18,-179,-16"), [1, 2]);
    assert_eq!(demo.listed("bbox=-179,-18,179,-16"), [3]);
    assert_eq!(demo.listed("bbox=179.5,-19,179.5,-17"), [1, 4]);
}

#[test]
fn a_long_list_is_cut_to_the_same_sample_and_says_so() {
    let mut demo = Demo::start(&[]);
    demo.launch(&(0..1100).map(|n| fix(n, 0, 56.0, 3.0)).collect::<Vec<_>>(), 1100);
    assert_eq!(demo.listed("q=219").len(), 1000);
    assert_eq!(demo.listed("q=219&limit=20000").len(), 1100);
    assert!(demo.listed("limit=0").is_empty());
    let sample = demo.listed("q=219&limit=10");
    assert!(sample.len() == 10 && sample[9] - sample[0] > 500, "{sample:?}");
    assert_eq!(demo.listed("q=219&limit=10"), sample);
}

#[test]
fn a_name_that_comes_after_the_last_position_can_be_searched_for() {
    let mut demo = Demo::start(&[]);
    demo.launch(&[fix(1, 0, 56.0, 3.0), fix(2, 0, 56.0, 3.0)], 2);
    demo.send(&[
        json!({"mmsi": 219_000_002, "time": format!("{NOON}:05:00Z"), "name": "Little Tern", "ship_type": 52}),
    ]);
    demo.wait_for("/api/vessels/219000002", "Little Tern");
    assert_eq!(demo.listed("q=le+tERN"), [2]);
    assert_eq!(demo.json("/api/vessels/219000002", 200)["ship_type"], 52);
}

#[test]
fn in_order_of_name_the_whole_name_comes_first_and_a_limit_keeps_the_best() {
    let mut demo = Demo::start(&[]);
    let named = |(vessel, name)| {
        let mut report = fix(vessel, 0, 56.0, 3.0);
        report["name"] = json!(name);
        report
    };
    let names = ["HMS LIBERTY", "LIBERTY STAR", "LIBERTY BELL", "Liberty"];
    demo.launch(&(1..).zip(names).map(named).collect::<Vec<_>>(), 4);
    assert_eq!(demo.listed("q=liberty"), [1, 2, 3, 4]);
    assert_eq!(demo.listed("q=liberty&order=name"), [4, 3, 2, 1]);
    assert_eq!(demo.listed("q=liberty&order=name&limit=2"), [4, 3]);
}

#[test]
fn a_vessel_that_is_heard_at_rest_has_stopped_whatever_its_last_two_points_say() {
    let mut demo = Demo::start(&[]);
    demo.launch(&[fix(1, 0, 56.0, 3.0), fix(1, 1, 56.003, 3.0)], 1);
    let mut heard_at = |minute: u32| {
        demo.send(&[fix(1, minute, 56.003, 3.0)]);
        demo.wait_for("/api/vessels/219000001", &format!(r#""last_heard":"{NOON}:{minute:02}"#));
        let vessel = demo.json("/api/vessels/219000001", 200);
        json!([vessel["speed_kn"], vessel["stopped"], vessel["stopped_since"]])
    };
    assert_eq!(heard_at(2), json!([10.8, false, null]));
    assert_eq!(heard_at(3), json!([10.8, true, format!("{NOON}:01:00Z")]));
}

#[test]
fn an_expired_vessel_is_no_longer_listed() {
    let mut demo = Demo::start(&["--set", "topics.partitions=1"]);
    demo.launch(&[fix(1, 0, 56.0, 3.0)], 1);
    // Each day's crowd is enough for a sweep, and to outvote the demo's own vessels.
    for day in [10, 20] {
        let time = format!("2020-12-{day}T12:00:00Z");
        let other =
            |n: u32| json!({"mmsi": 257_000_000 + n, "time": time, "lat": 60.0, "lon": 3.0});
        demo.send(&(0..500).map(other).collect::<Vec<_>>());
        demo.wait_for("/api/vessels/257000499", &time);
    }
    demo.wait_for("/api/vessels/219000001", "no result for 219000001");
}

#[test]
fn a_bad_request_is_told_what_is_wrong() {
    let demo = Demo::start(&[]);
    let long = format!("vessels?q={}", "a".repeat(101));
    for (path, status, words) in [
        ("vessels?limit=20001", 400, "at most 20000"),
        ("vessels?limit=-1", 400, "limit"),
        (&long, 400, "at most 100"),
        ("vessels?box=1,2,3,4", 400, "unknown field `box`"),
        ("vessels?bbox=1,2,3", 400, "four numbers"),
        ("vessels?bbox=1,NaN,3,4", 400, "within 90"),
        ("vessels?bbox=1,2,181,4", 400, "within 180"),
        ("vessels?bbox=1,5,3,4", 400, "SOUTH is north"),
        ("vessels/tern", 400, "tern"),
        ("vessels/7", 404, "no result for 7"),
        ("vessels?unusual=yes", 400, "unusual"),
        ("vessels?order=speed", 400, "`mmsi` or `name`"),
        ("voyages/7/noon", 400, "noon"),
        ("voyages/7/2020-12-01T12:00:00Z", 404, "no voyage of 7"),
        ("trajectories/-1", 400, "-1"),
        ("traffic/2/4/0", 400, "under 2^zoom"),
        ("traffic/99/0/0", 400, "at most 18"),
        ("ships", 404, "no such path"),
    ] {
        demo.refuses(&format!("/api/{path}"), status, words);
    }
}

#[test]
fn probes_and_lists_are_answered_through_a_flood_of_idle_clients_and_tiles() {
    let demo = Demo::start(&[]);
    let log = demo.0.log();
    let address = log.split("http://").nth(1).unwrap().split('/').next().unwrap();
    let send = |text: &str| {
        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    };
    let _idle: Vec<_> = (0..300).map(|_| send("GET /")).collect();
    // Their last bytes are sent together, so they come faster than tiles are drawn.
    let mut tiles: Vec<_> =
        (0..150).map(|_| send("GET /api/traffic/10/0/0 HTTP/1.0\r\n")).collect();
    tiles.iter_mut().for_each(|stream| stream.write_all(b"\r\n").unwrap());
    for path in ["/healthz", "/readyz", "/metrics", "/api/vessels"] {
        assert_eq!(demo.0.status(path), Some(200), "{path}");
    }
    let status_of = |mut stream: TcpStream| {
        let mut start = *b"HTTP/1.0 ???";
        stream.read_exact(&mut start).unwrap();
        String::from_utf8_lossy(&start[9..]).into_owned()
    };
    assert_eq!(status_of(tiles.remove(0)), "200");
    assert!(tiles.into_iter().rev().map(status_of).any(|status| status == "503"));
    let long = format!("GET / HTTP/1.0\r\nCookie: {}", "a".repeat(64 << 10));
    assert_eq!(status_of(send(&long)), "431");
}

#[test]
fn switched_off_it_says_so_and_metrics_stay_on() {
    let demo = Demo::start(&["--set", "http.api=false"]);
    for path in ["/", "/map/main.js", "/api/vessels", "/api/trajectories/0"] {
        demo.refuses(path, 404, "http.api");
    }
    assert_eq!(demo.0.status("/metrics"), Some(200));
}

#[test]
fn a_route_is_served_or_refused_with_the_reason() {
    let demo = Demo::start(&[]);
    let ferry = "/api/route?from=40.644,-74.072,500&to=40.700,-74.013,500";
    let route = demo.json(&format!("{ferry}&depart=2021-01-01T08:00:00Z"), 200);
    let way = &route["features"][0]["properties"];
    assert!(way["voyages"].as_u64() > Some(100), "{way}");
    assert!(way["arrival"]["time"].as_str().unwrap().starts_with("2021-01-01T08:2"), "{way}");

    let gates = demo.json("/api/route?from=The%20Narrows&to=Williamsburg%20Bridge", 200);
    assert_eq!(gates["from"], "The Narrows");

    demo.refuses(&format!("{ferry}&until=2020-01-01"), 404, "no voyage of the chosen");
    demo.refuses(&format!("{ferry}&type=boat"), 400, "type: a ship type is");
    demo.refuses(&format!("{ferry}&mmsi={}1", "1,".repeat(100)), 400, "100 at most");
    demo.refuses("/api/route?from=Atlantis%20Quay&to=Brooklyn", 400, "most often end at");
    demo.refuses("/api/route?from=Brooklyn", 400, "`to`");
}
