//! Splits a row into cells without copying it.
//!
//! The `csv` crate lets one stray quote, which ships' names do hold, swallow the rest of a file.

use memchr::{memchr, memchr_iter};

/// Where each cell of a row starts and ends, inside any quotes. It is reused from row to row.
#[derive(Debug, Default)]
pub(super) struct Cells(Vec<(usize, usize)>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quoting {
    Closed,
    /// A quote never closed and was taken as text. The cell may go on in the next line.
    Open,
}

impl Cells {
    #[inline]
    pub fn split(&mut self, row: &[u8], delimiter: u8) -> Quoting {
        self.0.clear();
        if memchr(b'"', row).is_some() {
            return self.split_quoted(row, delimiter);
        }
        let mut start = 0;
        let mut cut = |end: usize| {
            self.0.push((start, end));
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
        while start <= row.len() {
            let opening = start + spaces(&row[start..]);
            let mut end = None;
            if quoting == Quoting::Closed && row.get(opening) == Some(&b'"') {
                match closing_quote(&row[opening + 1..]).map(|at| opening + 1 + at) {
                    Some(closing) => {
                        let after = closing + 1 + spaces(&row[closing + 1..]);
                        if row.get(after).is_none_or(|&byte| byte == delimiter) {
                            self.0.push((opening + 1, closing));
                            end = Some(after);
                        }
                    }
                    None => quoting = Quoting::Open,
                }
            }
            start = 1 + end.unwrap_or_else(|| {
                let end = memchr(delimiter, &row[start..]).map_or(row.len(), |at| start + at);
                self.0.push((start, end));
                end
            });
        }
        quoting
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Trimmed, and empty if the row is too short to have it.
    #[inline]
    pub fn get<'a>(&self, row: &'a [u8], at: usize) -> &'a [u8] {
        self.0.get(at).map_or(&[], |&(start, end)| row[start..end].trim_ascii())
    }
}

/// Sets the top bit of each byte of `word` that equals `byte`.
#[inline]
fn bytes_equal(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let difference = word ^ u64::from_le_bytes([byte; 8]);
    !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS)
}

fn spaces(text: &[u8]) -> usize {
    text.iter().take_while(|&&byte| byte == b' ').count()
}

/// The first quote that is not one of a pair.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut quotes = memchr_iter(b'"', text);
    loop {
        let at = quotes.next()?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        quotes.next();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_those_that_the_csv_crate_wrote() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut cells = Cells::default();
        for _ in 0..5_000 {
            let alphabet: &[char] = if rng.bool() { &['a', '-', '¬'] } else { &['a', ',', '"'] };
            let cell = |_| (0..rng.usize(..12)).filter_map(|_| rng.choice(alphabet)).collect();
            let written: Vec<String> = (0..5).map(cell).collect();
            let mut writer = csv::Writer::from_writer(Vec::new());
            writer.write_record(&written).unwrap();
            let row = writer.into_inner().unwrap();
            assert_eq!(cells.split(row.trim_ascii_end(), b','), Quoting::Closed);
            let read: Vec<String> = (0..cells.len())
                .map(|at| String::from_utf8_lossy(cells.get(&row, at)).replace("\"\"", "\""))
                .collect();
            assert_eq!(read, written);
        }
    }
}
