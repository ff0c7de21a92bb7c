//! Works out a table's delimiter and columns from its header or, failing that, its first row.

use super::cells::Cells;
use crate::input::fields::{Field, Key, Meaning, Names};
use crate::input::numbers::{decimal, identifier};
use crate::input::values::Units;

const DELIMITERS: [u8; 5] = *b",;\t| ";

/// The published columns that are read, for files that have lost their header.
const DANISH: &str =
    "Timestamp,Type of mobile,MMSI,Latitude,Longitude,,,SOG,COG,,,,Name,Ship type,,,,,,Destination";
const NOAA: &str = "MMSI,BaseDateTime,LAT,LON,SOG,COG,,VesselName,,,VesselType";

#[derive(Clone, Debug)]
pub(in crate::input) struct Layout {
    pub delimiter: u8,
    pub columns: [Option<usize>; Field::COUNT],
    pub width: usize,
    /// A row shorter than this lacks its MMSI, time or position.
    pub needed_width: usize,
    pub units: Units,
    pub is_utc: bool,
    pub is_danish: bool,
}

/// Why a line that looks like a header will not do.
#[derive(Clone, Debug)]
pub(in crate::input) struct Unfit {
    /// How many of its names are known. The line with the most is the likeliest header.
    pub known: usize,
    pub why: String,
}

impl Layout {
    pub fn from_header(line: &[u8], names: &Names) -> Result<Self, Unfit> {
        let mut cells = Cells::default();
        let mut best = Unfit { known: 0, why: String::new() };
        for delimiter in DELIMITERS {
            cells.split(line, delimiter);
            // A title's words are not columns, unless nearly all of them are known.
            let layout = Self::named(line, &cells, delimiter, names);
            let known = layout.columns.iter().flatten().count();
            if delimiter == b' ' && known + 1 < layout.width {
                continue;
            }
            let is_row = (0..cells.len()).any(|at| decimal(cells.get(line, at)).is_some());
            match layout.check(names, line, &cells) {
                Ok(()) if is_row && !layout.has_usual_name(line, &cells, names) => {}
                Ok(()) => return Ok(layout),
                Err(why) if known > best.known && !is_row => best = Unfit { known, why },
                Err(_) => {}
            }
        }
        Err(best)
    }

    /// For a file with no header: by the columns that the settings number, or a published layout.
    pub fn from_row(line: &[u8], names: &Names) -> Option<Self> {
        let mut cells = Cells::default();
        DELIMITERS.into_iter().find_map(|delimiter| {
            cells.split(line, delimiter);
            let cell = |at| cells.get(line, at);
            let header = match cells.len() {
                _ if names.chosen.iter().any(|chosen| chosen.index().is_some()) => "",
                22 | 26 if matches!(cell(0), [_, _, b'/', _, _, b'/', ..]) => DANISH,
                // The later NOAA layout has a space here, and longitude first.
                16 | 17 if matches!(cell(1), [_, _, _, _, b'-', _, _, b'-', _, _, b'T', ..]) => {
                    NOAA
                }
                _ => return None,
            };
            let mut header_cells = Cells::default();
            header_cells.split(header.as_bytes(), b',');
            let mut layout = Self::named(header.as_bytes(), &header_cells, delimiter, names);
            layout.width = cells.len();
            identifier(cell(layout.columns[Field::Mmsi as usize]?))?;
            (layout.missing().is_none() && layout.needed_width <= layout.width).then_some(layout)
        })
    }

    fn named(line: &[u8], cells: &Cells, delimiter: u8, names: &Names) -> Self {
        let mut best = [None::<(usize, Meaning)>; Field::COUNT];
        let mut units = Units::Plain;
        for at in 0..cells.len() {
            let key = Key::new(cells.get(line, at));
            if key.as_bytes() == b"basedatetime" {
                units = Units::Noaa;
            }
            if let Some(meaning) = names.meaning(&key) {
                let slot = &mut best[meaning.field as usize];
                if slot.is_none_or(|(_, held)| meaning.rank < held.rank) {
                    *slot = Some((at, meaning));
                }
            }
        }
        let mut columns = best.map(|found| found.map(|(at, _)| at));
        for chosen in &names.chosen {
            let column = &mut columns[chosen.field as usize];
            *column = chosen.index().or(*column);
        }
        let needed = [Field::Mmsi, Field::Time, Field::Date, Field::Lat, Field::Lon];
        let last_needed = needed.into_iter().filter_map(|field| columns[field as usize]).max();
        let is_danish = columns[Field::Sender as usize].is_some();
        let says_utc = best[Field::Time as usize].is_some_and(|(at, meaning)| {
            meaning.utc || cells.get(line, at).to_ascii_uppercase().ends_with(b"(UTC)")
        });
        Self {
            delimiter,
            columns,
            width: cells.len(),
            needed_width: last_needed.map_or(0, |at| at.saturating_add(1)),
            units,
            is_utc: is_danish || says_utc,
            is_danish,
        }
    }

    /// Whether a name, and not just a numbered setting, makes this line a header.
    fn has_usual_name(&self, line: &[u8], cells: &Cells, names: &Names) -> bool {
        let at = self.columns[Field::Mmsi as usize];
        at.is_some_and(|at| names.meaning(&Key::new(cells.get(line, at))).is_some())
    }

    fn check(&self, names: &Names, line: &[u8], cells: &Cells) -> Result<(), String> {
        if let Some((what, setting)) = self.missing() {
            return Err(format!("has no {what} column: name it with input.{setting}"));
        }
        for chosen in &names.chosen {
            let is_found = self.columns[chosen.field as usize].is_some_and(|at| {
                let meaning = names.meaning(&Key::new(cells.get(line, at)));
                chosen.index().map_or(meaning.is_some_and(|m| m.rank == 0), |at| at < self.width)
            });
            if !is_found {
                return Err(format!(
                    "has no column {:?} for input.{}",
                    chosen.value, chosen.setting
                ));
            }
        }
        Ok(())
    }

    fn missing(&self) -> Option<(&'static str, &'static str)> {
        let has = |field: Field| self.columns[field as usize].is_some();
        [
            (has(Field::Mmsi), ("MMSI", "mmsi_column")),
            (has(Field::Lat) || has(Field::Geometry), ("latitude", "lat_column")),
            (has(Field::Lon) || has(Field::Geometry), ("longitude", "lon_column")),
        ]
        .into_iter()
        .find_map(|(is_there, missing)| (!is_there).then_some(missing))
    }
}
