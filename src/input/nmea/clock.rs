//! The time in the RMC and ZDA sentences that a ship's log has between its AIS sentences.

use super::sentence::verified;
use crate::Time;
use crate::input::numbers::digits;
use crate::input::times::seconds_of;

/// A receiver with no fix counts from the start of GPS time, or from its own first day.
const FIRST_YEAR: u32 = 2002;

/// `text` starts after the `$`.
pub(super) fn time_in(text: &[u8]) -> Option<Time> {
    let kind = text.get(2..6).filter(|&kind| kind == b"RMC," || kind == b"ZDA,")?;
    let fields: Vec<&[u8]> = verified(text)?.0.split(|&byte| byte == b',').collect();
    let pairs = |field: &[u8]| {
        let number = digits(field.get(..6)?)?;
        Some([number / 10_000, number / 100 % 100, number % 100])
    };
    let (clock, [day, month, year]) = match (kind, &fields[..]) {
        (b"RMC,", [_, clock, b"A", _, _, _, _, _, _, date, ..]) => {
            let [day, month, year] = pairs(date).filter(|[.., year]| *year < 80)?;
            (clock, [day, month, 2000 + year])
        }
        (b"ZDA,", [_, clock, day, month, year, ..]) => {
            (clock, [digits(day)?, digits(month)?, digits(year)?])
        }
        _ => return None,
    };
    let date = [month.try_into().ok()?, day.try_into().ok()?];
    let seconds = seconds_of(year.try_into().ok()?, date, pairs(clock)?.map(|pair| pair as i8))?;
    Time::from_unix(seconds).filter(|_| year >= FIRST_YEAR)
}
