//! HTD: the greatest decayed distance from a point of the vessel's track to a trajectory's past.
//!
//! Taken literally that is a distance for every pair of points. Instead, sixteen track points at
//! a time are measured against the stretch of trajectory behind the pivot. That bounds each from
//! above, nearly always tightly, and only one whose bound could still decide HTD is settled by a
//! full scan. Bounds only ever skip work, so the value is exactly that of the definition.

use std::ops::Range;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::Work;
use super::buffer::HtdState;
use super::parameters::Parameters;
use crate::sphere::{Point, SERIES, SERIES_MAX_CHORD2, arc_m};
use crate::svti::Trajectory;
use crate::svti::lanes::{LANES, LaneSet, Points};
use crate::track::Fix;

/// How many trajectory points tighten the bounds between looks at them.
const STRETCH: usize = 12;
/// `w[a] * w[b]` and `w[a + b]` differ by rounding.
const WEIGHT_SLACK: f32 = 1.000_01;
const BEYOND_ANY_ARC_M: f32 = 2.1e7;

/// The vessel's track by age, newest first.
#[derive(Debug, Default)]
pub(super) struct TrackByAge {
    groups: Vec<Points>,
    len: usize,
}

impl TrackByAge {
    pub fn set(&mut self, track: &[Fix]) {
        self.len = track.len();
        self.groups.resize(track.len().div_ceil(LANES), Points::default());
        for (age, fix) in track.iter().rev().enumerate() {
            self.groups[age / LANES].set(age % LANES, fix.point);
        }
    }

    #[inline(always)]
    pub fn point(&self, age: usize) -> Point {
        self.groups[age / LANES].get(age)
    }
}

/// One computation of HTD.
pub(super) struct Htd<'a, S> {
    simd: S,
    params: &'a Parameters,
    track: &'a TrackByAge,
    trajectory: Trajectory<'a>,
    pivot: usize,
    work: &'a mut Work,
    /// The greatest weighted distance settled so far: a lower bound, until the end.
    htd_m: f32,
    state: HtdState,
}

impl<'a, S: Simd> Htd<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        params: &'a Parameters,
        track: &'a TrackByAge,
        trajectory: Trajectory<'a>,
        pivot: usize,
        work: &'a mut Work,
    ) -> Self {
        // The newest point's nearest is the pivot, by definition.
        let chord2 = track.point(0).chord2(trajectory.point(pivot));
        let state = HtdState { pivot: pivot as u16, age: 0, chord2, others_m: 0.0 };
        Self { simd, params, track, trajectory, pivot, work, htd_m: arc_m(chord2), state }
    }

    /// Returns HTD, or `None` as soon as a lower bound of it is `hopeless` (S2).
    #[inline(always)]
    pub fn measure(
        mut self,
        recalled: Option<(HtdState, usize)>,
        hopeless: impl Fn(f32) -> bool,
    ) -> (Option<f32>, HtdState) {
        let stride = self.stride();
        if stride > 1 {
            self.work.points_skipped += (self.pivot - self.pivot / stride) as u64;
        }
        let mut open = self.track.len;
        let mut settled = 0;
        if let Some((earlier, updates)) = recalled {
            (open, settled) = self.resume(earlier, updates).unwrap_or((open, settled));
        }
        let mut reach = self.pivot;
        for group in 0..open.div_ceil(LANES) {
            let mut lanes = LaneSet::covering(group * LANES, 1, open);
            lanes.0 &= !LaneSet::covering(group * LANES, settled, settled + 1).0;
            if hopeless(self.htd_m)
                || lanes.0 != 0 && !self.settle(group, lanes, &mut reach, &hopeless)
            {
                return (None, HtdState { others_m: f32::INFINITY, ..self.state });
            }
        }
        (Some(self.htd_m), self.state)
    }

    /// S3. While the pivot moves forward, an old point's distance can only shrink, and only by
    /// the points between the two pivots. So the point that decided HTD is brought up to date
    /// cheaply, and if it still beats the others' bound, only newer points are left.
    ///
    /// Returns the age below which points are still open, and the age that it settled.
    #[inline(always)]
    fn resume(&mut self, earlier: HtdState, updates: usize) -> Option<(usize, usize)> {
        let age = usize::from(earlier.age) + updates;
        let old_pivot = usize::from(earlier.pivot);
        let advance = self.pivot.checked_sub(old_pivot)?;
        if age >= self.track.len || self.stride() > 1 && !advance.is_multiple_of(self.stride()) {
            return None;
        }
        self.work.resumed += 1;
        let gained = self.nearest_in(old_pivot + 1..self.pivot + 1, self.track.point(age));
        self.offer(age, gained.min(earlier.chord2));
        let others_m = earlier.others_m * self.params.weights[updates] * WEIGHT_SLACK;
        if others_m <= self.htd_m {
            self.state.others_m = self.state.others_m.max(others_m);
            return Some((updates, age));
        }
        Some((self.track.len, age))
    }

    /// Accounts for these lanes of one group of the track, walking back along the trajectory from
    /// `reach`. Returns false if it gave up.
    #[inline(always)]
    fn settle(
        &mut self,
        group: usize,
        mut lanes: LaneSet,
        reach: &mut usize,
        hopeless: impl Fn(f32) -> bool,
    ) -> bool {
        let simd = self.simd;
        let points = &self.track.groups[group];
        let stride = self.stride();
        let weights = f32x16::from_slice(simd, &self.params.weights[group * LANES..][..LANES]);
        let mut furthest_back = points.chord2(simd, self.trajectory.point(*reach));
        let mut nearest = furthest_back;
        // Older groups weigh so little that one point usually bounds them well enough.
        let mut steps = if group == 0 { STRETCH } else { 0 };
        loop {
            for _ in 0..steps {
                *reach = reach.checked_sub(stride).unwrap_or(*reach);
                furthest_back = points.chord2(simd, self.trajectory.point(*reach));
                nearest = nearest.min(furthest_back);
            }
            let bounds = lanes.pick(
                simd,
                weights * arc_upper_bounds_m(simd, nearest),
                f32x16::splat(simd, 0.0),
            );
            let top = bounds.reduce_max();
            if top <= self.htd_m {
                self.state.others_m = self.state.others_m.max(top);
                return true;
            }
            let lane = bounds.simd_ge(top).to_bitmask().trailing_zeros() as usize % LANES;
            let still_closing = furthest_back[lane] <= nearest[lane] && *reach >= stride;
            steps = if still_closing { STRETCH } else { 0 };
            if !still_closing {
                lanes.0 &= !(1 << lane);
                let chord2 = self.nearest_in_past(points.get(lane), nearest[lane]);
                self.offer(group * LANES + lane, chord2);
                if hopeless(self.htd_m) {
                    return false;
                }
            }
        }
    }

    /// Takes a track point's exact distance.
    #[inline(always)]
    fn offer(&mut self, age: usize, chord2: f32) {
        let weighted_m = self.params.weights[age] * arc_m(chord2);
        self.state.others_m = self.state.others_m.max(weighted_m.min(self.htd_m));
        if weighted_m > self.htd_m {
            self.htd_m = weighted_m;
            (self.state.age, self.state.chord2) = (age as u16, chord2);
        }
    }

    /// The squared chord to the nearest point up to the pivot, given one that is `known` already.
    #[inline(always)]
    fn nearest_in_past(&mut self, point: Point, known: f32) -> f32 {
        if !self.params.settings.segment_pruning {
            return self.nearest_in(0..self.pivot + 1, point);
        }
        let mut nearest = known;
        for segment in self.trajectory.segments {
            let span = usize::from(segment.start)..usize::from(segment.end).min(self.pivot + 1);
            if span.is_empty() {
                break;
            }
            // S1. Both sides are plain distances: decay comes later.
            if segment.bounds.chord2(point) > nearest {
                self.work.segments_pruned += 1;
            } else {
                nearest = nearest.min(self.nearest_in(span, point));
            }
        }
        nearest
    }

    #[inline(always)]
    fn nearest_in(&self, indexes: Range<usize>, point: Point) -> f32 {
        let simd = self.simd;
        let stride = self.stride();
        let mut nearest = f32x16::splat(simd, f32::INFINITY);
        for (first, points, mut lanes) in self.trajectory.blocks_of(indexes) {
            if stride > 1 {
                let phase = self.trajectory.slot(self.pivot).saturating_sub(first) % stride;
                lanes.0 &= self.params.stride_lanes.unbounded_shl(phase as u32);
            }
            nearest = lanes.pick(simd, nearest.min(points.chord2(simd, point)), nearest);
        }
        nearest.reduce_min()
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        self.params.settings.granularity.into()
    }
}

/// [`arc_m`] where its series holds, and an upper bound of it elsewhere.
#[inline(always)]
fn arc_upper_bounds_m<S: Simd>(simd: S, chord2: f32x16<S>) -> f32x16<S> {
    let series = chord2.sqrt() * (chord2 * SERIES[1] + SERIES[0]);
    chord2.simd_le(SERIES_MAX_CHORD2).select(series, f32x16::splat(simd, BEYOND_ANY_ARC_M))
}
