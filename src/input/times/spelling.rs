//! The grammar of dates and times of day. It knows no calendar and no zone.

use crate::input::numbers::digits;

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// A date and time as written.
pub(super) struct Spelled {
    pub year: i16,
    pub day: Day,
    /// Hour, minute and second.
    pub clock: [i8; 3],
    pub zone: SpelledZone,
}

impl Spelled {
    fn at(year: i16, day: Day, clock: [i8; 3]) -> Self {
        Self { year, day, clock, zone: SpelledZone::None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SpelledZone {
    None,
    /// Seconds ahead of UTC.
    Offset(i32),
    /// A name such as `CST`, which stands for several offsets.
    Unclear,
}

#[derive(Clone, Copy)]
pub(super) enum Day {
    Known {
        month: i8,
        day: i8,
    },
    /// Day and month in an order that the text does not give.
    Either(i8, i8),
    /// The same in `14-03-24`, which may as well start with its year.
    EitherOrYear(i8, i8),
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub &'a [u8]);

impl Cursor<'_> {
    #[inline]
    pub fn date_and_time(&mut self) -> Option<Spelled> {
        let mut spelled = self
            .attempt(Self::fixed_width)
            .or_else(|| self.attempt(Self::free_form))
            .or_else(|| self.attempt(Self::compact))
            .or_else(|| self.attempt(Self::year_last))?;
        match self.0 {
            [] => {}
            [b'Z'] => (self.0, spelled.zone) = (&[], SpelledZone::Offset(0)),
            _ => {
                spelled.clock[0] = self.hour_of_24(spelled.clock[0]);
                spelled.zone = self.attempt(Self::zone).unwrap_or(spelled.zone);
            }
        }
        Some(spelled)
    }

    /// The fast path: `2021-03-14 15:09:26` and `14/03/2021 15:09:26`.
    #[inline]
    fn fixed_width(&mut self) -> Option<Spelled> {
        let (text, rest) = self.0.split_first_chunk::<19>()?;
        let pair = |at: usize| digits(&text[at..at + 2]).map(|number| number as i8);
        let year = |at: usize| digits(&text[at..at + 4]).map(|number| number as i16);
        let (year, day) = match text {
            [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _, b':', ..] => {
                (year(0)?, Day::Known { month: pair(5)?, day: pair(8)? })
            }
            [_, _, b'/', _, _, b'/', _, _, _, _, b' ', _, _, b':', _, _, b':', ..] => {
                (year(6)?, Day::Either(pair(0)?, pair(3)?))
            }
            _ => return None,
        };
        self.0 = rest;
        self.fraction();
        Some(Spelled::at(year, day, [pair(11)?, pair(14)?, pair(17)?]))
    }

    fn free_form(&mut self) -> Option<Spelled> {
        self.weekday();
        let (year, day) = self.date()?;
        self.skip(b"Tt _,;:.\t-").then_some(())?;
        Some(Spelled::at(year, day, self.clock()?))
    }

    /// `20210314T150926`, with or without the `T`.
    fn compact(&mut self) -> Option<Spelled> {
        let year = self.exactly(4).filter(|year| (1970..2107).contains(year))? as i16;
        let day = Day::Known { month: self.exactly(2)? as i8, day: self.exactly(2)? as i8 };
        self.skip(b"T _-");
        let clock = self.attempt(Self::clock).or_else(|| {
            Some([self.exactly(2)? as i8, self.exactly(2)? as i8, self.exactly(2)? as i8])
        })?;
        self.fraction();
        (self.run(u8::is_ascii_digit) == 0).then_some(Spelled::at(year, day, clock))
    }

    /// `Sun Mar 14 15:09:26 UTC 2021`, as `date` prints it.
    fn year_last(&mut self) -> Option<Spelled> {
        self.weekday();
        let day = self.month_then_day()?;
        let clock = self.clock()?;
        let zone = self.attempt(Self::zone).unwrap_or(SpelledZone::None);
        self.skip(b" ");
        Some(Spelled { year: self.number(4..=4)? as i16, day, clock, zone })
    }

    fn date(&mut self) -> Option<(i16, Day)> {
        if let Some(day) = self.attempt(Self::month_then_day) {
            return Some((self.number(4..=4)? as i16, day));
        }
        if let Some(year) = self.attempt(|cursor| cursor.number(4..=4)) {
            self.take(b"-/.")?;
            let month = self.name(&MONTHS).or_else(|| self.small())?;
            self.take(b"-/.")?;
            return Some((year as i16, Day::Known { month, day: self.small()? }));
        }
        let first = self.small()?;
        let separator = self.take(b"-/. ")?;
        if let Some(month) = self.name(&MONTHS) {
            self.skip(b"-/., ");
            return Some((self.year()?, Day::Known { month, day: first }));
        }
        let second = self.small()?;
        self.take(&[separator])?;
        match separator {
            // Those who write dots put the day first.
            b'.' => Some((self.year()?, Day::Known { month: second, day: first })),
            b'-' if self.run(u8::is_ascii_digit) == 2 => {
                Some((self.year()?, Day::EitherOrYear(first, second)))
            }
            b'-' | b'/' => Some((self.year()?, Day::Either(first, second))),
            _ => None,
        }
    }

    fn month_then_day(&mut self) -> Option<Day> {
        let month = self.name(&MONTHS)?;
        self.skip(b" .-");
        let day = self.small()?;
        self.skip(b" ,-");
        Some(Day::Known { month, day })
    }

    fn year(&mut self) -> Option<i16> {
        match self.run(u8::is_ascii_digit) {
            2 => Some(2000 + self.exactly(2)? as i16),
            4 => Some(self.exactly(4)? as i16),
            _ => None,
        }
    }

    fn weekday(&mut self) {
        if self.name(&WEEKDAYS).is_some() {
            self.skip(b", ");
        }
    }

    pub fn clock(&mut self) -> Option<[i8; 3]> {
        let hour = self.small()?;
        let separator = self.take(b":.")?;
        let minute = self.number(2..=2)? as i8;
        let second = self.attempt(|cursor| {
            cursor.take(&[separator])?;
            // Minutes have no fraction: `09:26.0` is a spreadsheet's `mm:ss.0`.
            cursor.number(2..=2).inspect(|_| cursor.fraction())
        });
        Some([hour, minute, second.unwrap_or(0) as i8])
    }

    /// A comma may as well come before a second time.
    #[inline]
    fn fraction(&mut self) {
        if let [mark @ (b'.' | b','), rest @ ..] = self.0
            && rest.first().is_some_and(u8::is_ascii_digit)
            && (*mark == b'.' || Self(rest).date().is_none())
        {
            self.0 = rest;
            self.skip(b"0123456789");
        }
    }

    /// Applies AM or PM. An hour that contradicts them becomes one that no clock has.
    fn hour_of_24(&mut self, hour: i8) -> i8 {
        let half = self.attempt(|cursor| {
            cursor.skip(" \u{a0}\u{202f}".as_bytes());
            cursor.name(&["am", "pm"])
        });
        match half {
            Some(half) if hour <= 12 => hour % 12 + (half - 1) * 12,
            Some(1) => i8::MAX,
            _ => hour,
        }
    }

    /// An offset or a zone's name, which a logger may have set apart or put in brackets.
    fn zone(&mut self) -> Option<SpelledZone> {
        self.skip(b" ");
        let is_apart = self.skip(b" ,;\t([]");
        let (word, rest) =
            self.0.split_at(self.run(|byte| byte.is_ascii_alphabetic() || b"/_".contains(byte)));
        let zone = if word.is_empty() {
            // A bare number that is set apart is more likely the signal's strength.
            let is_offset = !is_apart || self.0.get(3) == Some(&b':');
            SpelledZone::Offset(self.signed_offset_s().filter(|_| is_offset)?)
        } else {
            self.0 = rest;
            match zone_offset(word)? {
                Some(0) => SpelledZone::Offset(self.attempt(Self::signed_offset_s).unwrap_or(0)),
                Some(offset_s) => SpelledZone::Offset(offset_s),
                None => SpelledZone::Unclear,
            }
        };
        if is_apart {
            self.skip(b")]");
        }
        Some(zone)
    }

    pub fn signed_offset_s(&mut self) -> Option<i32> {
        let sign = if self.take(b"+-")? == b'-' { -1 } else { 1 };
        let hours = self.exactly(2).or_else(|| self.exactly(1)).filter(|&hours| hours <= 14)?;
        self.take(b":");
        let minutes = Some(self.exactly(2).unwrap_or(0)).filter(|&minutes| minutes < 60)?;
        // The zone's name after its offset adds nothing.
        if self.0.starts_with(b" (") && self.0.ends_with(b")") {
            self.0 = &[];
        } else if self.take(b" [").is_some() {
            self.0 =
                &self.0[self.run(|byte| byte.is_ascii_alphabetic() || b"/_]".contains(byte))..];
        }
        Some(sign * (hours * 3600 + minutes * 60) as i32)
    }

    /// Moves on only if `read` succeeds.
    #[inline]
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut trial = *self;
        read(&mut trial).inspect(|_| *self = trial)
    }

    /// The place, from 1, of the next word among `names`, in full or cut to three letters or more.
    fn name(&mut self, names: &[&str]) -> Option<i8> {
        let (word, rest) = self.0.split_at(self.run(u8::is_ascii_alphabetic));
        let place = names.iter().position(|name| {
            (name.len().min(3)..=name.len()).contains(&word.len())
                && name.as_bytes()[..word.len()].eq_ignore_ascii_case(word)
        })?;
        self.0 = rest;
        Some(place as i8 + 1)
    }

    fn small(&mut self) -> Option<i8> {
        self.number(1..=2).map(|number| number as i8)
    }

    /// All the digits that come next, if they are of such a length.
    fn number(&mut self, lengths: std::ops::RangeInclusive<usize>) -> Option<u32> {
        let length = self.run(u8::is_ascii_digit);
        lengths.contains(&length).then(|| self.exactly(length))?
    }

    fn exactly(&mut self, length: usize) -> Option<u32> {
        let (number, rest) = self.0.split_at_checked(length)?;
        digits(number).inspect(|_| self.0 = rest)
    }

    fn take(&mut self, any_of: &[u8]) -> Option<u8> {
        let (&next, rest) = self.0.split_first().filter(|(next, _)| any_of.contains(next))?;
        self.0 = rest;
        Some(next)
    }

    /// Says whether there was anything to skip.
    fn skip(&mut self, any_of: &[u8]) -> bool {
        let length = self.run(|byte| any_of.contains(byte));
        self.0 = &self.0[length..];
        length > 0
    }

    fn run(&self, belongs: impl Fn(&u8) -> bool) -> usize {
        self.0.iter().take_while(|byte| belongs(byte)).count()
    }
}

/// Hours ahead of UTC, for the names that mean one offset wherever and whenever they are used.
#[rustfmt::skip]
const FIXED: [(&str, i32); 20] = [
    ("z", 0), ("utc", 0), ("gmt", 0), ("zulu", 0), ("cest", 2), ("mesz", 2), ("sast", 2), ("eest", 3),
    ("msk", 3), ("hkt", 8), ("sgt", 8), ("awst", 8), ("jst", 9), ("kst", 9), ("aedt", 11),
    ("nzdt", 13), ("edt", -4), ("mdt", -6), ("pdt", -7), ("akdt", -8),
];
/// These belong to several zones, or are often written for a zone's summer time too.
#[rustfmt::skip]
const UNCLEAR: [&str; 34] = [
    "cet", "mez", "eet", "wet", "bst", "ist", "est", "cst", "cdt", "mst", "pst", "ast", "adt", "akst",
    "hst", "aest", "nzst", "gst", "brt", "wib", "ict", "lt", "local", "beijing", "acst", "acdt", "nst", "ndt",
    "wat", "pht", "myt", "trt", "pkt", "clt",
];
const CONTINENTS: [&str; 8] =
    ["africa/", "america/", "asia/", "atlantic/", "australia/", "europe/", "indian/", "pacific/"];

/// `None` if `word` names no zone. Otherwise its offset in seconds, if it has just one.
pub(super) fn zone_offset(word: &[u8]) -> Option<Option<i32>> {
    let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
    let is_in = |start: &str| {
        word.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes()))
    };
    match FIXED.iter().find(|(name, _)| is(name)) {
        Some((_, hours)) => Some(Some(hours * 3600)),
        None => (UNCLEAR.into_iter().any(is) || CONTINENTS.into_iter().any(is_in)).then_some(None),
    }
}
