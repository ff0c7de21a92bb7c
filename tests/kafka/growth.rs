//! A history that grows from the stream.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::net::TcpListener;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, thread};

use active_ais::Report;
use active_ais::input::{self, InputSettings};
use active_ais::search::{Engine, EngineSettings, Matcher, Memo, Outcome};
use active_ais::svti::Snapshot;
use active_ais::track::Vessel;
use rdkafka::Message;
use serde_json::Value;

use crate::rig::{Process, active, output_of, wait_until};
use crate::traffic::{self, STEP_S};
use crate::trial::{CLASSIC, Trial, build, by_vessel, from_env, see_history, voyages_in};

const NEW_YORK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york");
const BUILT: &str = r#"active_history_rebuilds_total{outcome="built"}"#;
const FAILED: &str = r#"active_history_rebuilds_total{outcome="failed"}"#;

fn grower(trial: &Trial, folder: &Path, settings: &[&str]) -> Process {
    let settings = [CLASSIC, &["history.refresh_s=0"], settings].concat();
    Process::spawn(&mut trial.deployment.growing(folder, &settings))
}

fn read_reports(file: &Path) -> Vec<Report> {
    let mut reports = Vec::new();
    let keep = |report| {
        reports.push(report);
        std::ops::ControlFlow::Continue(())
    };
    input::read(&[file.into()], &InputSettings::default(), &0.into(), keep).unwrap();
    reports
}

/// `SEED` makes a different run.
#[test]
fn a_week_from_a_receiver_grows_the_history_that_a_build_would_through_kills_and_a_lost_folder() {
    const ROUNDS: usize = 8;
    let (trial, mut random) = (Trial::new(), fastrand::Rng::with_seed(from_env("SEED", 1)));
    let mut week = read_reports(&Path::new(NEW_YORK).join("history.csv.zst"));
    week.sort_by_key(|report| (report.time, report.position));
    let lines: Vec<_> = week.iter().flat_map(traffic::sentences).collect();
    let folders = ["first", "second"].map(|name| trial.folder.path().join(name));
    let start =
        |index: usize| grower(&trial, &folders[index], &[&format!("worker.instance={index}")]);
    let receiver = TcpListener::bind("127.0.0.1:0").unwrap();
    let source = format!("tcp://{}", receiver.local_addr().unwrap());
    let _feed = Process::spawn(trial.deployment.command("feed", &[]).arg(source));

    let (running, stopped) = mpsc::channel::<()>();
    let snapshots = thread::scope(|scope| {
        // It is dropped here even by a panic, which ends the collector.
        let (running, folders) = (running, &folders);
        let collector = scope.spawn(move || {
            let mut seen = BTreeMap::new();
            while stopped.recv_timeout(Duration::from_millis(20)) == Err(RecvTimeoutError::Timeout)
            {
                let found = folders.iter().flat_map(|it| Snapshot::open(it.join("history.svti")));
                seen.extend(found.map(|snapshot| (snapshot.id().to_string(), snapshot)));
            }
            seen
        });
        let mut workers = [start(0), start(1)];
        workers.iter_mut().for_each(Process::wait_ready);
        let mut sent = Vec::new();
        for (round, part) in lines.chunks(lines.len().div_ceil(ROUNDS)).enumerate() {
            sent.extend_from_slice(part);
            writeln!(receiver.accept().unwrap().0, "{}", part.join("\r\n")).unwrap();
            let victim = random.usize(..2);
            if round % 2 == 0 {
                thread::sleep(Duration::from_millis(random.u64(..2000)));
            } else {
                workers[victim].wait_until("it is rebuilding", Process::is_rebuilding);
            }
            workers[victim].signal("KILL");
            if round == ROUNDS / 2 {
                fs::remove_dir_all(&folders[victim]).unwrap();
            }
            workers[victim] = start(victim);
            // Between rounds all is quiet, so that the next one's reports cause a rebuild.
            let so_far = voyages_in(&build(&trial, &[], &sent));
            for (worker, folder) in workers.iter_mut().zip(folders) {
                see_history(worker, folder, &so_far);
            }
        }
        workers.into_iter().for_each(|worker| drop(worker.stop()));
        drop(running);
        collector.join().unwrap()
    });

    let results = judge_by_named_snapshots(&trial, snapshots);
    let (grown_m, built_m) =
        (error_m(&folders[0].join("history.svti")), error_m(&build(&trial, &[], &lines)));
    assert!((grown_m / built_m - 1.0).abs() < 0.03, "{grown_m} m against {built_m} m");
    println!("{results} results; the next day's error is {grown_m} m grown, {built_m} m built");
}

/// The mean error of the next day's forecasts.
fn error_m(snapshot: &Path) -> f64 {
    let live = Path::new(NEW_YORK).join("live.csv.zst");
    let quality = output_of(active().args(["eval", "--json"]).arg(snapshot).arg(live));
    let quality: Value = serde_json::from_str(&quality).unwrap();
    quality["horizons"][1]["forecast"]["mean_m"].as_f64().unwrap()
}

#[test]
fn two_workers_with_one_budget_end_with_histories_of_the_same_quality() {
    const BUDGET: &str = "history.max_points=40000";
    let trial = Trial::new();
    let mut week = read_reports(&Path::new(NEW_YORK).join("history.csv.zst"));
    week.sort_by_key(|report| (report.time, report.position));
    let folders = ["often", "once"].map(|name| trial.folder.path().join(name));
    let mut often = grower(&trial, &folders[0], &[BUDGET]);
    let mut sent = Vec::new();
    // One worker rebuilds all along, and the other reads the whole topic at the end.
    for part in week.chunks(week.len().div_ceil(8)) {
        often.wait_ready();
        sent.extend(trial.send(part.iter().map(|it| (it.mmsi, traffic::sentences(it).join("\n")))));
        let results = trial.search(&trial.snapshot, &sent).values().map(Vec::len).sum::<usize>();
        often.wait_for("active_results_total", results as f64);
        often.wait_for("active_history_events_total", results as f64);
    }
    often.wait_until("it has caught up", |it| it.metric("active_history_lag_records") == 0.0);
    assert!(often.metric("active_history_points_removed_total") > 20_000.0);
    grower(&trial, &folders[1], &[BUDGET]).wait_for(BUILT, 1.0);

    let files = folders.map(|folder| folder.join("history.svti"));
    for file in &files {
        assert!((38_000..=40_000).contains(&Snapshot::open(file).unwrap().info().points));
    }
    let [often_m, once_m] = files.map(|file| error_m(&file));
    // Which voyages stay depends on when the rebuilds fell. The errors have differed by 1 to 4%.
    assert!((often_m / once_m - 1.0).abs() < 0.06, "{often_m} m against {once_m} m");
    println!("the next day's error is {often_m} m and {once_m} m");
}

/// Checks that each kept point has one result, right for the snapshot that it names.
fn judge_by_named_snapshots(trial: &Trial, snapshots: BTreeMap<String, Snapshot>) -> usize {
    let empty = snapshots.values().find(|it| it.info().points == 0).unwrap().id().to_string();
    let matcher = |it| Engine::new(it, &EngineSettings::default()).unwrap().matcher();
    let mut matchers: BTreeMap<_, Matcher> =
        snapshots.into_iter().map(|(id, snapshot)| (id, matcher(snapshot))).collect();
    let records = trial.deployment.read("matches", 1);
    let committed = by_vessel(records.iter().map(|it| it.payload_view().unwrap().unwrap()));
    let mut unjudged: HashMap<_, _> =
        committed.iter().map(|(&mmsi, results)| (mmsi, results.iter().peekable())).collect();

    let (mut vessels, mut with_matches) = (HashMap::<_, (Vessel, Memo)>::new(), 0);
    for report in read_reports(&trial.folder.path().join("all.nmea")) {
        let results = unjudged.get_mut(&report.mmsi.into()).expect("every vessel has results");
        let named =
            results.peek().map_or("", |it| &it.split_once(r#""snapshot":""#).unwrap().1[..16]);
        // The empty history that a worker starts with is never in its folder.
        let id = if matchers.contains_key(named) { named } else { &empty };
        let (vessel, memo) = vessels.entry(report.mmsi).or_default();
        let outcome = matchers.get_mut(id).unwrap().update(vessel, memo, &report).unwrap();
        if let Outcome::Answer(answer) = outcome {
            let mut json = Vec::new();
            answer.write_json(&mut json);
            let expected = String::from_utf8(json).unwrap().replace(id, named);
            assert_eq!(results.next(), Some(&expected));
            with_matches += usize::from(!answer.matches.is_empty());
        }
    }
    assert!(unjudged.values_mut().all(|results| results.next().is_none()), "some came twice");
    assert!(2 * with_matches > records.len(), "{with_matches} of {} have matches", records.len());
    records.len()
}

#[test]
fn a_seed_of_either_version_is_taken_in_and_old_voyages_leave() {
    for version in [1, 2] {
        let seed =
            format!("{}/tests/fixtures/snapshot-v{version}.svti", env!("CARGO_MANIFEST_DIR"));
        let (trial, seeded) = (Trial::new(), format!("worker.snapshot={seed}"));
        let folder = trial.folder.path().join("grown");
        let mut worker = grower(&trial, &folder, &[&seeded, "history.keep_days=36500"]);
        worker.wait_ready();
        let first = trial.send(traffic::fixes(0..10, 0..20));
        see_history(&mut worker, &folder, &voyages_in(&build(&trial, &[seed.as_ref()], &first)));
        worker.stop();

        let mut worker = grower(&trial, &folder, &[&seeded, "history.keep_days=1"]);
        let steps = [3, 9].map(|day| day * 86_400 / STEP_S as u32);
        let later =
            trial.send(steps.into_iter().flat_map(|step| traffic::fixes(5..15, step..step + 20)));
        see_history(&mut worker, &folder, &voyages_in(&build(&trial, &[], &later)));
        worker.wait_for("active_history_points_expired_total", 200.0);
        assert!(worker.stop().contains("raise history.keep_days"));
    }
}

#[test]
fn workers_that_share_a_folder_rebuild_one_at_a_time_and_try_again_after_a_failure() {
    let trial = Trial::new();
    let folder = trial.folder.path().join("shared");
    let mut builder = grower(&trial, &folder, &[]);
    builder.wait_for(BUILT, 1.0);
    let mut follower = grower(&trial, &folder, &[]);
    let mut sent = trial.send(traffic::fixes(0..10, 0..20));
    follower.wait_for("active_snapshot_points", 200.0);
    assert_eq!([BUILT, "active_history_builder"].map(|it| follower.metric(it)), [0.0; 2]);
    builder.signal("KILL");

    // No file can be renamed onto a folder.
    let snapshot = folder.join("history.svti");
    wait_until("a folder is in its place", || {
        fs::remove_file(&snapshot).and_then(|()| fs::create_dir(&snapshot)).is_ok()
    });
    sent.extend(trial.send(traffic::fixes(0..10, 20..40)));
    follower.wait_for(FAILED, 2.0);
    trial.deployment.read("matches", 400);
    assert_eq!(follower.metric("active_snapshot_points"), 200.0);

    fs::remove_dir_all(&folder).unwrap();
    see_history(&mut follower, &folder, &voyages_in(&build(&trial, &[], &sent)));
}

#[test]
fn a_history_outlasts_its_topic_and_counts_the_records_that_it_cannot_use() {
    let trial = Trial::new();
    let folder = trial.folder.path().join("grown");
    let mut worker = grower(&trial, &folder, &[]);
    worker.wait_ready();
    let mut sent = trial.send(traffic::fixes(0..10, 0..20));
    worker.wait_for("active_snapshot_points", 200.0);
    worker.stop();

    let skipped = |reason| format!(r#"active_history_records_skipped_total{{reason="{reason}"}}"#);
    let stray = trial.deployment.sender("history", &[]);
    let send_stray = |value: &[u8]| {
        stray.send(0, value);
        stray.flush();
    };
    send_stray(b"never read");
    trial.deployment.empty("history", 0);
    send_stray(include_bytes!("../fixtures/history-v1.bin"));
    send_stray(b"a stray line");
    let mut worker = grower(&trial, &folder, &[]);
    ["lost", "foreign", "corrupt"].into_iter().for_each(|it| worker.wait_for(&skipped(it), 1.0));
    worker.stop();

    trial.deployment.delete("history");
    let mut worker = grower(&trial, &folder, &[]);
    sent.extend(trial.send(traffic::fixes(0..10, 20..40)));
    see_history(&mut worker, &folder, &voyages_in(&build(&trial, &[], &sent)));
}
