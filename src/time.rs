//! Event time. Nothing below the command line and the stream reads a clock.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A whole second in UTC, from 1970 to 2106. It reads and prints as RFC 3339.
///
/// ```
/// let time = active_ais::Time::from_unix(1_607_394_104).unwrap();
/// assert_eq!(time.to_string(), "2020-12-08T02:21:44Z");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub(crate) u32);

impl Time {
    /// From seconds since 1970. `None` outside the range.
    pub fn from_unix(seconds: i64) -> Option<Self> {
        u32::try_from(seconds).ok().map(Self)
    }

    /// Seconds since 1970.
    pub fn unix(self) -> i64 {
        i64::from(self.0)
    }

    /// Negative when `earlier` is in fact later.
    pub fn seconds_since(self, earlier: Self) -> i64 {
        self.unix() - earlier.unix()
    }

    /// The seconds from `origin`, wrapped so that [`Self::offset_by`] undoes it for any two times.
    pub(crate) fn offset_from(self, origin: Self) -> i32 {
        self.0.wrapping_sub(origin.0).cast_signed()
    }

    pub(crate) fn offset_by(self, seconds: i32) -> Self {
        Self(self.0.wrapping_add_signed(seconds))
    }

    /// Spelled out by hand because a result holds twenty of these or more.
    pub(crate) fn rfc3339(self) -> [u8; 20] {
        const EPOCH: jiff::civil::Date = jiff::civil::date(1970, 1, 1);
        let date = jiff::Timestamp::from_second(self.unix())
            .map_or(EPOCH, |instant| jiff::tz::Offset::UTC.to_datetime(instant).date());
        let (year, second) = (date.year() as u32, self.0 % 86_400);
        let mut text = *b"0000-00-00T00:00:00Z";
        let mut put = |at: usize, pair: u32| {
            text[at] += (pair / 10) as u8;
            text[at + 1] += (pair % 10) as u8;
        };
        put(0, year / 100);
        put(2, year % 100);
        put(5, date.month() as u32);
        put(8, date.day() as u32);
        put(11, second / 3600);
        put(14, second / 60 % 60);
        put(17, second % 60);
        text
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(std::str::from_utf8(&self.rfc3339()).map_err(|_| fmt::Error)?)
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use serde::de::Error;
        let text = std::borrow::Cow::<str>::deserialize(deserializer)?;
        let instant: jiff::Timestamp = text.parse().map_err(D::Error::custom)?;
        Self::from_unix(instant.as_second())
            .ok_or_else(|| D::Error::custom("not within 1970 to 2106"))
    }
}
