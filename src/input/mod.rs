//! Turns files and records, in whatever form they come, into [`Report`]s.
//!
//! [`read`] takes files and [`Decoder`] takes Kafka records. Both recognise formats by content,
//! share every parser, and give a [`Reason`] for whatever does not become a report.

mod decoder;
mod error;
mod fields;
mod files;
mod json;
mod nmea;
mod numbers;
mod pieces;
mod reason;
mod settings;
mod ship_type;
mod table;
mod tally;
mod times;
mod values;

pub use decoder::{Decoder, Record};
pub use error::InputError;
pub use files::{read, total_bytes};
pub use nmea::{Fragments, FragmentsError, write_nmea};
pub(crate) use pieces::{Piece, Pieces};
pub use reason::{Decoded, Reason};
pub use settings::{DateOrder, InputSettings};
pub use tally::{Dropped, Tally};

pub use crate::report::{Declared, Report};
