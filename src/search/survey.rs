//! How one step of a vessel differs from the past traffic around it.
//!
//! A survey depends on no search setting, so a snapshot's limits hold whatever those are.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};
use serde::{Deserialize, Serialize};

use super::course::CourseFilter;
use super::pivots::{PivotFinder, Ring};
use crate::sphere::{arc_m, chord2_covering};
use crate::svti::{Damaged, TrajectoryId, View};
use crate::track::Fix;

/// The survey widens through these until it knows enough, or has seen this many trajectories.
const RADII_M: [f32; 6] = [187.5, 375.0, 750.0, ABEAM_M, NEARBY_M, 6000.0];
pub(super) const MAX_SURVEYED: usize = 150;
/// The direction of the traffic is judged within this distance.
pub(super) const ABEAM_M: f32 = 1500.0;
/// Waters are well travelled with so many trajectories within this distance, or with more in
/// proportion within a greater one.
const NEARBY_M: f32 = 3000.0;
const WELL_TRAVELLED: f32 = 15.0;
/// A course within this of the vessel's is the same way, and one within this of its reverse is
/// the opposite.
pub(super) const SAME_WAY_DEG: f64 = 60.0;
/// With this many abeam that went its way, a vessel is not against the traffic.
pub(super) const ENOUGH_COMPANY: usize = 10;
/// A slower vessel is drifting or swinging, and follows no route.
const UNDER_WAY_M_PER_S: f64 = 0.5;

/// The two ways to differ from the traffic, each 0 if there is nothing to remark. The same pair
/// gives the limits beyond which they are unusual.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Deviation {
    /// In well-travelled waters, this is how far off the nearest that went the same way is.
    pub off_route_m: f32,
    /// So many of those abeam went the opposite way for each, plus one, that went the same.
    pub opposed: f32,
}

/// What a survey leaves out or need not measure.
pub(super) struct Scope {
    /// The vessel's own voyage in progress.
    pub ignored: Range<TrajectoryId>,
    /// A vessel this near to a trajectory that went its way counts as on it.
    pub on_route_m: f32,
}

#[derive(Default)]
struct Tally {
    seen: usize,
    is_well_travelled: bool,
    nearest_same_way_m: Option<f32>,
    /// These two count only the trajectories abeam.
    same_way: usize,
    opposite: usize,
}

/// `finder` has often scanned around the step's end already, for the search.
pub(super) fn survey(
    simd: Level,
    view: &View,
    finder: &mut PivotFinder,
    step: &[Fix; 2],
    scope: &Scope,
) -> Result<Deviation, Damaged> {
    let [before, now] = step;
    let seconds = now.time.seconds_since(before.time) as f64;
    if before.point.distance_m(now.point) < UNDER_WAY_M_PER_S * seconds {
        return Ok(Deviation::default());
    }
    dispatch!(simd, simd => widen(simd, view, finder, step, scope))
}

#[inline(always)]
fn widen<S: Simd>(
    simd: S,
    view: &View,
    finder: &mut PivotFinder,
    step: &[Fix; 2],
    scope: &Scope,
) -> Result<Deviation, Damaged> {
    let (Some(same_way), Some(not_opposite)) =
        (CourseFilter::new(step, SAME_WAY_DEG), CourseFilter::new(step, 180.0 - SAME_WAY_DEG))
    else {
        return Ok(Deviation::default());
    };
    let mut tally = Tally::default();
    let mut ring = Ring::EMPTY;
    let mut room = MAX_SURVEYED;
    // Every trajectory nearer than this has been seen.
    let mut reach_m = 0.0_f32;
    for radius_m in RADII_M {
        ring = ring.next(chord2_covering(radius_m.into()));
        finder.scan(simd, view, step[1].point, ring.outer)?;
        let pivots = finder.in_ring(ring, room);
        room -= pivots.len();
        for pivot in pivots {
            view.prefetch_around(view.keys.trajectory(pivot.key()), view.keys.index(pivot.key()));
        }
        for pivot in pivots {
            let id = view.keys.trajectory(pivot.key());
            let index = view.keys.index(pivot.key());
            let trajectory = view.trajectory(id)?;
            let distance_m = arc_m(pivot.chord2());
            if index >= trajectory.len() {
                return Err(view.point_leaves.damaged());
            }
            reach_m = reach_m.max(distance_m);
            if !scope.ignored.contains(&id) {
                let goes = |filter: &CourseFilter| filter.passes(&trajectory, index);
                tally.add(distance_m, goes(&same_way), !goes(&not_opposite));
            }
        }
        tally.is_well_travelled |=
            tally.seen as f32 >= WELL_TRAVELLED * (radius_m / NEARBY_M).max(1.0);
        if room == 0 {
            break;
        }
        reach_m = radius_m;
        if tally.is_conclusive(radius_m, scope) {
            break;
        }
    }
    Ok(tally.deviation(reach_m, scope))
}

impl Tally {
    #[inline(always)]
    fn add(&mut self, distance_m: f32, same_way: bool, opposite: bool) {
        self.seen += 1;
        if same_way && self.nearest_same_way_m.is_none_or(|nearest_m| distance_m < nearest_m) {
            self.nearest_same_way_m = Some(distance_m);
        }
        self.same_way += usize::from(same_way && distance_m <= ABEAM_M);
        self.opposite += usize::from(opposite && distance_m <= ABEAM_M);
    }

    /// Whether a wider ring could change nothing.
    fn is_conclusive(&self, radius_m: f32, scope: &Scope) -> bool {
        let knows_route = |nearest_m| nearest_m <= scope.on_route_m || self.is_well_travelled;
        (radius_m >= ABEAM_M || self.same_way >= ENOUGH_COMPANY)
            && self.nearest_same_way_m.is_some_and(knows_route)
    }

    fn deviation(&self, reach_m: f32, scope: &Scope) -> Deviation {
        let off_route_m = self.nearest_same_way_m.unwrap_or(reach_m);
        let is_off = self.is_well_travelled && off_route_m > scope.on_route_m;
        let is_alone = self.same_way < ENOUGH_COMPANY;
        Deviation {
            off_route_m: if is_off { off_route_m } else { 0.0 },
            opposed: if is_alone { self.opposite as f32 / (self.same_way + 1) as f32 } else { 0.0 },
        }
    }
}
