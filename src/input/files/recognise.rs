//! Finds out what kind of text a file holds, or says why it cannot be used.

use std::io::BufRead;

use super::text::{Text, excerpt};
use super::{Stop, no_reports};
use crate::input::pieces::{Piece, Pieces};
use crate::input::table::{Layout, Unfit};
use crate::input::{Reason, nmea};

/// Lines of titles and the like, besides comments, that may come before the data.
const MAX_PREAMBLE_LINES: usize = 1000;

impl Text<'_, '_, '_> {
    /// Passes over titles, up to a table's first row or to the first NMEA or JSON (`None`).
    pub fn recognise(&mut self) -> Result<Option<Layout>, Stop> {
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
            None => "it is empty, or all comments".into(),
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
}
