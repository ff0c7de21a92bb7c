//! Turns files and records, in whatever form they come, into [`Report`]s.
//!
//! [`read`] takes files and [`Decoder`] takes Kafka records. Both recognise formats by content,
//! share every parser, and give a [`Reason`] for whatever does not become a report.

mod ais;
mod binding;
mod crew;
mod decoder;
mod error;
mod files;
mod geometry;
mod ids;
mod json;
mod lookahead;
mod nmea;
mod numbers;
mod parquet;
mod pieces;
mod reason;
mod row;
mod rules;
mod settings;
mod ship_type;
mod surroundings;
mod table;
mod tally;
mod text;
mod times;
mod tokens;
mod units;
mod value;

pub use binding::Layout;
pub(crate) use decoder::Notes;
pub use decoder::{Decoder, Record};
pub use error::InputError;
pub(crate) use files::{PortRow, read_ports, read_tracks};
pub use files::{read, total_bytes};
pub(crate) use geometry::is_in_degrees;
pub(crate) use lookahead::Lookahead;
pub use nmea::{Fragments, FragmentsError, write_nmea};
pub(crate) use pieces::{Piece, Pieces};
pub use reason::{Decoded, Reason};
pub use settings::{DateOrder, InputSettings};
pub use tally::{Dropped, Tally};

pub use crate::report::{Declared, Report};
