//! Each rule of `config/alerts.yml` fires in a real Prometheus while its failure really happens.
//!
//! Only the waiting is cut short: where a rule waits some minutes, it here waits as many seconds.

use std::fs;
use std::net::UdpSocket;
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use crate::rig::{Deployment, Process, free_port, wait_until};
use crate::traffic::{self, FIRST_MMSI, fixes};
use crate::trial::{CLASSIC, Trial, see_progress};

const RULES: &str = include_str!("../../config/alerts.yml");
/// Longer windows stay as they are, since a rule does not wait for them to fill.
const SHORTENED: [(&str, &str); 9] = [
    ("for: 2m", "for: 2s"),
    ("for: 3m", "for: 3s"),
    ("for: 5m", "for: 5s"),
    ("for: 10m", "for: 10s"),
    ("for: 15m", "for: 15s"),
    ("for: 1h", "for: 15s"),
    ("[2m]", "[2s]"),
    ("[5m]", "[5s]"),
    ("> 600", "> 10"),
];

struct Prometheus {
    process: Process,
    port: u16,
    _folder: TempDir,
}

impl Prometheus {
    /// Returns when it has scraped the process a few times, as a job of this name.
    fn watching(job: &str, target: &mut Process) -> Self {
        target.wait_until("it serves", |it| it.status("/metrics").is_some());
        let log = target.log();
        let (address, _) = log.split_once("http://").unwrap().1.split_once('/').unwrap();
        let rules = SHORTENED.iter().fold(RULES.to_owned(), |rules, (long, short)| {
            assert!(rules.contains(long), "no rule has {long}");
            rules.replace(long, short)
        });
        let (folder, port) = (TempDir::new().unwrap(), free_port());
        fs::write(folder.path().join("rules"), rules.replace("> 3 * 3600", "> 3")).unwrap();
        let config = format!(
            "global: {{ scrape_interval: 500ms, evaluation_interval: 1s }}\n\
             rule_files: [rules]\n\
             scrape_configs: [{{ job_name: {job}, static_configs: [{{ targets: ['{address}'] }}] }}]"
        );
        fs::write(folder.path().join("config"), config).unwrap();
        let mut command = Command::new("prometheus");
        command.args(["--config.file=config", "--storage.tsdb.path=data"]).current_dir(&folder);
        let process = Process::spawn(command.arg(format!("--web.listen-address=127.0.0.1:{port}")));
        let mut prometheus = Self { process, port, _folder: folder };
        prometheus.process.wait_until("it scrapes", |_| has(port, "sum_over_time(up[1m]) > 5"));
        prometheus
    }

    fn is_firing(&self, alert: &str) -> bool {
        has(self.port, &format!(r#"ALERTS{{alertname="{alert}", alertstate="firing"}}"#))
    }

    /// Waits until each of these alerts has fired, and meanwhile keeps the failure going.
    #[track_caller]
    fn sees(&self, alerts: &[&str], mut meanwhile: impl FnMut()) {
        for alert in alerts {
            wait_until(&format!("{alert} fires"), || {
                meanwhile();
                std::thread::sleep(Duration::from_millis(200));
                self.is_firing(alert)
            });
        }
    }

    /// The same for alerts that must be quiet until `cause` has been called.
    #[track_caller]
    fn sees_after(&self, alerts: &[&str], cause: impl FnOnce()) {
        self.sees_none_of(alerts);
        cause();
        self.sees(alerts, || {});
    }

    #[track_caller]
    fn sees_none_of(&self, alerts: &[&str]) {
        for alert in alerts {
            wait_until(&format!("{alert} is quiet"), || !self.is_firing(alert));
        }
    }
}

/// Whether a query gives any series.
fn has(port: u16, query: &str) -> bool {
    let mut curl = Command::new("curl");
    curl.args(["--silent", "--noproxy", "*", "--data-urlencode", &format!("query={query}")]);
    let answer = curl.arg(format!("http://127.0.0.1:{port}/api/v1/query")).output().unwrap().stdout;
    String::from_utf8_lossy(&answer).contains(r#""value""#)
}

#[test]
fn bad_input_a_bad_snapshot_and_a_dead_worker() {
    let trial = Trial::new();
    let mut worker = trial.ready_worker(&["worker.max_vessels=40"]);
    let prometheus = Prometheus::watching("active", &mut worker);
    // The invented traffic is years old.
    prometheus.sees(&["ActiveSnapshotOld", "ActiveNoResults"], || {});

    let (raw, mut step) = (trial.raw(), 0);
    let mut send = |vessels: u32, is_bad: bool| {
        step += 1;
        let behind_ms = if is_bad { 60_000 } else { 0 };
        let stamp = jiff::Timestamp::now().as_millisecond() - behind_ms;
        let late = fixes(0..vessels, 0..is_bad.into());
        let noise = (0..vessels * u32::from(is_bad)).map(|vessel| (vessel, "noise".into()));
        for (mmsi, line) in fixes(0..vessels, step..step + 1).chain(late).chain(noise) {
            let key = mmsi.to_string();
            let record = raw.record().key(key.as_bytes()).payload(line.as_bytes());
            raw.send_record(record.timestamp(stamp));
        }
    };
    wait_until("results quieten it", || {
        send(5, false);
        !prometheus.is_firing("ActiveNoResults")
    });
    let alerts = [
        "ActiveTooManyVessels",
        "ActiveMessagesRejected",
        "ActiveReportsLate",
        "ActiveResultsSlow",
    ];
    prometheus.sees_none_of(&alerts);
    prometheus.sees(&alerts, || send(60, true));

    prometheus.sees_after(&["ActiveSnapshotRefused"], || {
        let aside = trial.folder.path().join("aside");
        fs::write(&aside, "no snapshot")
            .and_then(|()| fs::rename(&aside, &trial.snapshot))
            .unwrap();
    });
    prometheus.sees_after(&["ActiveWorkerDown"], || worker.signal("KILL"));
}

#[test]
fn lost_input_corrupt_state_and_deleted_topics() {
    let trial = Trial::new();
    trial.deployment.create("raw", 1, &[]);
    trial.judge(&trial.send(fixes(0..1, 0..5)), vec![trial.worker(&["topics.partitions=1"])]);
    trial.send(fixes(0..1, 5..10));
    trial.deployment.empty("raw", 0);
    let state = trial.deployment.sender("state", &[]);
    state.send(FIRST_MMSI, [1, 2]);
    state.flush();

    // Both are counted before the first scrape.
    let mut worker = trial.ready_worker(&[]);
    let prometheus = Prometheus::watching("active", &mut worker);
    prometheus.sees(&["ActiveInputLost", "ActiveStateCorrupt"], || {});
    prometheus.sees_after(&["ActiveTopicReset"], || trial.deployment.delete("matches"));
    prometheus.sees_after(&["ActiveStageStopped"], || trial.deployment.delete("raw"));
}

#[test]
fn a_restore_that_an_open_transaction_holds_up() {
    let trial = Trial::new();
    let load = trial.load();
    let mut first = trial.worker(CLASSIC);
    see_progress(&mut first);
    first.stop();
    load.finish();
    let id = trial.deployment.topic("blocker");
    let held = [("transactional.id", id.as_str()), ("transaction.timeout.ms", "600000")];
    let blocker = trial.deployment.sender("state", &held);
    blocker.begin();
    (0..traffic::VESSELS).for_each(|vessel| blocker.send(FIRST_MMSI + vessel, "never committed"));
    blocker.flush();

    let mut second = trial.worker(CLASSIC);
    let prometheus = Prometheus::watching("active", &mut second);
    prometheus.sees(&["ActiveRestoreSlow"], || {});
    blocker.abort();
    prometheus.sees_none_of(&["ActiveRestoreSlow"]);
}

#[test]
fn a_low_quota_and_then_one_that_lets_nothing_through() {
    let trial = Trial::new();
    let threads = ["worker.decode_threads=2", "kafka.properties.transaction.timeout.ms=5000"];
    let mut worker = trial.ready_worker(&threads);
    let prometheus = Prometheus::watching("active", &mut worker);
    let (raw, mut feed) = (trial.raw(), traffic::feed());
    let mut flood = || feed.by_ref().take(2000).for_each(|(mmsi, line)| raw.send(mmsi, line));

    trial.deployment.set_quota(50_000);
    prometheus.sees_none_of(&["ActiveFallingBehind", "ActiveStalled", "ActiveAborting"]);
    prometheus.sees(&["ActiveFallingBehind"], &mut flood);
    trial.deployment.set_quota(1);
    prometheus.sees(&["ActiveStalled", "ActiveAborting"], || {});
}

#[test]
fn a_history_that_cannot_grow_and_then_shrinks() {
    let trial = Trial::new();
    let folder = trial.folder.path().join("grown");
    let snapshot = folder.join("history.svti");
    let settings = ["history.refresh_s=0", "history.keep_days=1"];
    let mut worker = Process::spawn(&mut trial.deployment.growing(&folder, &settings));
    worker.wait_ready();
    trial.send(fixes(0..50, 0..20));
    worker.wait_for("active_snapshot_points", 1000.0);
    let prometheus = Prometheus::watching("active", &mut worker);

    prometheus.sees_after(&["ActiveHistoryNotGrowing", "ActiveHistoryBehind"], || {
        // No file can be renamed onto a folder.
        fs::remove_file(&snapshot).and_then(|()| fs::create_dir(&snapshot)).unwrap();
        trial.send(fixes(0..1, 20..30));
    });
    prometheus.sees_after(&["ActiveHistoryShrank"], || {
        fs::remove_dir(&snapshot).unwrap();
        // A few vessels on each of the next days put the first day past the limit.
        let day = (86_400 / traffic::STEP_S) as u32;
        trial.send((1..4).flat_map(|days| fixes(0..5, days * day..days * day + 20)));
    });
    prometheus.sees_after(&["ActiveHistoryIncomplete"], || {
        let stray = trial.deployment.sender("history", &[]);
        stray.send(0, "a stray line");
        stray.flush();
    });
}

#[test]
fn a_feed_with_no_receiver_no_brokers_and_no_worker() {
    let nowhere = Deployment::new(format!("127.0.0.1:{}", free_port()));
    let address = format!("127.0.0.1:{}", free_port());
    let mut command = nowhere.command("feed", &["feed.buffer_mb=1"]);
    let mut feed = Process::spawn(command.arg(format!("udp://{address}")));
    let prometheus = Prometheus::watching("active-feed", &mut feed);
    // A feed that answers must not pass for a worker.
    prometheus.sees(&["ActiveFeedSilent", "ActiveWorkerDown"], || {});

    let alerts = ["ActiveFeedNotDelivering", "ActiveFeedLosing"];
    prometheus.sees_none_of(&alerts);
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    let datagram: String = fixes(0..200, 0..4).map(|(_, line)| line + "\n").collect();
    prometheus.sees(&alerts, || drop(receiver.send_to(datagram.as_bytes(), &address)));
    prometheus.sees_none_of(&["ActiveFeedSilent"]);
}
