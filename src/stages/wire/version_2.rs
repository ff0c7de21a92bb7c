//! A report in fewer bytes. The MMSI is the record's key, and numbers that are always large have a
//! fixed width, which is shorter for them than a varint.

use serde::{Deserialize, Serialize};

use super::version_1::DeclaredV1;
use crate::{Position, Report, Time};

type LittleEndian = [u8; 4];

#[derive(Serialize, Deserialize)]
pub(super) struct ReportV2<'a> {
    received_ms: Option<i64>,
    time: Option<LittleEndian>,
    position: PositionV2,
    speed_kn: MeasureV2,
    course_deg: MeasureV2,
    /// Empty if it is not given. No reader gives an empty name, or a ship type of 0.
    name: &'a str,
    /// 0 if it is not given.
    ship_type: u8,
    #[serde(borrow)]
    destination: Option<DeclaredV1<'a>>,
}

#[derive(Serialize, Deserialize)]
enum PositionV2 {
    None,
    Fine([LittleEndian; 2]),
    Coarse([LittleEndian; 2]),
}

/// A speed or a course. AIS gives those in tenths, which are stored plus one, with 0 for none. Any
/// other value is its bits plus [`Self::FLOATS`].
#[derive(Clone, Copy, Serialize, Deserialize)]
struct MeasureV2(u64);

impl<'a> ReportV2<'a> {
    pub fn new(report: &'a Report, received_ms: Option<i64>) -> Self {
        Self {
            received_ms,
            time: report.time.map(|time| time.0.to_le_bytes()),
            position: match report.position.map(|it| it.microdegrees().map(i32::to_le_bytes)) {
                None => PositionV2::None,
                Some(place) if report.coarse => PositionV2::Coarse(place),
                Some(place) => PositionV2::Fine(place),
            },
            speed_kn: MeasureV2::new(report.speed_kn),
            course_deg: MeasureV2::new(report.course_deg),
            name: report.name.as_deref().unwrap_or_default(),
            ship_type: report.ship_type.unwrap_or_default(),
            destination: report.destination.as_ref().map(DeclaredV1::new),
        }
    }

    /// The report and `received_ms`, unless a position is not on Earth.
    pub fn into_report(self, mmsi: u32) -> Option<(Report, Option<i64>)> {
        let report = Report {
            mmsi,
            time: self.time.map(|bytes| Time(u32::from_le_bytes(bytes))),
            position: match self.position {
                PositionV2::None => None,
                PositionV2::Fine(place) | PositionV2::Coarse(place) => {
                    Some(Position::from_microdegrees(place.map(i32::from_le_bytes))?)
                }
            },
            coarse: matches!(self.position, PositionV2::Coarse(_)),
            speed_kn: self.speed_kn.value(),
            course_deg: self.course_deg.value(),
            name: (!self.name.is_empty()).then(|| self.name.into()),
            ship_type: Some(self.ship_type).filter(|&code| code != 0),
            destination: match self.destination {
                Some(declared) => Some(declared.into_declared()?),
                None => None,
            },
            ..Report::default()
        };
        Some((report, self.received_ms))
    }
}

impl MeasureV2 {
    const FLOATS: u64 = 1 << 32;

    /// Tenths serve only where they give back the same bits, because results depend on those.
    fn new(measure: Option<f32>) -> Self {
        let Some(value) = measure else { return Self(0) };
        let tenths = Self(u64::from((value * 10.0 + 0.5) as u16) + 1);
        let is_exact = tenths.value().map(f32::to_bits) == Some(value.to_bits());
        if is_exact { tenths } else { Self(Self::FLOATS + u64::from(value.to_bits())) }
    }

    fn value(self) -> Option<f32> {
        match self.0 {
            0 => None,
            float @ Self::FLOATS.. => Some(f32::from_bits(float as u32)),
            tenths => Some((tenths - 1) as f32 / 10.0),
        }
    }
}
