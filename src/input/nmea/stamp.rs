//! When and by whom a sentence was received: tag blocks, Gatehouse lines and USCG trailers.

use xxhash_rust::xxh3::xxh3_64;

use super::sentence::verified;
use crate::Time;
use crate::input::numbers::{decimal, digits};
use crate::input::reason::Reason;
use crate::input::times::{Timed, Times, seconds_of, unix};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stamp {
    pub time: Option<Timed>,
    /// A hash of the receiver's name.
    pub source: Option<u64>,
    pub group: Option<Group>,
}

/// A line's place among lines that belong together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Group {
    /// A hash of the group's number.
    pub id: u64,
    pub is_last: bool,
}

impl Stamp {
    /// Fills the gaps from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            time: self.time.or(other.time),
            source: self.source.or(other.source),
            group: self.group.or(other.group),
        }
    }

    /// The block's own checksum is ignored: feeds rewrite blocks and leave it stale or zero.
    pub fn from_tag_block(block: &[u8]) -> Self {
        let block = &block[..memchr::memrchr(b'*', block).unwrap_or(block.len())];
        let mut stamp = Self::default();
        for tag in block.split(|&byte| byte == b',') {
            match tag {
                // A receiver whose clock is not set.
                b"c:" | b"c:0" => {}
                [b'c', b':', time @ ..] => {
                    stamp.time = Some(decimal(time).and_then(unix).ok_or(Reason::BadTime));
                }
                [b's', b':', name @ ..] => stamp.source = Some(xxh3_64(name)),
                [b'g', b':', line, b'-', lines, b'-', id @ ..]
                | [line, b'G', lines, b':', id @ ..] => {
                    stamp.group = Some(Group { id: xxh3_64(id), is_last: line == lines });
                }
                _ => {}
            }
        }
        stamp
    }

    /// `PGHP,1,year,month,day,hour,minute,second,millisecond,country,region,station,...`, in UTC.
    pub fn from_gatehouse(text: &[u8]) -> Self {
        let Some((body, _)) = verified(text) else {
            return Self { time: Some(Err(Reason::BadChecksum)), ..Self::default() };
        };
        let mut fields = body.split(|&byte| byte == b',').skip(2);
        let mut time = || {
            let year = digits(fields.next()?)?.try_into().ok()?;
            let mut next = || i8::try_from(digits(fields.next()?)?).ok();
            Time::from_unix(seconds_of(year, [next()?, next()?], [next()?, next()?, next()?])?)
        };
        let time = Some(time().ok_or(Reason::BadTime));
        let source =
            fields.skip(1).take(3).fold(0_u64, |all, one| all.rotate_left(1) ^ xxh3_64(one));
        Self { time, source: Some(source), group: None }
    }

    /// The US Coast Guard's `,d-080,S2118,r003669946,1325394060`, or just a time. `known` is
    /// the time that the line has already.
    pub fn from_trailer(trailer: &[u8], known: Option<Timed>, times: &mut Times) -> Self {
        if trailer.is_empty() {
            return Self::default();
        }
        let mut fields = trailer.split(|&byte| byte == b',');
        let station = fields.find(|field| matches!(field, [b'r' | b'b' | b'B', _, ..]));
        // A lone number may be a receiver's count of samples, so it must agree with the known time.
        let is_far = |time: Time| matches!(known, Some(Ok(it)) if time.0.abs_diff(it.0) > 86_400);
        let is_count = |time: &Timed| time.is_ok_and(is_far) && decimal(&trailer[1..]).is_some();
        let time = times.among(trailer).filter(|time| !is_count(time));
        Self { time, source: station.map(xxh3_64), group: None }
    }
}

/// A receiver with no fix counts from the start of GPS time, or from its own first day.
const FIRST_YEAR: u32 = 2002;

/// The time in an RMC or ZDA sentence, which a ship's log has between its AIS sentences. `text`
/// starts after the `$`.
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
