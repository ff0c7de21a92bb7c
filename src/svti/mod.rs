//! The snapshot: past voyages and their indexes in one immutable, memory-mapped file.
//!
//! A [`Builder`] writes one and a [`Snapshot`] reads it. SVTI is the paper's segment-based vessel
//! trajectory index.

mod area;
mod build;
mod checked;
mod continuation;
mod ending;
mod error;
mod format;
mod info;
pub(crate) mod lanes;
mod mmap;
mod snapshot;
mod trajectory;
mod tree;
mod vessels;
mod view;

pub(crate) use build::{Appendix, Event, Kept, TEMPORARY_PREFIX};
pub use build::{BuildError, BuildSummary, Builder, IndexSettings, Phase};
pub(crate) use checked::Checked;
pub(crate) use ending::Ending;
pub use error::{Damaged, SnapshotError};
pub use info::{Extent, Growth, Info, Shape, SnapshotId};
pub use snapshot::Snapshot;
pub use trajectory::Trajectory;
pub(crate) use tree::Frontier;
pub use vessels::Particulars;
pub(crate) use view::View;

#[cfg(test)]
mod tests;
