//! How a build ends: the account that it gives of its input, or why it failed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::keep::Removal;
use crate::svti::SnapshotError;

/// What became of the reports that a [`Builder`](super::Builder) was given.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BuildSummary {
    /// How many there were. Each point of a snapshot that was added counts as one.
    pub reports: u64,
    /// How many are stored as points.
    pub points: u64,
    /// The others by reason: a [`DropReason`](crate::track::DropReason)'s label, `no_position`,
    /// `goes_nowhere`, `already_stored` for a time at which an added snapshot has the vessel on a
    /// voyage, `over_budget`, or `too_many_trajectories` for what the format cannot hold.
    pub dropped: BTreeMap<&'static str, u64>,
}

impl BuildSummary {
    /// How many points left for each reason that any did.
    pub(crate) fn removed(&self) -> impl Iterator<Item = (Removal, u64)> {
        Removal::ALL.into_iter().filter_map(|it| Some((it, *self.dropped.get(it.label())?)))
    }

    pub(super) fn count_dropped(&mut self, reason: &'static str, count: usize) {
        if count > 0 {
            *self.dropped.entry(reason).or_default() += count as u64;
        }
    }

    pub(super) fn include(&mut self, part: &Self) {
        self.reports += part.reports;
        part.dropped.iter().for_each(|(reason, &count)| self.count_dropped(reason, count as usize));
    }
}

impl fmt::Display for BuildSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} reports stored", self.points, self.reports)?;
        self.dropped.iter().try_for_each(|(reason, count)| write!(f, ", {count} {reason}"))
    }
}

/// Why no snapshot was written. Any file already at its path is left as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// The snapshot, or a temporary file beside it, could not be written.
    #[error("cannot write {} or its temporary files: {cause}{}", path.display(), advice(cause))]
    Io {
        /// The snapshot's path.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// A setting is out of range.
    #[error(transparent)]
    Setting(#[from] crate::limits::OutOfRange),
    /// A snapshot that was added is corrupt.
    #[error(transparent)]
    Source(#[from] SnapshotError),
    /// A snapshot that was added has other `track` settings.
    #[error(
        "{} was built with `track.{key}` at {built}, not {wanted}. One history must be sampled \
         alike throughout: use {built}, or build from its reports again",
        path.display()
    )]
    TrackDiffers {
        /// That snapshot's path.
        path: PathBuf,
        /// The first setting that differs.
        key: String,
        /// Its value in this build, as JSON.
        wanted: String,
        /// Its value in that snapshot.
        built: String,
    },
    /// Nothing was left to store.
    #[error(
        "no voyage was found, so there is nothing to store: {0}. A voyage needs timed positions \
         from one MMSI that get `index.min_voyage_extent_m` from where they start"
    )]
    NoVoyages(Box<BuildSummary>),
}

fn advice(cause: &io::Error) -> &'static str {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    match cause.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => {
            ". Any snapshot that was there is unchanged. Make room in that folder for about 55 \
             bytes a point, or choose another"
        }
        _ => "",
    }
}

/// A [`BuildError`] that may not know the snapshot's path yet.
pub(super) enum Failure {
    Writing(io::Error),
    Other(BuildError),
}

impl Failure {
    pub fn at(self, path: &Path) -> BuildError {
        match self {
            Self::Writing(cause) => BuildError::Io { path: path.to_owned(), cause },
            Self::Other(error) => error,
        }
    }
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        Self::Writing(cause)
    }
}

impl From<SnapshotError> for Failure {
    fn from(error: SnapshotError) -> Self {
        Self::Other(error.into())
    }
}
