//! One result.

use super::{Destination, Deviation, Resolution, Unusual};
use crate::forecast::{Arrival, Basis, Declaration, Forecast, Lead, Method, Motion};
use crate::sphere::Point;
use crate::svti::SnapshotId;
use crate::{Position, Time};

/// The result for one kept point. [`Answer::write_json`] gives what the worker publishes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Answer {
    /// The live vessel.
    pub mmsi: u32,
    /// The time of the kept point.
    pub time: Time,
    /// The position of the kept point.
    pub position: Position,
    /// The name that the vessel last gave.
    pub name: Option<String>,
    /// The AIS code of the ship type that it last gave.
    pub ship_type: Option<u8>,
    /// The speed over ground in this point's report.
    pub speed_kn: Option<f32>,
    /// The course over ground in this point's report.
    pub course_deg: Option<f32>,
    /// How many of the vessel's latest kept points, this one included, were compared.
    pub track_points: usize,
    /// The snapshot that the trajectory ids belong to.
    pub snapshot: SnapshotId,
    /// Where the vessel is bound, if that is known.
    pub destination: Option<Destination>,
    /// Where the destination came from, or why there is none.
    pub resolution: Resolution,
    /// The most similar first.
    pub matches: Vec<Match>,
    /// One for each horizon, or none.
    pub forecast: Vec<Forecast>,
    /// What the forecast rests on, if there is one.
    pub forecast_method: Option<Method>,
    /// The distance to the nearest pivot of a candidate that goes the vessel's way.
    pub off_route_m: Option<f32>,
    /// There are many candidates, and none goes the vessel's way.
    pub against_traffic: bool,
    /// Where and when the voyage will end, if any place is likely enough to name.
    pub arrival: Option<Arrival>,
    /// How the vessel departs from these waters' traffic, if it does so as few vessels do.
    pub unusual: Option<Unusual>,
    /// What the search did. Unlike all else here, it depends on caches.
    pub work: Work,
    /// Calibration needs what the forecast rests on, and how near the vessel is to being unusual.
    pub(crate) basis: Option<Basis>,
    pub(crate) deviation: Deviation,
    pub(crate) declaration: Declaration,
    /// These are the voyages that the forecast followed, and how it saw the vessel move.
    pub(crate) guides: Vec<Lead>,
    pub(crate) motion: Option<Motion>,
}

/// A past voyage like the vessel's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// Its id in the snapshot.
    pub trajectory: u32,
    /// The vessel that sailed it.
    pub mmsi: u32,
    /// OTRD, which the matches are ranked by.
    pub distance_m: f64,
    /// How unlike the vessel's track its way to the pivot is.
    pub htd_m: f32,
    /// How far its way on from the pivot misses the destination.
    pub ttd_m: Option<f32>,
    /// Its point nearest to the vessel.
    pub pivot: Visit,
    /// Its last point.
    pub end: Visit,
}

/// A point of a stored trajectory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Visit {
    /// Its place in the trajectory, from 0.
    pub index: u32,
    /// When the voyage was there.
    pub time: Time,
    pub(crate) point: Point,
}

impl Visit {
    /// Where that is.
    #[inline]
    pub fn position(&self) -> Position {
        self.point.position()
    }
}

/// Counts of work done and saved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Candidates looked at. The search may stop before it has found them all.
    pub candidates: u64,
    /// Candidates dropped by the course filter.
    pub course_filtered: u64,
    /// Segments that S1 spared a scan.
    pub segments_pruned: u64,
    /// Candidates that S2 dropped before their HTD was complete.
    pub k_bound_pruned: u64,
    /// HTD computations that S3 resumed from an earlier update's.
    pub resumed: u64,
    /// Trajectory points that S4 left out.
    pub points_skipped: u64,
}

impl Work {
    /// What each strategy saved, under the name that metrics give it.
    pub fn pruned(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        [
            ("course", self.course_filtered),
            ("segment", self.segments_pruned),
            ("k_bound", self.k_bound_pruned),
            ("incremental", self.resumed),
            ("granularity", self.points_skipped),
        ]
        .into_iter()
    }
}

impl std::ops::AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.candidates += other.candidates;
        self.course_filtered += other.course_filtered;
        self.segments_pruned += other.segments_pruned;
        self.k_bound_pruned += other.k_bound_pruned;
        self.resumed += other.resumed;
        self.points_skipped += other.points_skipped;
    }
}
