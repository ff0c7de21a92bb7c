//! The benchmarks' input, and the two sets of settings that they are run with.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;

use active_ais::Report;
use active_ais::input::{self, InputSettings};
use active_ais::search::{Engine, EngineSettings};
use active_ais::svti::{Builder, IndexSettings, Snapshot};
use active_ais::track::TrackSettings;
use anyhow::Result;
use serde::Deserialize;
use tempfile::{NamedTempFile, TempDir};

pub const PAPER_TOML: &str = "config/paper.toml";

pub struct Data {
    pub tiny: bool,
    pub history_file: PathBuf,
    pub live_file: PathBuf,
    pub history: Vec<Report>,
    /// In order of time, so that vessels take turns as they do in a feed.
    pub live: Vec<Report>,
    pub folder: TempDir,
}

#[derive(Clone, Default, Deserialize)]
pub struct Setup {
    #[serde(skip)]
    pub name: &'static str,
    /// Give each vessel its voyage's true end as its destination.
    #[serde(skip)]
    pub destination: bool,
    pub track: TrackSettings,
    pub index: IndexSettings,
    #[serde(flatten)]
    pub engine: EngineSettings,
}

impl Setup {
    pub fn defaults() -> Self {
        Self { name: "default", ..Self::default() }
    }

    pub fn paper() -> Result<Self> {
        let file = config::Config::builder().add_source(config::File::with_name(PAPER_TOML));
        Ok(Self {
            name: "paper, with destination",
            destination: true,
            ..file.build()?.try_deserialize()?
        })
    }

    pub fn both() -> Result<[Self; 2]> {
        Ok([Self::defaults(), Self::paper()?])
    }
}

impl Data {
    pub fn load(tiny: bool) -> Result<Self> {
        let named = |variable, bundled: &str| {
            std::env::var_os(variable)
                .filter(|name| !name.is_empty())
                .map_or(bundled.into(), PathBuf::from)
        };
        let history_file = named("HISTORY", "assets/new-york/history.csv.zst");
        let live_file = named("LIVE", "assets/new-york/live.csv.zst");
        let [most_history, most_live] = if tiny { [8000, 400] } else { [usize::MAX; 2] };
        let (history, mut live) =
            (read(&history_file, most_history)?, read(&live_file, most_live)?);
        live.sort_by_key(|report| report.time);
        println!("{} reports of history and {} live", history.len(), live.len());
        if history_file.starts_with("assets") {
            println!(
                "This is the bundled week of one harbour. It shows that the searches agree, and how \
                 they rank.\nIt fits in the processor's cache and has few voyages, so its times and \
                 ratios are not those of\ndocs/performance.md, which says how to get larger data."
            );
        }
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        Ok(Self { tiny, history_file, live_file, history, live, folder })
    }

    /// The start of the feed, for the parts that replay it many times.
    pub fn live_sample(&self) -> &[Report] {
        &self.live[..self.live.len().min(50_000)]
    }

    pub fn build(&self, setup: &Setup) -> Result<Built> {
        self.build_from(setup, self.history.iter().cloned())
    }

    pub fn build_from(
        &self,
        setup: &Setup,
        mut reports: impl Iterator<Item = Report>,
    ) -> Result<Built> {
        let built = Built(NamedTempFile::new_in(&self.folder)?);
        let mut builder = Builder::new(built.path(), &setup.track, &setup.index)?;
        reports.try_for_each(|report| builder.add(&report))?;
        builder.finish(|_| {})?;
        Ok(built)
    }
}

/// A snapshot that is deleted when dropped.
pub struct Built(pub NamedTempFile);

impl Built {
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Verified whole, as the worker has it.
    pub fn open(&self) -> Result<Snapshot> {
        let snapshot = Snapshot::open(self.path())?;
        snapshot.verify()?;
        Ok(snapshot)
    }

    pub fn engine(&self, settings: &EngineSettings) -> Result<Engine> {
        Ok(Engine::new(self.open()?, settings)?)
    }
}

fn read(file: &Path, most: usize) -> Result<Vec<Report>> {
    let mut reports = Vec::new();
    input::read(&[file.to_owned()], &InputSettings::default(), &AtomicU64::new(0), |report| {
        reports.push(report);
        if reports.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    Ok(reports)
}
