//! From reports in any order, earlier snapshots and a stream's events to a snapshot: group by
//! vessel, cut into voyages, partition, index, write.

mod annotations;
mod builder;
mod contents;
mod cutter;
mod error;
mod events;
mod extent;
mod learn;
mod pack;
mod partition;
mod places;
mod settings;
mod sort;
mod sources;
mod summary;
mod timeline;
mod voyage;
mod writer;

pub(crate) use builder::Appendix;
pub use builder::{Builder, Phase};
pub use error::BuildError;
pub(crate) use events::{Event, Kept};
pub use settings::IndexSettings;
pub use summary::BuildSummary;
pub(crate) use writer::TEMPORARY_PREFIX;

#[cfg(test)]
mod tests;
