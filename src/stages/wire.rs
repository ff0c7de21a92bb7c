//! A record of the reports topic: a mark, a version, then postcard. The types here are the
//! format, so they never change; a new version gets new ones.
//!
//! Version 2 keeps version 1's value, and adds an extension header that release 1 passes over.

use serde::{Deserialize, Serialize};

use crate::pipeline::Unreadable;
use crate::report::Declared;
use crate::{Position, Report, Time};

/// No text starts with this byte, so stray NMEA or JSON is not mistaken for a later version.
const MARK: u8 = 0xA1;
const VERSION: u8 = 1;
const EXTENSION_VERSION: u8 = 2;

#[derive(Serialize, Deserialize)]
struct ReportV1<'a> {
    mmsi: u32,
    received_ms: Option<i64>,
    time: Option<u32>,
    position: Option<[i32; 2]>,
    coarse: bool,
    speed_kn: Option<f32>,
    course_deg: Option<f32>,
    name: Option<&'a str>,
    destination: Option<DeclaredV1<'a>>,
}

#[derive(Serialize, Deserialize)]
enum DeclaredV1<'a> {
    Text(&'a str),
    Position([i32; 2]),
}

/// Replaces `out` with a report and the timestamp of the raw record that it came from.
pub(super) fn encode(report: &Report, received_ms: Option<i64>, out: &mut Vec<u8>) {
    let Report { mmsi, time, position, coarse, speed_kn, course_deg, .. } = *report;
    let stored = ReportV1 {
        mmsi,
        received_ms,
        time: time.map(|time| time.0),
        position: position.map(Position::microdegrees),
        coarse,
        speed_kn,
        course_deg,
        name: report.name.as_deref(),
        destination: report.destination.as_ref().map(|declared| match declared {
            Declared::Text(text) => DeclaredV1::Text(text),
            Declared::Position(position) => DeclaredV1::Position(position.microdegrees()),
        }),
    };
    out.clear();
    out.extend([MARK, VERSION]);
    *out = postcard::to_extend(&stored, std::mem::take(out)).expect("a Vec takes any bytes");
}

/// What the value has no room for, if the report has any of it.
pub(super) fn extension(report: &Report) -> Option<[u8; 2]> {
    Some([EXTENSION_VERSION, report.ship_type?])
}

pub(super) fn decode(bytes: &[u8], extension: &[u8]) -> Result<(Report, Option<i64>), Unreadable> {
    let ship_type = match *extension {
        [] => None,
        [EXTENSION_VERSION, ship_type] => Some(ship_type),
        [version, ..] if version > EXTENSION_VERSION => return Err(Unreadable::TooNew),
        _ => return Err(Unreadable::Corrupt),
    };
    let stored: ReportV1 = match bytes {
        [MARK, VERSION, rest @ ..] => match postcard::take_from_bytes(rest) {
            Ok((stored, [])) => stored,
            _ => return Err(Unreadable::Corrupt),
        },
        [MARK, version, ..] if *version > VERSION => return Err(Unreadable::TooNew),
        _ => return Err(Unreadable::Corrupt),
    };
    let place = |place| Position::from_microdegrees(place).ok_or(Unreadable::Corrupt);
    let report = Report {
        mmsi: stored.mmsi,
        time: stored.time.map(Time),
        position: stored.position.map(place).transpose()?,
        coarse: stored.coarse,
        speed_kn: stored.speed_kn,
        course_deg: stored.course_deg,
        name: stored.name.map(Into::into),
        ship_type,
        destination: match stored.destination {
            Some(DeclaredV1::Text(text)) => Some(Declared::Text(text.into())),
            Some(DeclaredV1::Position(position)) => Some(Declared::Position(place(position)?)),
            None => None,
        },
    };
    Ok((report, stored.received_ms))
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &[u8] = include_bytes!("../../tests/fixtures/report-v1.bin");
    const RECEIVED_MS: Option<i64> = Some(1_600_000_001_234);

    fn full_report() -> Report {
        let position = Position::new(-33.856_784, 151.215_297).unwrap();
        Report {
            coarse: true,
            speed_kn: Some(12.5),
            course_deg: Some(271.0),
            name: Some("PAPER MOON".into()),
            destination: Some(Declared::Text("AU SYD".into())),
            ..Report::fix(503_000_001, Time(1_600_000_000), position)
        }
    }

    #[test]
    fn version_1_stays_readable() {
        assert_eq!(decode(VERSION_1, &[]), Ok((full_report(), RECEIVED_MS)));
    }

    #[test]
    fn version_2_stays_readable_and_has_a_value_that_release_1_reads() {
        let stored = include_bytes!("../../tests/fixtures/report-extension-v2.bin");
        let (tanker, mut value) = (Report { ship_type: Some(80), ..full_report() }, Vec::new());
        encode(&tanker, RECEIVED_MS, &mut value);
        assert_eq!((&value[..], extension(&tanker)), (VERSION_1, Some(*stored)));
        assert_eq!(decode(VERSION_1, stored), Ok((tanker, RECEIVED_MS)));
    }

    #[test]
    fn a_report_survives_exactly() {
        let bound = Position::new(90.0, -180.0).map(Declared::Position);
        let mut bytes = Vec::new();
        for report in [full_report(), Report { destination: bound, ..Report::default() }] {
            encode(&report, None, &mut bytes);
            assert_eq!(decode(&bytes, &[]), Ok((report, None)));
        }
    }

    #[test]
    fn too_new_is_told_from_corrupt() {
        assert_eq!(decode(VERSION_1, &[EXTENSION_VERSION + 1]), Err(Unreadable::TooNew));
        assert_eq!(decode(VERSION_1, &[EXTENSION_VERSION]), Err(Unreadable::Corrupt));
        let decode = |value: &[u8]| decode(value, &[]);
        assert_eq!(decode(&[MARK, VERSION + 1, 0]), Err(Unreadable::TooNew));
        assert_eq!(decode(br#"{"mmsi": 503000001}"#), Err(Unreadable::Corrupt));
        assert_eq!(decode(&[VERSION_1, &[0]].concat()), Err(Unreadable::Corrupt));
        for length in 0..VERSION_1.len() {
            assert_eq!(decode(&VERSION_1[..length]), Err(Unreadable::Corrupt));
        }
    }
}
