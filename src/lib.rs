//! Finds, for each moving vessel in an AIS feed, the past voyages most like its own.

pub mod gazetteer;
pub mod input;
mod sphere;
mod time;

pub use input::Report;
pub use sphere::Position;
pub use time::Time;
