//! Event time: when a report was heard, and never what the machine's clock says.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) const DAY_S: i64 = 86_400;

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

    /// Reads the machine's clock, which only bounds event time and never supplies it.
    pub(crate) fn now() -> Self {
        Self::from_unix(jiff::Timestamp::now().as_second()).unwrap_or_default()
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

    /// Spelled out by hand, in whole words, because a result holds twenty of these or more.
    #[inline(always)]
    pub(crate) fn rfc3339(self) -> [u8; 20] {
        let [year, month, day] = date_of(self.0 / 86_400);
        let second = self.0 % 86_400;
        let pair =
            |byte: u32, number: u32| u64::from((number / 10) | ((number % 10) << 8)) << (8 * byte);
        let fill =
            |pattern: &[u8; 8], pairs: u64| (u64::from_le_bytes(*pattern) | pairs).to_le_bytes();
        let hour = second / 3600;
        let minute = second / 60 % 60;
        let mut text = [0; 20];
        let date = pair(0, year / 100) | pair(2, year % 100) | pair(5, month);
        text[..8].copy_from_slice(&fill(b"0000-00-", date));
        text[8..16]
            .copy_from_slice(&fill(b"00T00:00", pair(0, day) | pair(3, hour) | pair(6, minute)));
        text[16..].copy_from_slice(&fill(b":00Z    ", pair(1, second % 60))[..4]);
        text
    }
}

/// The year, month and day, so many days after 1970 began. It counts in years that begin in March,
/// so that a leap day comes last.
#[inline(always)]
fn date_of(days: u32) -> [u32; 3] {
    const DAYS_BEFORE_1970: u32 = 719_468;
    const DAYS_IN_400_YEARS: u32 = 146_097;
    const DAYS_IN_4_YEARS: u32 = 1461;
    let quarters = 4 * (days + DAYS_BEFORE_1970) + 3;
    let century = quarters / DAYS_IN_400_YEARS;
    let quarters = (quarters % DAYS_IN_400_YEARS) | 3;
    let year = 100 * century + quarters / DAYS_IN_4_YEARS;
    let day = quarters % DAYS_IN_4_YEARS / 4;
    // From March on, every five months have 153 days.
    let month = (5 * day + 2) / 153;
    let day = (5 * day + 2) % 153 / 5 + 1;
    let is_next_year = u32::from(month >= 10);
    [year + is_next_year, month + 3 - 12 * is_next_year, day]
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
        let instant: jiff::Timestamp = text.parse().map_err(|_| {
            D::Error::custom(format_args!("{text:?} is not a time such as 2020-12-08T02:21:44Z"))
        })?;
        Self::from_unix(instant.as_second())
            .ok_or_else(|| D::Error::custom("not within 1970 to 2106"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_day_is_spelled_as_jiff_spells_it() {
        for time in (0..=u32::MAX).step_by(86_399).chain([u32::MAX]).map(Time) {
            assert_eq!(
                time.to_string(),
                jiff::Timestamp::from_second(time.unix()).unwrap().to_string()
            );
        }
    }
}
