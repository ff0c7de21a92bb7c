//! Why a build fails.

use std::io;
use std::path::{Path, PathBuf};

use super::summary::BuildSummary;
use crate::svti::SnapshotError;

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
