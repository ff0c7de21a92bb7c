//! Finds the past voyages that passed a vessel's place going its way, which the forecast chooses
//! its guides from. This depends on no search setting, so a snapshot's calibration holds whatever
//! those are.

use fearless_simd::{Simd, dispatch};

use super::course::CourseFilter;
use super::parameters::Parameters;
use super::pivots::{PivotFinder, Ring};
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

/// Replaces `passers` with the vessel's, in an order that depends on no cache.
pub(super) fn find(
    past: &Past,
    params: &Parameters,
    (query, own): (&Query, &OwnTrajectories),
    finder: &mut PivotFinder,
    passers: &mut Vec<Passer>,
) -> Result<(), Damaged> {
    passers.clear();
    let course = CourseFilter::new(query.track, SAME_WAY_DEG);
    dispatch!(params.simd, simd => {
        nearest(simd, past, query, finder, passers)?;
        at_this_hour(simd, past, (query, own), course.as_ref(), passers)
    })?;
    passers.sort_unstable();
    let mut kept = 0;
    for at in 0..passers.len() {
        let (id, pivot) = passers[at];
        let trajectory = past.view.trajectory(id)?;
        let index = usize::from(pivot);
        let is_passer = index + 1 < trajectory.len()
            && !own.in_progress.contains(&id)
            && !query.is_in_company(past.view, params, id, index)?
            && course.as_ref().is_none_or(|course| course.passes(&trajectory, index));
        if is_passer {
            trajectory.prefetch_times(index, 0, 0);
            prefetch(past.ends.peek(id.index()..id.index() + 1));
            passers[kept] = (id, pivot);
            kept += 1;
        }
    }
    passers.truncate(kept);
    passers.dedup();
    Ok(())
}

/// The search has usually scanned far enough already.
#[inline(always)]
fn nearest<S: Simd>(
    simd: S,
    Past { view, .. }: &Past,
    query: &Query,
    finder: &mut PivotFinder,
    passers: &mut Vec<Passer>,
) -> Result<(), Damaged> {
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
    for pivot in finder.in_ring(Ring::EMPTY.next(reach), NEAREST) {
        let id = view.keys.trajectory(pivot.key());
        let index = view.keys.index(pivot.key());
        view.prefetch_around(id, index);
        passers.push((id, index as u16));
    }
    Ok(())
}

/// A ferry's trajectory passes one place all day, and its pivot may be on any of those trips. The
/// trip that tells most is the one at the same time of day.
#[inline(always)]
fn at_this_hour<S: Simd>(
    simd: S,
    Past { view, .. }: &Past,
    (query, own): (&Query, &OwnTrajectories),
    course: Option<&CourseFilter>,
    passers: &mut Vec<Passer>,
) -> Result<(), Damaged> {
    let now = query.track[query.track.len() - 1];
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
                (least, pivot) = (chord2, Some(index as u16));
            }
        }
        passers.extend(pivot.map(|pivot| (id, pivot)));
    }
    Ok(())
}
