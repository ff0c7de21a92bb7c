//! Works out a table's delimiter and columns from its header or, failing that, its first row.

use super::cells::Cells;
use crate::input::binding::{Binding, Field, Key, Look, PROVIDERS, Provider};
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
const NO_LATITUDE: &str = "has no latitude column: name it with input.lat_column";

/// How to read the rows of a table.
pub(in crate::input) struct Header {
    pub(super) cells: Cells,
    pub(super) names: Vec<String>,
    pub(super) binding: Binding,
    /// How many bytes come before the first row.
    pub(super) length: usize,
    /// Its sentences have times in a column, without which they are read as a log.
    is_timed: bool,
}

impl Header {
    /// Binds `names` by the whole lines in `rows`.
    fn new(mut cells: Cells, names: Vec<String>, rows: &[u8], around: &Surroundings) -> Self {
        let mut columns = vec![Vec::new(); names.len()];
        for row in lines(rows).take(SAMPLED_ROWS) {
            cells.split(row);
            if cells.all(row).iter().any(|cell| matches!(cell, [b'\'', .., b'\''])) {
                cells.quote = b'\'';
                cells.split(row);
            }
            cells.gather_sentence(row, names.len());
            let values = cells.all(row).into_iter().map(Value::of_cell);
            columns.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
        }
        let looks = |at: usize, look: Look| columns.get(at).is_some_and(|it| look.holds(it));
        let binding =
            around.bind(names.iter().map(|it| around.vocabulary.path(&[it])).collect(), looks);
        let mut times = [Field::Time, Field::Date].into_iter().filter_map(|it| binding.column(it));
        let is_timed = times.any(|at| looks(at, Look::Time) || looks(at, Look::Clock));
        Self { cells, names, binding, length: 0, is_timed }
    }

    /// Cuts `line` at the delimiter that gives the most known names, if any gives one.
    pub(super) fn of_names(line: &[u8], around: &Surroundings) -> Option<Self> {
        let with_delimiter = |delimiter| {
            let (cells, own) = cut(line, delimiter)?;
            let names = own.iter().map(|cell| decoded(cell, around.code_page).into()).collect();
            let header = Self { length: line.len(), ..Self::new(cells, names, &[], around) };
            let known = header.known();
            // A title's words are not columns, unless they are in quotes or nearly all are known.
            let is_title =
                delimiter == b' ' && (known < 3 || (known + 1 < own.len() && line[0] != b'"'));
            // A line with a number is a row, unless a name and no numbered setting gives the MMSI.
            let is_mmsi =
                |name: &String| around.vocabulary.field_of(&Key::new(name)) == Some(Field::Mmsi);
            let is_row = header.has_number()
                && !header.names.iter().any(|it| decimal(it.as_bytes()).is_none() && is_mmsi(it));
            (known > 0 && !is_title && !is_row).then_some(header)
        };
        DELIMITERS.into_iter().rev().filter_map(with_delimiter).max_by_key(Self::known)
    }

    /// For a file with no header: by the columns that the settings number, or a published layout.
    pub(super) fn of_row(line: &[u8], around: &Surroundings) -> Option<Self> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            let (cells, own) = cut(line, delimiter)?;
            let published = |it: &'static Provider| it.headerless.as_ref();
            let published = match around.vocabulary.provider {
                _ if around.vocabulary.has_numbers() => "",
                Some(provider) => published(provider)?.names,
                None => PROVIDERS.iter().filter_map(published).find(|it| (it.fits)(&own))?.names,
            };
            let mut names: Vec<String> = published.split_terminator(',').map(Into::into).collect();
            names.extend((names.len()..own.len()).map(|at| (at + 1).to_string()));
            let header = Self::new(cells, names, &[], around);
            let cell = |field| header.binding.column(field).and_then(|at| own.get(at));
            let has_values = identifier(cell(Field::Mmsi)?).is_some()
                || (cell(Field::Lat).is_some_and(|it| degrees(it, ['N', 'S']).is_some())
                    && !is_nmea(line));
            (has_values && header.binding.has_position()).then_some(header)
        })
    }

    /// For ARFF, whose names have been declared above the line `@data`.
    pub(super) fn of_attributes(names: Vec<String>, line: &[u8], around: &Surroundings) -> Self {
        let mut cells = Cells::new(b',');
        cells.quote = b'\'';
        Self { length: line.len(), ..Self::new(cells, names, &[], around) }
    }

    /// How many of its names are known. The line with the most is the likeliest header.
    pub(super) fn known(&self) -> usize {
        self.binding.columns().filter(|&at| at < self.names.len()).count()
    }

    fn has_number(&self) -> bool {
        self.length > 0 && self.names.iter().any(|name| decimal(name.as_bytes()).is_some())
    }

    /// Binds the names again by the whole lines in `rows`, or says why they will not do.
    pub(super) fn settle(mut self, mut rows: &[u8], around: &Surroundings) -> Result<Self, String> {
        let line = lines(rows).next().unwrap_or_default();
        self.cells.split(line);
        let first = self.cells.all(line);
        let is_mmsi = |at: usize| first.get(at).and_then(|it| identifier(it)) >= Some(100_000_000);
        if self.length > 0 && are_units(&first) {
            for (name, unit) in self.names.iter_mut().zip(&first) {
                match decoded(unit, around.code_page).trim_matches(['(', ')', '[', ']']) {
                    "" | "-" => {}
                    unit => *name = format!("{name} ({unit})"),
                }
            }
            let length = line.as_ptr_range().end.addr() - rows.as_ptr().addr();
            (self.length, rows) = (self.length + length, &rows[length..]);
        } else if first.len() == self.names.len() + 1
            && self.binding.column(Field::Mmsi).is_some_and(|at| !is_mmsi(at) && is_mmsi(at + 1))
        {
            // R has no name in the header for its column of row names.
            self.names.insert(0, String::new());
        }
        let header =
            Self { length: self.length, ..Self::new(self.cells, self.names, rows, around) };
        // A title, or the header of a log of sentences, would pass for that of static data.
        let is_log = if header.binding.has(Field::Nmea) { !header.is_timed } else { is_nmea(line) };
        let is_doubtful = is_log || header.has_number() || header.names.len() < 2;
        let doubt = (is_doubtful && !header.binding.has_position()).then(|| NO_LATITUDE.into());
        around.lack(&header.binding).or(doubt).map_or(Ok(header), Err)
    }
}

fn cut(line: &[u8], delimiter: u8) -> Option<(Cells, Vec<&[u8]>)> {
    let mut cells = Cells::new(delimiter);
    cells.split(line);
    let own = (cells.len() <= MAX_COLUMNS).then(|| cells.all(line))?;
    Some((cells, own))
}

fn are_units(cells: &[&[u8]]) -> bool {
    let is_unit = |cell: &&[u8]| {
        let is = |quantity| Unit::parse(&String::from_utf8_lossy(cell), quantity).is_some();
        matches!(cell, [b'-'] | [b'(' | b'[', ..]) || is(Quantity::LATITUDE) || is(Quantity::Speed)
    };
    cells.iter().any(is_unit) && cells.iter().all(|cell| decimal(cell).is_none() && !is_nmea(cell))
}

pub(super) fn lines(rows: &[u8]) -> impl Iterator<Item = &[u8]> {
    rows.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !is_comment(line))
}

/// The column that a line of Weka's ARFF declares, with the notation of a date in brackets.
pub(super) fn arff_attribute(line: &str) -> Option<String> {
    let (keyword, rest) = line.trim().split_once(char::is_whitespace)?;
    let rest = keyword.eq_ignore_ascii_case("@attribute").then_some(rest.trim())?;
    let (name, kind) = match rest.strip_prefix(['\'', '"']) {
        Some(quoted) => quoted.split_once(&rest[..1])?,
        None => rest.split_once(char::is_whitespace)?,
    };
    Some(match kind.trim().split_once(char::is_whitespace) {
        Some(("date" | "DATE", notation)) => format!("{name} ({notation})"),
        _ => name.into(),
    })
}
