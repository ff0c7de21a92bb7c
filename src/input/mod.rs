//! Turns files and records, in whatever form they come, into [`Report`]s.

mod report;

pub use report::{Declared, Report};
