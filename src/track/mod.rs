//! From a vessel's reports to its track. One rule serves history and live feeds alike.

mod delta;
mod fleet;
mod resume;
mod rule;
mod settings;
mod stored;
mod under_way;
mod vessel;

pub(crate) use delta::Base;
pub(crate) use fleet::Fleet;
pub(crate) use resume::{Progress, TrackEnd};
pub use rule::DropReason;
pub(crate) use rule::{Fix, Tracker, Verdict};
pub use settings::TrackSettings;
pub use stored::StateError;
pub use vessel::Vessel;
pub(crate) use vessel::{Effect, Retention};
