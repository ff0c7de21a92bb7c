//! The history that a worker searches: the one handle to its engine, and what replaces it.

mod reload;
mod shared;

pub(crate) use reload::{Reloader, SnapshotFile};
pub(crate) use shared::SharedEngine;
