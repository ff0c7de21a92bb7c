//! One thing heard from one vessel: what every reader produces, and every later step takes.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::{Position, Time};

/// One thing heard from one vessel: where it is, what it is called, where it is bound, or several.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The vessel's Maritime Mobile Service Identity.
    pub mmsi: u32,
    /// When it was heard.
    pub time: Option<Time>,
    /// Where it was.
    pub position: Option<Position>,
    /// The position is a long-range (type 27) fix, good to about 185 m only.
    pub coarse: bool,
    /// Speed over ground.
    pub speed_kn: Option<f32>,
    /// Course over ground, clockwise from north.
    pub course_deg: Option<f32>,
    /// The vessel's name.
    pub name: Option<String>,
    /// What kind of vessel it is, as the AIS code: 30 is fishing, 60 to 69 passenger, 70 to 79
    /// cargo and 80 to 89 tanker. AIS's 0, for "not available", is `None`.
    pub ship_type: Option<u8>,
    /// Where it says it is bound.
    pub destination: Option<Declared>,
    /// When its crew says it will get there.
    pub eta: Option<CrewEta>,
    /// What its crew says it is doing.
    pub nav_status: Option<NavStatus>,
}

impl Report {
    /// A bare position report.
    pub fn fix(mmsi: u32, time: Time, position: Position) -> Self {
        Self { mmsi, time: Some(time), position: Some(position), ..Self::default() }
    }

    pub(crate) fn vessel(&self) -> Mmsi {
        Mmsi(self.mmsi)
    }
}

/// A vessel's id. Released signatures give it as a bare number.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Pod,
    Zeroable,
    Serialize,
    Deserialize,
)]
#[repr(transparent)]
pub(crate) struct Mmsi(pub u32);

/// A destination as a report gives it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Declared {
    /// What the crew typed. Empty text withdraws an earlier destination.
    Text(String),
    /// Coordinates.
    Position(Position),
}

/// AIS's navigational status. Crews set it by hand, and often forget to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NavStatus(u8);

impl NavStatus {
    /// The vessel is at anchor.
    pub const AT_ANCHOR: Self = Self(1);
    /// The vessel is alongside.
    pub const MOORED: Self = Self(5);

    /// Takes the AIS code. It gives `None` from 15, which means "not defined".
    pub fn new(code: u32) -> Option<Self> {
        (code < 15).then_some(Self(code as u8))
    }

    /// Gives the AIS code.
    pub fn code(self) -> u8 {
        self.0
    }
}

/// A crew's estimated time of arrival, in UTC. AIS gives it no year. It prints as `10-02T08:00Z`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CrewEta([u8; 4]);

impl CrewEta {
    /// Gives `None` for AIS's marks of "not available", and for anything else out of range.
    pub fn new(month: u32, day: u32, hour: u32, minute: u32) -> Option<Self> {
        let is_valid =
            (1..=12).contains(&month) && (1..=31).contains(&day) && hour < 24 && minute < 60;
        is_valid.then_some(Self([month, day, hour, minute].map(|part| part as u8)))
    }

    /// Gives the month, day, hour and minute.
    pub fn parts(self) -> [u8; 4] {
        self.0
    }

    /// Puts it in the year that brings it nearest to `now`.
    pub fn near(self, now: Time) -> Option<Time> {
        let [month, day, hour, minute] = self.0.map(u8::cast_signed);
        let utc = jiff::tz::Offset::UTC;
        let year = utc.to_datetime(jiff::Timestamp::from_second(now.unix()).ok()?).year();
        let in_year = |year| {
            let civil = jiff::civil::DateTime::new(year, month, day, hour, minute, 0, 0).ok()?;
            Time::from_unix(utc.to_timestamp(civil).ok()?.as_second())
        };
        (year - 1..=year + 1).filter_map(in_year).min_by_key(|time| time.seconds_since(now).abs())
    }
}

impl std::fmt::Display for CrewEta {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [month, day, hour, minute] = self.0;
        write!(f, "{month:02}-{day:02}T{hour:02}:{minute:02}Z")
    }
}
