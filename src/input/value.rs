//! What a CSV cell, a JSON value and a Parquet value have in common.

use std::borrow::Cow;
use std::str::Utf8Chunk;

use encoding_rs::Encoding;

use super::numbers::{decimal, identifier, whole};

/// AIS itself allows 20.
const MAX_TEXT_CHARS: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value<'a> {
    Absent,
    Integer(i64),
    Number(f64),
    /// A 32-bit float that is too large to have all its whole digits.
    Rounded(f64),
    Text(&'a [u8]),
    /// Seconds since 1970 by UTC or, if the file does not say so, by some local clock.
    Timestamp {
        seconds: i64,
        is_utc: bool,
    },
    /// A JSON object or array.
    Nested,
}

impl<'a> Value<'a> {
    /// A table's cell, which may be one of the usual marks for a missing value.
    #[inline(always)]
    pub fn of_cell(cell: &'a [u8]) -> Self {
        match cell {
            [b'0'..=b'9' | b'-', ..] => Self::Text(cell),
            _ if is_null(cell) => Self::Absent,
            _ => Self::Text(cell),
        }
    }

    #[inline]
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Integer(number) => Some(number as f64),
            Self::Number(number) | Self::Rounded(number) => Some(number),
            Self::Text(text) => decimal(text),
            _ => None,
        }
    }

    /// A whole number, none of whose digits has been rounded away.
    #[inline]
    pub fn identifier(self) -> Option<u32> {
        match self {
            Self::Text(text) => identifier(text),
            Self::Rounded(_) => None,
            _ => whole(self.number()?),
        }
    }

    /// The value as text, if it is text or a number.
    #[inline]
    pub fn spelled(self) -> Option<Cow<'a, [u8]>> {
        match self {
            Self::Text(text) => Some(text.into()),
            Self::Integer(number) => Some(number.to_string().into_bytes().into()),
            Self::Number(number) => Some(number.to_string().into_bytes().into()),
            _ => None,
        }
    }

    pub fn is_true(self) -> bool {
        matches!(self, Self::Text(b"true" | b"True" | b"TRUE" | b"1") | Self::Integer(1))
    }
}

/// How databases and data frames write a missing value.
#[rustfmt::skip]
pub(super) fn is_null(text: &[u8]) -> bool {
    matches!(text, b"" | b"NA" | b"N/A" | b"n/a" | b"#N/A" | b"<NA>" | b"NaN" | b"nan" | b"NaT"
        | b"null" | b"NULL" | b"None" | b"\\N" | b"Unknown" | b"?")
}

/// Takes `bytes` as UTF-8 if they are, and else as `code_page`.
#[inline]
pub(super) fn decoded<'a>(bytes: &'a [u8], code_page: &'static Encoding) -> Cow<'a, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => recoded(bytes, code_page),
    }
}

/// Text in a code page seldom holds valid UTF-8 beyond ASCII. Where most of it is, the rest is strays.
#[cold]
fn recoded<'a>(bytes: &'a [u8], code_page: &'static Encoding) -> Cow<'a, str> {
    let decode = |bytes| code_page.decode_without_bom_handling(bytes).0;
    let count = |chunk: Utf8Chunk| {
        let accented = chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        accented as isize - chunk.invalid().len() as isize
    };
    if !code_page.is_single_byte() || bytes.utf8_chunks().map(count).sum::<isize>() <= 0 {
        return decode(bytes);
    }
    let parts = bytes.utf8_chunks().flat_map(|it| [it.valid().into(), decode(it.invalid())]);
    parts.collect::<String>().into()
}

/// Decodes text, and drops AIS's padding and any control characters.
#[inline]
pub(super) fn clean_text(bytes: &[u8], code_page: &'static Encoding) -> String {
    // A name comes on every row of many files, and nearly always needs nothing done to it.
    let is_trimmed = !matches!(bytes, [b' ', ..] | [.., b' ' | b'@']);
    let is_printable = |byte: &u8| matches!(byte, b' '..=b'~');
    if is_trimmed && bytes.len() <= MAX_TEXT_CHARS && bytes.iter().all(is_printable) {
        return decoded(bytes, code_page).into_owned();
    }
    clean_any_text(bytes, code_page)
}

fn clean_any_text(bytes: &[u8], code_page: &'static Encoding) -> String {
    let text = decoded(bytes, code_page);
    let is_blank = |c: char| c.is_whitespace() || c.is_control();
    let text = text.trim_start_matches(is_blank);
    let end = text.char_indices().nth(MAX_TEXT_CHARS).map_or(text.len(), |(at, _)| at);
    let text = text[..end].trim_end_matches(|c| c == '@' || is_blank(c));
    if text.contains(char::is_control) { text.replace(char::is_control, " ") } else { text.into() }
}
