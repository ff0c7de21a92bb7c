//! The snapshot: past voyages and their indexes in one immutable, memory-mapped file.
//!
//! A [`Builder`] writes one and a [`Snapshot`] reads it. SVTI is the paper's segment-based vessel
//! trajectory index.

mod area;

mod checked;
pub(crate) mod continuation;

mod error;
pub(crate) mod format;
mod info;
pub(crate) mod lanes;
pub(crate) mod mmap;
mod snapshot;
mod trajectory;
mod tree;
mod vessels;
mod view;

pub(crate) use checked::{Checked, Residence};
pub(crate) use format::{EndingEntry, PointId, TrajectoryId};

pub use error::{Damaged, SnapshotError};
pub use info::{Extent, Growth, Info, Shape, SnapshotId};
pub use snapshot::Snapshot;
pub use trajectory::Trajectory;
pub(crate) use tree::Frontier;
pub use vessels::Particulars;
pub(crate) use view::View;

// A build needs the search, so it lies above this module. These are its released paths.
pub use crate::build::{BuildError, BuildSummary, Builder, IndexSettings, Phase};

#[cfg(test)]
mod tests;
