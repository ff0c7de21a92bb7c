//! CSV and its kin, a row at a time.

mod cells;
mod header;
mod start;

use std::io::BufRead;

use encoding_rs::Encoding;
use memchr::memchr2;

use self::cells::{Cells, Quoting};
use self::header::Header;
pub(super) use self::start::{Start, Unfit, find_start};
use super::binding::{Binding, Field};
use super::error::InputError;
use super::numbers::decimal;
use super::pieces::{MAX_PIECE_BYTES, Piece, Pieces};
use super::reason::Reason;
use super::row::{Interlude, Row, Rows};
use super::settings::DateOrder;
use super::surroundings::Surroundings;
use super::text::{Place, Text};
use super::times::Times;
use super::tokens::{is_comment, is_nmea};
use super::value::{Value, clean_text};

/// The most carriage returns and line feeds that a row's quoted cells may hold.
const MAX_ROW_ENDINGS: usize = 32;

pub(super) struct Table<'a> {
    /// The current row is at its start.
    text: Text<'a>,
    around: &'a Surroundings<'a>,
    header: Header,
    /// A row shorter than this lacks its MMSI, time or position.
    needed_width: usize,
    /// The length of the current row.
    length: usize,
}

impl Rows for Table<'_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<Option<Result<(), Reason>>, InputError> {
        self.text.buffer.consume(self.length);
        let Some((piece, length)) = self.text.next(Pieces::line)? else { return Ok(None) };
        self.length = length;
        if let Piece::Bad(reason) = piece {
            return Ok(Some(Err(reason)));
        }
        if self.header.cells.split(&self.text.buffer.pending()[..length]) == Quoting::Open {
            self.length = self.extend_row()?;
        }
        let Header { cells, names, binding, .. } = &mut self.header;
        let (width, row) = (names.len(), &self.text.buffer.pending()[..self.length]);
        // A sentence that is out of its column is still read, as a line of a log.
        if let Some(column) = binding.column(Field::Nmea)
            && cells.gather_sentence(row, width) != Some(column)
            && is_nmea(row)
        {
            cells.put_all_in(row, column, width);
        }
        let is_cut_short = cells.len() < width && self.length == self.text.buffer.pending().len();
        // More cells than columns mean a delimiter inside a value, which shifts all after it.
        let overflows = (width..cells.len()).any(|at| !cells.get(row, at).is_empty());
        let is_bad = is_cut_short || cells.len() < self.needed_width || overflows;
        Ok(Some(if is_bad { Err(Reason::BadRow) } else { Ok(()) }))
    }

    #[inline(always)]
    fn row(&self) -> impl Row {
        self.own_row()
    }

    fn place(&self) -> &impl Place {
        &self.text
    }

    fn find_date_order(&mut self, mut times: Times) -> Result<DateOrder, InputError> {
        let Self { text, header, around, .. } = self;
        let mut cells = header.cells.clone();
        text.find_date_order(Pieces::line, |_, bytes| {
            cells.split(bytes);
            cells.gather_sentence(bytes, header.names.len());
            _ = TableRow { header, around, cells: &cells, bytes }.time(&mut times);
            times.order
        })
    }

    #[cold]
    fn interlude(&mut self) -> Result<Option<Interlude>, InputError> {
        let line = self.own_row().bytes;
        let cells = self.header.cells.all(line);
        if cells.iter().all(|cell| cell.is_empty()) {
            return Ok(Some(Interlude::Blank));
        }
        let comment = is_comment(line).then_some(Interlude::Comment);
        let has_number = cells.iter().any(|cell| decimal(cell).is_some());
        let header = (!has_number).then(|| Header::of_names(line, self.around)).flatten();
        let Some(header) = header else { return Ok(comment) };
        let rows = start::rows_after(&mut self.text, header.length)?;
        match header.settle(rows, self.around) {
            // A title between two tables may name the MMSI, and must not pass for a header.
            Ok(header) if header.binding.has_position() || header.known() > 1 => {
                self.header = header
            }
            _ => return Ok(comment),
        }
        self.start();
        Ok(Some(Interlude::Header))
    }

    #[inline]
    fn is_recoded(&self) -> bool {
        self.text.is_recoded(self.length)
    }
}

impl<'a> Table<'a> {
    pub fn new(text: Text<'a>, header: Header, around: &'a Surroundings<'a>) -> Self {
        let mut table = Self { text, around, header, needed_width: 0, length: 0 };
        table.start();
        table
    }

    fn start(&mut self) {
        let Header { binding, names, length, .. } = &self.header;
        let needed = [Field::Mmsi, Field::Time, Field::Date, Field::Lat, Field::Lon];
        let own =
            needed.into_iter().filter_map(|it| binding.column(it)).filter(|&at| at < names.len());
        (self.needed_width, self.length) = (own.max().map_or(0, |at| at + 1), *length);
    }

    #[inline(always)]
    pub fn own_row(&self) -> TableRow<'_> {
        let bytes = &self.text.buffer.pending()[..self.length];
        TableRow { header: &self.header, around: self.around, cells: &self.header.cells, bytes }
    }

    /// Takes in the next lines if they close the row's open quote and fill its columns exactly.
    #[cold]
    fn extend_row(&mut self) -> Result<usize, InputError> {
        let first = self.length;
        let Self { text, header: Header { cells, names, .. }, needed_width, .. } = self;
        let width = names.len();
        let is_whole = cells.len() == width && width > *needed_width;
        let mut length = first;
        let mut endings = 0;
        while endings < MAX_ROW_ENDINGS && length < MAX_PIECE_BYTES.min(text.buffer.pending().len())
        {
            let pending = text.buffer.pending();
            let rest = &pending[length + 1..];
            let Some(line) =
                memchr2(b'\n', b'\r', rest).or(text.buffer.at_end().then_some(rest.len()))
            else {
                if rest.len() > MAX_PIECE_BYTES || !text.fill()? {
                    break;
                }
                continue;
            };
            // A line with all its columns is a row of its own, and the quote a stray one.
            let delimiters = rest[..line].iter().filter(|&&byte| byte == cells.delimiter).count();
            if is_whole && delimiters + 1 >= width {
                break;
            }
            (length, endings) = (length + 1 + line, endings + 1);
            match cells.split(&pending[..length]) {
                Quoting::Closed if cells.len() == width => return Ok(length),
                Quoting::Open if cells.len() <= 2 * width => {}
                _ => break,
            }
        }
        cells.split(&text.buffer.pending()[..first]);
        Ok(first)
    }
}

pub(super) struct TableRow<'a> {
    header: &'a Header,
    around: &'a Surroundings<'a>,
    cells: &'a Cells,
    bytes: &'a [u8],
}

impl<'a> TableRow<'a> {
    #[inline(always)]
    fn cell(&self, at: usize) -> &'a [u8] {
        self.cells.get(self.bytes, at)
    }

    /// A field's text, even if it spells a missing value, as Namibia's `NA` does.
    pub fn verbatim(&self, field: Field) -> String {
        let cell = self.header.binding.column(field).map_or(&[][..], |at| self.cell(at));
        unquoted(cell, self.around.code_page)
    }
}

impl Row for TableRow<'_> {
    #[inline(always)]
    fn binding(&self) -> &Binding {
        &self.header.binding
    }

    #[inline(always)]
    fn value(&self, column: usize) -> Value<'_> {
        match column.checked_sub(self.header.names.len()) {
            None => Value::of_cell(self.cell(column)),
            Some(folder) => self.around.folder_value(folder),
        }
    }

    #[inline(always)]
    fn text(&self, field: Field, code_page: &'static Encoding) -> Option<String> {
        let Value::Text(cell) = self.get(field) else { return None };
        Some(unquoted(cell, code_page))
    }
}

#[inline(always)]
fn unquoted(cell: &[u8], code_page: &'static Encoding) -> String {
    let text = clean_text(cell, code_page);
    let has_escape = cell.iter().any(|byte| matches!(byte, b'"' | b'\\'));
    if has_escape { text.replace("\"\"", "\"").replace("\\'", "'") } else { text }
}
