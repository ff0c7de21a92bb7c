//! What the first values of a column can show.

use crate::input::numbers::is_rounded;
use crate::input::times::{is_clock, is_packed_date, lacks_zone, looks_like_time};
use crate::input::tokens::is_nmea;
use crate::input::units::{Quantity, Unit};
use crate::input::value::Value;
use crate::input::{ais, geometry, ship_type};

/// With this many different numbers, Unix times do not all spell a date by chance.
const MIN_PACKED_DATES: usize = 12;

/// Something that the values of a column can look like. No look holds of a column with no values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::input) enum Look {
    Present,
    Nested,
    /// One of these words, in any case.
    Among(&'static [&'static str]),
    Time,
    /// A time that names no zone.
    LocalTime,
    /// A time of day with no date.
    Clock,
    /// AIS's second of the minute, which several feeds call a timestamp, or empty text.
    Second,
    /// Some date with slashes is not `dd/mm`, so a spreadsheet has written it again.
    Resaved,
    /// Some value has lost digits.
    Rounded,
    /// Some number is not whole.
    Fraction,
    MessageType,
    /// The type of a message that gives no position.
    StaticType,
    /// A number or words that can be a ship type or a message type.
    AnyType,
    SpeedUnit,
    /// Could be a coordinate, by its size and its many decimals.
    Degrees,
    BeyondDegrees,
    /// The name of a coordinate system that is not in degrees.
    Projected,
    Point,
    Sentence,
    Urn,
    /// Text that is no number.
    Label,
    /// `yymmddhhmm`, which could be a Unix time. From here on, one value that fits may not be enough.
    PackedDate,
    /// The message types that tables of positions have, among them one that is no row's number.
    TypeMix,
    /// Whole numbers, too many of which are over AIS's greatest speed for them to be knots.
    BeyondKnots,
    /// Longitudes of which none is negative, and many are over 180.
    Eastward,
}

impl Look {
    /// Gives what [`Self::holds`] would of one value, but quickly.
    #[inline]
    pub fn holds_of(self, value: Value) -> bool {
        value != Value::Absent
            && self.fits(value)
            && (self < Self::PackedDate || self.holds(&[value]))
    }

    pub fn holds(self, values: &[Value]) -> bool {
        let present = || values.iter().filter(|&&value| value != Value::Absent);
        let (count, all) = (present().filter(|&&it| self.fits(it)).count(), present().count());
        let numbers = || values.iter().filter_map(|value| value.number());
        match self {
            _ if count == 0 => false,
            Self::Resaved | Self::Rounded | Self::Fraction => true,
            Self::Second => count == all,
            Self::PackedDate => count == all && are_surely_packed(numbers().collect()),
            // A column of ids that count up is not one of message types.
            Self::MessageType => {
                let counts_up = || numbers().zip(numbers().skip(1)).all(|(a, b)| a + 1.0 == b);
                count * 10 >= all * 9 && !(numbers().nth(3).is_some() && counts_up())
            }
            Self::TypeMix => {
                count == all && all > 1 && present().any(|&it| ais::message_type(it) >= Some(18))
            }
            // One value shows no unit.
            Self::BeyondKnots => all > 1 && count * 10 >= all && !Self::Fraction.holds(values),
            Self::Eastward => all > 1 && count * 10 >= all && numbers().all(|lon| lon >= 0.0),
            // A few bad cells do not change what a column is.
            _ => count * 2 > all,
        }
    }

    fn fits(self, value: Value) -> bool {
        let text = if let Value::Text(text) = value { text } else { &[] };
        let is = |test: fn(f64) -> bool| value.number().is_some_and(test);
        let is_type = |test: fn(u32) -> bool| ais::message_type(value).is_some_and(test);
        let words = || value.spelled().map(|it| String::from_utf8_lossy(&it).into_owned());
        match self {
            Self::Present => true,
            Self::Nested => value == Value::Nested,
            Self::Among(words) if value == Value::Integer(0) => words.contains(&"0"),
            Self::Among(words) => words.iter().any(|it| text.eq_ignore_ascii_case(it.as_bytes())),
            Self::Time => looks_like_time(value),
            Self::LocalTime if matches!(text, [.., b'Z'] | [.., b'+', _, _, b':', _, _]) => false,
            Self::LocalTime => lacks_zone(value) || is_clock(value) && !looks_like_time(value),
            Self::Clock => is_clock(value),
            Self::Second if text.contains(&b':') => false,
            Self::Second => value == Value::Text(b"") || is(|n| (0.0..64.0).contains(&n)),
            Self::PackedDate => !text.contains(&b':') && is(is_packed_date),
            Self::Resaved => match text {
                [_, _, b'/', tens, units, b'/', ..] => [*tens, *units] > *b"12",
                [_, b'/', ..] | [_, _, b'/', _, b'/', ..] => true,
                _ => false,
            },
            Self::Rounded => matches!(value, Value::Rounded(_)) || is_rounded(text),
            Self::Fraction => is(|n| n.fract() != 0.0),
            Self::MessageType => is_type(|n| (1..=27).contains(&n)),
            Self::TypeMix => is_type(|n| matches!(n, 1..=5 | 9 | 18 | 19 | 21 | 24 | 27)),
            Self::StaticType => is_type(|n| matches!(n, 4..=17 | 20..=26)),
            Self::AnyType => is_type(|_| true) || ship_type::of(value).is_some(),
            Self::BeyondKnots => is(|n| (103.0..1023.0).contains(&n)),
            Self::SpeedUnit if !matches!(text, [b'K' | b'k' | b'M' | b'm', ..]) => false,
            Self::SpeedUnit => {
                words().is_some_and(|it| Unit::parse(&it, Quantity::Speed).is_some())
            }
            Self::Degrees => {
                is(|n| n.abs() <= 180.0 && (n * 100.0 - (n * 100.0).round()).abs() > 1e-3)
            }
            Self::BeyondDegrees => is(|n| n.abs() > 1000.0),
            Self::Eastward => is(|n| n > 180.0 && n <= 360.0 && n != 181.0),
            Self::Projected => words().is_some_and(|name| !geometry::is_in_degrees(&name)),
            Self::Point => text.len() > 8 && geometry::point(text, None).is_ok(),
            Self::Sentence => is_nmea(text),
            Self::Urn => ais::mmsi_in_urn(text).is_some(),
            Self::Label => !text.is_empty() && !is(|_| true) && value.identifier().is_none(),
        }
    }
}

/// Whether numbers that all spell `yymmddhhmm` are unlikely to be Unix times, which such numbers
/// from the 2020s could be only in 2033 or later.
fn are_surely_packed(mut numbers: Vec<f64>) -> bool {
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    let span = numbers[numbers.len() - 1] - numbers[0];
    numbers[0] >= 2e9 || (numbers.len() >= MIN_PACKED_DATES && span >= 100.0)
}
