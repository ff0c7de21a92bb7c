//! The history that a worker searches: the one handle to its engine, and what replaces it.
//!
//! ```text
//! search stage ── events ──> history topic ──> grower ──> history.svti ──> reloader ──> engine
//!                                                ^─────────────┘
//! ```
//!
//! A history grows by being built again from its last snapshot and the topic. The snapshot records
//! how far into the topic it goes, so its rename is the only checkpoint. What it keeps is decided in
//! `build::keep`.

mod backlog;
mod events;
mod folder;
mod grower;
mod guard;
mod record;
mod reload;
mod settings;
#[cfg(test)]
mod tests;

pub(crate) use events::events_of;
pub(crate) use folder::Folder;
pub(crate) use grower::{Grower, GrowerContext};
pub(crate) use guard::open_guarded;
pub(crate) use record::{EventRecord, HISTORY_PARTITION};
pub(crate) use reload::{Reloader, SharedEngine, SnapshotFile};
pub(crate) use settings::HistorySettings;

/// Why a snapshot was not swapped in or rebuilt. Neither ends the worker.
pub(crate) type Failure = Box<dyn std::error::Error + Send + Sync>;
