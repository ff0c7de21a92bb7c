//! Reads the rows of a table.

use std::io::BufRead;

use memchr::memchr2;

use super::Stop;
use super::text::Text;
use crate::input::pieces::{MAX_PIECE_BYTES, Piece, Pieces};
use crate::input::table::{Cells, Layout, Quoting, Row};
use crate::input::times::Times;
use crate::input::{DateOrder, Reason, nmea};

/// The most carriage returns and line feeds that a row's quoted cells may hold.
const MAX_ROW_ENDINGS: usize = 32;

impl Text<'_, '_, '_> {
    pub fn read_table(&mut self, mut layout: Layout, settled: Times) -> Result<(), Stop> {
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
                parsed => {
                    self.count_if_recoded(length);
                    self.deliver(parsed)?;
                }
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
        let is_whole = cells.len() == layout.width && cells.len() > layout.needed_width;
        let (mut length, mut endings) = (first, 0);
        while endings < MAX_ROW_ENDINGS && length < MAX_PIECE_BYTES.min(self.buffer.pending().len())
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
            match cells.split(&pending[..length], layout.delimiter) {
                Quoting::Closed if cells.len() == layout.width => return Ok(length),
                Quoting::Open if cells.len() <= 2 * layout.width => {}
                _ => break,
            }
        }
        cells.split(&self.buffer.pending()[..first], layout.delimiter);
        Ok(first)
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
