use std::io;
use std::path::PathBuf;

use super::format::VERSION;

/// A part of a snapshot failed its check. Nothing read from it has been used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the snapshot is corrupt at or soon after byte {offset}: copy or build it again")]
pub struct Damaged {
    pub(super) offset: usize,
}

/// Why a file cannot serve as a snapshot.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct SnapshotError {
    pub(super) path: PathBuf,
    pub(super) problem: Problem,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error("cannot open the snapshot: {0}. `active build` makes one")]
    Unreadable(#[from] io::Error),
    #[error("the file is empty, not a snapshot. `active build` makes one")]
    Empty,
    #[error("this is not a snapshot. `active build` makes one from history files")]
    Foreign,
    #[error("the snapshot is truncated, at {found} of {expected} bytes: copy or build it again")]
    Truncated { found: usize, expected: u64 },
    #[error(
        "the snapshot is too new: it has format version {0} and this release reads up to {VERSION}. Upgrade active"
    )]
    TooNew(u32),
    #[error(transparent)]
    Damaged(#[from] Damaged),
}
