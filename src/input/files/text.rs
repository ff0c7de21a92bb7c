//! Reads the text of one file: finds out what it is, decodes it, and accounts for every record.

use std::io::BufRead;

use memchr::memchr2;

use super::buffer::Buffer;
use super::{Reading, Stop, failure, no_reports};
use crate::input::decoder::Messages;
use crate::input::pieces::{MAX_PIECE_BYTES, Piece, Pieces};
use crate::input::reason::Outcome;
use crate::input::table::{Cells, Layout, Quoting, Row, Unfit};
use crate::input::times::{Times, order_shown_in};
use crate::input::{DateOrder, Fragments, InputError, Reason, nmea};

/// Lines of titles and the like, besides comments, that may come before the data.
const MAX_PREAMBLE_LINES: usize = 1000;
/// How far to look ahead for a date that tells day from month.
const DATE_SEARCH_BYTES: usize = 64 << 20;
/// The most lines that a quoted cell may span.
const MAX_ROW_LINES: usize = 16;

impl Reading<'_> {
    pub(super) fn text(&mut self, name: &str, buffer: Buffer) -> Result<(), Stop> {
        self.tally.files += 1;
        let mut fragments = Fragments::default();
        let mut messages = Messages::new(self.decoder, &mut fragments, None, None);
        let reports_before = self.tally.reports;
        let mut file = Text { reading: self, name, buffer, pieces: Pieces::default(), fault: None };
        match file.recognise()? {
            Some(layout) => file.read_table(layout, messages.times)?,
            None => file.read_messages(&mut messages)?,
        }
        if file.reading.tally.reports > reports_before {
            return Ok(());
        }
        let why = match file.fault {
            Some(Fault { reason, line, excerpt }) => {
                format!("every record was dropped, as at line {line}, {excerpt:?}: {reason}")
            }
            None => "it has no rows or messages".into(),
        };
        Err(no_reports(name, why).into())
    }
}

struct Text<'f, 'r, 'b> {
    reading: &'f mut Reading<'r>,
    name: &'f str,
    buffer: Buffer<'b>,
    pieces: Pieces,
    /// The record that best explains the file, should it give no report.
    fault: Option<Fault>,
}

struct Fault {
    reason: Reason,
    line: u64,
    excerpt: String,
}

impl Text<'_, '_, '_> {
    /// Passes over titles, up to a table's first row or to the first NMEA or JSON (`None`).
    fn recognise(&mut self) -> Result<Option<Layout>, Stop> {
        let names = &self.reading.decoder.names;
        let mut nearest: Option<(Unfit, u64, String)> = None;
        let mut preamble_lines = 0;
        while preamble_lines < MAX_PREAMBLE_LINES {
            let Some((piece, length)) = self.next(Pieces::next)? else { break };
            let line = &self.buffer.pending()[..length];
            if piece == Piece::Bad(Reason::TooLarge) {
                let why = format!("line {} is {}", self.buffer.line(), Reason::TooLarge);
                return Err(no_reports(self.name, why).into());
            }
            if piece != Piece::Line {
                return Ok(None);
            }
            if let Some(layout) = Layout::from_row(line, names) {
                return Ok(Some(layout));
            }
            let header = match Layout::from_header(line, names) {
                Err(_) if nmea::is_nmea(line) => return Ok(None),
                Err(_) if nmea::is_comment(line) && !line.contains(&b',') => None,
                Err(unfit) => {
                    preamble_lines += usize::from(!nmea::is_comment(line));
                    if nearest.as_ref().is_none_or(|(best, ..)| unfit.known > best.known) {
                        nearest = Some((unfit, self.buffer.line(), excerpt(line)));
                    }
                    None
                }
                Ok(layout) => Some(layout),
            };
            // A header is no record.
            if header.is_none() {
                self.drop_record(Reason::Comment);
            }
            self.buffer.consume(length);
            if header.is_some() {
                return Ok(header);
            }
        }
        let why = match nearest {
            None => "it is empty".into(),
            Some((Unfit { known: 0, .. }, line, text)) => format!(
                "line {line}, {text:?}, is not NMEA, JSON or a CSV header with MMSI, latitude and \
                 longitude: if it is CSV, set input.mmsi_column, input.time_column, \
                 input.lat_column and input.lon_column to the columns' names or numbers"
            ),
            Some((unfit, line, text)) => {
                format!("the header at line {line}, {text:?}, {}", unfit.why)
            }
        };
        Err(no_reports(self.name, why).into())
    }

    fn read_messages(&mut self, messages: &mut Messages) -> Result<(), Stop> {
        let mut outcomes = Vec::new();
        while let Some((piece, length)) = self.next(Pieces::next)? {
            let mut decode = |messages: &mut Messages, buffer: &Buffer| {
                outcomes.clear();
                messages.decode(piece, &buffer.pending()[..length], &mut |one| outcomes.push(one));
                outcomes.contains(&Err(Reason::AmbiguousDate))
            };
            if decode(messages, &self.buffer) {
                messages.times.order = self.find_date_order()?;
                decode(messages, &self.buffer);
            }
            outcomes.drain(..).try_for_each(|outcome| self.deliver(outcome))?;
            self.buffer.consume(length);
        }
        if !self.pieces.is_complete() {
            let detail = "it ends inside a JSON array".into();
            return Err(InputError::Damaged { file: self.name.into(), detail }.into());
        }
        (0..messages.fragments.unfinished()).for_each(|_| self.drop_record(Reason::FragmentLost));
        Ok(())
    }

    fn read_table(&mut self, mut layout: Layout, settled: Times) -> Result<(), Stop> {
        let decoder = self.reading.decoder;
        let mut times = times_for(&layout, settled);
        let mut cells = Cells::default();
        while let Some((piece, mut length)) = self.next(Pieces::line)? {
            if let Piece::Bad(reason) = piece {
                self.drop_record(reason);
                self.buffer.consume(length);
                continue;
            }
            if cells.split(&self.buffer.pending()[..length], layout.delimiter) == Quoting::Open {
                length = self.extend_row(length, &layout, &mut cells)?;
            }
            let bytes = &self.buffer.pending()[..length];
            let row = Row { layout: &layout, cells: &cells, bytes };
            let is_cut_short = cells.len() < layout.width && length == self.buffer.pending().len();
            match if is_cut_short {
                Err(Reason::BadRow)
            } else {
                row.decode(&mut times, decoder.code_page)
            } {
                Err(Reason::AmbiguousDate) => {
                    times.order = self.find_date_order()?;
                    continue;
                }
                Err(Reason::BadRow | Reason::BadMmsi) if row.is_blank() => {}
                Err(reason @ (Reason::BadRow | Reason::BadMmsi)) => {
                    // Files that were joined end to end bring their own headers.
                    if let Ok(next) = Layout::from_header(bytes, &decoder.names) {
                        times = times_for(&next, Times { zone: settled.zone, ..times });
                        layout = next;
                        self.drop_record(Reason::Comment);
                    } else {
                        self.drop_record(if nmea::is_comment(bytes) {
                            Reason::Comment
                        } else {
                            reason
                        });
                    }
                }
                outcome => self.deliver(outcome)?,
            }
            self.buffer.consume(length);
        }
        Ok(())
    }

    /// Takes in the next lines if they close the row's open quote and fill its columns exactly.
    #[cold]
    fn extend_row(
        &mut self,
        first: usize,
        layout: &Layout,
        cells: &mut Cells,
    ) -> Result<usize, Stop> {
        cells.split(&self.buffer.pending()[..first], layout.delimiter);
        let is_whole = cells.len() == layout.width && cells.len() > layout.needed_width;
        let (mut length, mut endings) = (first, 0);
        while endings < 2 * MAX_ROW_LINES
            && length < MAX_PIECE_BYTES.min(self.buffer.pending().len())
        {
            let pending = self.buffer.pending();
            let rest = &pending[length + 1..];
            let Some(line) =
                memchr2(b'\n', b'\r', rest).or(self.buffer.at_end().then_some(rest.len()))
            else {
                if rest.len() > MAX_PIECE_BYTES || !self.fill()? {
                    break;
                }
                continue;
            };
            // A line with all its columns is a row of its own, and the quote a stray one.
            let delimiters = rest[..line].iter().filter(|&&byte| byte == layout.delimiter).count();
            if is_whole && delimiters + 1 >= layout.width {
                break;
            }
            (length, endings) = (length + 1 + line, endings + 1);
            if cells.split(&pending[..length], layout.delimiter) == Quoting::Closed {
                if cells.len() == layout.width {
                    return Ok(length);
                }
                break;
            }
        }
        cells.split(&self.buffer.pending()[..first], layout.delimiter);
        Ok(first)
    }

    /// The next piece that is not a gap. It is left at the start of the buffer.
    #[inline(always)]
    fn next(
        &mut self,
        cut: impl Fn(&mut Pieces, &[u8], bool) -> Option<(Piece, usize)>,
    ) -> Result<Option<(Piece, usize)>, Stop> {
        loop {
            match cut(&mut self.pieces, self.buffer.pending(), self.buffer.at_end()) {
                Some((Piece::Gap, length)) => self.buffer.consume(length),
                None if self.fill()? => {}
                found => return Ok(found),
            }
        }
    }

    fn fill(&mut self) -> Result<bool, InputError> {
        self.buffer.fill().map_err(|error| failure(self.name, error))
    }

    #[cold]
    fn find_date_order(&mut self) -> Result<DateOrder, InputError> {
        let mut searched = 0;
        while searched < DATE_SEARCH_BYTES {
            let fresh = &self.buffer.pending()[searched..];
            // Stop between words, so as not to cut a date in two.
            let whole =
                fresh.iter().rposition(u8::is_ascii_whitespace).filter(|_| !self.buffer.at_end());
            let fresh = &fresh[..whole.map_or(fresh.len(), |at| at + 1)];
            if let Some(order) = order_shown_in(fresh) {
                return Ok(order);
            }
            searched += fresh.len();
            if !self.fill()? {
                break;
            }
        }
        let (line, excerpt) = (self.buffer.line(), excerpt(self.buffer.pending()));
        Err(InputError::AmbiguousDate { file: self.name.into(), line, excerpt })
    }

    #[inline(always)]
    fn deliver(&mut self, outcome: Outcome) -> Result<(), Stop> {
        match outcome {
            Ok(report) => {
                let tally = &mut self.reading.tally;
                tally.records += 1;
                tally.reports += 1;
                tally.untimed += u64::from(report.time.is_none());
                (self.reading.each)(report).continue_value().ok_or(Stop::Asked)
            }
            Err(reason) => {
                self.drop_record(reason);
                Ok(())
            }
        }
    }

    fn drop_record(&mut self, reason: Reason) {
        let Self { name, buffer, .. } = self;
        self.reading.tally.drop_record(reason, || format!("{name}:{}", buffer.line()));
        let says_more = |fault: &Fault| reason.is_rejection() && !fault.reason.is_rejection();
        if reason != Reason::Comment && self.fault.as_ref().is_none_or(says_more) {
            self.fault =
                Some(Fault { reason, line: buffer.line(), excerpt: excerpt(buffer.pending()) });
        }
    }
}

fn times_for<'a>(layout: &Layout, mut times: Times<'a>) -> Times<'a> {
    if layout.is_utc {
        times.zone = None;
    }
    if layout.is_danish && times.order == DateOrder::Auto {
        times.order = DateOrder::DayFirst;
    }
    times
}

/// The start of the first line of `bytes`, for a message.
fn excerpt(bytes: &[u8]) -> String {
    let start = &bytes[..bytes.len().min(100)];
    String::from_utf8_lossy(&start[..memchr2(b'\n', b'\r', start).unwrap_or(start.len())]).into()
}
