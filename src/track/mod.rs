//! From a vessel's reports to its track. One rule serves history and live feeds alike.

mod delta;
mod echo;
mod fleet;
mod rule;
mod sections;
mod settings;
mod stored;
mod transition;
mod vessel;

pub(crate) use delta::Base;
pub(crate) use fleet::Fleet;
pub(crate) use rule::{Fix, Tracker};
pub(crate) use sections::{Sections, Tag};
pub use settings::TrackSettings;
pub use stored::StateError;
pub(crate) use stored::{Parts, Progress, seconds};
pub use transition::DropReason;
pub(crate) use transition::{Beginning, Ending, Transition, Verdict};
pub use vessel::Vessel;
pub(crate) use vessel::{Effect, Retention};
