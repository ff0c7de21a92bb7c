//! What most tests share: a deployment with a snapshot, a steady load, and the referee.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use active_ais::svti::Snapshot;
use active_ais::{Position, Time};
use rdkafka::Message;
use tempfile::TempDir;

use crate::rig::{Broker, Deployment, Process, Sender, active, output_of};
use crate::traffic;

/// Each vessel's results, in order.
pub type Results = BTreeMap<u64, Vec<String>>;

/// Short enough that a dead worker is soon replaced. On a busy machine they may also expel a live
/// one, which must do no harm.
pub const CLASSIC: &[&str] = &[
    "kafka.properties.session.timeout.ms=3000",
    "kafka.properties.heartbeat.interval.ms=300",
    "kafka.properties.transaction.timeout.ms=5000",
];
pub const KIP_848: &[&str] =
    &["kafka.properties.group.protocol=consumer", "kafka.properties.transaction.timeout.ms=5000"];

pub const PARTITIONS: i32 = 4;

pub struct Trial {
    pub deployment: Deployment,
    pub folder: TempDir,
    pub snapshot: PathBuf,
}

impl Trial {
    pub fn new() -> Self {
        Self::on(Broker::shared())
    }

    pub fn on(brokers: String) -> Self {
        let folder = TempDir::new().unwrap();
        let snapshot = folder.path().join("history.svti");
        let trial = Self { deployment: Deployment::new(brokers), folder, snapshot };
        fs::rename(trial.build(0), &trial.snapshot).unwrap();
        trial
    }

    /// Builds a snapshot of one edition of the history.
    pub fn build(&self, edition: u32) -> PathBuf {
        let csv = self.folder.path().join(format!("edition-{edition}.csv"));
        fs::write(&csv, traffic::history(edition)).unwrap();
        let snapshot = csv.with_extension("svti");
        output_of(active().arg("build").arg(&csv).arg("-o").arg(&snapshot));
        snapshot
    }

    pub fn worker(&self, settings: &[&str]) -> Process {
        let partitions = format!("topics.partitions={PARTITIONS}");
        let settings = [&[partitions.as_str()], settings].concat();
        let mut command = self.deployment.command("run", &settings);
        Process::spawn(command.arg("--snapshot").arg(&self.snapshot))
    }

    pub fn ready_worker(&self, settings: &[&str]) -> Process {
        let mut worker = self.worker(settings);
        worker.wait_ready();
        worker
    }

    pub fn raw(&self) -> Sender {
        self.deployment.sender("raw", &[])
    }

    /// Sends keyed sentences to the raw topic, one a record, and returns them.
    pub fn send(&self, lines: impl IntoIterator<Item = (u32, String)>) -> Vec<String> {
        let sender = self.raw();
        let sent = lines.into_iter().inspect(|(mmsi, line)| sender.send(mmsi, line));
        let sent = sent.map(|(_, line)| line).collect();
        sender.flush();
        sent
    }

    /// The same, all to one partition.
    pub fn send_to(
        &self,
        partition: i32,
        lines: impl Iterator<Item = (u32, String)>,
    ) -> Vec<String> {
        let (sender, sent) = (self.raw(), lines.map(|(_, line)| line).collect::<Vec<_>>());
        for line in &sent {
            sender.send_record(sender.record().partition(partition).payload(line.as_bytes()));
        }
        sender.flush();
        sent
    }

    /// Creates the raw topic and sends it up to 400 records a second.
    pub fn load(&self) -> Load {
        self.load_every(Duration::from_millis(25))
    }

    /// Creates the raw topic and sends it ten records at a time.
    pub fn load_every(&self, interval: Duration) -> Load {
        const MOST_RECORDS: usize = 400_000;
        self.deployment.create("raw", PARTITIONS, &[]);
        let sender = self.raw();
        let (running, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            let (mut feed, mut sent) = (traffic::feed().take(MOST_RECORDS), Vec::new());
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                for (mmsi, line) in feed.by_ref().take(10) {
                    sender.send(mmsi, &line);
                    sent.push(line);
                }
            }
            sender.flush();
            sent
        });
        Load { running, thread }
    }

    /// What `active search` makes of these lines.
    pub fn search(&self, snapshot: &Path, lines: &[String]) -> Results {
        let input = self.input_file(lines);
        by_vessel(output_of(active().arg("search").arg(snapshot).arg(input)).lines())
    }

    /// Waits for as many results as `expected` has, stops the workers, and reads the topic whole.
    pub fn committed(&self, expected: &Results, workers: Vec<Process>) -> Results {
        let count = expected.values().map(Vec::len).sum();
        assert!(count > 0, "the input gives no results");
        self.deployment.read("matches", count);
        workers.into_iter().for_each(|worker| drop(worker.stop()));
        let records = self.deployment.read("matches", count);
        by_vessel(records.iter().map(|record| record.payload_view().unwrap().unwrap()))
    }

    /// The referee. Returns the results, which are right.
    #[track_caller]
    pub fn judge(&self, lines: &[String], workers: Vec<Process>) -> Results {
        let expected = self.search(&self.snapshot, lines);
        assert_same(&self.committed(&expected, workers), &expected);
        expected
    }

    /// The track rule drops a report that comes twice, so results alone cannot show that a stage has
    /// read its input again. The reports topic can.
    #[track_caller]
    pub fn judge_with_reports(&self, lines: &[String], workers: Vec<Process>) -> Results {
        let reports = output_of(active().arg("decode").arg(self.input_file(lines))).lines().count();
        self.deployment.read("reports", reports);
        let results = self.judge(lines, workers);
        assert_eq!(self.deployment.read("reports", reports).len(), reports, "reports");
        results
    }

    pub fn input_file(&self, lines: &[String]) -> PathBuf {
        let path = self.folder.path().join("input.nmea");
        fs::write(&path, lines.join("\n")).unwrap();
        path
    }
}

pub struct Load {
    running: mpsc::Sender<()>,
    thread: JoinHandle<Vec<String>>,
}

impl Load {
    /// Stops sending, and returns all that was sent.
    pub fn finish(self) -> Vec<String> {
        drop(self.running);
        self.thread.join().unwrap()
    }
}

/// A number that a variable may change, for a longer or a different run.
pub fn from_env(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Waits until a worker has committed some more results.
#[track_caller]
pub fn see_progress(worker: &mut Process) {
    worker.wait_for("active_results_total", worker.metric("active_results_total") + 100.0);
}

pub fn by_vessel<'a>(lines: impl Iterator<Item = &'a str>) -> Results {
    #[derive(serde::Deserialize)]
    struct Named {
        mmsi: u64,
    }
    let mut results = Results::new();
    for line in lines {
        let Named { mmsi } = serde_json::from_str(line).unwrap();
        results.entry(mmsi).or_default().push(line.into());
    }
    results
}

/// Like `assert_eq!`, but shows only the first difference.
#[track_caller]
pub fn assert_same(found: &Results, expected: &Results) {
    assert!(found.keys().eq(expected.keys()), "the vessels differ");
    for ((mmsi, found), expected) in found.iter().zip(expected.values()) {
        for index in 0..found.len().max(expected.len()) {
            assert_eq!(found.get(index), expected.get(index), "result {index} of vessel {mmsi}");
        }
    }
}

pub type Voyages = Vec<(u32, Vec<(Time, Position)>)>;

pub fn voyages_in(snapshot: &Path) -> Voyages {
    let Ok(snapshot) = Snapshot::open(snapshot) else { return Vec::new() };
    let trajectories = (0..).map_while(|id| snapshot.trajectory(id).unwrap());
    trajectories.map(|it| (it.mmsi(), it.points().collect())).collect()
}

/// `active build` of these lines, beside any snapshots.
pub fn build(trial: &Trial, snapshots: &[&Path], lines: &[String]) -> PathBuf {
    let [input, built] = ["all.nmea", "built.svti"].map(|name| trial.folder.path().join(name));
    fs::write(&input, lines.join("\n")).unwrap();
    output_of(active().arg("build").args(snapshots).arg(input).arg("-o").arg(&built));
    built
}

#[track_caller]
pub fn see_history(worker: &mut Process, folder: &Path, expected: &Voyages) {
    assert!(!expected.is_empty());
    let path = folder.join("history.svti");
    worker.wait_until("its history is whole", |_| voyages_in(&path) == *expected);
}
