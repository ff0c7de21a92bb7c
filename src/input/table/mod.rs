//! CSV and its kin.

mod cells;
mod layout;

use encoding_rs::Encoding;

pub(super) use self::cells::{Cells, Quoting};
pub(super) use self::layout::{Layout, Unfit};
use super::Reason;
use super::fields::Field;
use super::reason::Parsed;
use super::times::Times;
use super::values::{self, Fields, Known, Value, clean_text, is_null};

/// A row that has been split into cells.
pub(super) struct Row<'a> {
    pub layout: &'a Layout,
    pub cells: &'a Cells,
    pub bytes: &'a [u8],
}

impl Row<'_> {
    #[inline]
    pub fn decode(&self, times: &mut Times, code_page: &'static Encoding) -> Parsed {
        let count = self.cells.len();
        // More cells than columns mean a delimiter inside a value, which shifts all after it.
        let overflows = || (self.layout.width..count).any(|at| !self.cell(at).is_empty());
        if count < self.layout.needed_width || overflows() {
            return Err(Reason::BadRow);
        }
        let message_type = self.number(Field::MessageType);
        let known = Known { mmsi: self.mmsi(), message_type, units: self.layout.units, code_page };
        values::report(self, known, times)
    }

    pub fn is_blank(&self) -> bool {
        (0..self.cells.len()).all(|at| self.cell(at).is_empty())
    }

    #[inline]
    fn cell(&self, at: usize) -> &[u8] {
        self.cells.get(self.bytes, at)
    }
}

impl Fields for Row<'_> {
    #[inline(always)]
    fn get(&self, field: Field) -> Value<'_> {
        match self.layout.columns[field as usize].map(|at| self.cell(at)) {
            Some(cell @ [b'0'..=b'9' | b'-', ..]) => Value::Text(cell),
            Some(cell) if !is_null(cell) => Value::Text(cell),
            _ => Value::Absent,
        }
    }

    #[inline]
    fn text(&self, field: Field, code_page: &'static Encoding) -> Option<String> {
        let Value::Text(cell) = self.get(field) else { return None };
        let text = clean_text(cell, code_page);
        Some(if cell.contains(&b'"') { text.replace("\"\"", "\"") } else { text })
    }
}
