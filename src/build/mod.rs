//! From reports in any order, earlier snapshots and a stream's events to a snapshot: group by
//! vessel, cut into voyages, partition, choose what stays, index, write.

mod annotations;
mod builder;
mod contents;
mod cutter;

mod draft;
mod events;
mod extent;
mod keep;
mod learn;
mod outcome;
mod pack;
mod partition;
mod places;
mod settings;
mod sort;
mod sources;
mod timeline;
mod voyage;
mod writer;

pub(crate) use builder::Finished;
pub use builder::{Builder, Phase};

pub(crate) use events::{Event, Kept};
pub(crate) use keep::Removal;
pub use outcome::{BuildError, BuildSummary};
pub use settings::IndexSettings;
pub(crate) use writer::TEMPORARY_PREFIX;

#[cfg(test)]
mod tests;
