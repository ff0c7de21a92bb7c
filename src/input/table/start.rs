//! Finds where a file's data starts, and whether it is a table.

use std::io::BufRead;

use memchr::memrchr2;

use super::header::{Header, Names};
use crate::input::error::InputError;
use crate::input::pieces::{MAX_PIECE_BYTES, Piece, Pieces};
use crate::input::reason::Reason;
use crate::input::surroundings::Surroundings;
use crate::input::text::{Place, Text};
use crate::input::tokens::{is_comment, is_nmea};

/// Lines of titles and the like, besides comments, that may come before the data.
const MAX_PREAMBLE_LINES: usize = 1000;
/// Rows of fewer bytes than this may be all that a file has.
const SHORT_BYTES: usize = 4096;

pub(in crate::input) enum Start {
    /// A table's header, or its first row if it has none, is next in the text.
    Table(Box<Head>),
    /// NMEA or JSON is next.
    Messages,
    /// The file has nothing but comments and blank lines.
    Empty,
    Unfit(Unfit),
}

pub(in crate::input) struct Head {
    pub(super) header: Header,
    /// The length of the header's line, which is 0 for a table with none.
    pub(super) length: usize,
}

/// The line that came nearest to being a header.
pub(in crate::input) struct Unfit {
    pub line: u64,
    pub excerpt: String,
    /// What it lacks, or `None` if none of its names is known.
    pub lack: Option<String>,
    /// How many lines the file has besides comments, up to a limit.
    pub lines: usize,
    known: usize,
}

/// Consumes the lines before the data, and calls `on_title` for each.
pub(in crate::input) fn find_start(
    text: &mut Text,
    around: &Surroundings,
    mut on_title: impl FnMut(&Text),
) -> Result<Start, InputError> {
    let mut nearest = None::<Unfit>;
    let mut lines = 0;
    while lines < MAX_PREAMBLE_LINES {
        let Some((piece, length)) = text.next(Pieces::next)? else { break };
        if piece == Piece::Bad(Reason::TooLarge) {
            let mut why = format!("line {} is {}", text.line(), Reason::TooLarge);
            if text.excerpt().contains(r#":{"0":"#) {
                why.push_str(r#": have pandas write it with orient="records""#);
            }
            return Err(InputError::no_reports(text.file(), why));
        }
        if piece != Piece::Line {
            return Ok(Start::Messages);
        }
        let line = &text.buffer.pending()[..length];
        let is_sentence = is_nmea(line);
        let is_title = !is_comment(line);
        // The Danish header starts with a `#`.
        let may_be_header = is_title || line.contains(&b',');
        let (names, header_length) = match Names::of_row(line, around) {
            Some(names) => (Some(names), 0),
            None => (Names::of_header(line, around), length),
        };
        let settled =
            names.as_ref().map(|names| settle(names, text, header_length, around)).transpose()?;
        match settled {
            Some(Ok(header)) => {
                return Ok(Start::Table(Box::new(Head { header, length: header_length })));
            }
            _ if is_sentence => return Ok(Start::Messages),
            _ => {}
        }
        let known = names.map_or(0, |names| names.known);
        if may_be_header && nearest.as_ref().is_none_or(|nearest| known > nearest.known) {
            let lack = settled.and_then(Result::err);
            nearest =
                Some(Unfit { line: text.line(), excerpt: text.excerpt(), lack, lines, known });
        }
        lines += usize::from(is_title);
        on_title(text);
        text.buffer.consume(length);
    }
    let unfit = nearest.filter(|nearest| lines > 0 || nearest.known > 0);
    Ok(unfit.map_or(Start::Empty, |unfit| Start::Unfit(Unfit { lines, ..unfit })))
}

/// Binds `names` by the rows that have come after the first `skipped` bytes. It waits for one row
/// at most, since they may be coming down a slow pipe.
pub(super) fn settle(
    names: &Names,
    text: &mut Text,
    skipped: usize,
    around: &Surroundings,
) -> Result<Result<Header, String>, InputError> {
    loop {
        let rows = &text.buffer.pending()[skipped..];
        let whole = if text.buffer.at_end() {
            rows
        } else {
            &rows[..memrchr2(b'\n', b'\r', rows).unwrap_or(0)]
        };
        // A short file's last row may lack its line ending, and should have its say too.
        let is_enough = rows.len() > SHORT_BYTES || rows[whole.len()..].trim_ascii().is_empty();
        let has_rows = is_enough && !whole.trim_ascii().is_empty();
        if text.buffer.at_end() || rows.len() > MAX_PIECE_BYTES || has_rows {
            return Ok(names.settle(whole, around));
        }
        text.fill()?;
    }
}
