//! From a vessel's reports to its track. One rule serves history and live feeds alike.

mod fleet;
mod rule;
mod settings;
mod stored;
mod vessel;

pub(crate) use fleet::Fleet;
pub use rule::DropReason;
pub(crate) use rule::{Fix, Tracker, Verdict};
pub use settings::TrackSettings;
pub use stored::StateError;
pub use vessel::Vessel;
pub(crate) use vessel::{Effect, Retention};
