//! From reports in any order to a snapshot: sort, cut into voyages, partition, index, write.

mod contents;
mod extent;
mod learn;
mod pack;
mod partition;
mod settings;
mod sort;
mod voyages;
mod writer;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
pub use settings::IndexSettings;

use self::contents::Contents;
use self::learn::Places;
use self::sort::{Row, Sorter};
use self::voyages::Cutter;
use crate::Report;
use crate::report::Declared;
use crate::track::{DropReason, TrackSettings};

/// Why no snapshot was written. Any file already at its path is left as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// The snapshot, or a temporary file beside it, could not be written.
    #[error("cannot write {} or its temporary files: {cause}", path.display())]
    Io {
        /// The snapshot's path.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// A setting is out of range.
    #[error(transparent)]
    Setting(#[from] crate::limits::OutOfRange),
    /// Nothing was left to store.
    #[error(
        "no voyage was found, so there is nothing to store: {0}. A voyage needs timed positions \
         from one MMSI that get `index.min_voyage_extent_m` from where they start"
    )]
    NoVoyages(Box<BuildSummary>),
}

/// What became of the reports that a [`Builder`] was given.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BuildSummary {
    /// All of them.
    pub reports: u64,
    /// Those stored as points.
    pub points: u64,
    /// The others by reason: a [`DropReason`]'s label, `no_position` or `goes_nowhere`.
    pub dropped: BTreeMap<&'static str, u64>,
}

impl BuildSummary {
    fn count_dropped(&mut self, reason: &'static str, count: u64) {
        if count > 0 {
            *self.dropped.entry(reason).or_default() += count;
        }
    }
}

impl std::fmt::Display for BuildSummary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} of {} reports stored", self.points, self.reports)?;
        self.dropped.iter().try_for_each(|(reason, count)| write!(f, ", {count} {reason}"))
    }
}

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
}

/// Writes a snapshot, on all cores. The same reports in any order give the same bytes.
/// The [crate documentation](crate) has an example.
pub struct Builder {
    path: PathBuf,
    track: TrackSettings,
    index: IndexSettings,
    contents: Contents,
    sorter: Sorter,
    places: Places,
    summary: BuildSummary,
}

impl Builder {
    /// Starts a snapshot that [`finish`](Self::finish) will put at `path`.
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
        let path = path.as_ref();
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        Ok(Self {
            path: path.to_owned(),
            track: track.clone(),
            index: index.clone(),
            contents: Contents::create(folder, index.shape()).map_err(writing(path))?,
            sorter: Sorter::new(folder, (index.sort_memory_mb as usize) << 20),
            places: Places::default(),
            summary: BuildSummary::default(),
        })
    }

    /// Takes the next report.
    pub fn add(&mut self, report: &Report) -> Result<(), BuildError> {
        self.summary.reports += 1;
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
        let row = Row::new(report.mmsi, time, report.position, report.coarse, place);
        self.sorter.push(row).map_err(writing(&self.path))
    }

    /// Builds the snapshot, syncs it and renames it into place.
    pub fn finish(self, mut progress: impl FnMut(Phase)) -> Result<BuildSummary, BuildError> {
        let Self { path, track, index, mut contents, sorter, places, mut summary } = self;
        let (rows, mut done) = (sorter.len(), 0);
        let cutter = Cutter { track: &track, index: &index, places: &places };
        let mut arrivals = Vec::new();
        let stored = sorter.for_each_batch(|batch| {
            let vessels = batch.par_chunk_by_mut(|a, b| a.mmsi == b.mmsi);
            for vessel in vessels.map(|rows| cutter.cut(rows)).collect::<Vec<_>>() {
                vessel.count_into(&mut summary);
                vessel.trajectories.iter().try_for_each(|trajectory| contents.push(trajectory))?;
                arrivals.extend(vessel.arrivals);
            }
            done += batch.len();
            progress(Phase::Voyages(done as f64 / rows as f64));
            Ok(())
        });
        stored.map_err(writing(&path))?;
        if summary.points == 0 {
            return Err(BuildError::NoVoyages(Box::new(summary)));
        }
        progress(Phase::Trees);
        let writer = contents.finish(&track, &places.learn(arrivals)).map_err(writing(&path))?;
        progress(Phase::Sync);
        writer.commit(&path).map_err(writing(&path))?;
        Ok(summary)
    }
}

fn writing(path: &Path) -> impl Fn(io::Error) -> BuildError {
    move |cause| BuildError::Io { path: path.to_owned(), cause }
}
