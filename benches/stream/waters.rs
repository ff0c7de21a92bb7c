//! The snapshot and the live traffic that the benchmarks share.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;

use active_ais::input::{self, InputSettings};
use active_ais::search::{Answer, Engine, EngineSettings, Memo, Outcome};
use active_ais::svti::Snapshot;
use active_ais::track::Vessel;
use active_ais::{Position, Report, Time};
use tempfile::TempDir;

use crate::rig::{Deployment, Process, Sender, active, output_of};

pub const PARTITIONS: i32 = 6;
const START: i64 = 1_700_000_000;

pub struct Waters {
    pub folder: TempDir,
    pub snapshot: PathBuf,
    /// Every vessel sets out at the same moment, so that all are under way at once as in a busy
    /// feed, and each commit has the state of many to write.
    pub live: Vec<Report>,
}

impl Waters {
    /// Small files are repeated under other MMSIs to make up the number of reports.
    pub fn load(reports: usize) -> Self {
        let file = |variable, bundled| {
            let assets = Path::new(env!("CARGO_MANIFEST_DIR")).join("assets/new-york");
            std::env::var_os(variable).map_or_else(|| assets.join(bundled), PathBuf::from)
        };
        let folder = TempDir::new().unwrap();
        let snapshot = folder.path().join("history.svti");
        let history = file("HISTORY", "history.csv.zst");
        output_of(active().arg("build").arg(history).arg("-o").arg(&snapshot));

        let mut vessels = BTreeMap::<u32, Vec<(i64, Position)>>::new();
        let keep = |report: Report| {
            if let (Some(time), Some(position)) = (report.time, report.position) {
                vessels.entry(report.mmsi).or_default().push((time.unix(), position));
            }
            ControlFlow::Continue(())
        };
        let files = [file("LIVE", "live.csv.zst")];
        input::read(&files, &InputSettings::default(), &AtomicU64::new(0), keep).unwrap();
        vessels.values_mut().for_each(|fixes| fixes.sort_by_key(|&(time, _)| time));
        let copies = vessels.values().cycle().enumerate().flat_map(|(index, fixes)| {
            fixes.iter().map(move |&(time, position)| fix(index, time - fixes[0].0, position))
        });
        let mut live: Vec<_> = copies.take(reports).collect();
        live.sort_by_key(|report| report.time);
        Self { folder, snapshot, live }
    }

    pub fn engine(&self) -> Engine {
        Engine::new(Snapshot::open(&self.snapshot).unwrap(), &EngineSettings::default()).unwrap()
    }

    /// Searches without Kafka.
    pub fn search(&self, reports: &[Report], mut take: impl FnMut(&Answer)) {
        let (mut matcher, mut vessels) =
            (self.engine().matcher(), HashMap::<_, (Vessel, Memo)>::new());
        for report in reports {
            let (vessel, memo) = vessels.entry(report.mmsi).or_default();
            if let Outcome::Answer(answer) = matcher.update(vessel, memo, report).unwrap() {
                take(answer);
            }
        }
    }

    /// The real binary, once it is ready.
    pub fn worker(&self, deployment: &Deployment, settings: &[&str]) -> Process {
        let mut command = deployment.command("run", settings);
        let mut worker = Process::spawn(command.arg("--snapshot").arg(&self.snapshot));
        worker.wait_ready();
        worker
    }
}

/// A position of the `vessel`th invented MMSI, some seconds after the start.
pub fn fix(vessel: usize, seconds: i64, position: Position) -> Report {
    Report::fix(201_000_000 + vessel as u32, Time::from_unix(START + seconds).unwrap(), position)
}

pub fn send_as_nmea(sender: &Sender, report: &Report) {
    let mut nmea = Vec::new();
    input::write_nmea(report, &mut nmea);
    sender.send(report.mmsi, nmea);
}
