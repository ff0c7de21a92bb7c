//! The snapshot: past voyages and their indexes in one immutable, memory-mapped file.
//!
//! A [`Builder`] writes one and a [`Snapshot`] reads it. `docs/snapshot.md` gives the format.

mod area;
mod build;
mod checked;
mod error;
mod format;
mod info;
pub(crate) mod lanes;
mod mmap;
mod snapshot;
mod trajectory;
mod tree;
mod view;

pub use build::{BuildError, BuildSummary, Builder, IndexSettings, Phase};
pub use error::{Damaged, SnapshotError};
pub use info::{Extent, Info, Shape, SnapshotId};
pub use snapshot::Snapshot;
pub use trajectory::Trajectory;
pub(crate) use tree::Frontier;
pub(crate) use view::View;

#[cfg(test)]
mod tests;
