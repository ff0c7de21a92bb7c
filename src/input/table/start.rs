//! Finds where a file's data starts, and whether it is a table.

use std::io::BufRead;

use memchr::memrchr2;

use super::header::{Header, arff_attribute, lines};
use crate::input::error::InputError;
use crate::input::pieces::{MAX_PIECE_BYTES, Piece, Pieces};
use crate::input::reason::Reason;
use crate::input::surroundings::Surroundings;
use crate::input::text::{Place, Text};
use crate::input::times::Times;
use crate::input::tokens::{is_comment, is_nmea};
use crate::input::value::decoded;

/// Lines of titles and the like, besides comments, that may come before the data.
const MAX_PREAMBLE_LINES: usize = 1000;
/// Rows of fewer bytes than this may be all that a file has.
const SHORT_BYTES: usize = 4096;

pub(in crate::input) enum Start {
    /// A table's header, or its first row if it has none, is next in the text.
    Table(Box<Header>),
    /// NMEA or JSON is next.
    Messages,
    /// The file has nothing but comments and blank lines.
    Empty,
    Unfit(Unfit),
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
    around: &mut Surroundings,
    mut on_title: impl FnMut(&Text),
) -> Result<Start, InputError> {
    let (mut nearest, mut attributes, mut count) = (None::<Unfit>, Vec::new(), 0);
    while count < MAX_PREAMBLE_LINES {
        let Some((piece, length)) = text.next(Pieces::next)? else { break };
        if piece == Piece::Bad(Reason::TooLarge) {
            let mut why = format!("line {} is {}", text.line(), Reason::TooLarge);
            if text.excerpt().contains(r#":{"0":"#) {
                why.push_str(r#": have pandas write it with orient="records""#);
            }
            return Err(InputError::no_reports(text.file(), why));
        }
        let line = &text.buffer.pending()[..length].to_vec();
        let is_time = piece == Piece::Line && Times::unset().alone(line).is_some();
        let is_log = is_time && lines(rows_after(text, length)?).next().is_some_and(is_nmea);
        if piece != Piece::Line || is_log {
            return Ok(Start::Messages);
        }
        let words = decoded(line, around.code_page);
        let header = if let Some(name) = arff_attribute(&words) {
            attributes.push(name);
            None
        } else if line.trim_ascii().eq_ignore_ascii_case(b"@data") {
            Some(Header::of_attributes(std::mem::take(&mut attributes), line, around))
        } else {
            Header::of_row(line, around).or_else(|| Header::of_names(line, around))
        };
        let known = header.as_ref().map_or(0, Header::known);
        let rows = if let Some(it) = &header { rows_after(text, it.length)? } else { &[] };
        let lack = match header.map(|header| header.settle(rows, around)) {
            Some(Ok(header)) => return Ok(Start::Table(Box::new(header))),
            _ if is_nmea(line) => return Ok(Start::Messages),
            settled => settled.and_then(Result::err),
        };
        // The Danish header starts with a `#`.
        let may_be_header = !is_comment(line) || line.contains(&b',');
        if may_be_header && nearest.as_ref().is_none_or(|nearest| known > nearest.known) {
            nearest =
                Some(Unfit { line: text.line(), excerpt: text.excerpt(), lack, lines: 0, known });
        }
        if around.titles.len() < MAX_PREAMBLE_LINES && !words.starts_with('@') {
            around.titles.push(format!("{words:.200}"));
        }
        count += usize::from(!is_comment(line));
        on_title(text);
        text.buffer.consume(length);
    }
    let unfit = nearest.filter(|nearest| count > 0 || nearest.known > 0);
    Ok(unfit.map_or(Start::Empty, |unfit| Start::Unfit(Unfit { lines: count, ..unfit })))
}

/// The whole lines that have come after the first `skipped` bytes. It waits for one at most, since
/// they may be coming down a slow pipe.
pub(super) fn rows_after<'t>(text: &'t mut Text, skipped: usize) -> Result<&'t [u8], InputError> {
    loop {
        let rows = &text.buffer.pending()[skipped..];
        let last_end = memrchr2(b'\n', b'\r', rows).unwrap_or(0);
        let whole = if text.buffer.at_end() { rows.len() } else { last_end };
        // A short file's last row may lack its line ending, and should have its say too.
        let is_enough = rows.len() > SHORT_BYTES || rows[whole..].trim_ascii().is_empty();
        let has_rows = is_enough && !rows[..whole].trim_ascii().is_empty();
        if text.buffer.at_end() || rows.len() > MAX_PIECE_BYTES || has_rows {
            return Ok(&text.buffer.pending()[skipped..skipped + whole]);
        }
        text.fill()?;
    }
}
