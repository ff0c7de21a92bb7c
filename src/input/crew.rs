//! What a crew sets by hand: the navigational status and the estimated time of arrival.
//!
//! Neither can misplace a vessel, so a value in no known form is left out, and its report is kept.

use super::numbers::{digits, whole};
use super::value::Value;
use crate::{CrewEta, NavStatus};

#[inline]
pub(super) fn status(value: Value) -> Option<NavStatus> {
    let Value::Text(words @ [b'A'..=b'z', ..]) = value else {
        return NavStatus::new(whole(value.number()?)?);
    };
    let has = |it: &str| words.windows(it.len()).any(|own| own.eq_ignore_ascii_case(it.as_bytes()));
    #[rustfmt::skip]
    let codes = [
        ("engine", 0), ("moor", 5), ("anchor", 1), ("fishing", 7), ("sailing", 8), ("command", 2),
        ("restricted", 3), ("constrained", 4), ("aground", 6),
    ];
    match words {
        // These are on most rows of a Danish file.
        b"Under way using engine" => NavStatus::new(0),
        b"Unknown value" => None,
        _ => NavStatus::new(codes.into_iter().find(|(word, _)| has(word))?.1),
    }
}

#[inline]
pub(super) fn eta(value: Value, is_day_first: bool) -> Option<CrewEta> {
    match value {
        Value::Integer(bits) => eta_in_bits(bits.try_into().ok()?),
        Value::Timestamp { seconds, .. } => eta_at(jiff::Timestamp::from_second(seconds).ok()?),
        Value::Text(text @ [b'0'..=b'9', ..]) => eta_in_text(text, is_day_first),
        _ => None,
    }
}

/// Takes the twenty bits of a type 5 message.
pub(super) fn eta_in_bits(bits: u32) -> Option<CrewEta> {
    CrewEta::new(bits >> 16, bits >> 11 & 31, bits >> 6 & 31, bits & 63)
}

fn eta_at(instant: jiff::Timestamp) -> Option<CrewEta> {
    let civil = jiff::tz::Offset::UTC.to_datetime(instant);
    let [month, day, hour, minute] =
        [civil.month(), civil.day(), civil.hour(), civil.minute()].map(|it| it as u32);
    CrewEta::new(month, day, hour, minute)
}

/// Takes `10-02T08:00Z` or `2009-10-02 08:00`. A date with its year last is read only if it or its
/// provider shows which number is the month.
fn eta_in_text(text: &[u8], is_day_first: bool) -> Option<CrewEta> {
    let whole = str::from_utf8(text).ok().filter(|it| it.len() > 16);
    if let Some(zoned) = whole.and_then(|it| it.parse().ok()) {
        return eta_at(zoned);
    }
    let mut numbers = text.split(|byte| !byte.is_ascii_digit()).filter_map(digits);
    let [first, second, third, fourth, fifth] = [(); 5].map(|()| numbers.next());
    let (first, second, third) = (first?, second?, third?);
    let (month, day) = match (first, third) {
        _ if fifth.is_none() && text[2] == b'-' => {
            return CrewEta::new(first, second, third, fourth?);
        }
        (1000.., _) => (second, third),
        (_, 1000..) if is_day_first || first > 12 => (second, first),
        (_, 1000..) if first == second || second > 12 => (first, second),
        _ => return None,
    };
    CrewEta::new(month, day, fourth?, fifth?)
}
