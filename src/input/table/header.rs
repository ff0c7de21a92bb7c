//! Works out a table's delimiter and columns from its header or, failing that, its first row.

use std::borrow::Cow;

use super::cells::Cells;
use crate::input::binding::{Binding, Column, Field, Key};
use crate::input::numbers::{decimal, degrees, identifier};
use crate::input::surroundings::Surroundings;
use crate::input::tokens::{is_comment, is_nmea};
use crate::input::units::{Quantity, Unit};
use crate::input::value::{Value, decoded};

const DELIMITERS: [u8; 5] = *b",;\t| ";
/// How many rows have a say in what the columns hold.
const SAMPLED_ROWS: usize = 500;
/// A line with more cells is no header.
const MAX_COLUMNS: usize = 4096;

/// The published columns that are read, for files that have lost their header.
const DANISH: &str =
    "Timestamp,Type of mobile,MMSI,Latitude,Longitude,,,SOG,COG,,,,Name,Ship type,,,,,,Destination";
const NOAA: &str = "MMSI,BaseDateTime,LAT,LON,SOG,COG,,VesselName,,,VesselType";

/// A line that may be a header, cut into names.
pub(super) struct Names {
    delimiter: u8,
    names: Vec<String>,
    /// How many of them are known. The line with the most is the likeliest header.
    pub known: usize,
    has_number: bool,
}

/// How to read the rows of a table.
pub(super) struct Header {
    pub delimiter: u8,
    pub binding: Binding,
    pub width: usize,
    /// A row shorter than this lacks its MMSI, time or position.
    pub needed_width: usize,
    /// The length of the row of units after the header's line, which is 0 if there is none.
    pub units_length: usize,
}

impl Names {
    /// Cuts `line` at the delimiter that gives the most known names, if any gives one.
    pub fn of_header(line: &[u8], around: &Surroundings) -> Option<Self> {
        let mut cells = Cells::default();
        let with_delimiter = |delimiter| {
            cells.split(line, delimiter);
            let cells = (0..cells.len()).map(|at| cells.get(line, at));
            if cells.len() > MAX_COLUMNS {
                return None;
            }
            let has_number = cells.clone().any(|cell| decimal(cell).is_some());
            let names = cells.map(|cell| decoded(cell, around.code_page).into()).collect();
            let mut names = Self { delimiter, names, known: 0, has_number };
            let binding = names.bind(&[], around).binding;
            names.known = binding.columns().filter(|&at| at < names.names.len()).count();
            // A title's words are not columns, unless nearly all of them are known.
            let is_title =
                delimiter == b' ' && (names.known + 1 < names.names.len() || names.known < 3);
            let is_row = has_number
                && !binding.column(Field::Mmsi).is_some_and(|at| names.is_mmsi(at, around));
            (names.known > 0 && !is_title && !is_row).then_some(names)
        };
        DELIMITERS.into_iter().rev().filter_map(with_delimiter).max_by_key(|names| names.known)
    }

    /// For a file with no header: by the columns that the settings number, or a published layout.
    pub fn of_row(line: &[u8], around: &Surroundings) -> Option<Self> {
        let mut cells = Cells::default();
        DELIMITERS.into_iter().find_map(|delimiter| {
            cells.split(line, delimiter);
            let cell = |at| cells.get(line, at);
            let published = match cells.len() {
                MAX_COLUMNS.. => return None,
                _ if around.vocabulary.has_numbers() => "",
                22 | 26 if matches!(cell(0), [_, _, b'/', _, _, b'/', ..]) => DANISH,
                // The later NOAA layout has a space here, and longitude first.
                16 | 17 if matches!(cell(1), [_, _, _, _, b'-', _, _, b'-', _, _, b'T', ..]) => {
                    NOAA
                }
                _ => return None,
            };
            let mut names: Vec<String> = published.split_terminator(',').map(Into::into).collect();
            names.extend((names.len()..cells.len()).map(|at| (at + 1).to_string()));
            let names = Self { delimiter, names, known: 0, has_number: false };
            let binding = names.bind(&[], around).binding;
            let own = |field| binding.column(field).map(cell);
            let has_values = identifier(own(Field::Mmsi)?).is_some()
                || (own(Field::Lat).is_some_and(|lat| degrees(lat, ['N', 'S']).is_some())
                    && !is_nmea(line));
            (has_values && binding.has_position()).then_some(names)
        })
    }

    /// Whether a name, and not just a numbered setting, makes this column the MMSI's.
    fn is_mmsi(&self, at: usize, around: &Surroundings) -> bool {
        let name = self.names.get(at).filter(|name| decimal(name.as_bytes()).is_none());
        name.is_some_and(|name| around.vocabulary.field_of(&Key::new(name)) == Some(Field::Mmsi))
    }

    /// Binds the names by the whole lines in `rows`, or says why they will not do.
    pub fn settle(&self, rows: &[u8], around: &Surroundings) -> Result<Header, String> {
        let header = match self.with_units(rows, around) {
            Some((names, length)) => {
                Header { units_length: length, ..names.bind(&rows[length..], around) }
            }
            None => self.bind(rows, around),
        };
        if let Some(lack) = around.lack(&header.binding) {
            return Err(lack);
        }
        // A title, or the header of a log of sentences, would pass for that of static data.
        let is_log = lines(rows).next().is_some_and(is_nmea);
        if !header.binding.has_position() && (self.has_number || self.names.len() < 2 || is_log) {
            return Err("has no latitude column: name it with input.lat_column".into());
        }
        Ok(header)
    }

    /// The names with their units, if those are in a row of their own, and where that row ends.
    fn with_units(&self, rows: &[u8], around: &Surroundings) -> Option<(Self, usize)> {
        let start = rows.iter().position(|byte| !matches!(byte, b'\n' | b'\r'))?;
        let length = memchr::memchr2(b'\n', b'\r', &rows[start..]).unwrap_or(rows.len() - start);
        let row = &rows[start..start + length];
        let mut cells = Cells::default();
        cells.split(row, self.delimiter);
        let units: Vec<_> =
            (0..self.names.len()).map(|at| decoded(cells.get(row, at), around.code_page)).collect();
        let is_unit = |text: &str| {
            text == "-"
                || text.starts_with(['(', '['])
                || [Quantity::Angle, Quantity::Speed]
                    .iter()
                    .any(|&one| Unit::parse(text, one).is_some())
        };
        if units.iter().any(|unit| decimal(unit.as_bytes()).is_some())
            || !units.iter().any(|unit| is_unit(unit))
        {
            return None;
        }
        let with_unit =
            |(name, unit): (&String, &Cow<str>)| match unit.trim_matches(['(', ')', '[', ']']) {
                "" | "-" => name.clone(),
                unit => format!("{name} ({unit})"),
            };
        Some((
            Self { names: self.names.iter().zip(&units).map(with_unit).collect(), ..*self },
            start + length,
        ))
    }

    fn bind(&self, rows: &[u8], around: &Surroundings) -> Header {
        let column =
            |name: &String| Column { path: around.vocabulary.path(&[name]), values: Vec::new() };
        let mut columns: Vec<_> = self.names.iter().map(column).collect();
        let mut cells = Cells::default();
        for row in lines(rows).take(SAMPLED_ROWS) {
            cells.split(row, self.delimiter);
            for (at, column) in columns.iter_mut().enumerate().take(cells.len()) {
                column.values.extend(
                    Some(Value::of_cell(cells.get(row, at))).filter(|&one| one != Value::Absent),
                );
            }
        }
        let width = columns.len();
        let binding = around.bind(columns);
        let needed = [Field::Mmsi, Field::Time, Field::Date, Field::Lat, Field::Lon];
        let own =
            needed.into_iter().filter_map(|field| binding.column(field)).filter(|&at| at < width);
        Header {
            delimiter: self.delimiter,
            width,
            needed_width: own.max().map_or(0, |at| at + 1),
            binding,
            units_length: 0,
        }
    }
}

fn lines(rows: &[u8]) -> impl Iterator<Item = &[u8]> {
    rows.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !is_comment(line))
}
