//! What vessels do, told once: calls, gates, zones, silence, meetings, and when they are expected.
//!
//! A [`Lookout`] takes each report with the vessel's [`Logbook`], and adds to a list of
//! [`Event`]s. It does no I/O and reads no clock, so the worker and `active events` agree.
//!
//! ```
//! use active_ais::events::{EventSettings, Logbook, Lookout, Places};
//! use active_ais::search::{Engine, EngineSettings, Memo};
//! use active_ais::{Position, Report, Time, svti::Snapshot, track::Vessel};
//!
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v2.svti");
//! let engine = Engine::new(Snapshot::open(path)?, &EngineSettings::default())?;
//! let gate = br#"{"type": "Feature", "properties": {"name": "Fairway"},
//!     "geometry": {"type": "LineString", "coordinates": [[3.9, 52.1], [4.1, 52.1]]}}"#;
//! let mut lookout = Lookout::new(Places::from_geojson(gate)?, &EventSettings::default());
//!
//! let mut matcher = engine.matcher();
//! let (mut vessel, mut memo, mut logbook) = <(Vessel, Memo, Logbook)>::default();
//! let mut events = Vec::new();
//! for minute in 0..40 {
//!     let time = Time::from_unix(1_600_000_000 + minute * 60).unwrap();
//!     let position = Position::new(52.0 + minute as f64 * 0.003, 4.0).unwrap();
//!     let report = Report::fix(244_000_001, time, position);
//!     lookout.update(&mut matcher, &mut vessel, &mut memo, &mut logbook, &report, &mut events)?;
//! }
//! let types: Vec<_> = events.iter().map(|event| event.kind.label()).collect();
//! assert_eq!(types, ["expected", "crossed"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod calls;
mod crossings;
mod event;
mod expectations;
mod logbook;
mod lookout;
mod meetings;
mod outlook;
mod passages;
mod places;
mod reckoning;
mod settings;
mod silence;
#[cfg(test)]
mod tests;

pub(crate) use crossings::Crossings;
pub(crate) use event::Teller;
pub use event::{Call, Cause, Direction, Encounter, Eta, Event, EventKind, Port};
pub use logbook::Logbook;
pub(crate) use logbook::MaybeLogbook;
pub use lookout::Lookout;
pub use meetings::{Area, MeetingRule, Paths};
pub(crate) use meetings::{Key, STALE_S, UNDER_WAY_M_PER_S};
#[doc(hidden)]
pub use outlook::Weights;
pub(crate) use outlook::{Outlook, Scales};
pub(crate) use passages::MAX_STEP_S;
pub(crate) use places::{Cut, Place, Way, along};
pub use places::{Places, PlacesError};
pub use settings::EventSettings;
