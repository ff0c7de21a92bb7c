//! Times, in the usual spellings and in the user's zone.

mod notation;
mod spelling;
mod wording;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use self::notation::Zone;
pub(super) use self::notation::{Notation, names_a_zone};
use self::spelling::{Cursor, Day, SpelledZone};
use self::wording::reworded;
use super::numbers::{decimal, is_rounded};
use super::reason::Reason;
use super::settings::DateOrder;
use super::value::Value;
use crate::Time;

/// Unix times from 2000 to 2100. An earlier number is more likely a spreadsheet's serial day or a
/// count of seconds from some other start.
const UNIX_TIMES: std::ops::Range<f64> = 946_684_800.0..4_102_444_800.0;
/// A number below this may be an MMSI, so it is a time only where a time is expected.
const PAST_MMSIS: f64 = 1e9;
/// `yyyymmddhhmmss` from 1970 to 2109.
const SPELLED_TIMES: std::ops::Range<f64> = 1.97e13..2.11e13;
const DAY_S: i64 = 86_400;

pub(super) type Timed = Result<Time, Reason>;

/// Reads the times of one file or record, and remembers what earlier ones settled.
#[derive(Clone, Copy, Debug)]
pub(super) struct Times<'a> {
    /// `None` is the default, which is UTC.
    zone: Option<&'a TimeZone>,
    pub order: DateOrder,
    /// The user gave the order, and so has said that the year comes last.
    is_order_set: bool,
    /// Decides the hour that comes twice when clocks go back.
    latest: Option<Time>,
}

impl<'a> Times<'a> {
    /// Reads a time on trial, with no settings.
    pub const fn unset() -> Self {
        Self::new(None, DateOrder::Auto, None)
    }

    pub const fn new(zone: Option<&'a TimeZone>, order: DateOrder, latest: Option<Time>) -> Self {
        Self { zone, order, is_order_set: !matches!(order, DateOrder::Auto), latest }
    }

    /// A time and nothing else.
    #[inline]
    pub fn read(&mut self, value: Value, notation: &Notation) -> Timed {
        self.read_plain(value, notation).unwrap_or_else(|| {
            let text = value.spelled().and_then(|text| reworded(&text)).ok_or(Reason::BadTime)?;
            self.read_plain(Value::Text(&text), notation).unwrap_or(Err(Reason::BadTime))
        })
    }

    /// Gives `None` for text that the grammar does not know.
    #[inline]
    fn read_plain(&mut self, value: Value, notation: &Notation) -> Option<Timed> {
        if let Some(pattern) = notation.pattern
            && let Some(text) = value.spelled().and_then(|text| pattern.rewrite(&text))
            && let Some((time, [])) = self.leading(&text, notation)
        {
            return Some(time);
        }
        Some(match value {
            Value::Text(text) => match self.leading(text, notation) {
                Some((time, [])) => time,
                _ if is_rounded(text) => Err(Reason::BadTime),
                _ => self.number(decimal(text)?, notation),
            },
            Value::Timestamp { seconds, is_utc } => {
                let zone = if is_utc { SpelledZone::Offset(0) } else { SpelledZone::None };
                self.instant(seconds, zone, notation)
            }
            Value::Rounded(_) => Err(Reason::BadTime),
            _ => self.number(value.number()?, notation),
        })
    }

    /// A time whose date, or AM or PM, is in a column of its own. The clock may be a whole time.
    pub fn read_apart(&mut self, [date, clock, half]: [Value; 3], notation: &Notation) -> Timed {
        let (date, clock) = if clock == Value::Absent { (clock, date) } else { (date, clock) };
        let Some(mut text) = clock.spelled() else { return self.read(clock, notation) };
        let is_bare = text.last().is_some_and(u8::is_ascii_digit) && text.contains(&b':');
        if let (Value::Text(half), true) = (half, is_bare) {
            text = [&text, half].join(&b' ').into();
        }
        if !text.iter().take(3).any(|&byte| byte == b':') {
            match self.read(Value::Text(&text), notation) {
                Err(Reason::BadTime) => {}
                whole => return whole,
            }
        }
        // As a number, `hhmmss` has lost its leading zeros. With four digits it may be `hhmm`.
        if text.len() == 5 && text.iter().all(u8::is_ascii_digit) {
            text.to_mut().insert(0, b'0');
        }
        self.read(Value::Text(&[date.spelled().unwrap_or_default(), text].join(&b' ')), notation)
    }

    /// A Unix time or `yyyymmddhhmmss`.
    #[inline]
    fn number(&mut self, number: f64, notation: &Notation) -> Timed {
        if SPELLED_TIMES.contains(&number) {
            let mut digits = itoa::Buffer::new();
            let spelled = self.leading(digits.format(number as u64).as_bytes(), notation);
            return spelled.map_or(Err(Reason::BadTime), |(time, _)| time);
        }
        let time = unix(number).filter(|_| notation.pattern.is_none()).ok_or(Reason::BadTime)?;
        // Now and then a true Unix time spells a date. It is then close to the one before it.
        let follows = |latest| time.seconds_since(latest).abs() < DAY_S;
        if notation.is_unix == Some(false) && !self.latest.is_some_and(follows) {
            return Err(Reason::BadTime);
        }
        self.latest = Some(time);
        Ok(time)
    }

    /// The first time among the words of `text`, such as a logger writes beside a sentence.
    pub fn among(&mut self, text: &[u8]) -> Option<Timed> {
        const SEARCHED_BYTES: usize = 200;
        let is_gap = |byte: &u8| b" \t,;:|\"'[]()<>=".contains(byte);
        let text = &text[..text.len().min(SEARCHED_BYTES)];
        let is_half = |at: usize| text[..at].last().is_some_and(|it| b"mM".contains(it));
        let is_foreign = !text.is_ascii() || memchr::memchr_iter(b'.', text).any(is_half);
        let plain = is_foreign.then(|| reworded(text)).flatten();
        let mut rest = plain.as_deref().unwrap_or(text);
        while let Some(start) = rest.iter().position(|byte| !is_gap(byte)) {
            rest = &rest[start..];
            if let Some((time, _)) = self.leading(rest, &Notation::UNSTATED) {
                return Some(time);
            }
            let (word, after) = rest.split_at(rest.iter().position(is_gap).unwrap_or(rest.len()));
            let number = word[0].is_ascii_digit().then(|| decimal(word)).flatten();
            if let Some(number) = number.filter(|&it| it >= PAST_MMSIS && unix(it).is_some()) {
                let is_unix = (number >= 2e9 && is_packed_date(number)).then_some(false);
                return Some(self.number(number, &Notation { is_unix, ..Notation::default() }));
            }
            rest = after;
        }
        None
    }

    /// The time that a logger has written on a line of its own.
    pub fn alone(&mut self, line: &[u8]) -> Option<Timed> {
        let line = line.trim_ascii();
        let text = Value::Text(if let [b'[', inner @ .., b']'] = line { inner } else { line });
        looks_like_time(text).then(|| self.read(text, &Notation::UNSTATED))
    }

    /// If `text` starts like a date and a time of day: what they mean, and what follows them.
    #[inline]
    fn leading<'t>(&mut self, text: &'t [u8], notation: &Notation) -> Option<(Timed, &'t [u8])> {
        let mut cursor = Cursor(text);
        let spelled = cursor.date_and_time()?;
        let time = self.month_and_day(spelled.day, notation).and_then(|(month, day)| {
            let seconds = seconds_of(spelled.year, [month, day], spelled.clock);
            self.instant(seconds.ok_or(Reason::BadTime)?, spelled.zone, notation)
        });
        Some((time, cursor.0))
    }

    #[inline]
    fn month_and_day(&mut self, day: Day, notation: &Notation) -> Result<(i8, i8), Reason> {
        let (first, second) = match day {
            Day::Known { month, day } => return Ok((month, day)),
            Day::EitherOrYear(..) if !self.is_order_set => return Err(Reason::AmbiguousDate),
            Day::Either(first, second) | Day::EitherOrYear(first, second) => (first, second),
        };
        if notation.is_day_first && !self.is_order_set {
            return Ok((second, first));
        }
        if self.order == DateOrder::Auto {
            self.order = match (first, second) {
                (13..=31, 1..=12) => DateOrder::DayFirst,
                (1..=12, 13..=31) => DateOrder::MonthFirst,
                _ => DateOrder::Auto,
            };
        }
        match self.order {
            DateOrder::DayFirst => Ok((second, first)),
            DateOrder::MonthFirst => Ok((first, second)),
            DateOrder::Auto if first == second => Ok((first, second)),
            _ if first.max(second) > 12 || first.min(second) == 0 => Err(Reason::BadTime),
            _ => Err(Reason::AmbiguousDate),
        }
    }

    /// The time at which a clock in the right zone shows `seconds` since 1970.
    #[inline]
    fn instant(&mut self, seconds: i64, spelled: SpelledZone, notation: &Notation) -> Timed {
        let at = |offset_s: i32| Time::from_unix(seconds.checked_sub(offset_s.into())?);
        let zone = match (spelled, &notation.zone, self.zone) {
            (SpelledZone::Offset(offset_s), ..) => return at(offset_s).ok_or(Reason::BadTime),
            (SpelledZone::None, Zone::Utc, _) | (SpelledZone::None, Zone::Unstated, None) => {
                return at(0).ok_or(Reason::BadTime);
            }
            (_, Zone::Known(zone, _), _) | (_, _, Some(zone)) => zone,
            (_, _, None) => return Err(Reason::UnknownZone),
        };
        let clock = Timestamp::from_second(seconds).map_err(|_| Reason::BadTime)?;
        let time = match zone.to_ambiguous_timestamp(Offset::UTC.to_datetime(clock)).offset() {
            AmbiguousOffset::Unambiguous { offset } => at(offset.seconds()),
            AmbiguousOffset::Gap { before, .. } => at(before.seconds()),
            AmbiguousOffset::Fold { before, after } => [before, after]
                .into_iter()
                .filter_map(|offset| at(offset.seconds()))
                .min_by_key(|time| self.latest.map(|latest| time.seconds_since(latest).abs())),
        };
        self.latest = time;
        time.ok_or(Reason::BadTime)
    }
}

/// Seconds since 1970 for a date and a time of day, if there are such.
#[inline]
pub(super) fn seconds_of(year: i16, [month, day]: [i8; 2], clock: [i8; 3]) -> Option<i64> {
    let [hour, minute, second] = clock;
    // A leap second counts as the one before it.
    let second = if second == 60 { 59 } else { second };
    let civil = DateTime::new(year, month, day, hour, minute, second, 0).ok()?;
    Some(Offset::UTC.to_timestamp(civil).ok()?.as_second())
}

/// Seconds, milliseconds, microseconds or nanoseconds since 1970, told apart by size.
#[inline]
pub(super) fn unix(number: f64) -> Option<Time> {
    let mut in_each_unit = [1.0, 1e3, 1e6, 1e9].into_iter().map(|per_second| number / per_second);
    Time::from_unix(in_each_unit.find(|seconds| UNIX_TIMES.contains(seconds))? as i64)
}

/// Whether a value could be read as a time, given the right settings.
pub(super) fn looks_like_time(value: Value) -> bool {
    value.number().is_none_or(|number| number >= PAST_MMSIS)
        && Times::unset().read(value, &Notation::UNSTATED) != Err(Reason::BadTime)
}

/// Whether a value is a time that does not say what zone it is in.
pub(super) fn lacks_zone(value: Value) -> bool {
    let local = Notation { zone: Zone::Unclear, ..Notation::default() };
    matches!(Times::unset().read(value, &local), Err(Reason::UnknownZone | Reason::AmbiguousDate))
}

/// Whether a value could be a time of day.
pub(super) fn is_clock(value: Value) -> bool {
    let Value::Text(text) = value else { return false };
    (Cursor(text).clock().is_some() && text.contains(&b':'))
        || (text.len() == 6 && text.iter().all(u8::is_ascii_digit))
}

/// Whether a number spells `yymmddhhmm`.
#[inline]
pub(super) fn is_packed_date(number: f64) -> bool {
    let pair = |place: u32| (number as u64 / 100_u64.pow(place) % 100) as i8;
    let time = || seconds_of(2000 + i16::from(pair(4)), [pair(3), pair(2)], [pair(1), pair(0), 0]);
    (1e9..1e10).contains(&number) && number.fract() == 0.0 && time().is_some()
}
