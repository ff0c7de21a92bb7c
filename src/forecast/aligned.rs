//! One match, lined up with the vessel in place, time and speed, and what it says comes next.

use fearless_simd::Simd;

use super::motion::{Motion, falling};
use super::plane::{Plane, Xy};
use crate::Time;
use crate::svti::Trajectory;

/// A match with a greater HTD is in other waters.
const USEFUL_HTD_M: f32 = 5000.0;
/// Added to every disagreement, so that no match wins outright by luck.
const DISAGREEMENT_FLOOR_M: f32 = 100.0;
/// Vessels repeat themselves.
const SAME_VESSEL_WEIGHT: f32 = 6.0;
const MAX_PACE: f32 = 4.0;
/// A match that strays from its own dead reckoning by this share of its run counts as half bent.
const HALF_BENT: f32 = 0.1;
/// On a straight route, how much of its own heading the vessel keeps.
const OWN_HEADING: f32 = 0.8;
/// A voyage that ends at over this share of its speed at the pivot left coverage, and went on.
const STILL_UNDER_WAY: f32 = 0.8;
/// How fast a proposal loses weight as more of it lies past the voyage's end.
const PAST_END_PENALTY: f32 = 8.0;

/// A match, as the forecast needs it.
#[derive(Clone, Copy)]
pub(crate) struct MatchedVoyage<'a> {
    pub trajectory: Trajectory<'a>,
    pub pivot: usize,
    pub htd_m: f32,
    pub same_vessel: bool,
}

impl MatchedVoyage<'_> {
    pub(super) fn is_useful(&self) -> bool {
        self.htd_m <= USEFUL_HTD_M && self.pivot + 1 < self.trajectory.len()
    }

    /// The times that an hour's forecast usually looks through.
    #[inline(always)]
    pub(super) fn prefetch(&self) {
        self.trajectory.prefetch_times(self.pivot, 2, 6);
    }

    #[inline(always)]
    fn clock(&self, index: usize) -> f32 {
        self.clock_at(self.trajectory.time(index))
    }

    /// Seconds after the pivot.
    #[inline(always)]
    fn clock_at(&self, time: Time) -> f32 {
        time.seconds_since(self.trajectory.time(self.pivot)) as f32
    }

    #[inline(always)]
    fn velocity(&self, plane: &Plane, from: usize, to: usize) -> Xy {
        let step =
            plane.project(self.trajectory.point(to)) - plane.project(self.trajectory.point(from));
        step * (self.clock(to) - self.clock(from)).max(1.0).recip()
    }

    /// The first point of the step that it was on at a time on its clock, or of the nearest step.
    #[inline(always)]
    fn step_at<S: Simd>(&self, simd: S, clock: f32, near: usize) -> usize {
        let time = self.trajectory.time(self.pivot).unix().saturating_add(clock as i64);
        self.trajectory.index_at(simd, time, near).min(self.trajectory.len() - 2)
    }

    /// Where it was on the step from the point `before`.
    #[inline(always)]
    fn place(&self, plane: &Plane, clock: f32, before: usize) -> Xy {
        let (start, end) = (self.clock(before), self.clock(before + 1));
        let share = ((clock - start) / (end - start).max(1.0)).clamp(0.0, 1.0);
        plane
            .project(self.trajectory.point(before))
            .towards(plane.project(self.trajectory.point(before + 1)), share)
    }
}

#[derive(Clone, Copy)]
pub(super) struct AlignedMatch<'a> {
    voyage: MatchedVoyage<'a>,
    /// When and where it was abreast of the vessel.
    clock: f32,
    place: Xy,
    velocity: Xy,
    /// How many of its seconds pass in one of the vessel's.
    pace: f32,
    weight: f32,
    step: usize,
}

#[inline(always)]
pub(super) fn weight(disagreement_m: f32) -> f32 {
    (1000.0 / (disagreement_m + DISAGREEMENT_FLOOR_M)).powi(2)
}

impl<'a> AlignedMatch<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        voyage: MatchedVoyage<'a>,
        plane: &Plane,
        motion: &Motion,
    ) -> Self {
        let (before, after) = (voyage.pivot.saturating_sub(1), voyage.pivot + 1);
        let (passing, pivot) = (
            voyage.velocity(plane, before, after),
            plane.project(voyage.trajectory.point(voyage.pivot)),
        );
        let clock = (-pivot.dot(passing) / (passing.dot(passing) + 1e-3))
            .max(voyage.clock(before))
            .min(voyage.clock(after));
        let place = pivot + passing * clock;

        let earlier = clock - motion.lookback_s;
        let step = voyage.step_at(simd, earlier, voyage.pivot);
        let (run, run_s) =
            (place - voyage.place(plane, earlier, step), clock - earlier.max(voyage.clock(step)));
        let velocity = if run_s > 20.0 { run * run_s.recip() } else { passing };
        let speedup = (motion.velocity.length() / (velocity.length() + 1e-3))
            .clamp(MAX_PACE.recip(), MAX_PACE);
        let disagreement_m =
            (run * speedup - motion.velocity * motion.lookback_s).length() + voyage.htd_m;
        // A manoeuvring vessel's speed says less about its speed to come.
        let pace = speedup.sqrt() + (speedup - speedup.sqrt()) * motion.steadiness();
        let weight =
            weight(disagreement_m) * if voyage.same_vessel { SAME_VESSEL_WEIGHT } else { 1.0 };
        Self { voyage, clock, place, velocity, pace, weight, step: voyage.pivot }
    }

    /// Finds the step that it was on after `seconds` of the vessel's time, and starts loading it.
    #[inline(always)]
    pub fn seek<S: Simd>(&mut self, simd: S, seconds: f32) {
        self.step = self.voyage.step_at(simd, self.clock + seconds * self.pace, self.step);
        self.voyage.trajectory.prefetch_point(self.step);
    }

    /// After [`seek`](Self::seek): where the vessel will be if it does as this match did, and how
    /// much that counts.
    #[inline(always)]
    pub fn propose(&self, plane: &Plane, motion: &Motion, seconds: f32) -> (Xy, f32) {
        let (voyage, elapsed_s, last) =
            (&self.voyage, seconds * self.pace, self.voyage.trajectory.len() - 1);
        let mut run = voyage.place(plane, self.clock + elapsed_s, self.step) - self.place;
        let mut weight = self.weight;
        let past_end_s =
            self.clock + elapsed_s - voyage.clock_at(Time(voyage.trajectory.record.end_time));
        if past_end_s > 0.0 {
            let parting = voyage.velocity(plane, last.saturating_sub(2), last);
            if parting.length() > STILL_UNDER_WAY * self.velocity.length() {
                run = run + parting * past_end_s;
                weight /= 1.0 + PAST_END_PENALTY * past_end_s / elapsed_s;
            }
        }
        // Channels put a bending voyage in its place. A straight one only bends the vessel's own.
        let straight_on = self.velocity * elapsed_s;
        let bend = run - straight_on;
        let straightness = falling(bend.length() / (straight_on.length() + 1.0) / HALF_BENT);
        (run.towards(motion.velocity * seconds + bend, OWN_HEADING * straightness), weight)
    }
}
