//! One match, lined up with the vessel in place, time and speed, and what it says comes next.

use fearless_simd::Simd;

use super::motion::{Span, falling};
use super::plane::{Plane, Xy};
use super::subject::Situation;
use crate::Time;
use crate::prefetch::prefetch;
use crate::sphere::Point;
use crate::svti::{Damaged, Trajectory, TrajectoryId};
use crate::voyages::VoyageEnd;
use crate::voyages::{Past, Whereabouts};

/// The best this many matches take part.
pub(super) const MAX_MATCHES: usize = 10;
/// A match with a greater HTD is in other waters.
const USEFUL_HTD_M: f32 = 5000.0;
/// Added to every disagreement, so that no match wins outright by luck.
const DISAGREEMENT_FLOOR_M: f32 = 70.0;
/// How much the long span counts beside the short, in the disagreement and in the ratio of speeds.
const LONG_DISAGREEMENT: f32 = 0.3;
const LONG_SPEED_SHARE: f32 = 0.75;
const MAX_SPEED_RATIO: f32 = 4.0;

/// What each likeness adds to the logarithm of a match's weight. Vessels repeat themselves, and
/// many keep a timetable.
const SAME_VESSEL: f32 = 0.8;
const SAME_VESSEL_AND_HOUR: f32 = 2.0;
const SAME_ORIGIN: f32 = 0.8;
const SAME_TYPE: f32 = 0.5;
/// This multiplies the logarithm of the ratio of speeds, whichever is the faster.
const OTHER_SPEED: f32 = -1.5;
/// Times of day this far apart count as half alike.
const SAME_HOUR_S: f32 = 1800.0;
pub(super) const DAY_S: i64 = 86_400;

/// A match that strays from its own dead reckoning by this share of its run counts as half bent.
const HALF_BENT: f32 = 0.035;
/// How far a bending match draws the vessel onto its own path, as a channel does.
const CHANNEL_PULL: f32 = 0.37;
/// A voyage that was last heard at over this share of its speed at the pivot went on.
const STILL_UNDER_WAY: f32 = 0.8;
/// How fast a proposal loses weight as more of it lies past what was seen of the voyage.
const UNSEEN_PENALTY: f32 = 15.0;

/// A match, as the forecast needs it.
#[derive(Clone, Copy)]
pub(crate) struct MatchedVoyage<'a> {
    pub id: TrajectoryId,
    pub trajectory: Trajectory<'a>,
    pub pivot: usize,
    pub htd_m: f32,
}

impl MatchedVoyage<'_> {
    pub(super) fn is_useful(&self) -> bool {
        self.htd_m <= USEFUL_HTD_M && self.pivot + 1 < self.trajectory.len()
    }

    /// Starts loading its end, and the times that an hour's forecast usually looks through.
    #[inline(always)]
    pub(super) fn prefetch(&self, past: &Past) {
        self.trajectory.prefetch_times(self.pivot, 2, 6);
        prefetch(past.ends.peek(self.id.index()..self.id.index() + 1));
    }

    /// Its clock counts seconds from the pivot.
    #[inline(always)]
    fn clock_at(&self, time: Time) -> f32 {
        time.seconds_since(self.trajectory.time(self.pivot)) as f32
    }

    #[inline(always)]
    fn clock(&self, index: usize) -> f32 {
        self.clock_at(self.trajectory.time(index))
    }

    #[inline(always)]
    fn unix_at(&self, clock: f32) -> i64 {
        self.trajectory.time(self.pivot).unix().saturating_add(clock as i64)
    }

    /// Where it was at a time on its clock, on the step between two points or at its nearer end.
    #[inline(always)]
    fn place(&self, plane: &Plane, clock: f32, step: [(Point, Time); 2]) -> Xy {
        let [(from, start), (to, end)] = step;
        let share = (clock - self.clock_at(start)) / (end.seconds_since(start) as f32).max(1.0);
        plane.project(from).towards(plane.project(to), share.clamp(0.0, 1.0))
    }
}

#[inline(always)]
fn velocity_between(plane: &Plane, trajectory: Trajectory, from: usize, to: usize) -> Xy {
    let step = plane.project(trajectory.point(to)) - plane.project(trajectory.point(from));
    step * (trajectory.time(to).seconds_since(trajectory.time(from)) as f32).max(1.0).recip()
}

#[derive(Clone, Copy)]
pub(super) struct AlignedMatch<'a> {
    voyage: MatchedVoyage<'a>,
    pub end: &'a VoyageEnd,
    /// The vessel itself sailed it.
    pub is_own: bool,
    /// When and where it was abreast of the vessel, and its velocity over the short span before.
    clock: f32,
    place: Xy,
    velocity: Xy,
    /// How many of its seconds pass in one of the vessel's.
    pace: f32,
    /// How far its recent way is from the vessel's, once their speeds are made equal.
    pub disagreement_m: f32,
    /// The logarithm of the weight that it earns in other ways than by its path.
    pub likeness: f32,
    /// The point that it had reached at the last horizon.
    reached: usize,
}

impl<'a> AlignedMatch<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        voyage: MatchedVoyage<'a>,
        past: &Past<'a>,
        situation: &Situation,
    ) -> Result<Self, Damaged> {
        let Situation { plane, motion, .. } = situation;
        let trajectory = voyage.trajectory;
        let (before, after) = (voyage.pivot.saturating_sub(1), voyage.pivot + 1);
        let passing = velocity_between(plane, trajectory, before, after);
        let pivot = plane.project(trajectory.point(voyage.pivot));
        let clock = (-pivot.dot(passing) / (passing.dot(passing) + 1e-3))
            .max(voyage.clock(before))
            .min(voyage.clock(after));
        let place = pivot + passing * clock;

        let abreast = Abreast { voyage, clock, place, passing };
        let (short, long) =
            (abreast.compare(simd, plane, motion.short), abreast.compare(simd, plane, motion.long));
        let log_speedup =
            short.speedup.ln() * (1.0 - LONG_SPEED_SHARE) + long.speedup.ln() * LONG_SPEED_SHARE;

        let end = past.end(voyage.id)?;
        let is_own = trajectory.mmsi() == situation.subject.report.mmsi;
        let mut likeness = OTHER_SPEED * log_speedup.abs()
            + SAME_ORIGIN * situation.shares_origin(end.origin)
            + if situation.shares_type(end.ship_type) { SAME_TYPE } else { 0.0 };
        if is_own {
            let apart_s = situation.now.time.seconds_since(trajectory.time(voyage.pivot));
            let off_hour_s = (apart_s + DAY_S / 2).rem_euclid(DAY_S) - DAY_S / 2;
            likeness +=
                SAME_VESSEL + SAME_VESSEL_AND_HOUR * falling(off_hour_s as f32 / SAME_HOUR_S);
        }
        Ok(Self {
            voyage,
            end,
            is_own,
            clock,
            place,
            velocity: short.velocity,
            // A manoeuvring vessel's speed says little of its speed to come, and its own past
            // voyage says more.
            pace: if is_own { 1.0 } else { (log_speedup * motion.steadiness).exp() },
            disagreement_m: short.miss_m
                + LONG_DISAGREEMENT * long.miss_m
                + voyage.htd_m
                + DISAGREEMENT_FLOOR_M,
            likeness,
            reached: voyage.pivot,
        })
    }

    /// How long the vessel will take to reach this voyage's end, if it does as this one did.
    pub fn seconds_to_end(&self) -> f32 {
        (self.voyage.clock_at(self.end.time()) - self.clock).max(0.0) / self.pace
    }

    /// Finds where it was after `seconds` of the vessel's time, and starts loading that point.
    #[inline(always)]
    pub fn seek<S: Simd>(&mut self, simd: S, seconds: f32) {
        let unix = self.voyage.unix_at(self.clock + seconds * self.pace);
        self.reached = self.voyage.trajectory.index_at(simd, unix, self.reached);
        self.voyage.trajectory.prefetch_point(self.reached);
    }

    /// Where the vessel will be if it does as this match did, and how much that counts.
    #[inline(always)]
    pub fn propose<S: Simd>(
        &self,
        simd: S,
        past: &Past<'a>,
        situation: &Situation,
        seconds: f32,
    ) -> Result<(Xy, f32), Damaged> {
        let Situation { plane, motion, .. } = situation;
        let voyage = &self.voyage;
        let elapsed_s = seconds * self.pace;
        let clock = self.clock + elapsed_s;
        // The snapshot may hold the voyage that the vessel is on, which must not be followed.
        let barred = &situation.subject.own.in_progress;
        let from = (voyage.id, voyage.trajectory);
        let unix = voyage.unix_at(clock);
        let mut weight = self.likeness.exp() * 1000.0 / self.disagreement_m;
        let reached = match past.whereabouts(simd, from, self.reached, unix, barred)? {
            Whereabouts::Between(step) => voyage.place(plane, clock, step),
            Whereabouts::After(id, last) => {
                let mut place = plane.project(last.record.end);
                if !past.end(id)?.is_stop() {
                    let unseen_s = (clock - voyage.clock_at(Time(last.record.end_time))).max(0.0);
                    let parting =
                        velocity_between(plane, last, last.len().saturating_sub(3), last.len() - 1);
                    if parting.length() > STILL_UNDER_WAY * self.velocity.length() {
                        place = place + parting * unseen_s;
                    }
                    weight /= 1.0 + UNSEEN_PENALTY * unseen_s / elapsed_s;
                }
                place
            }
        };
        // Channels put a bending voyage in its place. A straight one only bends the vessel's own.
        let run = reached - self.place;
        let straight_on = self.velocity * elapsed_s;
        let bend = run - straight_on;
        let straightness = falling(bend.length() / (straight_on.length() + 1.0) / HALF_BENT);
        let followed = run + self.place * (CHANNEL_PULL * (1.0 - straightness));
        let own = motion.velocity * seconds + bend;
        Ok((followed.towards(own, motion.steadiness * straightness), weight))
    }
}

/// A match at the moment when it was abreast of the vessel.
struct Abreast<'a> {
    voyage: MatchedVoyage<'a>,
    clock: f32,
    place: Xy,
    /// Its velocity from the point before the pivot to the one after.
    passing: Xy,
}

/// A match's last stretch, set against one of the vessel's.
struct Comparison {
    velocity: Xy,
    /// The vessel's speed over the match's.
    speedup: f32,
    /// How far apart the two stretches begin, once their speeds are made equal.
    miss_m: f32,
}

impl Abreast<'_> {
    /// A shorter stretch gives no velocity to speak of.
    const MIN_STRETCH_S: f32 = 20.0;

    #[inline(always)]
    fn compare<S: Simd>(&self, simd: S, plane: &Plane, span: Span) -> Comparison {
        let voyage = &self.voyage;
        let trajectory = self.voyage.trajectory;
        let start = self.clock - span.seconds;
        let before =
            trajectory.index_at(simd, voyage.unix_at(start), voyage.pivot).min(voyage.pivot);

        let run = self.place
            - voyage.place(plane, start, [trajectory.visit(before), trajectory.visit(before + 1)]);
        let run_s = self.clock - start.max(voyage.clock(before));
        let velocity = if run_s > Self::MIN_STRETCH_S { run * run_s.recip() } else { self.passing };
        let speedup = ((span.velocity.length() + 0.05) / (velocity.length() + 0.05))
            .clamp(MAX_SPEED_RATIO.recip(), MAX_SPEED_RATIO);
        let miss_m = (velocity * speedup - span.velocity).length() * span.seconds;
        Comparison { velocity, speedup, miss_m }
    }
}
