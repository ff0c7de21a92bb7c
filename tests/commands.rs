//! The commands that need no broker, run as a user runs them on the bundled data.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use active_ais::svti::Snapshot;
use serde_json::Value;
use tempfile::TempDir;

const HISTORY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york/history.csv.zst");
const LIVE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york/live.csv.zst");
const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

/// A folder that holds `history.svti`.
struct Harbour(TempDir);

impl Harbour {
    fn new() -> Self {
        let harbour = Self(tempfile::tempdir().unwrap());
        let (_, summary) = harbour.succeeds(&["build", HISTORY, "-o", "history.svti"]);
        assert!(
            summary.contains("of 172679 reports stored") && summary.contains("stopped"),
            "{summary}"
        );
        harbour
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_active"));
        command.current_dir(&self.0).args(args);
        command
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    /// Standard output and standard error.
    #[track_caller]
    fn succeeds(&self, args: &[&str]) -> (String, String) {
        let output = self.command(args).output().unwrap();
        let [out, error] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert!(output.status.success(), "{error}");
        (out, error)
    }

    #[track_caller]
    fn fails(&self, args: &[&str], status: i32, cause: &str) {
        let output = self.command(args).output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(status) && error.contains(cause),
            "{args:?}: {}: {error}",
            output.status
        );
    }
}

fn parse(json: &str) -> Value {
    serde_json::from_str(json).unwrap()
}

#[test]
fn search_prints_the_same_on_any_number_of_threads() {
    let harbour = Harbour::new();
    let [one, three] = ["1", "3"]
        .map(|threads| harbour.succeeds(&["search", "history.svti", LIVE, "--threads", threads]));
    assert!(one == three && one.0.lines().count() > 4000);
}

#[test]
fn a_brief_result_lacks_only_the_details_of_its_matches() {
    let harbour = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_1/pinned/harbour.svti");
    let live = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york/live.csv.zst");
    let [whole, brief] = ["results.brief=false", "results.brief=true"].map(|setting| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_active"));
        let output = command.args(["search", harbour, live, "--set", setting]).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    });
    assert!(2 * brief.len() < whole.len() && brief.lines().count() == whole.lines().count());
    for (mut whole, brief) in whole.lines().map(parse).zip(brief.lines().map(parse)) {
        for found in whole["matches"].as_array_mut().unwrap() {
            let (mmsi, distance_m, time) =
                (&found["mmsi"], &found["distance_m"], &found["pivot"]["time"]);
            *found = serde_json::json!({"mmsi": mmsi, "distance_m": distance_m, "pivot": {"time": time}});
        }
        assert_eq!(brief, whole);
    }
}

#[test]
fn a_match_can_be_looked_up_in_the_export() {
    let harbour = Harbour::new();
    let result =
        parse(harbour.succeeds(&["search", "history.svti", LIVE]).0.lines().nth(900).unwrap());
    let (id, pivot) =
        (result["matches"][0]["trajectory"].to_string(), &result["matches"][0]["pivot"]);
    let index = pivot["index"].as_u64().unwrap() as usize;

    let csv = harbour.succeeds(&["export", "history.svti", "--trajectory", &id]).0;
    let row: Vec<_> = csv.lines().nth(index + 1).unwrap().split(',').collect();
    assert_eq!(
        (row[0], row[2], &parse(row[3])),
        (&*id, pivot["time"].as_str().unwrap(), &pivot["lat"])
    );
    let geojson = parse(
        &harbour
            .succeeds(&["export", "history.svti", "--trajectory", &id, "--format", "geojson"])
            .0,
    );
    assert_eq!(geojson["features"][0]["geometry"]["coordinates"][index][0], pivot["lon"]);
    assert_eq!(
        parse(&harbour.succeeds(&["info", "history.svti", "--json"]).0)["snapshot"],
        result["snapshot"]
    );
    harbour.fails(&["export", "history.svti", "--trajectory", "99999"], 1, "no trajectory 99999");
}

#[test]
fn later_sources_of_settings_win() {
    let harbour = Harbour::new();
    harbour.write("mine.toml", "[search]\nk = 2\n[forecast]\nhorizons_min = [5]");
    let counts = |environment: &[(&str, &str)], sets: &[&str]| {
        let args = [
            &["--config", "mine.toml", "--set", "search.window=4", "search", "history.svti", LIVE],
            sets,
        ]
        .concat();
        let output = harbour.command(&args).envs(environment.iter().copied()).output().unwrap();
        let result = parse(str::from_utf8(&output.stdout).unwrap().lines().nth(900).unwrap());
        assert_eq!(result["track_points"], 4);
        ["matches", "forecast"].map(|list| result[list].as_array().unwrap().len())
    };
    let environment = [("ACTIVE__SEARCH__K", "3"), ("ACTIVE__FORECAST__HORIZONS_MIN", "5,10")];
    assert_eq!(counts(&[], &[]), [2, 1]);
    assert_eq!(counts(&environment, &[]), [3, 2]);
    assert_eq!(
        counts(&environment, &["--set", "search.k=1", "--set", "forecast.horizons_min=[1, 2, 3]"]),
        [1, 3]
    );
}

#[test]
fn a_bad_setting_stops_start_up_and_is_named() {
    let harbour = Harbour::new();
    for (setting, cause) in [
        ("search.kk=3", "kk"),
        ("serch.k=3", "serch"),
        ("search.k=0", "`search.k` is 0, but must be 1 to 1000"),
        ("search.k=many", "search.k"),
        ("search.k=-1", "search.k"),
        ("search.window=70000", "search.window"),
        ("search.theta=1.5", "search.theta"),
        ("search.theta=NaN", "search.theta"),
        ("forecast.horizons_min=0", "forecast.horizons_min"),
        ("destination.ports_csv=nowhere.csv", "nowhere.csv: No such file"),
        ("track.min_step_m=10", "`track.min_step_m` is 10.0, but the snapshot was built with 50.0"),
    ] {
        harbour.fails(&["search", "history.svti", LIVE, "--set", setting], 2, cause);
    }
    harbour.fails(
        &["build", HISTORY, "--set", "index.min_segment_points=60"],
        2,
        "index.max_segment_points",
    );
    harbour.write("broken.toml", "[search]\nk = 2.5");
    harbour.fails(&["info", "history.svti", "--config", "broken.toml"], 2, "search.k");
    harbour.fails(&["info", "history.svti", "--config", "absent.toml"], 2, "absent.toml");
}

#[test]
fn a_failed_build_leaves_the_old_snapshot_and_no_litter() {
    let harbour = Harbour::new();
    harbour.write("moored.csv", "mmsi,time,lat,lon\n219000001,2020-01-01T00:00:00Z,56,11\n");
    harbour.fails(&["build", "moored.csv", "-o", "history.svti"], 1, "1 goes_nowhere");
    harbour.fails(&["build", "moored.csv", "-o", "moored.csv"], 1, "both input and output");
    harbour.succeeds(&["info", "history.svti"]);
    assert_eq!(fs::read_dir(&harbour.0).unwrap().count(), 2);
}

#[test]
fn a_search_over_reports_with_no_time_is_an_error() {
    let harbour = Harbour::new();
    harbour.write("timeless.json", r#"{"mmsi": 219000001, "lat": 40.6, "lon": -74.0}"#);
    harbour.fails(&["search", "history.svti", "timeless.json"], 1, "have no time");
}

#[test]
fn search_answers_a_live_pipe_at_once_and_ends_quietly_when_its_reader_goes() {
    let harbour = Harbour::new();
    let mut command = harbour.command(&["search", "history.svti"]);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut send = |mmsi| {
        writeln!(
            input,
            r#"{{"mmsi":{mmsi},"time":"2020-12-08T12:00:00Z","lat":40.68,"lon":-74.03}}"#
        )
        .unwrap()
    };
    send(219_000_001);
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert_eq!(parse(&first)["mmsi"], 219_000_001);
    send(219_000_002);
    drop(input);
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("error"),
        "{output:?}"
    );
}

#[test]
fn eval_finds_the_forecast_better_than_dead_reckoning_and_warns_of_overlap() {
    let harbour = Harbour::new();
    let (json, warnings) = harbour.succeeds(&["eval", "history.svti", LIVE, "--json"]);
    let half_hour = &parse(&json)["horizons"][1];
    assert!(half_hour["ratio"].as_f64().unwrap() <= 0.42, "{half_hour}");
    assert!((0.7..=0.9).contains(&half_hour["radius_coverage"].as_f64().unwrap()), "{half_hour}");
    assert!(!warnings.contains("overlaps"));

    harbour.succeeds(&["build", HISTORY, LIVE, "-o", "both.svti"]);
    let (table, warnings) = harbour.succeeds(&["eval", "both.svti", LIVE, "--true-destination"]);
    assert!(
        table.contains("strict hit rate") && warnings.contains("overlaps the history"),
        "{warnings}"
    );
}

#[test]
fn a_day_is_added_to_a_snapshot_in_place() {
    let harbour = Harbour::new();
    harbour.succeeds(&["build", HISTORY, LIVE, "-o", "at-once.svti"]);
    let (_, summary) = harbour.succeeds(&["build", "history.svti", LIVE, "-o", "history.svti"]);
    assert!(summary.contains("trajectories from history.svti"), "{summary}");
    let [in_steps, at_once] =
        ["history.svti", "at-once.svti"].map(|file| harbour.succeeds(&["export", file]).0);
    assert!(in_steps == at_once);

    harbour.succeeds(&["build", LIVE, "-o", "sparse.svti", "--set", "track.min_interval_s=99"]);
    harbour.succeeds(&["build", "sparse.svti", HISTORY, "-o", "sparse.svti"]);
    let differs = "sparse.svti was built with `track.min_interval_s` at 99, not 30";
    harbour.fails(&["build", "history.svti", "sparse.svti"], 2, differs);
    harbour.write("cut.svti", &fs::read(harbour.0.path().join("history.svti")).unwrap()[..999]);
    harbour.fails(&["build", "cut.svti", LIVE], 1, "cut.svti: the snapshot is truncated");
}

#[test]
fn a_build_that_is_interrupted_or_cannot_write_leaves_only_the_old_snapshot() {
    let harbour = Harbour::new();
    let contents = || {
        let files = fs::read_dir(&harbour.0).unwrap().map(|entry| entry.unwrap().path());
        files.map(|path| (fs::read(&path).unwrap(), path)).collect::<Vec<_>>()
    };
    let before = contents();

    let mut build = harbour.command(&["build", "-"]).stdin(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds, so the build is under way once it has been written.
    let rows = "219000001,1600000000,56,11\n".repeat(100_000);
    write!(build.stdin.as_ref().unwrap(), "mmsi,time,lat,lon\n{rows}").unwrap();
    assert!(Command::new("kill").arg(build.id().to_string()).status().unwrap().success());
    assert!(!build.wait().unwrap().success() && contents() == before);

    let limited = Command::new("sh")
        .args(["-c", r#"ulimit -f 1000; exec "$@""#, "sh"])
        .args([env!("CARGO_BIN_EXE_active"), "build", HISTORY, LIVE])
        .current_dir(&harbour.0)
        .output()
        .unwrap();
    let error = String::from_utf8(limited.stderr).unwrap();
    assert!(error.contains("cannot write history.svti") && error.contains("Make room"), "{error}");
    assert!(limited.status.code() == Some(1) && contents() == before);
}

/// Three invented ferries sail 60 points north along 11.000, 11.001 and 11.002 east from 56 north,
/// bound for `GRAVEL WHARF`, where they stop.
#[test]
fn a_version_1_snapshot_opens_whole_and_gives_results_in_the_published_schema() {
    let (harbour, snapshot) =
        (Harbour(tempfile::tempdir().unwrap()), format!("{FIXTURES}/snapshot-v1.svti"));
    assert_eq!(parse(&harbour.succeeds(&["info", &snapshot, "--json"]).0)["format_version"], 1);
    let points = harbour.succeeds(&["export", &snapshot]).0;
    assert_eq!(points.lines().count(), 181);
    assert!(points.ends_with("2,219000002,2020-09-13T13:25:40Z,56.177000,11.002000\n"));
    assert_ferries_are_matched(&harbour, &snapshot);
}

fn assert_ferries_are_matched(harbour: &Harbour, snapshot: &str) {
    let rows = "219000009,1700000000,56.060,11.002,Gravel Wharf\n219000009,1700000060,56.063,11.002,Gravel Wharf";
    harbour.write("live.csv", format!("mmsi,time,lat,lon,destination\n{rows}\n"));
    let result =
        parse(harbour.succeeds(&["search", snapshot, "live.csv"]).0.lines().last().unwrap());
    assert_eq!(
        (&result["destination"]["source"], &result["destination"]["lat"]),
        (&"history".into(), &56.177.into())
    );
    let distances = result["matches"]
        .as_array()
        .unwrap()
        .iter()
        .map(|found| found["htd_m"].as_f64().unwrap().round());
    assert_eq!(distances.collect::<Vec<_>>(), [0.0, 62.0, 124.0]);
    assert_fields(&result, &parse(include_str!("../docs/result.schema.json")));
}

/// The same ferries, with names. A fourth has sailed only 667 m north along 11.003 east.
#[test]
fn a_version_2_snapshot_opens_whole_and_its_voyages_go_on() {
    let (harbour, snapshot) =
        (Harbour(tempfile::tempdir().unwrap()), format!("{FIXTURES}/snapshot-v2.svti"));
    let info = parse(&harbour.succeeds(&["info", &snapshot, "--json"]).0);
    assert_eq!([&info["format_version"], &info["points"], &info["destinations"]], [2, 180, 1]);
    assert_ferries_are_matched(&harbour, &snapshot);

    harbour.write("next.csv", "mmsi,time,lat,lon\n219000003,1600005580,56.009,11.003\n");
    harbour.succeeds(&["build", &snapshot, "next.csv"]);
    let next = Snapshot::open(harbour.0.path().join("history.svti")).unwrap();
    assert_eq!((next.info().points, next.info().destinations), (184, 1));
    let names = [219_000_001, 219_000_003].map(|mmsi| next.vessel(mmsi).unwrap().unwrap().name);
    assert_eq!(names, [Some("GRAVEL MAID"), Some("LATECOMER")]);
}

/// Every object has exactly the fields that its schema requires and describes.
fn assert_fields(value: &Value, schema: &Value) {
    match value {
        Value::Array(items) => assert_fields(&items[0], &schema["items"]),
        Value::Object(fields) => {
            assert!(
                schema["required"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|name| value.get(name.as_str().unwrap()).is_some())
            );
            assert!(fields.keys().eq(schema["properties"].as_object().unwrap().keys()));
            fields
                .iter()
                .for_each(|(name, field)| assert_fields(field, &schema["properties"][name]));
        }
        _ => assert!(
            schema["properties"].is_null() && schema["items"].is_null(),
            "{value} leaves {schema} untested"
        ),
    }
}

#[test]
fn a_ports_file_in_a_code_page_is_read_with_a_warning() {
    let harbour = Harbour::new();
    let search = ["search", "history.svti", LIVE, "--set", "destination.ports_csv=ports.csv"];
    harbour.write("ports.csv", "name,lat,lon\nKølpen,3,4\n");
    assert!(!harbour.succeeds(&search).1.contains("UTF-8"));
    harbour.write("ports.csv", b"name,lat,lon\nK\xf8lpen,3,4\n");
    let (_, log) = harbour.succeeds(&search);
    assert!(log.contains("ports.csv is not UTF-8") && log.contains("Kølpen"), "{log}");
}

#[test]
fn a_broken_settings_file_is_located_but_not_quoted() {
    let harbour = Harbour(tempfile::tempdir().unwrap());
    harbour.write("secret.toml", "[kafka.properties]\n\"sasl.password\" = \"hunter2");
    let output = harbour.command(&["run", "--config", "secret.toml"]).output().unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(
        error.contains("line 2") && error.contains("secret.toml") && !error.contains("hunter2"),
        "{error}"
    );
}

#[test]
fn bash_completes_commands_and_the_flags_of_settings() {
    let script = r#"source <("$0" completions bash); COMP_WORDS=(active "$@"); COMP_CWORD=$#
        _active active "${COMP_WORDS[$#]}" "${COMP_WORDS[$# - 1]}"; echo "${COMPREPLY[@]}""#;
    for (typed, completed) in [(&["fe"][..], "feed\n"), (&["feed", "--co"], "--config\n")] {
        let mut bash = Command::new("bash");
        let output = bash.args(["-c", script, env!("CARGO_BIN_EXE_active")]).args(typed).output();
        assert_eq!(String::from_utf8(output.unwrap().stdout).unwrap(), completed);
    }
}
