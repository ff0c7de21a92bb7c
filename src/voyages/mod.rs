//! From trajectories to voyages. This is the one answer to "is this the same voyage?"
//!
//! A snapshot cuts a voyage at every long gap in coverage, and wherever it grows too long. So a
//! trajectory's own last point often says nothing of where the vessel was going.

mod ends;
mod link;
mod past;

pub use ends::ArrivalKind;
pub(crate) use ends::{CUT_OFF_S, SAME_PLACE_M, VoyageEnd, voyage_ends};
pub(crate) use link::{ARRIVING_M_PER_S, Gap, OwnTrajectories, ending};
pub(crate) use past::{Past, Whereabouts};
