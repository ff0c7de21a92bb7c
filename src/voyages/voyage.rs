//! One past voyage, from one stop to the next.

use std::ops::Range;

use crate::sphere::{KNOT_M_PER_S, Point};
use crate::svti::{Trajectory, TrajectoryId};
use crate::{Position, Time};

/// A vessel's way from one stop to the next, joined across gaps in reception.
#[derive(Clone)]
#[non_exhaustive]
pub struct Voyage<'a> {
    /// The vessel that sailed it.
    pub mmsi: u32,
    /// The name that the vessel last gave.
    pub name: Option<&'a str>,
    /// The AIS code of the ship type that it last gave.
    pub ship_type: Option<u8>,
    /// Where and when it began.
    pub from: End<'a>,
    /// Where and when it ended.
    pub to: End<'a>,
    /// The distance sailed. A gap in reception counts as a straight line.
    pub length_m: f64,
    /// What it declared while last under way, in capitals and digits alone.
    pub destination: Option<&'a str>,
    /// The ids of the snapshot's trajectories that hold it.
    pub trajectories: Range<u32>,
    pub(super) pieces: Pieces<'a>,
}

/// One end of a voyage.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct End<'a> {
    /// Why the voyage goes no further.
    pub kind: EndKind,
    /// When the vessel was there.
    pub time: Time,
    /// Where that is.
    pub position: Position,
    /// The name of a port close by.
    pub port: Option<&'a str>,
    /// That port's UN/LOCODE.
    pub locode: Option<&'a str>,
}

/// Why a voyage begins or ends where it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EndKind {
    /// The vessel lay moored or at anchor.
    Stop,
    /// The vessel was under way, at the edge of coverage.
    Edge,
    /// The vessel was under way when the recording began or broke off.
    CutOff,
}

impl EndKind {
    /// The name used in tables.
    pub fn label(self) -> &'static str {
        match self {
            Self::Stop => "stop",
            Self::Edge => "edge",
            Self::CutOff => "cut_off",
        }
    }
}

impl<'a> Voyage<'a> {
    /// The seconds from one end to the other.
    pub fn duration_s(&self) -> u32 {
        self.to.time.seconds_since(self.from.time).try_into().unwrap_or(0)
    }

    /// Its length over its duration. A voyage of one point has none.
    pub fn mean_speed_kn(&self) -> Option<f64> {
        let seconds = self.duration_s();
        (seconds > 0).then(|| self.length_m / f64::from(seconds) / KNOT_M_PER_S)
    }

    /// Its points in order of time, from one end to the other.
    pub fn points(&self) -> impl Iterator<Item = (Time, Position)> {
        self.pieces.visits().map(|(point, time)| (time, point.position()))
    }
}

impl std::fmt::Debug for Voyage<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Voyage({} from {:?} to {:?})", self.mmsi, self.from, self.to)
    }
}

/// A voyage's points, before anything is worked out from them.
#[derive(Clone)]
pub(crate) struct Pieces<'a> {
    pub(super) ids: Range<TrajectoryId>,
    /// There is at least one.
    pub(super) trajectories: Vec<Trajectory<'a>>,
    /// The points after this belong to the stay that follows the voyage.
    pub(super) arrival: (Point, Time),
    pub(super) kind: EndKind,
}

impl Pieces<'_> {
    pub fn departure(&self) -> (Point, Time) {
        self.trajectories[0].visit(0)
    }

    pub fn visits(&self) -> impl Iterator<Item = (Point, Time)> {
        let all =
            self.trajectories.iter().flat_map(|it| (0..it.len()).map(|index| it.visit(index)));
        all.take_while(|&(_, time)| time <= self.arrival.1)
    }

    pub fn line(&self) -> Vec<Point> {
        self.visits().map(|(point, _)| point).collect()
    }

    /// Gives the last point that was kept, which is where a vessel that stopped came to rest.
    pub(super) fn rest(&self) -> (Point, Time) {
        self.trajectories[self.trajectories.len() - 1].end()
    }
}
