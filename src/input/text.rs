//! The text of one file, a piece at a time.

use std::io::BufRead;

use memchr::memchr2;

use super::error::InputError;
use super::lookahead::Lookahead;
use super::pieces::{Piece, Pieces};
use super::settings::DateOrder;

/// How far to look ahead for a date that tells day from month.
const DATE_SEARCH_BYTES: usize = 64 << 20;
const EXCERPT_BYTES: usize = 100;

/// [`Pieces::next`] or [`Pieces::line`].
pub(super) trait Cut: Fn(&mut Pieces, &[u8], bool) -> Option<(Piece, usize)> {}
impl<F: Fn(&mut Pieces, &[u8], bool) -> Option<(Piece, usize)>> Cut for F {}

/// Where a record is, for a message. It is worked out only when asked for.
pub(super) trait Place {
    fn file(&self) -> &str;
    /// The line or row, from 1.
    fn line(&self) -> u64;
    /// How the record starts.
    fn excerpt(&self) -> String;

    fn ambiguous_date(&self) -> InputError {
        let (file, line, excerpt) = (self.file().into(), self.line(), self.excerpt());
        InputError::AmbiguousDate { file, line, excerpt }
    }
}

pub(super) struct Text<'a> {
    name: &'a str,
    pub buffer: Lookahead<'a>,
    pieces: Pieces,
}

impl<'a> Text<'a> {
    pub fn new(name: &'a str, buffer: Lookahead<'a>) -> Self {
        Self { name, buffer, pieces: Pieces::default() }
    }

    /// The next piece that is not a gap, and its length. It is left at the start of the buffer.
    #[inline(always)]
    pub fn next(&mut self, cut: impl Cut) -> Result<Option<(Piece, usize)>, InputError> {
        loop {
            match cut(&mut self.pieces, self.buffer.pending(), self.buffer.at_end()) {
                Some((Piece::Gap, length)) => self.buffer.consume(length),
                None if self.fill()? => {}
                found => return Ok(found),
            }
        }
    }

    /// Returns false if the end had been reached already.
    pub fn fill(&mut self) -> Result<bool, InputError> {
        self.buffer.fill().map_err(|error| InputError::reading(self.name, error))
    }

    /// Whether the text may end here.
    pub fn is_complete(&self) -> bool {
        self.pieces.is_complete()
    }

    /// Shows `order_in` the pieces ahead, without consuming them, until it knows the order of dates.
    #[cold]
    pub fn find_date_order(
        &mut self,
        cut: impl Cut,
        mut order_in: impl FnMut(Piece, &[u8]) -> DateOrder,
    ) -> Result<DateOrder, InputError> {
        let mut pieces = self.pieces;
        let mut searched = 0;
        while searched < DATE_SEARCH_BYTES {
            let ahead = &self.buffer.pending()[searched..];
            match cut(&mut pieces, ahead, self.buffer.at_end()) {
                Some((piece, length)) => match order_in(piece, &ahead[..length]) {
                    DateOrder::Auto => searched += length,
                    order => return Ok(order),
                },
                None if self.fill()? => {}
                None => break,
            }
        }
        Err(self.ambiguous_date())
    }

    /// Whether the next `length` bytes are read in the code page, which is only a guess.
    #[inline]
    pub fn is_recoded(&self, length: usize) -> bool {
        let bytes = &self.buffer.pending()[..length];
        !bytes.is_ascii() && str::from_utf8(bytes).is_err()
    }
}

impl Place for Text<'_> {
    fn file(&self) -> &str {
        self.name
    }

    fn line(&self) -> u64 {
        self.buffer.line()
    }

    fn excerpt(&self) -> String {
        let pending = self.buffer.pending();
        let start = &pending[..pending.len().min(EXCERPT_BYTES)];
        String::from_utf8_lossy(&start[..memchr2(b'\n', b'\r', start).unwrap_or(start.len())])
            .into()
    }
}
