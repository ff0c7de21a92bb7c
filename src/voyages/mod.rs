//! Past voyages, and the usual routes among them.
//!
//! A snapshot cuts a voyage at every long gap in coverage, and wherever it grows too long. So a
//! trajectory's own last point often says nothing of where the vessel was going.
//! This module is the one answer to "is this the same voyage?"
//!
//! ```
//! use active_ais::search::{Engine, EngineSettings};
//! use active_ais::svti::Snapshot;
//! use active_ais::voyages::Selection;
//!
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_1/pinned/harbour.svti");
//! let engine = Engine::new(Snapshot::open(path)?, &EngineSettings::default())?;
//! let voyages = engine.voyages()?;
//! let all = Selection::default();
//!
//! // How do vessels go from the Narrows to the East River, and how long do they take?
//! let from = voyages.waypoint("40.607,-74.045")?;
//! let to = voyages.waypoint("40.7135,-73.972,500")?;
//! let way = &voyages.route(&from, &to, &all)?.ways[0];
//! assert!((20 * 60..90 * 60).contains(&way.duration_s.median));
//!
//! // Which voyages were like this one? It is the most like itself.
//! let voyage = &voyages.list(None, None, &all)?[0];
//! let track: Vec<_> = voyage.points().map(|(_, position)| position).collect();
//! let similar = voyages.similar(&track, 3)?;
//! assert_eq!((similar[0].voyage.from, similar[0].distance_m), (voyage.from, 0.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod catalogue;
mod channel;
mod ends;
mod line;
mod link;
mod naming;
mod passages;
mod past;
mod route;
mod selection;
#[cfg(test)]
mod tests;
mod voyage;
mod waypoint;
mod ways;

pub use catalogue::Voyages;
pub(crate) use channel::channel;
pub use ends::ArrivalKind;
pub(crate) use ends::{CUT_OFF_S, SAME_PLACE_M, VoyageEnd, voyage_ends};
pub(crate) use line::Sketch;
pub(crate) use link::{ARRIVING_M_PER_S, Gap, OwnTrajectories, ending};
pub use naming::QueryError;
pub(crate) use past::{Past, Whereabouts};
pub use route::{Route, Spread, Way};
pub(crate) use selection::parse_time;
pub use selection::{Selection, ShipTypes, UnknownShipType};
pub use voyage::{End, EndKind, Voyage};
pub(crate) use waypoint::Outline;
pub use waypoint::Waypoint;
