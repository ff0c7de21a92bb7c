//! Finds the past voyages that passed a vessel's place, which the forecast chooses
//! its guides from. This depends on no search setting, so a snapshot's calibration holds whatever
//! those are.

use fearless_simd::{Simd, dispatch};

use super::course::CourseFilter;
use super::parameters::Parameters;
use super::pivots::{Pivot, PivotFinder, Ring};
use super::rank::Query;
use super::survey::SAME_WAY_DEG;
use crate::forecast::Passer;
use crate::prefetch::prefetch;
use crate::sphere::chord2_covering;
use crate::svti::{Damaged, TrajectoryId};
use crate::time::DAY_S;
use crate::voyages::{OwnTrajectories, Past};

/// The nearest so many trajectories are looked at, as far out as this.
const NEAREST: usize = 64;
const MAX_DISTANCE_M: f64 = 5000.0;
const MIN_SCAN_M: f64 = 50.0;
/// So many of the vessel's own latest trajectories are looked at too, this near to the time of day.
const OWN_TRAJECTORIES: usize = 24;
const SAME_HOUR_S: i64 = 2700;

/// Replaces `passers` with the vessel's, in no order. Returns the squared chord that held them.
pub(super) fn find(
    past: &Past,
    params: &Parameters,
    (query, own): (&Query, &OwnTrajectories),
    finder: &mut PivotFinder,
    passers: &mut Vec<Passer>,
) -> Result<f32, Damaged> {
    passers.clear();
    let reach = dispatch!(params.simd, simd => {
        let reach = nearest(simd, past, query, finder, passers)?;
        at_this_hour(simd, past, (query, own), passers).map(|()| reach)
    })?;
    let view = past.view;
    let mut kept = 0;
    for at in 0..passers.len() {
        let id = view.keys.trajectory(passers[at]);
        let index = view.keys.index(passers[at]);
        prefetch(past.ends.peek(id.index()..id.index() + 1));
        let is_passer = index + 1 < view.trajectories.get(id.index())?.points.into()
            && !own.in_progress.contains(&id)
            && !query.is_in_company(view, params, id, index)?;
        passers[kept] = passers[at];
        kept += usize::from(is_passer);
    }
    passers.truncate(kept);
    Ok(reach)
}

/// The search has usually scanned far enough already.
#[inline(always)]
fn nearest<S: Simd>(
    simd: S,
    Past { view, .. }: &Past,
    query: &Query,
    finder: &mut PivotFinder,
    passers: &mut Vec<Passer>,
) -> Result<f32, Damaged> {
    let centre = query.track[query.track.len() - 1].point;
    let limit = chord2_covering(MAX_DISTANCE_M);
    let mut reach = chord2_covering(MIN_SCAN_M);
    loop {
        finder.scan(simd, view, centre, reach)?;
        let (pivots, scanned) = finder.all();
        reach = scanned.min(limit);
        if pivots.len() >= NEAREST || reach == limit {
            break;
        }
        // Trajectories are lines, so their number grows in proportion to the radius.
        let growth = (1.2 * NEAREST as f32 / pivots.len() as f32).min(3.0);
        reach = (reach * growth * growth).min(limit);
    }
    let pivots = finder.in_ring(Ring::EMPTY.next(reach), NEAREST);
    passers.extend(pivots.iter().map(Pivot::key));
    Ok(if pivots.len() < NEAREST {
        limit
    } else {
        pivots.iter().map(Pivot::chord2).fold(0.0, f32::max)
    })
}

/// A ferry's trajectory passes one place all day, and its pivot may be on any of those trips. The
/// trip that tells most is the one at the same time of day.
#[inline(always)]
fn at_this_hour<S: Simd>(
    simd: S,
    Past { view, .. }: &Past,
    (query, own): (&Query, &OwnTrajectories),
    passers: &mut Vec<Passer>,
) -> Result<(), Damaged> {
    let now = query.track[query.track.len() - 1];
    let course = CourseFilter::new(query.track, SAME_WAY_DEG);
    let course = course.as_ref();
    for id in TrajectoryId::each(own.earlier.clone()).rev().take(OWN_TRAJECTORIES) {
        let trajectory = view.trajectory(id)?;
        let latest = trajectory.end().1.unix() + SAME_HOUR_S;
        let then = latest - (latest - now.time.unix()).rem_euclid(DAY_S);
        if then + SAME_HOUR_S < trajectory.time(0).unix() {
            continue;
        }
        let first = trajectory.index_at(simd, then - SAME_HOUR_S, 0);
        let mut least = chord2_covering(MAX_DISTANCE_M);
        let mut pivot = None;
        for index in first..=trajectory.index_at(simd, then + SAME_HOUR_S, first) {
            let chord2 = trajectory.point(index).chord2(now.point);
            if chord2 < least && course.is_none_or(|course| course.passes(&trajectory, index)) {
                (least, pivot) = (chord2, Some(view.keys.pack(id, index)));
            }
        }
        passers.extend(pivot.filter(|pivot| !passers.contains(pivot)));
    }
    Ok(())
}
