//! CSV and its kin, a row at a time.

mod cells;
mod header;
mod start;

use std::io::BufRead;

use encoding_rs::Encoding;
use memchr::memchr2;

use self::cells::{Cells, Quoting};
use self::header::{Header, Names};
pub(super) use self::start::{Head, Start, Unfit, find_start};
use super::binding::{Binding, Field};
use super::error::InputError;
use super::numbers::decimal;
use super::pieces::{MAX_PIECE_BYTES, Piece, Pieces};
use super::reason::Reason;
use super::row::Row;
use super::settings::DateOrder;
use super::surroundings::Surroundings;
use super::text::Text;
use super::times::Times;
use super::tokens::is_comment;
use super::value::{Value, clean_text};

/// The most carriage returns and line feeds that a row's quoted cells may hold.
const MAX_ROW_ENDINGS: usize = 32;

pub(super) struct Table<'a> {
    /// The current row is at its start.
    pub text: Text<'a>,
    around: &'a Surroundings<'a>,
    header: Header,
    cells: Cells,
    /// The length of the current row.
    length: usize,
}

/// What a line that is no row is instead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interlude {
    Blank,
    Comment,
    /// Files that were joined end to end bring their own headers. The table now goes by this one.
    Header,
}

impl<'a> Table<'a> {
    pub fn new(text: Text<'a>, head: Head, around: &'a Surroundings<'a>) -> Self {
        let length = head.length + head.header.units_length;
        Self { text, around, header: head.header, cells: Cells::default(), length }
    }

    pub fn binding(&self) -> &Binding {
        &self.header.binding
    }

    /// Moves to the next line, and says whether its cells line up with the columns.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<Option<Result<(), Reason>>, InputError> {
        self.text.buffer.consume(self.length);
        let Some((piece, length)) = self.text.next(Pieces::line)? else { return Ok(None) };
        self.length = length;
        if let Piece::Bad(reason) = piece {
            return Ok(Some(Err(reason)));
        }
        if self.cells.split(&self.text.buffer.pending()[..length], self.header.delimiter)
            == Quoting::Open
        {
            self.length = self.extend_row()?;
        }
        let count = self.cells.len();
        let Header { width, needed_width, .. } = &self.header;
        let is_cut_short = count < *width && self.length == self.text.buffer.pending().len();
        // More cells than columns mean a delimiter inside a value, which shifts all after it.
        let overflows = (*width..count).any(|at| !self.row().cell(at).is_empty());
        Ok(Some(if is_cut_short || count < *needed_width || overflows {
            Err(Reason::BadRow)
        } else {
            Ok(())
        }))
    }

    #[inline(always)]
    pub fn row(&self) -> TableRow<'_> {
        let bytes = &self.text.buffer.pending()[..self.length];
        TableRow { header: &self.header, around: self.around, cells: &self.cells, bytes }
    }

    #[inline]
    pub fn is_recoded(&self) -> bool {
        self.text.is_recoded(self.length)
    }

    /// For a line that could not be read as a row.
    #[cold]
    pub fn interlude(&mut self) -> Result<Option<Interlude>, InputError> {
        let row = self.row();
        let mut cells = (0..self.cells.len()).map(|at| row.cell(at));
        if cells.clone().all(<[u8]>::is_empty) {
            return Ok(Some(Interlude::Blank));
        }
        let comment = is_comment(row.bytes).then_some(Interlude::Comment);
        let has_number = cells.any(|cell| decimal(cell).is_some());
        let names = (!has_number).then(|| Names::of_header(row.bytes, self.around)).flatten();
        let Some(names) = names else { return Ok(comment) };
        match start::settle(&names, &mut self.text, self.length, self.around)? {
            // A title between two tables may name the MMSI, and must not pass for a header.
            Ok(header) if header.binding.has_position() || names.known > 1 => self.header = header,
            _ => return Ok(comment),
        }
        self.length += self.header.units_length;
        Ok(Some(Interlude::Header))
    }

    /// Looks ahead, in the column of times alone, for a date that tells day from month.
    pub fn find_date_order(&mut self, mut times: Times) -> Result<DateOrder, InputError> {
        let header = &self.header;
        let around = self.around;
        let mut cells = Cells::default();
        self.text.find_date_order(Pieces::line, |_, bytes| {
            cells.split(bytes, header.delimiter);
            _ = TableRow { header, around, cells: &cells, bytes }.time(&mut times);
            times.order
        })
    }

    /// Takes in the next lines if they close the row's open quote and fill its columns exactly.
    #[cold]
    fn extend_row(&mut self) -> Result<usize, InputError> {
        let first = self.length;
        let Self { text, cells, header, .. } = self;
        let is_whole = cells.len() == header.width && cells.len() > header.needed_width;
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
            let delimiters = rest[..line].iter().filter(|&&byte| byte == header.delimiter).count();
            if is_whole && delimiters + 1 >= header.width {
                break;
            }
            (length, endings) = (length + 1 + line, endings + 1);
            match cells.split(&pending[..length], header.delimiter) {
                Quoting::Closed if cells.len() == header.width => return Ok(length),
                Quoting::Open if cells.len() <= 2 * header.width => {}
                _ => break,
            }
        }
        cells.split(&text.buffer.pending()[..first], header.delimiter);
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
        match column.checked_sub(self.header.width) {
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
    if cell.contains(&b'"') { text.replace("\"\"", "\"") } else { text }
}
