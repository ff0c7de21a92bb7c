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
