//! A history that is held at its budget while 2,000 kept points a second arrive.
//!
//! The worker is the demo's, and the points go straight into its history topic, so that nothing is
//! searched. To save hours, each rest is skipped: the points that it would have brought are sent
//! at once, and SIGHUP starts the next rebuild. `REAL_TIME=1` waits instead.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};
use std::{fs, thread};

use active_ais::svti::Snapshot;
use active_ais::{Position, Time};

use crate::rig::{Deployment, Process, Sender, active};
use crate::waters::Waters;
use crate::{memory, synthetic};

const POINTS_PER_S: f64 = 2000.0;
const POINTS_A_RECORD: usize = 200;
/// The embedded broker holds only a few seconds' worth at this rate.
const MOST_POINTS_PER_S: f64 = 40_000.0;
/// A rebuild and its rest take this many times the rebuild's CPU time.
const CYCLE_FACTOR: f64 = 11.0;
const BUILT: &str = r#"active_history_rebuilds_total{outcome="built"}"#;
const CPU: &str = "active_history_cpu_seconds_total";

type Track = Vec<(Time, Position)>;

pub fn run(waters: &Waters, budget: usize, rebuilds: usize) {
    let is_real_time = std::env::var_os("REAL_TIME").is_some();
    let tracks = tracks(waters, (budget / 100).clamp(10, 290));
    let folder = tempfile::tempdir_in(waters.folder.path()).unwrap();
    let start = build(&tracks, budget, &folder.path().join("history.svti"));
    let refresh_s = if is_real_time { 0 } else { 604_800 };
    let mut command = active();
    command
        .args(["demo", "udp://127.0.0.1:0", "--listen", "127.0.0.1:0", "--history"])
        .arg(folder.path());
    command.args(["--set", "history.keep_days=36500"]);
    command.args(["--set", &format!("history.max_points={budget}")]);
    let mut worker =
        Process::spawn(command.args(["--set", &format!("history.refresh_s={refresh_s}")]));
    worker.wait_until("it serves", |it| it.status("/healthz").is_some());
    let log = worker.log();
    let brokers = log.split_once("Kafka ").unwrap().1.split_whitespace().next().unwrap();
    let topics = Deployment { prefix: "ais".into(), ..Deployment::new(brokers.into()) };
    // Each vessel gives a point a minute, if the budget has room for so many vessels.
    let vessels = (60 * POINTS_PER_S as usize).min(budget / tracks[0].len() / 2);
    let mut fleet =
        Fleet { tracks, vessels, start, sent: 0, sender: topics.sender("history", &[]) };

    println!("\nA history of at most {budget} points, with {vessels} vessels under way\n");
    println!(
        "| Rebuild | Points | CPU, s | Lag, s | Peak disk, MB | Peak heap, MB | Heap after, MB | Peak resident, MB |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|--:|");
    let started = Instant::now();
    let mut cpu_s = 0.0;
    for rebuild in 1..=rebuilds {
        let cpu_before = if rebuild == 1 { 0.0 } else { worker.metric(CPU) };
        // The oldest point has waited through the last rebuild and its rest, and then through this.
        let waited_s = CYCLE_FACTOR * cpu_s;
        if !is_real_time && rebuild > 1 {
            let due = fleet.sent + (waited_s * POINTS_PER_S) as usize;
            while fleet.sent <= due {
                fleet.send_record();
                thread::sleep(Duration::from_secs_f64(POINTS_A_RECORD as f64 / MOST_POINTS_PER_S));
            }
            fleet.sender.flush();
            worker.signal("HUP");
        }
        let mut peaks = [0; 4];
        while worker.metric(BUILT) < rebuild as f64 || worker.metric(CPU) <= cpu_before {
            assert!(worker.status("/healthz").is_some() && !worker.log().contains("ERROR"));
            while is_real_time
                && (fleet.sent as f64) < started.elapsed().as_secs_f64() * POINTS_PER_S
            {
                fleet.send_record();
            }
            let lag_s = worker.metric("active_history_lag_seconds") as u64;
            let resident_mb = (worker.metric("process_resident_memory_bytes") / 1e6) as u64;
            let now = [
                lag_s,
                disk_mb(&worker, folder.path()),
                memory::anonymous_mb(&worker),
                resident_mb,
            ];
            peaks = std::array::from_fn(|at| peaks[at].max(now[at]));
            thread::sleep(Duration::from_millis(if budget > 1_000_000 { 250 } else { 20 }));
        }
        cpu_s = worker.metric(CPU) - cpu_before;
        let [lag_s, disk_mb, heap_mb, resident_mb] = peaks;
        let lag_s = if is_real_time { lag_s as f64 } else { waited_s + cpu_s };
        let points = worker.metric("active_snapshot_points");
        assert!((0.9..=1.0).contains(&(points / budget as f64)), "{points} points");
        if rebuild.is_multiple_of(rebuilds.div_ceil(20)) {
            let after_mb = memory::anonymous_mb(&worker);
            println!(
                "| {rebuild} | {points} | {cpu_s:.2} | {lag_s:.0} | {disk_mb} | {heap_mb} | {after_mb} | {resident_mb} |"
            );
        }
    }
    assert_eq!(worker.metric("active_history_records_skipped_total"), 0.0);
    let feed_s = fleet.sent as f64 / POINTS_PER_S;
    println!(
        "\nOver {feed_s:.0} s of the feed, rebuilds took {:.3} of a core and the whole process {:.3}. {} points left.",
        worker.metric(CPU) / feed_s,
        worker.metric("process_cpu_seconds_total") / feed_s,
        worker.metric("active_history_points_removed_total"),
    );
}

/// Pieces of the history's voyages, of so many points each.
fn tracks(waters: &Waters, points: usize) -> Vec<Track> {
    let snapshot = Snapshot::open(&waters.builds[0].snapshot).unwrap();
    let voyages = (0..).map_while(|id| snapshot.trajectory(id).unwrap());
    let voyages = voyages.map(|voyage| voyage.points().collect::<Track>());
    voyages.flat_map(|it| it.chunks_exact(points).map(<[_]>::to_vec).collect::<Vec<_>>()).collect()
}

/// Builds a history that is a little over its budget, and returns the time of its last point.
fn build(tracks: &[Track], budget: usize, path: &Path) -> Time {
    let mut child =
        active().args(["build", "-", "-o"]).arg(path).stdin(Stdio::piped()).spawn().unwrap();
    let count = (budget + budget / 20).div_ceil(tracks[0].len());
    synthetic::write_fleet(tracks, count as u32, &mut child.stdin.take().unwrap()).unwrap();
    assert!(child.wait().unwrap().success());
    Snapshot::open(path).unwrap().info().last_time
}

/// Vessels that take turns to give a point. Each sails one shifted track, and then hands over.
struct Fleet {
    tracks: Vec<Track>,
    vessels: usize,
    start: Time,
    sent: usize,
    sender: Sender,
}

impl Fleet {
    /// Sends kept points, in version 1 of the history topic's format.
    fn send_record(&mut self) {
        let mut record = postcard::to_extend("active", vec![0xA2, 1]).unwrap();
        let mut last_time = 0;
        let length = self.tracks[0].len();
        for turn in self.sent..self.sent + POINTS_A_RECORD {
            let minute = turn / self.vessels;
            let vessel = turn % self.vessels;
            let step = (minute + vessel) % length;
            let voyage = (minute + vessel) / length - vessel / length;
            let mmsi = (301_000_000 + vessel + voyage % 8 * self.vessels) as u32;
            let mut own = fastrand::Rng::with_seed((voyage * self.vessels + vessel) as u64);
            let place = self.tracks[own.usize(..self.tracks.len())][step].1;
            let position =
                [place.lat(), place.lon()].map(|it| ((it + 2.0 * own.f64() - 1.0) * 1e6) as i32);
            let time = (self.start.unix() + 60 * minute as i64) as i32;
            let previous = (step > 0 && minute > 0).then_some(-60);
            let entry =
                (mmsi, time - last_time, 0_u8, position, previous, previous.is_none(), 0_u32);
            record = postcard::to_extend(&entry, record).unwrap();
            last_time = time;
        }
        self.sent += POINTS_A_RECORD;
        self.sender.send_record(self.sender.record().partition(0).payload(&record));
    }
}

/// The size of all the files in the folder that the worker has open or mapped, named or not.
fn disk_mb(worker: &Process, folder: &Path) -> u64 {
    let mut bytes = HashMap::new();
    let maps = fs::read_to_string(format!("/proc/{}/maps", worker.id())).unwrap();
    for line in maps.lines().filter(|line| line.contains(folder.to_str().unwrap())) {
        let fields: Vec<_> = line.split([' ', '-']).filter(|it| !it.is_empty()).collect();
        let [start, end] = [fields[0], fields[1]].map(|it| u64::from_str_radix(it, 16).unwrap());
        let inode = line.split_whitespace().nth(4).unwrap().parse::<u64>().unwrap();
        bytes.insert(inode, end - start);
    }
    for entry in fs::read_dir(format!("/proc/{}/fd", worker.id())).unwrap().flatten() {
        if fs::read_link(entry.path()).is_ok_and(|target| target.starts_with(folder)) {
            bytes.extend(fs::metadata(entry.path()).map(|file| (file.ino(), file.len())));
        }
    }
    bytes.values().sum::<u64>() / 1_000_000
}
