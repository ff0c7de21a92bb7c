//! Splits a row into cells without copying it.
//!
//! The `csv` crate lets one stray quote, which ships' names do hold, swallow the rest of a file.

use memchr::{memchr, memchr_iter, memchr2};

use crate::input::tokens::token_start;

/// The cells of a row. It is reused from row to row.
#[derive(Clone, Debug)]
pub(super) struct Cells {
    pub delimiter: u8,
    /// Cells may be in these quotes, as well as in double ones.
    pub quote: u8,
    /// Each cell starts and ends here, inside any quotes.
    spans: Vec<(usize, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quoting {
    Closed,
    /// A quote never closed and was taken as text. The cell may go on in the next line.
    Open,
}

impl Cells {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, quote: b'"', spans: Vec::new() }
    }

    #[inline]
    pub fn split(&mut self, row: &[u8]) -> Quoting {
        let delimiter = self.delimiter;
        self.spans.clear();
        if memchr2(b'"', self.quote, row).is_some() {
            return self.split_quoted(row, delimiter);
        }
        let mut start = 0;
        let mut cut = |end: usize| {
            self.spans.push((start, end));
            start = end + 1;
        };
        // Cells are too short for `memchr` to pay, so look at eight bytes at a time.
        let (words, tail) = row.as_chunks::<8>();
        for (index, word) in words.iter().enumerate() {
            let mut found = bytes_equal(u64::from_le_bytes(*word), delimiter);
            while found != 0 {
                cut(index * 8 + found.trailing_zeros() as usize / 8);
                found &= found - 1;
            }
        }
        (row.len() - tail.len()..row.len()).filter(|&at| row[at] == delimiter).for_each(&mut cut);
        cut(row.len());
        Quoting::Closed
    }

    fn split_quoted(&mut self, row: &[u8], delimiter: u8) -> Quoting {
        let mut start = 0;
        let mut quoting = Quoting::Closed;
        let spaces =
            |text: &[u8]| text.iter().take_while(|&&it| it == b' ' && it != delimiter).count();
        while start <= row.len() {
            let opening = start + spaces(&row[start..]);
            let mut end = None;
            let quote = row.get(opening).filter(|&&byte| byte == b'"' || byte == self.quote);
            if let (Quoting::Closed, Some(&quote)) = (quoting, quote) {
                match closing_quote(&row[opening + 1..], quote).map(|at| opening + 1 + at) {
                    Some(closing) => {
                        let after = closing + 1 + spaces(&row[closing + 1..]);
                        if row.get(after).is_none_or(|&byte| byte == delimiter) {
                            self.spans.push((opening + 1, closing));
                            end = Some(after);
                        }
                    }
                    None => quoting = Quoting::Open,
                }
            }
            start = 1 + end.unwrap_or_else(|| {
                let end = memchr(delimiter, &row[start..]).map_or(row.len(), |at| start + at);
                self.spans.push((start, end));
                end
            });
        }
        quoting
    }

    /// A sentence with no quotes has commas of its own, so it is given the cells beyond `width`.
    /// Says which cell it starts in.
    pub fn gather_sentence(&mut self, row: &[u8], width: usize) -> Option<usize> {
        let start = token_start(row)?;
        let at = self.spans.iter().take(width).position(|span| span.1 > start)?;
        let last = at + self.spans.len().checked_sub(width)?;
        self.spans[at].1 = self.spans[last].1;
        self.spans.drain(at + 1..last + 1);
        Some(at)
    }

    /// Puts the whole row in one of `width` cells.
    pub fn put_all_in(&mut self, row: &[u8], column: usize, width: usize) {
        self.spans = (0..width).map(|at| (0, if at == column { row.len() } else { 0 })).collect();
    }

    pub fn all<'a>(&self, row: &'a [u8]) -> Vec<&'a [u8]> {
        (0..self.len()).map(|at| self.get(row, at)).collect()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// Trimmed, and empty if the row is too short to have it.
    #[inline]
    pub fn get<'a>(&self, row: &'a [u8], at: usize) -> &'a [u8] {
        self.spans.get(at).map_or(&[], |&(start, end)| row[start..end].trim_ascii())
    }
}

/// Sets the top bit of each byte of `word` that equals `byte`.
#[inline]
fn bytes_equal(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let difference = word ^ u64::from_le_bytes([byte; 8]);
    !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS)
}

/// The first quote that is not one of a pair, nor ARFF's `\'`.
fn closing_quote(text: &[u8], quote: u8) -> Option<usize> {
    let mut quotes = memchr_iter(quote, text);
    loop {
        let at = quotes.next()?;
        if text.get(at + 1) == Some(&quote) && !text[..=at].ends_with(b"\\'") {
            quotes.next();
        } else if !text[..=at].ends_with(b"\\'") {
            return Some(at);
        }
    }
}
