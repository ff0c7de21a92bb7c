//! What the first values of a column show, and which of that a binding rests on.

use std::cell::RefCell;

use super::path::Path;
use crate::input::times::{is_clock, is_packed_date, lacks_zone, looks_like_time};
use crate::input::tokens::is_nmea;
use crate::input::value::Value;
use crate::input::{ais, geometry, ship_type};

/// With this many different numbers, Unix times do not all spell a date by chance.
const MIN_PACKED_DATES: usize = 12;

/// A column of a layout.
pub(in crate::input) struct Column<'a> {
    pub path: Path,
    /// Its values in the first rows, without the missing ones.
    pub values: Vec<Value<'a>>,
}

/// Where a layout comes from, as far as its columns cannot show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::input) enum Container {
    /// A table, with this many columns of its own before any that the names of its folders give.
    Table(usize),
    Json,
    /// JSON rows after AISHub's header, which says whether they hold the broadcast integers.
    AisHub {
        is_broadcast: bool,
    },
}

/// Something that the values of a column can look like. No look holds of a column with no values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Look {
    Present,
    Nested,
    Time,
    /// A time that names no zone.
    LocalTime,
    /// A time of day with no date.
    Clock,
    /// AIS's second of the minute, which several feeds call a timestamp, or empty text.
    Second,
    /// `yymmddhhmm`, which could be taken for a Unix time.
    PackedDate,
    MessageType,
    /// The message types that tables of positions have, among them one that is no row's number.
    TypeMix,
    /// The type of a message that gives a vessel's position.
    PositionType,
    /// Whole numbers, too many of which are over AIS's greatest speed for them to be knots.
    BeyondKnots,
    /// The name of UTC.
    Utc,
    /// A number or words that can be a ship type or a message type.
    AnyType,
    /// Written with no fraction.
    Whole,
    /// Could be a coordinate, by its size and its many decimals.
    Degrees,
    BeyondDegrees,
    Point,
    Sentence,
    Urn,
    /// Text that is no number.
    Label,
    False,
}

impl Look {
    pub fn holds(self, values: &[Value]) -> bool {
        let count = values.iter().filter(|&&value| self.fits(value)).count();
        match self {
            _ if count == 0 => false,
            Self::Whole | Self::Second => count == values.len(),
            Self::PackedDate => count == values.len() && are_surely_packed(values),
            // A column of ids that count up is not one of message types.
            Self::MessageType => count * 10 >= values.len() * 9 && !count_up(values),
            Self::TypeMix => {
                let is_high = |&value: &Value| ais::message_type(value) >= Some(18);
                count == values.len() && count > 1 && values.iter().any(is_high)
            }
            Self::BeyondKnots => {
                values.len() > 1 && count * 10 >= values.len() && Self::Whole.holds(values)
            }
            // A few bad cells do not change what a column is.
            _ => count * 2 > values.len(),
        }
    }

    fn fits(self, value: Value) -> bool {
        let text = if let Value::Text(text) = value { text } else { &[] };
        let is = |test: fn(f64) -> bool| value.number().is_some_and(test);
        match self {
            Self::Present => true,
            Self::Nested => value == Value::Nested,
            Self::Time => looks_like_time(value),
            Self::LocalTime => lacks_zone(value) || is_clock(value) && !looks_like_time(value),
            Self::Clock => is_clock(value),
            Self::Second => value == Value::Text(b"") || is(|n| (0.0..64.0).contains(&n)),
            Self::PackedDate => is(is_packed_date),
            Self::MessageType => ais::message_type(value).is_some_and(|n| (1..=27).contains(&n)),
            Self::TypeMix => {
                matches!(ais::message_type(value), Some(1..=5 | 9 | 18 | 19 | 21 | 24 | 27))
            }
            Self::PositionType => matches!(ais::message_type(value), Some(1..=3 | 18 | 19 | 27)),
            Self::BeyondKnots => is(|n| (103.0..1023.0).contains(&n)),
            Self::Utc => {
                [&b"utc"[..], b"gmt", b"z", b"etc/utc"]
                    .iter()
                    .any(|name| text.eq_ignore_ascii_case(name))
                    || is(|n| n == 0.0)
            }
            Self::AnyType => ais::message_type(value).is_some() || ship_type::of(value).is_some(),
            Self::Whole => match value {
                Value::Text(text) => text.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'-')),
                _ => matches!(value, Value::Integer(_)),
            },
            Self::Degrees => {
                is(|n| n.abs() <= 180.0 && (n * 100.0 - (n * 100.0).round()).abs() > 1e-3)
            }
            Self::BeyondDegrees => is(|n| n.abs() > 1000.0),
            Self::Point => text.len() > 8 && geometry::point(text).is_ok(),
            Self::Sentence => is_nmea(text),
            Self::Urn => ais::mmsi_in_urn(text).is_some(),
            Self::Label => {
                !text.is_empty() && value.number().is_none() && value.identifier().is_none()
            }
            Self::False => matches!(text, b"false" | b"False"),
        }
    }
}

/// Whether numbers that all spell `yymmddhhmm` are unlikely to be Unix times, which such numbers
/// from the 2020s could be only in 2033 or later.
fn are_surely_packed(values: &[Value]) -> bool {
    let mut numbers: Vec<u64> =
        values.iter().filter_map(|one| Some(one.number()? as u64)).collect();
    numbers.sort_unstable();
    numbers.dedup();
    let (Some(&first), Some(&last)) = (numbers.first(), numbers.last()) else { return false };
    first >= 2_000_000_000 || (numbers.len() >= MIN_PACKED_DATES && last - first >= 100)
}

fn count_up(values: &[Value]) -> bool {
    let is_next =
        |pair: &[Value]| pair[0].number().is_some_and(|n| Some(n + 1.0) == pair[1].number());
    values.len() > 3 && values.windows(2).all(is_next)
}

/// That a column did or did not have a look.
#[derive(Clone, Copy, Debug)]
pub(super) struct Assumption {
    pub column: usize,
    pub look: Look,
    pub holds: bool,
}

/// The columns of a layout. It notes every question that is asked about their values.
pub(super) struct Evidence<'a> {
    pub columns: &'a [Column<'a>],
    asked: RefCell<Vec<Vec<(Look, bool)>>>,
}

impl<'a> Evidence<'a> {
    pub fn new(columns: &'a [Column<'a>]) -> Self {
        Self { columns, asked: RefCell::new(vec![Vec::new(); columns.len()]) }
    }

    pub fn looks(&self, column: usize, look: Look) -> bool {
        let asked = &mut self.asked.borrow_mut()[column];
        if let Some(&(_, holds)) = asked.iter().find(|(earlier, _)| *earlier == look) {
            return holds;
        }
        let holds = look.holds(&self.columns[column].values);
        asked.push((look, holds));
        holds
    }

    pub fn path(&self, column: usize) -> &'a Path {
        &self.columns[column].path
    }

    /// Whether any column has one of these names.
    pub fn has(&self, names: &[&str]) -> bool {
        self.columns.iter().any(|column| names.contains(&column.path.last().as_str()))
    }

    pub fn into_assumptions(self) -> Vec<Assumption> {
        let of_column = |(column, asked): (usize, Vec<_>)| {
            asked.into_iter().map(move |(look, holds)| Assumption { column, look, holds })
        };
        self.asked.into_inner().into_iter().enumerate().flat_map(of_column).collect()
    }
}
