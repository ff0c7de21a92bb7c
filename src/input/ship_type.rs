//! The ship type, from the codes and words that providers write.

use super::numbers::{digits, whole};
use super::value::Value;

#[inline(always)]
pub(super) fn of(value: Value) -> Option<u8> {
    match value {
        Value::Text(words @ [b'A'..=b'z', ..]) => from_words(words),
        // Nearly every row has two digits here, which need not go by way of a float.
        Value::Text(code @ [b'1'..=b'9', b'0'..=b'9']) => digits(code).map(|code| code as u8),
        _ => from_code(value.number()?),
    }
}

/// The AIS code that a number stands for. 0 is "not available".
#[inline]
fn from_code(code: f64) -> Option<u8> {
    match whole(code)? {
        code @ 1..=255 => Some(code as u8),
        // NOAA's files up to 2017 have the US Coast Guard's codes for a vessel's service.
        1001 | 1002 => Some(30),
        1023 | 1025 => Some(31),
        1021 => Some(35),
        1019 => Some(37),
        1012..=1015 => Some(60),
        1003 | 1004 | 1016 => Some(70),
        1017 | 1024 => Some(80),
        1005..=1022 => Some(90),
        _ => None,
    }
}

/// The Danish Maritime Authority's words. What follows them is a detail, as in `Cargo - Hazard A`.
#[rustfmt::skip]
const CLASSES: &[(&str, u8)] = &[
    ("cargo", 70), ("fishing", 30), ("passenger", 60), ("tanker", 80), ("tug", 52),
    ("sailing", 36), ("pleasure", 37), ("other", 90), ("pilot", 50), ("dredg", 33),
    ("sar", 51), ("search and rescue", 51), ("hsc", 40), ("high speed", 40), ("high-speed", 40),
    ("towing long", 32), ("towing", 31), ("diving", 34), ("military", 35), ("port tender", 53),
    ("anti-pollution", 54), ("law enforcement", 55), ("spare 1", 56), ("spare 2", 57),
    ("medical", 58), ("not party", 59), ("wig", 20), ("wing in", 20),
];
/// Tracking sites give finer kinds, such as `Crude Oil Tanker`. The first to start any word wins.
#[rustfmt::skip]
const KINDS: &[(&str, u8)] = &[
    ("tanker", 80), ("passenger", 60), ("ferry", 60), ("cruise", 60), ("tug", 52), ("pusher", 52),
    ("lng", 80), ("lpg", 80), ("gas", 80), ("chemical", 80), ("crude", 80), ("bunker", 80),
    ("asphalt", 80), ("trawler", 30), ("fishing", 30), ("cargo", 70), ("container", 70), ("bulk", 70),
    ("carrier", 70), ("reefer", 70), ("ro-ro", 70), ("roro", 70), ("freighter", 70), ("dredg", 33),
    ("sailing", 36), ("yacht", 37), ("pleasure", 37), ("pilot", 50), ("rescue", 51), ("dive", 34),
    ("naval", 35), ("patrol", 55), ("law", 55), ("pollution", 54), ("tender", 53), ("hydrofoil", 40),
    ("supply", 90), ("offshore", 90), ("research", 90), ("survey", 90), ("special", 90),
    ("icebreaker", 90), ("cable", 90), ("anchor handling", 90), ("utility", 90), ("work", 90),
];

#[inline]
fn from_words(words: &[u8]) -> Option<u8> {
    // This is on every row of a Danish file, until the vessel's static report has been heard.
    if words == b"Undefined" {
        return None;
    }
    let has = |at: usize, word: &str| {
        words.get(at..at + word.len()).is_some_and(|own| own.eq_ignore_ascii_case(word.as_bytes()))
    };
    let starts = (0..words.len()).filter(|&at| at == 0 || !words[at - 1].is_ascii_alphabetic());
    let kind = || KINDS.iter().find(|(word, _)| starts.clone().any(|at| has(at, word)));
    CLASSES.iter().find(|(word, _)| has(0, word)).or_else(kind).map(|&(_, code)| code)
}
