//! What AIS's numbers mean in any format: "not available", and what counts as a vessel.

use super::numbers::{digits, whole};
use super::reason::{Parsed, Reason};
use super::units::Units;
use super::value::Value;
use crate::Position;
use crate::report::Report;

/// A position report's numbers, with AIS's marks for "not available" still in them.
pub(super) struct Motion {
    pub lat: f64,
    pub lon: f64,
    pub speed: Option<f64>,
    pub course: Option<f64>,
}

/// The values that were left out of their reports, as no vessel can have them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Impossible {
    pub speeds: u64,
    pub courses: u64,
}

impl Motion {
    /// Fills in `report`, whose `coarse` says whether these are a type 27's numbers.
    #[inline(always)]
    pub fn apply(
        self,
        units: &Units,
        report: &mut Report,
        impossible: &mut Impossible,
    ) -> Result<(), Reason> {
        let coarse = report.coarse;
        let (lat, lon) =
            (units.lat.to_degrees(self.lat, coarse), units.lon.to_degrees(self.lon, coarse));
        report.position = position(lat, lon)?;
        if report.position.is_none() {
            return Ok(());
        }
        if let Some(speed) = self.speed {
            let knots = units.speed.to_motion(speed, coarse) as f32;
            if (0.0..if coarse { 63.0 } else { 102.3 }).contains(&knots) {
                report.speed_kn = Some(knots);
            } else {
                impossible.speeds += u64::from(![63.0, 102.3, 102.4].contains(&knots));
            }
        }
        if let Some(course) = self.course {
            let degrees = units.course.to_motion(course, coarse) as f32;
            if (0.0..360.0).contains(&degrees) {
                report.course_deg = Some(degrees);
            } else {
                impossible.courses += u64::from(![360.0, 511.0].contains(&degrees));
            }
        }
        Ok(())
    }
}

#[inline]
pub(super) fn position(lat: f64, lon: f64) -> Result<Option<Position>, Reason> {
    if lat == 91.0 || lon == 181.0 {
        return Ok(None);
    }
    Position::new(lat, lon).map(Some).ok_or(Reason::BadPosition)
}

/// The message type in `27`, `AIS.27`, `Type 27` or `LongRangeAisBroadcastMessage`.
#[inline]
pub(super) fn message_type(value: Value) -> Option<u32> {
    match value {
        Value::Text(text @ [b'A'..=b'z', ..]) => message_type_in_words(text),
        _ => whole(value.number()?),
    }
}

#[cold]
fn message_type_in_words(text: &[u8]) -> Option<u32> {
    let mut text = text.to_ascii_lowercase();
    text.retain(u8::is_ascii_alphanumeric);
    let (words, number) =
        text.split_at(text.iter().take_while(|c| c.is_ascii_alphabetic()).count());
    let starts_with = |starts: &[&str]| starts.iter().any(|one| words.starts_with(one.as_bytes()));
    match words {
        _ if starts_with(&["ais", "type", "msg", "message"]) && number.len() <= 2 => digits(number),
        _ if starts_with(&["longrange"]) => Some(27),
        _ if starts_with(&["basestation"]) => Some(4),
        _ if starts_with(&["aton", "aidtonav", "aidstonav"]) => Some(21),
        _ if starts_with(&["saraircraft", "standardsearchandrescue"]) => Some(9),
        _ => None,
    }
}

/// Refuses the message types that say nothing of a vessel's position, name or destination.
pub(super) fn check_type(message_type: u32) -> Result<(), Reason> {
    match message_type {
        1..=3 | 5 | 18 | 19 | 24 | 27 => Ok(()),
        4 | 9 | 21 => Err(Reason::NotAVessel),
        _ => Err(Reason::OtherType),
    }
}

/// Refuses the ranges that ITU-R M.585 gives to things other than vessels.
#[inline]
pub(super) fn check_mmsi(mmsi: u32) -> Result<u32, Reason> {
    match mmsi {
        0 | 1_000_000_000.. => Err(Reason::BadMmsi),
        2_000_000..8_000_000 // coast stations
        | 111_200_000..111_800_000 // aircraft
        | 970_000_000..975_000_000 // distress beacons
        | 992_000_000..998_000_000 => Err(Reason::NotAVessel), // aids to navigation
        _ => Ok(mmsi),
    }
}

/// Refuses what the Danish Maritime Authority or Signal K calls something other than a vessel.
#[inline]
pub(super) fn check_sender(sender: Value) -> Result<(), Reason> {
    let Value::Text(sender) = sender else { return Ok(()) };
    #[rustfmt::skip]
    const OTHERS: [&[u8]; 10] = [
        b"Base Station", b"AtoN", b"SAR Airborne", b"Search and Rescue Transponder",
        b"Man Overboard Device", b"Emergency PIRB", b"atons.", b"shore.", b"sar.", b"aircraft.",
    ];
    let is_other = !sender.starts_with(b"Class") && OTHERS.iter().any(|it| sender.starts_with(it));
    if is_other { Err(Reason::NotAVessel) } else { Ok(()) }
}

/// The MMSI in a name such as Signal K's `vessels.urn:mrn:imo:mmsi:219000123`.
pub(super) fn mmsi_in_urn(text: &[u8]) -> Option<u32> {
    let (start, number) = text.split_at(memchr::memrchr(b':', text)? + 1);
    digits(number).filter(|_| start.ends_with(b"mmsi:"))
}

/// Refuses a report that has nothing to say.
#[inline]
pub(super) fn finish(mut report: Report, gives_position: bool) -> Parsed {
    report.coarse &= report.position.is_some();
    let is_static = report.name.is_some() || report.ship_type.is_some();
    if report.position.is_some() || is_static || report.destination.is_some() {
        Ok(report)
    } else {
        Err(if gives_position { Reason::NoPosition } else { Reason::OtherType })
    }
}
