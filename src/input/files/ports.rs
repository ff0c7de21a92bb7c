//! Reads a table of ports, as any other table is read.

use std::path::Path;
use std::sync::atomic::AtomicU64;

use encoding_rs::WINDOWS_1252;

use super::account::Stop;
use super::kinds::cause;
use super::listing::Input;
use super::unpack::{Content, Part, unpack};
use crate::Position;
use crate::input::binding::{Field, Vocabulary};
use crate::input::error::InputError;
use crate::input::reason::Reason;
use crate::input::row::Row;
use crate::input::surroundings::Surroundings;
use crate::input::table::{Start, Table, TableRow, find_start};
use crate::input::text::{Place, Text};

const MAX_PORTS: usize = 1_000_000;
const NO_HEADER: &str = "the header must have the columns name, lat and lon";

/// One row of a ports file. What the file lacks is empty.
pub(crate) struct PortRow {
    pub name: String,
    pub locode: String,
    /// With semicolons between them.
    pub other_names: String,
    pub country: String,
    pub position: Position,
    /// The row is not UTF-8, so its text is a guess.
    pub is_recoded: bool,
}

pub(crate) enum PortsError {
    Io(std::io::Error),
    Invalid { line: u64, problem: String },
}

impl From<InputError> for PortsError {
    fn from(error: InputError) -> Self {
        match error {
            InputError::Io { source, .. } => Self::Io(source),
            InputError::NoReports { why, .. } => invalid(1, why),
            other => invalid(1, other.to_string()),
        }
    }
}

fn invalid(line: u64, problem: impl Into<String>) -> PortsError {
    PortsError::Invalid { line, problem: problem.into() }
}

/// The rows of a ports file, and what was taken for what.
pub(crate) fn read_ports(path: &Path) -> Result<(Vec<PortRow>, String), PortsError> {
    let mut ports = Vec::new();
    let mut layout = Ok(String::new());
    let input = Input { path: Some(path.into()), bytes: None };
    let unpacked = unpack(&input, &AtomicU64::new(0), &mut |Part { name, content, .. }| {
        match content {
            Content::Text(buffer) => layout = read_text(name, Text::new(name, buffer), &mut ports),
            Content::Parquet(..) => layout = Err(invalid(1, "it is Parquet: save it as CSV")),
            Content::PassedOver => {}
        }
        if layout.is_ok() { Ok(()) } else { Err(Stop::Asked) }
    });
    match unpacked {
        Err(Stop::Failed(error)) => Err(error.into()),
        _ => Ok((ports, layout?)),
    }
}

fn read_text(name: &str, mut text: Text, ports: &mut Vec<PortRow>) -> Result<String, PortsError> {
    let vocabulary = Vocabulary::of_ports();
    let around = Surroundings::new(&vocabulary, WINDOWS_1252, name, true);
    let start: Vec<u8> = text.buffer.pending().iter().take(64).copied().collect();
    let mut table = match find_start(&mut text, &around, |_| {})? {
        Start::Table(head) => Table::new(text, *head, &around),
        Start::Messages => {
            return Err(invalid(text.line(), "it is JSON or NMEA: save the ports as CSV"));
        }
        Start::Unfit(unfit) if start.contains(&0) => return Err(invalid(1, cause(&start, &unfit))),
        Start::Unfit(unfit) => return Err(invalid(unfit.line, NO_HEADER)),
        Start::Empty => return Err(invalid(1, NO_HEADER)),
    };
    while let Some(fit) = table.advance()? {
        let port = match fit {
            Ok(()) => port(&table.row(), table.is_recoded()),
            Err(Reason::BadRow) => Err("the row does not have as many fields as the header".into()),
            Err(reason) => return Err(invalid(table.text.line(), format!("this is {reason}"))),
        };
        match port {
            _ if ports.len() == MAX_PORTS => {
                return Err(invalid(table.text.line(), "there can be a million ports at most"));
            }
            Ok(port) => ports.push(port),
            Err(_) if table.interlude()?.is_some() => {}
            Err(problem) => return Err(invalid(table.text.line(), problem)),
        }
    }
    Ok(table.binding().description().into())
}

fn port(row: &TableRow, is_recoded: bool) -> Result<PortRow, String> {
    let text = |field| row.verbatim(field);
    let position = row.place().ok().flatten().and_then(|(lat, lon, units)| {
        Position::new(units.lat.to_degrees(lat, false), units.lon.to_degrees(lon, false))
    });
    let position = position.ok_or_else(|| match row.binding().has(Field::Lat) {
        true => {
            format!("{:?}, {:?} is no latitude and longitude", text(Field::Lat), text(Field::Lon))
        }
        false => format!("{:?} is no point", text(Field::Geometry)),
    })?;
    let [name, locode, other_names, country] =
        [Field::Name, Field::Locode, Field::OtherNames, Field::Country].map(text);
    Ok(PortRow { name, locode, other_names, country, position, is_recoded })
}
