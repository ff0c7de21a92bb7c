//! Events through Kafka. The referee is `active events` on the same input.

use std::fs;
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use active_ais::{CrewEta, Declared, NavStatus};
use rdkafka::Message;
use serde_json::{Value, json};

use crate::rig::{Process, active, output_of};
use crate::traffic::{self, FIRST_MMSI};
use crate::trial::{CLASSIC, Results, Trial, assert_same, by_vessel, from_env};

const VESSELS: u32 = 40;
/// This name is markup, and has a slash.
const ZONE: &str = "<b>East</b>";
const BOARD: &str = "/api/places/%3Cb%3EEast%3C%2Fb%3E";

fn write_places(trial: &Trial, gate: &str) -> PathBuf {
    let feature = |properties, kind, coordinates| json!({"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}});
    let features = [
        feature(json!({"name": gate}), "LineString", json!([[4.3, 52.33], [4.3, 52.4]])),
        feature(json!({"name": ZONE, "radius_m": 4000}), "Point", json!([4.4, 52.3])),
    ];
    let path = trial.folder.path().join("places.geojson");
    fs::write(&path, json!({"type": "FeatureCollection", "features": features}).to_string())
        .unwrap();
    path
}

fn worker(trial: &Trial) -> Process {
    let places = trial.folder.path().join("places.geojson");
    worker_with(trial, &format!("events.places={}", places.display()))
}

fn worker_with(trial: &Trial, setting: &str) -> Process {
    let [events, paths, pairs] = ["events", "paths", "pairs"]
        .map(|role| format!("topics.{role}={}", trial.deployment.topic(role)));
    trial.worker(
        &[CLASSIC, &[&events, &paths, &pairs, setting, "worker.commit_interval_ms=1"]].concat(),
    )
}

fn offline(trial: &Trial, lines: &[String], setting: &str) -> String {
    let input = trial.input_file(lines);
    output_of(active().arg("events").arg(&trial.snapshot).arg(input).args(["--set", setting]))
}

fn committed(trial: &Trial) -> Vec<String> {
    let records = trial.deployment.read("events", 0);
    records.iter().map(|record| record.payload_view::<str>().unwrap().unwrap().into()).collect()
}

/// Gives one step of the ships in their rings. Each in turn anchors for a while, and some are then
/// unheard for over an hour.
fn step(step: u32) -> impl Iterator<Item = (u32, String)> {
    (0..VESSELS).flat_map(move |vessel| {
        let phase = (step + 7 * vessel) % 300;
        let sailed = (step + 7 * vessel) / 300 * 250 + phase.min(250);
        let mut report = traffic::fix(vessel, sailed);
        report.time = traffic::fix(vessel, step).time;
        report.nav_status = Some(NavStatus::AT_ANCHOR).filter(|_| phase >= 250);
        if step.is_multiple_of(9) {
            report.destination = Some(Declared::Text(traffic::PORTS[0].into()));
            report.eta = CrewEta::new(11, 15, 6, 30);
        }
        let is_heard = !vessel.is_multiple_of(8) || !(50..160).contains(&phase);
        let lines = if is_heard { traffic::sentences(&report) } else { Vec::new() };
        lines.into_iter().map(move |line| (FIRST_MMSI + vessel, line))
    })
}

/// Whether a vessel is silent depends on which others share its partition.
fn comparable<'a>(lines: impl Iterator<Item = &'a str>) -> Results {
    by_vessel(lines.filter(|line| !line.contains(r#""often_lost""#)))
}

/// `KILLS` and `SEED` make a longer or a different run.
#[test]
fn events_equal_the_offline_ones_through_kills_and_any_worker_gives_the_board() {
    let mut random = fastrand::Rng::with_seed(from_env("SEED", 1));
    let trial = Trial::new();
    let places = write_places(&trial, "North");
    trial.deployment.create("raw", 1, &[]);
    let mut workers = vec![worker(&trial), worker(&trial)];
    let mut steps = 0..;
    let mut lines = Vec::new();
    for _ in 0..from_env("KILLS", 4) {
        let victim = random.usize(..2);
        workers[victim].wait_until("it has partitions", |it| {
            it.metric(r#"active_partitions{stage="search"}"#) > 0.0
        });
        let before = workers[victim].metric("active_results_total");
        while workers[victim].metric("active_results_total") == before && steps.start < 3000 {
            lines.extend(trial.send(steps.by_ref().take(3).flat_map(step)));
            thread::sleep(Duration::from_millis(100));
        }
        lines.extend(trial.send(steps.by_ref().take(100).flat_map(step)));
        thread::sleep(Duration::from_millis(random.u64(0..150)));
        workers[victim].signal("KILL");
        workers[victim] = worker(&trial);
    }
    // Every ship is heard at the end, so that no event waits for a partition's clock.
    let last = steps.start.next_multiple_of(300) + 270;
    lines.extend(trial.send(steps.take_while(|&at| at < last).flat_map(step)));
    let closing = (0..VESSELS).step_by(8).map(|vessel| traffic::fix(vessel, last));
    lines.extend(trial.send(closing.map(|it| (it.mmsi, traffic::sentences(&it).remove(0)))));

    let results = trial.search(&trial.snapshot, &lines);
    let offline = offline(&trial, &lines, &format!("events.places={}", places.display()));
    for words in [
        "stopped",
        "departed",
        "crossed",
        "entered",
        "left",
        "expected",
        "withdrawn",
        "silent",
        "heard_again",
    ] {
        assert!(offline.contains(&format!(r#""type":"{words}""#)), "there is no {words}");
    }
    assert!(offline.contains(r#""anchored":true"#) && offline.contains(r#""reason":"silent""#));
    let expected = comparable(offline.lines());
    trial.deployment.read("matches", results.values().map(Vec::len).sum());
    let committed = || comparable(committed(&trial).iter().map(String::as_str));
    let count = |events: &Results| events.values().map(Vec::len).sum::<usize>();
    workers[0].wait_until("all events are committed", |_| count(&committed()) >= count(&expected));

    // A worker that starts now gives the same board as one that saw it all.
    let board = |worker: &Process| {
        let board: Value =
            serde_json::from_str(&worker.get(BOARD).unwrap_or_default().1).unwrap_or_default();
        [board["inside"].clone(), board["name"].clone()]
    };
    let is_inside = |events: &&Vec<String>| {
        let last = events
            .iter()
            .rfind(|it| it.contains(r#""type":"entered""#) || it.contains(r#""type":"left""#));
        last.is_some_and(|it| it.contains("entered"))
    };
    let inside = expected.values().filter(is_inside).count();
    let mut newcomer = worker(&trial);
    newcomer.wait_until("it has the board", |it| {
        board(it)[0].as_array().map(Vec::len) == Some(inside) && board(it) == board(&workers[0])
    });
    let [rows, name] = board(&newcomer);
    assert_eq!((&rows[0]["crew_eta"], name), (&json!("2023-11-15T06:30:00Z"), json!(ZONE)));
    newcomer.wait_until("it lists silences", |it| {
        it.get("/api/events?type=silent").is_some_and(|(_, body)| body.contains("often_lost"))
    });
    workers.into_iter().chain([newcomer]).for_each(|worker| drop(worker.stop()));
    assert_same(&committed(), &expected);
}

#[test]
fn changed_places_are_taken_and_bad_ones_leave_the_old_in_force() {
    let trial = Trial::new();
    let path = write_places(&trial, "Old");
    let mut worker = worker(&trial);
    worker.wait_ready();
    trial.send((0..20).flat_map(step));
    worker.wait_for(r#"active_events_total{type="expected"}"#, 5.0);

    fs::write(&path, r#"{"type": "Feature", "properties": {}}"#).unwrap();
    worker.wait_for("active_places_refused", 1.0);
    worker.wait_until("it says why", |it| it.log().contains("feature 1: it has no name"));
    assert_eq!(worker.status("/api/places/Old"), Some(200));

    write_places(&trial, "New");
    worker.wait_until("it has the new gate", |it| it.status("/api/places/New") == Some(200));
    assert_eq!(
        (worker.status("/api/places/Old"), worker.metric("active_places_refused")),
        (Some(404), 0.0)
    );
    trial.send((20..60).flat_map(step));
    for (filter, words) in [("type=withdrawn&place=Old", "place_removed"), ("place=New", "crossed")]
    {
        let path = format!("/api/events?{filter}");
        worker.wait_until(words, |it| it.get(&path).is_some_and(|(_, body)| body.contains(words)));
    }
}

const MEETINGS: &str = "events.meetings=true";

fn meetings<'a>(lines: impl Iterator<Item = &'a str>) -> Results {
    by_vessel(lines.filter(|line| line.contains(r#""other":"#)))
}

/// With one partition of reports, each cell hears the vessels in the order that `active events` does.
#[test]
fn meetings_equal_the_offline_ones_through_kills() {
    let mut random = fastrand::Rng::with_seed(from_env("SEED", 1));
    let trial = Trial::new();
    trial.deployment.create("raw", 1, &[]);
    trial.deployment.create("reports", 1, &[]);
    trial.deployment.create("state", 1, &[("cleanup.policy", "compact")]);
    let mut workers = vec![worker_with(&trial, MEETINGS), worker_with(&trial, MEETINGS)];
    let (mut lines, mut steps) = (Vec::new(), 0);
    let mut send = |count| {
        lines.extend(trial.send(traffic::fixes(0..VESSELS, steps..steps + count)));
        steps += count;
    };
    let met = |worker: &Process| worker.metric(r#"active_events_total{type="met"}"#);
    for _ in 0..from_env("KILLS", 4) {
        // The victim is whichever is telling meetings.
        let before: Vec<_> = workers.iter().map(met).collect();
        let busy = (0..600).find_map(|_| {
            send(1);
            thread::sleep(Duration::from_millis(200));
            (0..2).find(|&at| met(&workers[at]) > before[at])
        });
        let victim = busy.expect("meetings are told");
        send(40);
        thread::sleep(Duration::from_millis(random.u64(0..200)));
        workers[victim].signal("KILL");
        workers[victim] = worker_with(&trial, MEETINGS);
    }
    send(10);

    let offline = offline(&trial, &lines, MEETINGS);
    assert!(["expected", "withdrawn", "met"].iter().all(|kind| offline.contains(kind)));
    let expected = meetings(offline.lines());
    let told = || meetings(committed(&trial).iter().map(String::as_str));
    let count = |events: &Results| events.values().map(Vec::len).sum::<usize>();
    workers[0].wait_until("all events are committed", |_| count(&told()) >= count(&expected));
    workers.into_iter().for_each(|worker| drop(worker.stop()));
    assert_same(&told(), &expected);
}
