//! One history, split into a snapshot and the held-out cases that judge forecasts made from it.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;

use active_ais::fitting::Case;
use active_ais::input::{self, InputSettings};
use active_ais::search::{Engine, EngineSettings};
use active_ais::svti::{Builder, IndexSettings, Snapshot};
use active_ais::track::TrackSettings;
use active_ais::{Report, Time};
use anyhow::{Result, ensure};

pub const HORIZONS_MIN: [u16; 3] = [30, 60, 180];
/// The last quarter of a history's time is held out. A history shorter than this holds out one
/// vessel in four instead, because its last hours would cut most voyages off.
const MIN_SPAN_S: i64 = 4 * 86_400;
/// Results are thinned to give no more pairs than this.
const MAX_PAIRS: usize = 60_000;

pub struct Waters {
    pub name: String,
    pub engine: Engine,
    /// Each is two results of one vessel in a row, which show how steady the arrival is.
    pub pairs: Vec<[Case; 2]>,
}

/// A snapshot of most of a history, and the rest of it.
pub struct Split {
    pub engine: Engine,
    /// Each one's reports are in order of time, and end by `last`.
    pub vessels: Vec<Vec<Report>>,
    pub last: Time,
}

impl Split {
    /// Reads no more than `most` reports.
    pub fn of(history: &Path, most: usize) -> Result<Self> {
        let mut first = Time::from_unix(u32::MAX.into()).unwrap_or_default();
        let mut last = Time::default();
        read(history, most, |report| {
            first = first.min(report.time.unwrap_or(first));
            last = last.max(report.time.unwrap_or(last));
            Ok(())
        })?;
        let span_s = last.unix() - first.unix();
        let is_held_out = |report: &Report| match report.time {
            Some(time) if span_s >= MIN_SPAN_S => time.unix() > last.unix() - span_s / 4,
            _ => report.mmsi.wrapping_mul(0x9E37_79B9) >> 30 == 0,
        };

        let file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR"))?;
        let mut builder =
            Builder::new(file.path(), &TrackSettings::default(), &IndexSettings::default())?;
        let mut vessels = BTreeMap::<_, Vec<_>>::new();
        read(history, most, |report| {
            if is_held_out(&report) {
                vessels.entry(report.mmsi).or_default().push(report);
            } else {
                builder.add(&report)?;
            }
            Ok(())
        })?;
        builder.finish(|_| {})?;
        let snapshot = Snapshot::open(file.path())?;
        snapshot.verify()?;
        let mut settings = EngineSettings::default();
        settings.forecast.horizons_min = HORIZONS_MIN.into();
        let engine = Engine::new(snapshot, &settings)?;

        vessels.values_mut().for_each(|reports| reports.sort_by_key(|report| report.time));
        Ok(Self { engine, vessels: vessels.into_values().collect(), last })
    }
}

impl Waters {
    /// Reads no more than `most` reports.
    pub fn split(history: &Path, most: usize) -> Result<Self> {
        let Split { engine, vessels, last } = Split::of(history, most)?;
        let spacing = (vessels.iter().map(Vec::len).sum::<usize>() / MAX_PAIRS).max(2);
        let mut pairs = Vec::new();
        for reports in vessels {
            let mut cases = Case::all(&engine, &reports, last, spacing)?.into_iter();
            while let (Some(earlier), Some(later)) = (cases.next(), cases.next()) {
                pairs.push([earlier, later]);
            }
        }
        let name = history.display().to_string();
        ensure!(
            !pairs.is_empty(),
            "{name} has no held-out vessel under way: give a longer history"
        );
        Ok(Self { name, engine, pairs })
    }
}

fn read(file: &Path, most: usize, mut take: impl FnMut(Report) -> Result<()>) -> Result<()> {
    let mut outcome = Ok(());
    let mut count = 0;
    input::read(&[PathBuf::from(file)], &InputSettings::default(), &AtomicU64::new(0), |report| {
        outcome = take(report);
        count += 1;
        if outcome.is_ok() && count < most {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    outcome
}
