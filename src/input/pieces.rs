//! Cuts bytes into lines and JSON objects, in bounded memory however long the input is.

use memchr::memchr2;

use super::reason::Reason;
use super::tokens::is_nmea;

/// The longest line or JSON object.
pub(super) const MAX_PIECE_BYTES: usize = 1 << 20;
const MAX_DEPTH: u32 = 32;
const SCHEMA_HEADER_BYTES: usize = 5;
const BOM: &[u8] = "\u{feff}".as_bytes();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    /// Blank space, or the punctuation around objects.
    Gap,
    Line,
    Object,
    Bad(Reason),
}

/// Arrays, and the objects too large to hold that wrap them, are entered and not returned.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pieces {
    /// Brackets entered and not yet closed.
    depth: u32,
    /// An object was entered, so its other keys will come by.
    in_wrapper: bool,
    /// The rest of this line has been refused already.
    discarding: bool,
}

impl Pieces {
    /// Whether the input may end here.
    pub fn is_complete(&self) -> bool {
        self.depth == 0
    }

    /// The piece at the start of `bytes` and its length, or `None` if it takes more bytes to tell.
    #[inline]
    pub fn next(&mut self, bytes: &[u8], at_end: bool) -> Option<(Piece, usize)> {
        if self.discarding || matches!(bytes, [] | [b'\n' | b'\r', ..]) {
            return self.line(bytes, at_end);
        }
        // Leading commas stay with a line, which may be a header with an unnamed column.
        let gap =
            bytes.iter().take_while(|byte| matches!(byte, b' ' | b'\t' | b',' | 0x1e)).count();
        match &bytes[gap..] {
            _ if gap > 0 && self.depth > 0 => Some((Piece::Gap, gap)),
            [b'{' | b'[' | b'\n' | b'\r', ..] if gap > 0 => Some((Piece::Gap, gap)),
            [] if at_end => Some((Piece::Gap, gap)),
            rest if gap == 0 && rest.starts_with(BOM) => Some((Piece::Gap, BOM.len())),
            // Confluent's schema registry puts a zero and the schema's id before each message.
            [0, _, _, _, _, b'{' | b'[', ..] if gap == 0 => Some((Piece::Gap, SCHEMA_HEADER_BYTES)),
            [0, ..] if !at_end && bytes.len() <= SCHEMA_HEADER_BYTES => None,
            [b'{', ..] => self.object(bytes, at_end),
            [b'[', ..] if self.depth > 0 => Some(self.enter(1, 1)),
            [b'[', rest @ ..] => match rest.trim_ascii_start().first() {
                Some(b'{' | b'[' | b']') => Some(self.enter(1, 1)),
                None if !at_end && rest.len() < MAX_PIECE_BYTES => None,
                _ => self.line(bytes, at_end),
            },
            [b']' | b'}', ..] if self.depth > 0 => {
                self.depth -= 1;
                self.in_wrapper &= self.depth > 0;
                Some((Piece::Gap, 1))
            }
            _ if self.depth > 0 => self.stray(bytes, at_end),
            // A server-sent event.
            [b'd', b'a', b't', b'a', b':', ..] => Some((Piece::Gap, gap + 5)),
            _ => self.line(bytes, at_end),
        }
    }

    /// As [`Self::next`], for input that holds no JSON. A line comes without its ending.
    #[inline]
    pub fn line(&mut self, bytes: &[u8], at_end: bool) -> Option<(Piece, usize)> {
        if matches!(bytes.first()?, b'\n' | b'\r') {
            self.discarding = false;
            return Some((Piece::Gap, 1));
        }
        let end = memchr2(b'\n', b'\r', bytes);
        let length = end.unwrap_or(bytes.len());
        if self.discarding {
            Some((Piece::Gap, length))
        } else if length > MAX_PIECE_BYTES {
            Some(self.too_large(length.min(MAX_PIECE_BYTES)))
        } else {
            (end.is_some() || at_end).then_some((Piece::Line, length))
        }
    }

    fn enter(&mut self, levels: u32, length: usize) -> (Piece, usize) {
        self.depth += levels;
        if self.depth > MAX_DEPTH { self.too_large(length) } else { (Piece::Gap, length) }
    }

    fn too_large(&mut self, length: usize) -> (Piece, usize) {
        *self = Self { discarding: true, ..Self::default() };
        (Piece::Bad(Reason::TooLarge), length)
    }

    fn object(&mut self, bytes: &[u8], at_end: bool) -> Option<(Piece, usize)> {
        let window = &bytes[..bytes.len().min(MAX_PIECE_BYTES)];
        // One bit for each open bracket, set for an array.
        let mut arrays = 0_u64;
        let mut depth = 0;
        let mut first_listed = None;
        let mut at = 0;
        let mut previous = 0;
        while let Some(&byte) = window.get(at) {
            match byte {
                b'"' => match string_length(&window[at..]) {
                    Some(Ok(length)) => at += length - 1,
                    Some(Err(length)) => return Some((Piece::Bad(Reason::BadJson), at + length)),
                    None => break,
                },
                b'{' | b'[' => {
                    let in_list = arrays & 1 == 1 && matches!(previous, b'[' | b',');
                    // A line that starts afresh shows that the one before it was cut short.
                    if byte == b'{' && at > 0 && window[at - 1] == b'\n' && !in_list {
                        return Some((Piece::Bad(Reason::BadJson), at));
                    }
                    if byte == b'{' && in_list {
                        first_listed.get_or_insert((depth, at));
                    }
                    (arrays, depth) = (arrays << 1 | u64::from(byte == b'['), depth + 1);
                    if depth > MAX_DEPTH {
                        return Some(self.too_large(at));
                    }
                }
                b'}' | b']' if depth == 1 => return Some((Piece::Object, at + 1)),
                b'}' | b']' => (arrays, depth) = (arrays >> 1, depth - 1),
                // NMEA follows, so this was no object.
                b'!' | b'\\' | b'$' if window[at - 1] == b'\n' => {
                    return Some((Piece::Bad(Reason::BadJson), at));
                }
                _ => {}
            }
            previous = if byte > b' ' { byte } else { previous };
            at += 1;
        }
        if window.len() < MAX_PIECE_BYTES {
            return at_end.then_some((Piece::Bad(Reason::BadJson), window.len()));
        }
        self.in_wrapper = true;
        Some(match first_listed {
            Some((depth, at)) => self.enter(depth, at),
            None => self.too_large(window.len()),
        })
    }

    /// Something between the objects of an array.
    fn stray(&mut self, bytes: &[u8], at_end: bool) -> Option<(Piece, usize)> {
        let length = match bytes[0] {
            b'"' => string_length(bytes).map(|length| length.unwrap_or_else(|length| length)),
            _ => bytes[1..].iter().position(|byte| b"{}[]\"\n".contains(byte)).map(|at| at + 1),
        };
        let piece = if self.in_wrapper { Piece::Gap } else { Piece::Bad(Reason::BadJson) };
        match length {
            None if bytes.len() > MAX_PIECE_BYTES => Some(self.too_large(bytes.len())),
            None => at_end.then_some((piece, bytes.len())),
            Some(length) => Some((piece, length)),
        }
    }
}

/// Whether `bytes` have the header of Confluent's schema registry, and no text after it.
pub(super) fn is_binary_with_schema(bytes: &[u8]) -> bool {
    matches!(bytes, [0, 0, _, _, _, body @ ..] if !matches!(body, [] | [b'{' | b'[', ..]))
        && bytes[..5] != [0; 5]
        && !is_nmea(bytes)
}

/// The length of the string that `bytes` starts with, as an error if its line ends first.
#[inline]
pub(super) fn string_length(bytes: &[u8]) -> Option<Result<usize, usize>> {
    let mut at = 1;
    loop {
        match bytes.get(at)? {
            b'"' => return Some(Ok(at + 1)),
            b'\n' | b'\r' => return Some(Err(at)),
            b'\\' if matches!(bytes.get(at + 1)?, b'"' | b'\\') => at += 2,
            _ => at += 1,
        }
    }
}
