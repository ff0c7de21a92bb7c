//! A report as release 1 writes it.

use serde::{Deserialize, Serialize};

use crate::{Declared, Position, Report, Time};

#[derive(Serialize, Deserialize)]
pub(super) struct ReportV1<'a> {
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
pub(super) enum DeclaredV1<'a> {
    Text(&'a str),
    Position([i32; 2]),
}

impl<'a> ReportV1<'a> {
    pub fn new(report: &'a Report, received_ms: Option<i64>) -> Self {
        let Report { mmsi, time, position, coarse, speed_kn, course_deg, .. } = *report;
        Self {
            mmsi,
            received_ms,
            time: time.map(|time| time.0),
            position: position.map(Position::microdegrees),
            coarse,
            speed_kn,
            course_deg,
            name: report.name.as_deref(),
            destination: report.destination.as_ref().map(DeclaredV1::new),
        }
    }

    /// The report and `received_ms`, unless a position is not on Earth.
    pub fn into_report(self, ship_type: Option<u8>) -> Option<(Report, Option<i64>)> {
        let Self { mmsi, coarse, speed_kn, course_deg, .. } = self;
        let report = Report {
            mmsi,
            time: self.time.map(Time),
            position: match self.position {
                Some(place) => Some(Position::from_microdegrees(place)?),
                None => None,
            },
            coarse,
            speed_kn,
            course_deg,
            name: self.name.map(Into::into),
            ship_type,
            destination: match self.destination {
                Some(declared) => Some(declared.into_declared()?),
                None => None,
            },
            ..Report::default()
        };
        Some((report, self.received_ms))
    }
}

impl<'a> DeclaredV1<'a> {
    pub fn new(declared: &'a Declared) -> Self {
        match declared {
            Declared::Text(text) => Self::Text(text),
            Declared::Position(position) => Self::Position(position.microdegrees()),
        }
    }

    pub fn into_declared(self) -> Option<Declared> {
        match self {
            Self::Text(text) => Some(Declared::Text(text.into())),
            Self::Position(place) => Position::from_microdegrees(place).map(Declared::Position),
        }
    }
}
