//! The steps of a build, in order.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use rayon::prelude::*;

use super::contents::Contents;
use super::cutter::Cutter;
use super::draft::Draft;
use super::events::{Event, Step};
use super::keep::Limits;
use super::outcome::{BuildError, BuildSummary, Failure};
use super::places::Places;
use super::settings::IndexSettings;
use super::sort::{BATCH_ROWS, Row, Sorter};
use super::sources::{self, Description, Heard, InputSnapshot, VesselSources};
use super::writer::Writer;
use crate::svti::continuation::Continuation;
use crate::svti::format::KeyLayout;
use crate::svti::{Growth, Residence, Snapshot, SnapshotId};
use crate::track::{DropReason, TrackSettings};
use crate::{Declared, Mmsi, Report, Time, calibration};

/// How far [`Builder::finish`] has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Phase {
    /// Cutting reports into voyages, with this share of them done.
    Voyages(f64),
    /// Loading the trees.
    Trees,
    /// Waiting for the disk.
    Sync,
    /// Putting the file in place. A process that ends before this leaves no temporary file.
    Rename,
}

/// Writes a snapshot, on all cores. The same reports in any order give the same bytes.
/// The [crate documentation](crate) has an example.
pub struct Builder {
    path: PathBuf,
    track: TrackSettings,
    index: IndexSettings,
    contents: Contents,
    sorter: Sorter,
    heard: HashMap<Mmsi, Heard>,
    sources: Vec<InputSnapshot>,
    places: Places,
    summary: BuildSummary,
    /// How many rows, steps and stored points there are to cut.
    workload: usize,
    growth: Option<Growth>,
    limits: Limits,
    earliest_event: Option<Time>,
    /// A snapshot that will never be searched can do without.
    pub(crate) is_calibrated: bool,
}

impl Builder {
    /// Starts a snapshot that [`finish`](Self::finish) will put at `path`.
    ///
    /// # Errors
    /// If a setting is out of range, or no file can be made in that folder.
    pub fn new(
        path: impl AsRef<Path>,
        track: &TrackSettings,
        index: &IndexSettings,
    ) -> Result<Self, BuildError> {
        crate::limits::check("track", track)?;
        crate::limits::check("index", index)?;
        crate::limits::ordered(
            ("index.min_segment_points", index.min_segment_points.into()),
            ("index.max_segment_points", index.max_segment_points.into()),
        )?;
        let folder = folder_of(path.as_ref());
        let path = path.as_ref();
        Ok(Self {
            path: path.to_owned(),
            track: track.clone(),
            index: index.clone(),
            contents: Contents::create(folder, index.shape()).map_err(writing(path))?,
            sorter: Sorter::new(folder, (index.sort_memory_mb as usize) << 20),
            heard: HashMap::default(),
            sources: Vec::new(),
            places: Places::default(),
            summary: BuildSummary::default(),
            workload: 0,
            growth: None,
            limits: Limits {
                max_points: u64::MAX,
                max_trajectories: KeyLayout::new(index.max_trajectory_points).max_trajectories(),
                days: None,
            },
            earliest_event: None,
            is_calibrated: true,
        })
    }

    /// Takes the next report.
    ///
    /// # Errors
    /// If reports that memory cannot hold cannot be written beside the snapshot.
    pub fn add(&mut self, report: &Report) -> Result<(), BuildError> {
        self.summary.reports += 1;
        if report.name.is_some() || report.ship_type.is_some() {
            let reported = &mut self.heard.entry(report.vessel()).or_default().reported;
            reported.note(
                report.time.unwrap_or_default(),
                report.name.as_deref(),
                report.ship_type,
            );
        }
        let Some(time) = report.time else {
            self.summary.count_dropped(DropReason::NoTime.label(), 1);
            return Ok(());
        };
        let place = match &report.destination {
            Some(Declared::Text(text)) => Some(self.places.id_of(text)),
            _ => None,
        };
        if report.position.is_none() {
            self.summary.count_dropped("no_position", 1);
            if place.is_none() {
                return Ok(());
            }
        }
        self.workload += 1;
        let row = Row::new(report.vessel(), time, report.position, report.coarse, place);
        self.sorter.push(row).map_err(writing(&self.path))
    }

    /// Takes all the voyages of a snapshot, which may be the one that this build will replace.
    ///
    /// Later reports go on with its voyages as if its own reports had been added again. Reports
    /// from the time of one of its voyages are dropped as `already_stored`. A trajectory that
    /// gains no point is copied with its segments, so the cost is mostly that of the trees.
    ///
    /// ```
    /// use active_ais::svti::{Builder, IndexSettings, Snapshot};
    ///
    /// # let old_path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v1.svti");
    /// # let folder = tempfile::tempdir()?;
    /// # let new_path = folder.path().join("history.svti");
    /// let old = Snapshot::open(old_path)?;
    /// let mut builder = Builder::new(new_path, &old.info().track, &IndexSettings::default())?;
    /// builder.add_snapshot(&old)?;
    /// assert_eq!(builder.finish(|_phase| {})?.points, old.info().points);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If it was built with other `track` settings, or is corrupt.
    pub fn add_snapshot(&mut self, snapshot: &Snapshot) -> Result<(), BuildError> {
        if let Some([key, wanted, built]) = self.track.difference(&snapshot.info().track, |_| true)
        {
            return Err(BuildError::TrackDiffers {
                path: snapshot.path().into(),
                key,
                wanted,
                built,
            });
        }
        let continuation = Continuation::of(snapshot).map_err(|damaged| snapshot.blame(damaged))?;
        self.contents.annotations.inherit(&continuation.inherited);
        self.workload = self.workload.saturating_add(snapshot.info().points as usize);
        self.sources.push(InputSnapshot { snapshot: snapshot.clone(), continuation });
        Ok(())
    }

    /// Takes a live vessel's next event. Events wait in memory, unlike reports.
    pub(crate) fn add_event(&mut self, mmsi: Mmsi, event: Event) {
        let Heard { streamed, steps, .. } = self.heard.entry(mmsi).or_default();
        steps.push(match event {
            Event::Kept(kept) => {
                self.summary.reports += 1;
                self.earliest_event = Some(self.earliest_event.unwrap_or(kept.time).min(kept.time));
                Step::Kept(kept)
            }
            Event::Lingered { last, seconds } => Step::Lingered { last, seconds },
            Event::Described { time, name, ship_type, bound } => {
                let mut description = Description::default();
                description.note(time, name, ship_type);
                streamed.overwrite(description);
                Step::Declared(self.places.id_of(bound), time)
            }
        });
        self.workload += 1;
    }

    /// Stores at most this many points. The oldest voyages of the most crowded waters are left out
    /// first, so that a rare way stays. The same goes for what the format cannot hold.
    pub fn limit_points(&mut self, max_points: u64) {
        self.limits.max_points = max_points;
    }

    /// Makes this a grown snapshot, which may be empty, within the limits that `growth` names.
    pub(crate) fn set_growth(&mut self, growth: Growth, now: Time) {
        self.limit_points(growth.max_points.unwrap_or(u64::MAX));
        self.limits.days = growth.keep_days.map(|days| (days, now));
        self.growth = Some(growth);
    }

    /// Builds the snapshot, calibrates it, syncs it and renames it into place. Calibrating costs
    /// some thousands of searches at most, however long the history is.
    ///
    /// # Errors
    /// If no report belongs to a voyage, or a file cannot be written.
    pub fn finish(self, mut progress: impl FnMut(Phase)) -> Result<BuildSummary, BuildError> {
        let finished = self.finish_unnamed(&mut progress)?;
        progress(Phase::Rename);
        finished.put_in_place()
    }

    /// Does all that [`finish`](Self::finish) does but the renaming.
    pub(crate) fn finish_unnamed(
        self,
        progress: impl FnMut(Phase),
    ) -> Result<Finished, BuildError> {
        let path = self.path.clone();
        self.write(progress).map_err(|failure| failure.at(&path))
    }

    fn write(self, mut progress: impl FnMut(Phase)) -> Result<Finished, Failure> {
        let Self { path, track, index, mut contents, places, mut summary, .. } = self;
        let cutter = Cutter { track: &track, index: &index, places: &places };
        let mut draft = Draft::create(folder_of(&path))?;
        let mut done = 0;
        for_each_batch(self.sorter, sources::by_vessel(&self.sources, self.heard)?, |batch| {
            done += batch.iter().map(workload_of).sum::<usize>();
            let cut = |(mmsi, sources, rows)| cutter.cut(mmsi, sources, rows);
            for (history, dropped) in
                batch.into_par_iter().map(cut).collect::<Result<Vec<_>, _>>()?
            {
                summary.include(&dropped);
                draft.push(history, &track)?;
            }
            progress(Phase::Voyages(done as f64 / self.workload.max(done).max(1) as f64));
            Ok(())
        })?;
        draft.choose(&self.limits, &mut summary, |history| contents.push(history))?;
        drop(self.sources);
        if summary.points == 0 && self.growth.is_none() {
            return Err(Failure::Other(BuildError::NoVoyages(Box::new(summary))));
        }

        progress(Phase::Trees);
        let mut writer = contents.finish(&track, self.growth, self.earliest_event)?;
        if summary.points > 0 && self.is_calibrated {
            let sample = Snapshot::map(writer.seal()?, &path, Residence::Passing);
            let sections = calibration::sections(sample.map_err(io::Error::other)?)
                .map_err(io::Error::other)?;
            sections.iter().try_for_each(|(name, bytes)| writer.named_section(name, bytes))?;
        }
        writer.seal()?;
        progress(Phase::Sync);
        writer.sync()?;
        Ok(Finished { writer, path, summary })
    }
}

/// A whole snapshot that has no name yet. Dropping it leaves nothing behind.
pub(crate) struct Finished {
    writer: Writer,
    path: PathBuf,
    pub summary: BuildSummary,
}

impl Finished {
    pub fn id(&self) -> SnapshotId {
        self.writer.id()
    }

    pub fn put_in_place(self) -> Result<BuildSummary, BuildError> {
        self.writer.rename(folder_of(&self.path), &self.path).map_err(writing(&self.path))?;
        Ok(self.summary)
    }
}

/// A vessel's MMSI, and all that the build has of it.
type VesselInput<'a, 'rows> = (Mmsi, VesselSources<'a>, &'rows mut [Row]);

fn workload_of((_, sources, rows): &VesselInput) -> usize {
    sources.stored_points + sources.heard.steps.len() + rows.len()
}

/// Hands over whole vessels in order of MMSI, few enough at a time to bound the memory.
fn for_each_batch<'a>(
    sorter: Sorter,
    mut others: BTreeMap<Mmsi, VesselSources<'a>>,
    mut each: impl FnMut(Vec<VesselInput<'a, '_>>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut take_up_to = |last_mmsi: Mmsi, rows: &mut [Row]| {
        let mut reported = rows.chunk_by_mut(|a, b| a.mmsi == b.mmsi).peekable();
        let mut batch = Vec::new();
        let mut workload = 0;
        loop {
            let heads = [reported.peek().map(|rows| rows[0].mmsi), others.keys().next().copied()];
            let next = heads.into_iter().flatten().min().filter(|&mmsi| mmsi <= last_mmsi);
            let Some(mmsi) = next else { return each(batch) };
            let rows = reported.next_if(|rows| rows[0].mmsi == mmsi).unwrap_or_default();
            let vessel = (mmsi, others.remove(&mmsi).unwrap_or_default(), rows);
            workload += workload_of(&vessel);
            batch.push(vessel);
            if workload >= BATCH_ROWS {
                each(std::mem::take(&mut batch))?;
                workload = 0;
            }
        }
    };
    sorter.for_each_batch(|rows| take_up_to(rows.last().map_or(Mmsi(0), |row| row.mmsi), rows))?;
    take_up_to(Mmsi(u32::MAX), &mut [])
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

fn writing(path: &Path) -> impl Fn(io::Error) -> BuildError {
    move |cause| Failure::Writing(cause).at(path)
}
