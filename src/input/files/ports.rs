//! Reads a table of ports, as any other table is read.

use std::path::Path;
use std::sync::atomic::AtomicU64;

use encoding_rs::WINDOWS_1252;

use super::account::Stop;
use super::listing::Input;
use super::unpack::{Content, Part, unpack};
use crate::Position;
use crate::input::binding::{Field, Vocabulary};
use crate::input::error::InputError;
use crate::input::reason::Reason;
use crate::input::row::{Row, Rows};
use crate::input::surroundings::Surroundings;
use crate::input::table::{Start, Table, find_start};
use crate::input::text::{Place, Text};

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

/// Calls `each` with every row's port, or its line and what is wrong with it, until that gives
/// false. Gives what was taken for what.
pub(crate) fn read_ports(
    path: &Path,
    mut each: impl FnMut(Result<PortRow, (u64, String)>) -> bool,
) -> Result<String, InputError> {
    let (mut layout, vocabulary) = (String::new(), Vocabulary::PORTS);
    let input = Input { path: Some(path.into()), bytes: None };
    let read = unpack(&input, &AtomicU64::new(0), &mut |Part { name, content, .. }| {
        let refuse = |why: &str| Err(InputError::no_reports(name, why).into());
        let mut text = match content {
            Content::Text(buffer) => Text::new(name, buffer),
            Content::Parquet(..) => return refuse("it is Parquet: save it as CSV"),
            Content::Unusable(why) => return refuse(&why),
            Content::PassedOver => return Ok(()),
        };
        let mut around = Surroundings::new(&vocabulary, WINDOWS_1252, name, true);
        let mut table = match find_start(&mut text, &mut around, |_| {})? {
            Start::Table(header) => Table::new(text, *header, &around),
            Start::Messages => return refuse("it is JSON or NMEA: save the ports as CSV"),
            _ => return refuse("the header must have the columns name, lat and lon"),
        };
        layout.clone_from(&table.row().binding().description);
        while let Some(fit) = table.advance()? {
            let port = fit.map_err(|reason| reason.to_string()).and_then(|()| port(&table));
            let is_row =
                port.is_ok() || fit == Err(Reason::TooLarge) || table.interlude()?.is_none();
            if is_row && !each(port.map_err(|problem| (table.place().line(), problem))) {
                return Err(Stop::Asked);
            }
        }
        Ok(())
    });
    if let Err(Stop::Failed(error)) = read { Err(error) } else { Ok(layout) }
}

fn port(table: &Table) -> Result<PortRow, String> {
    let row = table.own_row();
    let position = row.place().ok().flatten().and_then(|(lat, lon, units)| {
        Position::new(units.lat.to_degrees(lat, false), units.lon.to_degrees(lon, false))
    });
    let position = position.ok_or_else(|| {
        match [Field::Lat, Field::Lon, Field::Geometry].map(|it| row.verbatim(it)) {
            [lat, lon, point] if point.is_empty() => {
                format!("{lat:?}, {lon:?} is no latitude and longitude")
            }
            [.., point] => format!("{point:?} is no point"),
        }
    })?;
    let [name, locode, other_names, country] =
        [Field::Name, Field::Locode, Field::OtherNames, Field::Country].map(|it| row.verbatim(it));
    Ok(PortRow { name, locode, other_names, country, position, is_recoded: table.is_recoded() })
}
