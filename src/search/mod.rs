//! The continuous search: for each kept point of a live vessel, the most similar past voyages.
//!
//! An [`Engine`] is a snapshot with settings. Each thread takes a [`Matcher`] from it and feeds
//! that reports. Matches are ranked by OTRD, the object-trajectory real-time distance. It is a
//! weighted mean of HTD, the historical trajectory distance from the vessel's track to a voyage's
//! past, and TTD, the target-trajectory distance from the vessel's destination to that voyage's
//! future. The two parts of a voyage meet at its pivot, the point nearest to the vessel.

mod afloat;
mod answer;
mod buffer;
mod calibration;
mod course;
mod csts;
mod destination;
mod engine;
mod htd;
mod json;
mod matcher;
mod memo;
mod nearness;
mod parameters;
mod passers;
mod pivots;
mod rank;
mod settings;
mod similar;
mod spelling;
mod survey;
mod unusual;

pub use answer::{Answer, Match, Visit, Work};
pub(crate) use calibration::Calibration;
pub use destination::{Destination, DestinationSettings, Resolution};
pub(crate) use engine::require_alike;
pub use engine::{Engine, EngineError, EngineSettings};
pub(crate) use json::ResultSettings;
pub use matcher::{Matcher, Outcome};
pub use memo::Memo;
pub use settings::SearchSettings;
pub use similar::Similar;
pub(crate) use survey::Deviation;
pub use unusual::Unusual;

#[cfg(test)]
mod tests;
