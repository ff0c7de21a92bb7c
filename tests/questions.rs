//! `active voyages`, `route` and `similar`, and the tables that commands write, on the bundled data.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

const SNAPSHOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_1/pinned/harbour.svti");
const HISTORY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york/history.csv.zst");
const LIVE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york/live.csv.zst");
const PLACES: &str =
    concat!("events.places=", env!("CARGO_MANIFEST_DIR"), "/assets/new-york/places.geojson");
const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
const ST_GEORGE: &str = "40.644,-74.072,500";
const WHITEHALL: &str = "40.700,-74.013,500";

/// A folder to run commands in.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Gives standard output after success, and standard error after a failure.
    #[track_caller]
    fn exits(&self, status: i32, args: &[&str]) -> String {
        let output = Command::new(env!("CARGO_BIN_EXE_active"))
            .current_dir(&self.0)
            .args(args)
            .output()
            .unwrap();
        let [out, error] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert_eq!(output.status.code(), Some(status), "{args:?}: {error}");
        if status == 0 { out } else { error }
    }

    #[track_caller]
    fn rows(&self, args: &[&str]) -> Vec<Value> {
        self.exits(0, args).lines().map(parse).collect()
    }

    #[track_caller]
    fn refuses(&self, status: i32, args: &[&str], words: &str) {
        let error = self.exits(status, args);
        assert!(error.contains(words), "{args:?}: {error}");
    }
}

fn parse(json: &str) -> Value {
    serde_json::from_str(json).unwrap()
}

/// Gives each plain value of a message, under the name that its column has.
fn flatten(prefix: &str, message: &Value, flat: &mut Vec<(String, Value)>) {
    for (key, value) in message.as_object().unwrap() {
        match (&**key, value) {
            ("schema" | "snapshot" | "matches" | "minutes", _) | (_, Value::Null) => {}
            (_, Value::Array(horizons)) => {
                horizons
                    .iter()
                    .for_each(|it| flatten(&format!("{key}_{}_", it["minutes"]), it, flat));
            }
            (_, Value::Object(_)) => flatten(&format!("{key}_"), value, flat),
            _ => flat.push((format!("{prefix}{key}"), value.clone())),
        }
    }
}

#[track_caller]
fn assert_same_values(messages: &[Value], csv: &str) {
    let mut table = csv::Reader::from_reader(csv.as_bytes());
    let names = table.headers().unwrap().clone();
    let rows: Vec<_> = table.records().map(Result::unwrap).collect();
    assert!(rows.len() == messages.len() && rows.len() > 10);
    for (message, row) in messages.iter().zip(&rows) {
        let mut flat = Vec::new();
        flatten("", message, &mut flat);
        assert_eq!(
            flat.len(),
            row.iter().filter(|cell| !cell.is_empty()).count(),
            "{message} {row:?}"
        );
        for (name, value) in flat {
            let cell = &row[names.iter().position(|it| it == name).expect(&name)];
            match value {
                Value::String(text) => assert_eq!(cell, text),
                Value::Number(number) => assert_eq!(cell.parse().ok(), number.as_f64(), "{name}"),
                other => assert_eq!(cell, other.to_string()),
            }
        }
    }
}

#[test]
fn a_flat_result_has_every_value_but_the_matches() {
    let desk = Desk::new();
    let reports = desk.rows(&["decode", LIVE]).into_iter().step_by(5).map(|mut report| {
        (report["destination"], report["name"], report["ship_type"]) =
            (json!("NEWARK"), json!("TERN"), json!(60));
        format!("{report}\n")
    });
    desk.write("live.jsonl", reports.collect::<String>());
    let search = ["search", SNAPSHOT, "live.jsonl", "--set", "forecast.horizons_min=5,45"];
    desk.exits(0, &[&search[..], &["--threads", "3", "-o", "results.CSV"]].concat());
    assert_same_values(&desk.rows(&search), &desk.read("results.CSV"));
}

#[test]
fn a_flat_event_has_every_value() {
    let desk = Desk::new();
    let events = ["events", SNAPSHOT, LIVE, "--set", PLACES, "--set", "events.meetings=true"];
    desk.exits(0, &[&events[..], &["-o", "events.csv"]].concat());
    assert_same_values(&desk.rows(&events), &desk.read("events.csv"));
}

#[test]
fn voyages_and_routes_agree_with_the_events_of_the_same_reports() {
    let desk = Desk::new();
    desk.exits(0, &["build", LIVE, "-o", "day.svti"]);
    let events = desk.rows(&["events", SNAPSHOT, LIVE, "--set", PLACES]);
    let unix =
        |time: &Value| time.as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second();
    let is_told = |wanted: &dyn Fn(&Value) -> bool, mmsi: &Value, time: &Value, within_s: u64| {
        let mut own = events.iter().filter(|it| it["mmsi"] == *mmsi && wanted(it));
        own.any(|it| unix(&it["time"]).abs_diff(unix(time)) <= within_s)
    };

    let mut stops = desk.rows(&["voyages", "day.svti"]);
    stops.retain(|it| it["to_kind"] == "stop");
    let is_call =
        |it: &&Value| is_told(&|it| it["type"] == "stopped", &it["mmsi"], &it["to_time"], 600);
    let calls = stops.iter().filter(is_call).count();
    assert!(calls > 20 && calls * 10 >= stops.len() * 8, "{calls} of {}", stops.len());

    let between = ["day.svti", "--from", "the narrows", "--to", "Holland Tunnel", "--set", PLACES];
    let route = parse(&desk.exits(0, &[&["route"], &between[..]].concat()));
    let way = &route["features"][0]["properties"];
    assert!(is_told(
        &|it| it["type"] == "crossed" && it["place"] == "The Narrows",
        &way["mmsi"],
        &way["sailed"],
        1
    ));
    assert!(
        desk.rows(&[&["voyages"], &between[..]].concat())
            .iter()
            .any(|it| it["mmsi"] == way["mmsi"])
    );

    let from = |place| ["voyages", "day.svti", "--from", place, "--set", PLACES];
    assert_eq!(desk.rows(&from("St George Terminal"))[0]["mmsi"], 367_157_570);
    desk.refuses(1, &from("The Narows"), r#"The places include ["Bay Ridge Flats", "#);
    let from_zone =
        ["route", "day.svti", "--from", "Brooklyn Navy Yard", "--to", "Williamsburg Bridge"];
    let route = parse(&desk.exits(0, &[&from_zone[..], &["--set", PLACES]].concat()));
    let way = &route["features"][0]["properties"];
    assert!((500..1500).contains(&way["length_m"].as_u64().unwrap()), "{way}");
}

#[test]
fn a_route_agrees_with_the_voyages_that_sailed_it() {
    let desk = Desk::new();
    desk.exits(0, &["build", HISTORY, "-o", "week.svti"]);
    let between = ["week.svti", "--from", ST_GEORGE, "--to", WHITEHALL];
    let route =
        parse(&desk.exits(0, &[&["route", "--depart", "2021-01-01"], &between[..]].concat()));
    let way = &route["features"][0]["properties"];
    let seconds = way["duration_s"]["median"].as_u64().unwrap();
    assert!(
        (7500..8500).contains(&way["length_m"].as_u64().unwrap())
            && (1080..1680).contains(&seconds),
        "{way}"
    );
    assert_eq!(
        way["arrival"]["time"],
        format!("2021-01-01T00:{}:{:02}Z", seconds / 60, seconds % 60)
    );

    let mmsi = way["mmsi"].to_string();
    let sailed =
        parse(&desk.exits(0, &["voyages", "week.svti", "--mmsi", &mmsi, "--format", "geojson"]));
    let lines = sailed["features"].as_array().unwrap().iter();
    let points: Vec<_> =
        lines.flat_map(|it| it["geometry"]["coordinates"].as_array().unwrap()).collect();
    let line = route["features"][0]["geometry"]["coordinates"].as_array().unwrap();
    assert!(line[1..line.len() - 1].iter().all(|point| points.contains(&point)));

    assert_same_values(
        &desk.rows(&["voyages", SNAPSHOT]),
        &desk.exits(0, &["voyages", SNAPSHOT, "--format", "csv"]),
    );
    desk.refuses(
        1,
        &[&["route", "--type", "tanker"], &between[..]].concat(),
        "of the chosen vessels",
    );
    desk.refuses(2, &[&["route", "--type", "boat"], &between[..]].concat(), "cargo, tanker");
    desk.refuses(
        1,
        &["route", SNAPSHOT, "--from", "-33.9,18.4", "--to", "Brooklyn"],
        "There is traffic 125",
    );
}

#[test]
fn a_track_finds_its_own_voyage_in_whatever_form_it_comes() {
    let desk = Desk::new();
    let all = parse(&desk.exits(0, &["voyages", SNAPSHOT, "--format", "geojson"]));
    let voyages = all["features"].as_array().unwrap().iter();
    let whole = voyages.filter(|it| {
        it["properties"]["trajectories"] == 1 && it["properties"]["to_kind"] != "stop"
    });
    let voyage = whole.max_by_key(|it| it["properties"]["length_m"].as_u64()).unwrap();
    let id = &voyage["properties"]["trajectory"];
    let export =
        |file| desk.exits(0, &["export", SNAPSHOT, "--trajectory", &id.to_string(), "-o", file]);
    ["reports.csv", "reports.parquet", "exported.geojson"]
        .into_iter()
        .for_each(|file| drop(export(file)));

    let pairs = voyage["geometry"]["coordinates"].as_array().unwrap();
    let table = |row: fn(&Value) -> String| pairs.iter().map(row).collect::<String>();
    desk.write(
        "bare.csv",
        format!("Longitude;Latitude\n{}", table(|it| format!("{};{}\n", it[0], it[1]))),
    );
    desk.write(
        "untimed.csv",
        format!("mmsi,lon,lat\n{}", table(|it| format!("7,{},{}\n", it[0], it[1]))),
    );
    desk.write("bare.jsonl", table(|it| format!("{}\n", json!({"lon": it[0], "lat": it[1]}))));
    desk.write("line.json", format!("\u{feff}{:#}", voyage["geometry"]));
    let files = [
        "reports.csv",
        "reports.parquet",
        "exported.geojson",
        "bare.csv",
        "untimed.csv",
        "bare.jsonl",
        "line.json",
    ];
    for file in files {
        let rows = desk.rows(&["similar", SNAPSHOT, file, "-k", "2"]);
        assert_eq!(
            (rows.len(), &rows[0]["trajectory"], &rows[0]["distance_m"]),
            (2, id, &json!(0.0)),
            "{file}"
        );
    }
    let rows = desk.rows(&["similar", SNAPSHOT, "bare.csv", "bare.jsonl", "-k", "1"]);
    assert_eq!(
        rows.iter().map(|it| &it["track_name"]).collect::<Vec<_>>(),
        ["bare.csv", "bare.jsonl"]
    );

    desk.write("plan.csv", "mmsi,time,lat,lon\n7,2021-01-01T00:00:00Z,40.6,-74.04\n7,2021-01-01T02:00:00Z,40.7,-74.02\n");
    assert_eq!(desk.rows(&["similar", SNAPSHOT, "plan.csv", "-k", "3"]).len(), 3);
    desk.write("moored.csv", "lat,lon\n40.6,-74.04\n40.6,-74.04\n");
    desk.refuses(1, &["similar", SNAPSHOT, "moored.csv"], "holds no track");
    desk.write(
        "metres.json",
        r#"{"type": "LineString", "coordinates": [[583000, 4500000], [584000, 4500000]]}"#,
    );
    desk.refuses(
        1,
        &["similar", SNAPSHOT, "metres.json"],
        "metres.json: feature 1 has [583000,4500000]",
    );
}

#[test]
fn an_export_names_its_vessels_but_keeps_the_columns_of_its_csv() {
    let desk = Desk::new();
    let snapshot = format!("{FIXTURES}/snapshot-v2.svti");
    assert!(desk.exits(0, &["export", &snapshot]).starts_with("trajectory,mmsi,time,lat,lon\n"));
    let rows = desk.rows(&["export", &snapshot, "--format", "json"]);
    assert_eq!((&rows[0]["name"], &rows[0]["ship_type"]), (&json!("GRAVEL KING"), &json!(60)));
    assert_same_values(&rows, &desk.exits(0, &["export", &snapshot, "--names"]));
}

#[test]
fn output_never_replaces_what_is_being_read() {
    let desk = Desk::new();
    desk.write("history", fs::read(SNAPSHOT).unwrap());
    desk.write("live.csv", "mmsi,time,lat,lon\n");
    desk.refuses(2, &["voyages", "history", "-o", "history"], "is a snapshot");
    desk.refuses(2, &["search", "history", "live.csv", "-o", "./live.csv"], "is an input");
    desk.refuses(2, &["voyages", "history", "-o", "voyages.xlsx"], "names no format");
    desk.refuses(
        1,
        &["voyages", "history", "-o", "nowhere/voyages.csv"],
        "cannot write nowhere/voyages.csv",
    );
    desk.exits(0, &["info", "history"]);
    assert_eq!(desk.read("live.csv"), "mmsi,time,lat,lon\n");
}
