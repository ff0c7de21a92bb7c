//! Times, in the usual spellings and in the user's zone.

mod spelling;

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use self::spelling::{Cursor, Day};
use super::numbers::decimal;
use super::{DateOrder, Reason};
use crate::Time;

/// Unix times from 2000 to 2100. An earlier number is more likely an MMSI, a spreadsheet's serial
/// day or a count of seconds from some other start.
const UNIX_TIMES: std::ops::Range<f64> = 946_684_800.0..4_102_444_800.0;

/// Reads the times of one file or record, and remembers what earlier ones settled.
#[derive(Clone, Copy, Debug)]
pub(super) struct Times<'a> {
    /// `None` is UTC.
    pub zone: Option<&'a TimeZone>,
    pub order: DateOrder,
    /// Decides the hour that comes twice when clocks go back.
    pub latest: Option<Time>,
}

impl Times<'_> {
    /// A time and nothing else.
    #[inline]
    pub fn parse(&mut self, text: &[u8]) -> Result<Time, Reason> {
        match self.leading(text) {
            Some((time, [])) => time,
            _ if is_rounded(text) => Err(Reason::BadTime),
            _ => self.number(decimal(text).ok_or(Reason::BadTime)?),
        }
    }

    /// A Unix time or `YYYYMMDDhhmmss`.
    pub fn number(&mut self, number: f64) -> Result<Time, Reason> {
        if (1.97e13..2.11e13).contains(&number) {
            let mut digits = itoa::Buffer::new();
            let spelled =
                self.leading(digits.format(number as u64).as_bytes()).map(|found| found.0);
            return spelled.unwrap_or(Err(Reason::BadTime));
        }
        unix(number).ok_or(Reason::BadTime)
    }

    /// The first time among the words of `text`, such as a logger writes beside a sentence.
    pub fn among(&mut self, text: &[u8]) -> Option<Result<Time, Reason>> {
        const SEARCHED_BYTES: usize = 200;
        let is_gap = |byte: &u8| b" \t,;|\"'[]()<>=".contains(byte);
        let mut rest = &text[..text.len().min(SEARCHED_BYTES)];
        while let Some(start) = rest.iter().position(|byte| !is_gap(byte)) {
            rest = &rest[start..];
            if let Some((time, _)) = self.leading(rest) {
                return Some(time);
            }
            let (word, after) = rest.split_at(rest.iter().position(is_gap).unwrap_or(rest.len()));
            let word = word.strip_suffix(b":").unwrap_or(word);
            if word.first().is_some_and(u8::is_ascii_digit)
                && let Some(time) = decimal(word).and_then(unix)
            {
                return Some(Ok(time));
            }
            rest = after;
        }
        None
    }

    /// If `text` starts like a date and a time of day: what they mean, and what follows them.
    #[inline]
    fn leading<'t>(&mut self, text: &'t [u8]) -> Option<(Result<Time, Reason>, &'t [u8])> {
        let mut cursor = Cursor(text);
        let spelled = cursor.date_and_time()?;
        let time = self.month_and_day(spelled.day).and_then(|(month, day)| {
            let [hour, minute, second] = spelled.clock;
            // A leap second counts as the one before it.
            let second = if second == 60 { 59 } else { second };
            let civil = DateTime::new(spelled.year, month, day, hour, minute, second, 0);
            civil
                .ok()
                .and_then(|civil| self.instant(civil, spelled.offset_s))
                .ok_or(Reason::BadTime)
        });
        Some((time, cursor.0))
    }

    #[inline]
    fn month_and_day(&mut self, day: Day) -> Result<(i8, i8), Reason> {
        let (first, second) = match day {
            Day::Known { month, day } => return Ok((month, day)),
            Day::Either(first, second) => (first, second),
        };
        if self.order == DateOrder::Auto {
            self.order = evident_order(first, second);
        }
        match self.order {
            DateOrder::DayFirst => Ok((second, first)),
            DateOrder::MonthFirst => Ok((first, second)),
            DateOrder::Auto if first == second => Ok((first, second)),
            DateOrder::Auto if first.max(second) > 12 || first.min(second) == 0 => {
                Err(Reason::BadTime)
            }
            DateOrder::Auto => Err(Reason::AmbiguousDate),
        }
    }

    #[inline]
    fn instant(&mut self, civil: DateTime, offset_s: Option<i32>) -> Option<Time> {
        let as_if_utc = Offset::UTC.to_timestamp(civil).ok()?.as_second();
        let at = |offset_s: i32| Time::from_unix(as_if_utc - i64::from(offset_s));
        let (None, Some(zone)) = (offset_s, self.zone) else {
            return at(offset_s.unwrap_or(0));
        };
        let time = match zone.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => at(offset.seconds()),
            AmbiguousOffset::Gap { before, .. } => at(before.seconds()),
            AmbiguousOffset::Fold { before, after } => [before, after]
                .into_iter()
                .filter_map(|offset| at(offset.seconds()))
                .min_by_key(|time| self.latest.map(|latest| time.seconds_since(latest).abs())),
        };
        self.latest = time;
        time
    }
}

/// Seconds, milliseconds, microseconds or nanoseconds since 1970, told apart by size.
pub(super) fn unix(number: f64) -> Option<Time> {
    let mut in_each_unit = [1.0, 1e3, 1e6, 1e9].into_iter().map(|per_second| number / per_second);
    Time::from_unix(in_each_unit.find(|seconds| UNIX_TIMES.contains(seconds))? as i64)
}

/// A spreadsheet's `1.61573E+09` has lost hours.
fn is_rounded(number: &[u8]) -> bool {
    memchr::memchr2(b'e', b'E', number).is_some_and(|exponent| exponent < "1.615734566".len())
}

fn evident_order(first: i8, second: i8) -> DateOrder {
    match (first, second) {
        (13..=31, 1..=12) => DateOrder::DayFirst,
        (1..=12, 13..=31) => DateOrder::MonthFirst,
        _ => DateOrder::Auto,
    }
}

/// The order shown by the first date in `text` that can be read only one way.
pub(super) fn order_shown_in(text: &[u8]) -> Option<DateOrder> {
    let starts_number = |&at: &usize| {
        text[at].is_ascii_digit()
            && (at == 0 || !matches!(text[at - 1], b'0'..=b'9' | b'/' | b'-' | b'.' | b':'))
    };
    (0..text.len()).filter(starts_number).find_map(|at| match Cursor(&text[at..]).date()? {
        (_, Day::Either(first, second)) => {
            Some(evident_order(first, second)).filter(|&order| order != DateOrder::Auto)
        }
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const UTC: Times = Times { zone: None, order: DateOrder::Auto, latest: None };

    fn read(times: &mut Times, text: &str) -> Result<String, Reason> {
        times.parse(text.as_bytes()).map(|time| time.to_string())
    }

    #[test]
    fn the_usual_spellings_mean_the_same_instant() {
        for text in [
            "2021-03-14T15:09:26Z",
            "2021-03-14 15:09:26",
            "2021-03-14t15:09:26.999z",
            "2021-03-14 15:09:26,5",
            "2021-03-14T17:09:26+02:00",
            "2021-03-14 10:09:26-05",
            "2021-03-14T20:39:26 +0530",
            "2021-03-14 16:09:26 GMT+1",
            "2021-03-14 15:09:26.409064434 +0000 UTC",
            "2021-03-14 16:09:26 +0100 CET",
            "2021-03-14T16:09:26+01:00[Europe/Paris]",
            "2021/3/14 15:09:26",
            "2021-03-14 15.09.26",
            "20210314T150926Z",
            "20210314_150926",
            "20210314150926",
            "14/03/2021 15:09:26",
            "14.03.21 15:09:26",
            "3/14/2021, 3:09:26 PM",
            "14-Mar-2021 15:09:26",
            "March 14, 2021 3:09:26 pm",
            "Sun, 14 Mar 2021 15:09:26 GMT",
            "Sun Mar 14 15:09:26 UTC 2021",
            "1615734566",
            "1615734566.75",
            "1615734566750",
            "1615734566750000",
            "1615734566750000000",
        ] {
            assert_eq!(read(&mut { UTC }, text).as_deref(), Ok("2021-03-14T15:09:26Z"), "{text}");
        }
    }

    #[test]
    fn what_is_not_surely_a_time_is_refused() {
        for text in [
            "2021-02-30 00:00:00",
            "2021-03-14 25:00:00",
            "2021-03-14",
            "15:09:26",
            "44269.63",
            "2021-03-14 15:09:26 EST",
            "3/14/2021 15:09:26 AM",
            "21-03-14 15:09:26",
            "1969-12-31T23:59:59Z",
            "1.61573E+09",
        ] {
            assert_eq!(read(&mut { UTC }, text), Err(Reason::BadTime), "{text}");
        }
    }

    #[test]
    fn twelve_am_is_midnight_and_twelve_pm_is_noon() {
        assert_eq!(read(&mut { UTC }, "3/14/21 12:05 AM").unwrap(), "2021-03-14T00:05:00Z");
        assert_eq!(read(&mut { UTC }, "3/14/21 12:05 PM").unwrap(), "2021-03-14T12:05:00Z");
    }

    #[test]
    fn one_clear_date_settles_those_after_it() {
        let mut times = UTC;
        assert_eq!(read(&mut times, "01/02/2021 00:00"), Err(Reason::AmbiguousDate));
        read(&mut times, "31/01/2021 00:00").unwrap();
        assert_eq!(read(&mut times, "01/02/2021 00:00").unwrap(), "2021-02-01T00:00:00Z");
        assert_eq!(read(&mut times, "01/31/2021 00:00"), Err(Reason::BadTime));
    }

    #[test]
    fn a_log_runs_on_through_the_hour_that_comes_twice() {
        let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let mut times = Times { zone: Some(&zone), ..UTC };
        let utc = ["01:59", "02:20", "02:40", "02:59", "02:00", "02:20"]
            .map(|clock| read(&mut times, &format!("2021-10-31 {clock}")).unwrap());
        assert!(utc.is_sorted(), "{utc:?}");
        assert_eq!(utc[5], "2021-10-31T01:20:00Z");
    }
}
