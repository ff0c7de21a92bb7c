//! The snapshot and the live traffic that the benchmarks share.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::AtomicU64;

use active_ais::input::{self, InputSettings};
use active_ais::search::{Answer, Engine, EngineSettings, Memo, Outcome};
use active_ais::svti::{Builder, Snapshot};
use active_ais::track::Vessel;
use active_ais::{Position, Report, Time};
use serde_json::json;
use tempfile::TempDir;

use crate::rig::{Broker, Deployment, Process, Sender, active, output_of};

pub const PARTITIONS: i32 = 6;
const START: i64 = 1_700_000_000;

pub struct Waters {
    pub folder: TempDir,
    pub history_file: PathBuf,
    /// Ours, and then the one that `BASELINE` names, if it does.
    pub builds: Vec<Build>,
    /// The live file as it is, in order of time.
    pub recorded: Vec<Report>,
    /// Every vessel sets out at the same moment, so that all are under way at once as in a busy
    /// feed, and each commit has the state of many to write.
    pub live: Vec<Report>,
}

/// A build of `active`, with the snapshot that it made.
pub struct Build {
    pub name: &'static str,
    program: PathBuf,
    pub snapshot: PathBuf,
}

impl Build {
    pub fn deployment(&self) -> Deployment {
        Deployment { program: Some(self.program.clone()), ..Deployment::new(Broker::shared()) }
    }

    pub fn start(&self, deployment: &Deployment, settings: &[&str]) -> Process {
        Process::spawn(deployment.command("run", settings).arg("--snapshot").arg(&self.snapshot))
    }

    /// A worker that is ready.
    pub fn worker(&self, deployment: &Deployment, settings: &[&str]) -> Process {
        let mut worker = self.start(deployment, settings);
        worker.wait_ready();
        worker
    }
}

impl Waters {
    /// Small files are repeated under other MMSIs to make up the number of reports.
    pub fn load(reports: usize) -> Self {
        let named =
            |variable| std::env::var_os(variable).filter(|it| !it.is_empty()).map(PathBuf::from);
        let bundled =
            |name| Path::new(env!("CARGO_MANIFEST_DIR")).join("assets/new-york").join(name);
        let history_file = named("HISTORY").unwrap_or_else(|| bundled("history.csv.zst"));
        let folder = TempDir::new().unwrap();
        let build = |(name, program): (&'static str, Option<PathBuf>)| {
            let (program, snapshot) = (program?, folder.path().join(format!("{name}.svti")));
            output_of(
                Command::new(&program).arg("build").arg(&history_file).arg("-o").arg(&snapshot),
            );
            Some(Build { name, program, snapshot })
        };
        let programs =
            [("ours", Some(active().get_program().into())), ("baseline", named("BASELINE"))];
        let builds = programs.into_iter().filter_map(build).collect();

        let mut recorded = read(&named("LIVE").unwrap_or_else(|| bundled("live.csv.zst")));
        recorded.sort_by_key(|report| report.time);
        let mut vessels = BTreeMap::<u32, Vec<(i64, Position)>>::new();
        for report in &recorded {
            if let (Some(time), Some(position)) = (report.time, report.position) {
                vessels.entry(report.mmsi).or_default().push((time.unix(), position));
            }
        }
        let copies = vessels.values().cycle().enumerate().flat_map(|(index, fixes)| {
            fixes.iter().map(move |&(time, position)| fix(index, time - fixes[0].0, position))
        });
        let mut live: Vec<_> = copies.take(reports).collect();
        live.sort_by_key(|report| report.time);
        Self { folder, history_file, builds, recorded, live }
    }

    pub fn ours(&self) -> &Build {
        &self.builds[0]
    }

    /// The builds in the order of a round. It changes, since the broker's JVM speeds up for minutes.
    pub fn in_turn(&self, round: usize) -> impl Iterator<Item = &Build> {
        self.builds.iter().cycle().skip(round).take(self.builds.len())
    }

    /// Ours, with a history of one step at the South Pole, where there is nothing to search.
    pub fn without_history(&self) -> Build {
        let snapshot = self.folder.path().join("nowhere.svti");
        let mut builder =
            Builder::new(&snapshot, &Default::default(), &Default::default()).unwrap();
        for (seconds, lat) in [(0, -89.0), (600, -89.02)] {
            builder.add(&fix(0, seconds, Position::new(lat, 0.0).unwrap())).unwrap();
        }
        builder.finish(|_| {}).unwrap();
        Build { name: "ours", program: self.ours().program.clone(), snapshot }
    }

    /// The settings that turn events on, with a hundred zones of 600 m along the vessels' ways.
    pub fn events(&self, deployment: &Deployment) -> Vec<String> {
        let centres = self.live.iter().step_by(self.live.len().div_ceil(100));
        let zones = centres.filter_map(|report| report.position).enumerate().map(|(name, at)| {
            let geometry = json!({"type": "Point", "coordinates": [at.lon(), at.lat()]});
            let properties = json!({"name": name, "radius_m": 300});
            json!({"type": "Feature", "properties": properties, "geometry": geometry})
        });
        let places = json!({"type": "FeatureCollection", "features": zones.collect::<Vec<_>>()});
        let path = self.folder.path().join("places.geojson");
        std::fs::write(&path, places.to_string()).unwrap();
        let topics =
            ["events", "paths", "pairs"].map(|it| format!("topics.{it}={}", deployment.topic(it)));
        topics.into_iter().chain([format!("events.places={}", path.display())]).collect()
    }

    pub fn engine(&self) -> Engine {
        Engine::new(Snapshot::open(&self.ours().snapshot).unwrap(), &EngineSettings::default())
            .unwrap()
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
}

pub fn read(file: &Path) -> Vec<Report> {
    let mut reports = Vec::new();
    let keep = |report| {
        reports.push(report);
        ControlFlow::Continue(())
    };
    input::read(&[file.into()], &InputSettings::default(), &AtomicU64::new(0), keep).unwrap();
    reports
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
