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
    let has = |word: &[u8]| words.windows(word.len()).any(|it| it.eq_ignore_ascii_case(word));
    let codes: [(&[u8], u32); 5] =
        [(b"anchor", 1), (b"moor", 5), (b"engine", 0), (b"fishing", 7), (b"sailing", 8)];
    NavStatus::new(codes.into_iter().find(|(word, _)| has(word))?.1)
}

#[inline]
pub(super) fn eta(value: Value) -> Option<CrewEta> {
    match value {
        Value::Integer(bits) => eta_in_bits(bits.try_into().ok()?),
        Value::Timestamp { seconds, .. } => eta_at(jiff::Timestamp::from_second(seconds).ok()?),
        Value::Text(text @ [b'0'..=b'9', ..]) => eta_in_text(text),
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

/// Takes `10-02T08:00Z` or `2009-10-02 08:00`. A date with its year last is read only if it shows
/// which number is the month.
fn eta_in_text(text: &[u8]) -> Option<CrewEta> {
    if let Some(zoned) =
        str::from_utf8(text).ok().filter(|it| it.len() > 16).and_then(|it| it.parse().ok())
    {
        return eta_at(zoned);
    }
    let mut numbers = text.split(|byte| !byte.is_ascii_digit()).filter_map(digits);
    match [(); 5].map(|()| numbers.next()) {
        [Some(month), Some(day), Some(hour), Some(minute), None] if text.get(2) == Some(&b'-') => {
            CrewEta::new(month, day, hour, minute)
        }
        [Some(1000..), Some(month), Some(day), Some(hour), Some(minute)] => {
            CrewEta::new(month, day, hour, minute)
        }
        [Some(a), Some(b), Some(1000..), Some(hour), Some(minute)] if a == b || a.max(b) > 12 => {
            CrewEta::new(a.min(b), a.max(b), hour, minute)
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_providers_form_gives_the_same_and_a_doubtful_one_gives_nothing() {
        let texts = [
            "10-22T08:05Z",
            "10-22 08:05",
            "2009-10-22 08:05:00",
            "2009-10-22T10:05:00+02:00",
            "22/10/2009 08:05:00",
        ];
        let others = [
            Value::Integer(10 << 16 | 22 << 11 | 8 << 6 | 5),
            Value::Timestamp { seconds: 1_256_198_700, is_utc: true },
        ];
        for value in texts.map(|text| Value::Text(text.as_bytes())).into_iter().chain(others) {
            assert_eq!(eta(value).unwrap().to_string(), "10-22T08:05Z", "{value:?}");
        }
        for text in ["00-00T24:60Z", "02/10/2009 08:05:00", "2009-10-22", "soon"] {
            assert_eq!(eta(Value::Text(text.as_bytes())), None, "{text}");
        }
        let statuses = ["1", "At anchor", "Moored", "15", "Unknown value"]
            .map(|it| status(Value::Text(it.as_bytes())));
        assert_eq!(
            statuses.map(|it| it.map(NavStatus::code)),
            [Some(1), Some(1), Some(5), None, None]
        );
    }
}
