//! Accidents that befall a growing history, in the real worker on the embedded broker.

use std::fs::{self, File};
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;

use active_ais::svti::Snapshot;
use tempfile::TempDir;

use crate::rig::{Process, active, output_of, wait_until};

/// Midnight on 1 January 2020.
const START: u32 = 1_577_836_800;
const POINTS_A_VOYAGE: u64 = 30;
const BUILT: &str = r#"active_history_rebuilds_total{outcome="built"}"#;
const FAILED: &str = r#"active_history_rebuilds_total{outcome="failed"}"#;
const POINTS: &str = "active_snapshot_points";
const LAG_RECORDS: &str = "active_history_lag_records";
const LAG_S: &str = "active_history_lag_seconds";

/// On each of these days so many vessels sail north, of which every report is kept.
fn traffic(days: impl IntoIterator<Item = u32>, vessels: u32) -> String {
    let mut lines = String::new();
    for day in days {
        for (step, vessel) in
            (0..POINTS_A_VOYAGE as u32).flat_map(|step| (0..vessels).map(move |it| (step, it)))
        {
            let mmsi = 219_000_000 + 2000 * day + vessel;
            let time = START + day * 86_400 + step * 60;
            let lat = 56.0 + f64::from(step) * 0.003;
            let lon = 11.0 + f64::from(vessel) * 0.01;
            lines +=
                &format!("{{\"mmsi\":{mmsi},\"time\":{time},\"lat\":{lat:.3},\"lon\":{lon:.2}}}\n");
        }
    }
    lines
}

struct Station {
    home: TempDir,
    /// The file in the history's folder.
    file: PathBuf,
}

impl Station {
    fn new() -> Self {
        let home = TempDir::new().unwrap();
        Self { file: home.path().join("grown/history.svti"), home }
    }

    fn build(&self, name: &str, reports: &str) -> PathBuf {
        let [input, snapshot] = ["archive", name].map(|it| self.home.path().join(it));
        fs::write(&input, reports).unwrap();
        fs::create_dir_all(snapshot.parent().unwrap()).unwrap();
        output_of(active().arg("build").arg(input).arg("-o").arg(&snapshot));
        snapshot
    }

    fn demo(&self, source: &str, args: &str) -> Command {
        let mut command = active();
        command.current_dir(&self.home).args(["demo", source, "--listen", "127.0.0.1:0"]);
        command.args(["--history", "grown"]).args(args.split_whitespace());
        command
    }

    /// Runs a worker until it has taken in these reports. Returns its log.
    fn run(&self, reports: &str, args: &str) -> String {
        fs::write(self.home.path().join("feed"), reports).unwrap();
        let output = self.demo("feed", args).arg("--once").output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{log}");
        log
    }

    /// Starts a worker, and gives the receiver's end of its feed.
    fn start(&self, args: &str) -> (Process, TcpStream) {
        let receiver = TcpListener::bind("127.0.0.1:0").unwrap();
        let source = format!("tcp://{}", receiver.local_addr().unwrap());
        let mut worker = Process::spawn(&mut self.demo(&source, args));
        worker.wait_ready();
        (worker, receiver.accept().unwrap().0)
    }

    fn voyages(&self) -> u64 {
        voyages_in(&self.file)
    }

    fn kept_files(&self) -> Vec<PathBuf> {
        let files = fs::read_dir(self.file.parent().unwrap()).unwrap().map(|it| it.unwrap().path());
        files.filter(|path| path.to_str().unwrap().contains("before-removal")).collect()
    }
}

fn voyages_in(path: &Path) -> u64 {
    Snapshot::open(path).unwrap().info().points / POINTS_A_VOYAGE
}

#[test]
fn an_old_seed_outlasts_the_default_limit() {
    let station = Station::new();
    station.build("seed.svti", &traffic(0..7, 10));
    station.run(&traffic([1000], 5), "--snapshot seed.svti --set history.keep_days=36500");
    station.run(&traffic([1001], 5), "--snapshot seed.svti");
    assert_eq!(station.voyages(), 80);
}

#[test]
fn a_receiver_that_comes_back_after_a_season_has_lost_nothing() {
    let station = Station::new();
    station.run(&traffic(0..5, 10), "");
    station.run(&traffic(105..107, 10), "");
    assert_eq!(station.voyages(), 70);
}

#[test]
fn a_wrong_clock_removes_nothing_and_right_points_still_join() {
    let station = Station::new();
    station.run(&(traffic(0..5, 10) + &traffic([400], 3)), "");
    station.run(&traffic([5], 10), "");
    assert_eq!(station.voyages(), 63);
}

#[test]
fn a_large_removal_is_told_and_can_be_undone_by_raising_the_limit() {
    for (key, reason, [roomy, tight]) in
        [("keep_days", "expired", [6, 1]), ("max_points", "over_budget", [2100, 600])]
    {
        let station = Station::new();
        station.build("seed.svti", &traffic(0..10, 10));
        let limited = |limit| format!("--snapshot seed.svti --set history.{key}={limit}");
        assert!(!station.run("", "--snapshot seed.svti").contains("removes"));

        let log = station.run("", &limited(roomy));
        assert!(
            log.contains("removes 900 of") && log.contains(&format!("raise history.{key}")),
            "{log}"
        );
        assert_eq!((station.voyages(), station.kept_files().len()), (70, 0));

        let (mut worker, _receiver) = station.start(&limited(tight));
        worker.wait_for(BUILT, 1.0);
        let removed = format!(r#"active_history_points_removed_total{{reason="{reason}"}}"#);
        assert_eq!((worker.metric(&removed), station.voyages()), (1500.0, 20));
        let log = worker.stop();
        assert!(log.contains(&format!("1500 {reason}")) && log.contains("is kept in"), "{log}");
        assert_eq!(voyages_in(&station.kept_files()[0]), 70);

        station.run("", "--snapshot seed.svti");
        assert_eq!(station.voyages(), 100);
    }
}

#[test]
fn a_history_with_more_trajectories_than_the_format_holds_goes_on_growing() {
    // With trajectories that may be this long, the format holds 131,071 of them.
    let long = "--set index.max_trajectory_points=32768";
    let station = Station::new();
    let row = |number: u32| {
        let voyage = number / 2;
        let lat = f64::from(voyage % 400) * 0.1 + f64::from(number % 2) * 0.01;
        format!(
            "{},{},{lat:.2},{}\n",
            201_000_000 + voyage,
            START + number % 2 * 300,
            f64::from(voyage / 400) / 4.0
        )
    };
    let rows: String = (0..2 * 131_080).map(row).collect();
    fs::write(station.home.path().join("many.csv"), format!("mmsi,time,lat,lon\n{rows}")).unwrap();
    let mut build = active();
    let output = build
        .current_dir(&station.home)
        .args(["build", "many.csv"])
        .args(long.split(' '))
        .output()
        .unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(
        said.contains("18 too_many_trajectories") && said.contains("index.max_trajectory_points"),
        "{said}"
    );

    station.run(&traffic([1], 3), &format!("--snapshot history.svti {long}"));
    let info = Snapshot::open(&station.file).unwrap().info().clone();
    assert_eq!((info.trajectories, info.points), (131_071, 2 * 131_068 + 3 * POINTS_A_VOYAGE));
}

#[test]
fn a_history_that_is_behind_catches_up_before_it_rests_and_shows_its_lag() {
    // One rebuild then takes in 16,384 points, and is followed by a week's rest.
    let station = Station::new();
    let (mut worker, mut receiver) =
        station.start("--set index.sort_memory_mb=1 --set history.refresh_s=604800");
    worker.wait_for(BUILT, 1.0);
    receiver.write_all(traffic([0], 600).as_bytes()).unwrap();
    worker.wait_for(POINTS, 16_384.0);
    worker
        .wait_until("it has taken in the rest, or is resting", |it| it.log().contains("is behind"));
    worker.wait_for("active_results_total", 18_000.0);

    worker.wait_until("a little waits", |it| {
        receiver.write_all(traffic([1 + it.metric(BUILT) as u32], 1).as_bytes()).unwrap();
        it.metric(LAG_RECORDS) > 0.0 && it.metric(LAG_S) > 2.0
    });
    worker.wait_until("a signal has had all of it built in", |it| {
        it.signal("HUP");
        it.metric(POINTS) > 18_000.0 && it.metric(LAG_RECORDS) == 0.0 && it.metric(LAG_S) == 0.0
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_file_size_fails_rebuilds_until_it_is_lifted() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};

    let station = Station::new();
    station.build("grown/history.svti", &traffic(0..10, 20));
    let (mut worker, mut receiver) = station.start("--set history.refresh_s=0");
    worker.wait_for(BUILT, 1.0);
    let pid = Pid::from_raw(worker.id() as i32);
    let limit = |current| prlimit(pid, Resource::Fsize, Rlimit { current, maximum: None }).unwrap();
    limit(Some(100_000));
    receiver.write_all(traffic([10], 5).as_bytes()).unwrap();
    worker.wait_for(FAILED, 2.0);
    worker.wait_until("the lag shows", |it| it.metric(LAG_RECORDS) > 0.0 && it.metric(LAG_S) > 0.0);
    assert!(worker.log().contains("File too large") && station.voyages() == 200);
    limit(None);
    worker.wait_for(POINTS, (205 * POINTS_A_VOYAGE) as f64);
}

#[cfg(target_os = "linux")]
#[test]
fn cp_over_the_history_is_survived() {
    let station = Station::new();
    station.build("grown/history.svti", &traffic(0..10, 20));
    let other = station.build("other.svti", &traffic([20], 7));
    let (mut worker, mut receiver) = station.start("--set history.refresh_s=604800");
    worker.wait_for(BUILT, 1.0);
    wait_until("it has a lease", || {
        let inode =
            format!(":{} ", std::os::unix::fs::MetadataExt::ino(&station.file.metadata().unwrap()));
        fs::read_to_string("/proc/locks").unwrap().contains(&inode)
    });
    // These are the two steps of cp, with searches between them.
    let mut overwritten = File::create(&station.file).unwrap();
    receiver.write_all(traffic([10], 5).as_bytes()).unwrap();
    worker.wait_for("active_results_total", 150.0);
    assert!(worker.metric("active_candidates_total") > 0.0);
    overwritten.write_all(&fs::read(other).unwrap()).unwrap();
    worker.wait_until("the other serves", |it| it.metric(POINTS) == 210.0);
    assert!(worker.stop().contains("overwritten in place, so a copy of it serves"));
}

#[test]
fn a_worker_that_cannot_survive_it_names_the_overwritten_file_in_its_last_line() {
    let station = Station::new();
    let seed = station.build("seed.svti", &traffic(0..10, 20));
    // A file that is already open for writing cannot be guarded.
    let writer = File::options().write(true).open(&seed).unwrap();
    // With the folder's lock taken, the worker serves the seed for good.
    fs::create_dir(station.file.parent().unwrap()).unwrap();
    let lock = File::create(station.file.with_file_name(".lock")).unwrap();
    lock.lock().unwrap();
    let (worker, mut receiver) = station.start("--snapshot seed.svti");
    writer.set_len(0).unwrap();
    receiver.write_all(traffic([10], 5).as_bytes()).unwrap();
    let log = worker.fails_with(&[]);
    assert!(log.lines().last().unwrap().contains("seed.svti was overwritten in place"), "{log}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_history_that_is_moved_in_during_a_rebuild_is_not_built_over() {
    let station = Station::new();
    station.build("grown/history.svti", &traffic(0..10, 300));
    let other = station.build("other.svti", &traffic([20], 7));
    let mut worker = Process::spawn(&mut station.demo("udp://127.0.0.1:0", ""));
    worker.wait_until("it is rebuilding", Process::is_rebuilding);
    fs::rename(other, &station.file).unwrap();
    worker.wait_until("the other has been rebuilt", |it| {
        it.metric(BUILT) > 0.0 && it.metric(POINTS) == 210.0
    });
    assert_eq!(station.voyages(), 7);
}
