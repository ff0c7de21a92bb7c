//! The guides: the past voyages that a forecast follows.
//!
//! They are chosen among those that passed the vessel's place going its way, by how they moved and
//! by all else that they share with it. The matches would not do: they depend on the search's
//! settings, and a declared destination outweighs the vessel's motion in their ranking.

use fearless_simd::Simd;

use super::motion::{RECENT_STEPS, Span, falling};
use super::plane::{Plane, Xy};
use super::subject::{Likeness, Situation};
use crate::Time;
use crate::sphere::Point;
use crate::svti::{Damaged, Trajectory, TrajectoryId};
use crate::time::DAY_S;
use crate::voyages::{VoyageEnd, Whereabouts};

pub(super) const MAX_GUIDES: usize = 12;
const MAX_SPEED_RATIO: f32 = 4.0;
/// Times of day this far apart count as half alike.
const SAME_HOUR_S: f32 = 1800.0;
/// A voyage that was last heard at over this share of its speed at the pivot went on.
const STILL_UNDER_WAY: f32 = 0.8;
/// A shorter stretch gives no velocity to speak of.
const MIN_STRETCH_S: f32 = 20.0;

/// A trajectory that passed the vessel's place going its way, and the index of its point there.
/// That point is not its last.
pub(crate) type Passer = (TrajectoryId, u16);

/// Chooses the guides, and lines each up with the vessel.
#[inline(always)]
pub(super) fn choose<'a, S: Simd>(
    simd: S,
    situation: &Situation<'a>,
    passers: &[Passer],
) -> Result<Vec<Guide<'a>>, Damaged> {
    let mut passages = Vec::with_capacity(passers.len());
    // Each is a cost's bits above an index, because integers sort faster than passages would.
    let mut order = Vec::with_capacity(passers.len());
    for &passer in passers {
        let passage = Passage::of(passer, situation)?;
        order.push(u64::from(passage.cost(situation).to_bits()) << 32 | passages.len() as u64);
        passages.push(passage);
    }
    order.sort_unstable();
    let cost = |place: u64| f32::from_bits((place >> 32) as u32);
    let cut = order.get(MAX_GUIDES).map_or(f32::INFINITY, |&place| cost(place));
    order.truncate(MAX_GUIDES);
    // The last to be chosen count little, so that a change among them moves nothing.
    for &place in &order {
        let taper = situation.weights.guide.taper * (1.01 - cost(place) / cut).ln();
        passages[place as u32 as usize].kinship += taper;
    }
    let chosen = order.iter().map(|&place| &passages[place as u32 as usize]);
    chosen.clone().for_each(|it| it.trajectory.prefetch_times(it.pivot, 2, 6));
    let mut guides = Vec::with_capacity(order.len());
    for &passage in chosen {
        guides.push(Guide::new(simd, passage, situation));
    }
    Ok(guides)
}

/// A past voyage at the moment when it was abreast of the vessel.
#[derive(Clone, Copy)]
pub(super) struct Passage<'a> {
    id: TrajectoryId,
    trajectory: Trajectory<'a>,
    pivot: usize,
    /// Its clock counts seconds from the pivot.
    clock: f32,
    place: Xy,
    /// This is its velocity from the point before the pivot to the one after.
    passing: Xy,
    pub end: &'a VoyageEnd,
    /// The vessel itself sailed it.
    pub is_own: bool,
    pub hour: f32,
    pub likeness: Likeness,
    /// This is the logarithm of the weight that it earns in other ways than by its motion.
    kinship: f32,
}

impl<'a> Passage<'a> {
    #[inline(always)]
    fn of((id, pivot): Passer, situation: &Situation<'a>) -> Result<Self, Damaged> {
        let Situation { plane, past, weights, .. } = situation;
        let trajectory = past.view.trajectory(id)?;
        let pivot = usize::from(pivot);
        let clock_of = |index| trajectory.time(index).seconds_since(trajectory.time(pivot)) as f32;
        let before = pivot.saturating_sub(1);
        let passing = velocity_between(plane, trajectory, before, pivot + 1);
        let nearest = plane.project(trajectory.point(pivot));
        let clock = (-nearest.dot(passing) / (passing.dot(passing) + 1e-3))
            .max(clock_of(before))
            .min(clock_of(pivot + 1));

        let end = past.end(id)?;
        let is_own = situation.subject.own.earlier.contains(&id);
        let likeness = situation.likeness(id, end)?;
        let gain = &weights.guide;
        let mut kinship = gain.origin * likeness.origin
            + gain.text * likeness.text
            + gain.kind * f32::from(situation.shares_type(end.ship_type));
        let mut hour = 0.0;
        if is_own {
            // Vessels repeat themselves, and many keep a timetable.
            let apart_s = situation.now.time.seconds_since(trajectory.time(pivot)) + DAY_S / 2;
            hour = falling((apart_s.rem_euclid(DAY_S) - DAY_S / 2) as f32 / SAME_HOUR_S);
            kinship += gain.own + gain.hour * hour;
        }
        let place = nearest + passing * clock;
        Ok(Self {
            id,
            trajectory,
            pivot,
            clock,
            place,
            passing,
            end,
            is_own,
            hour,
            likeness,
            kinship,
        })
    }

    /// Says how poor a guide it would be, from only the points next to its pivot.
    #[inline(always)]
    fn cost(&self, Situation { plane, motion, weights, .. }: &Situation) -> f32 {
        let first = self.pivot.saturating_sub(RECENT_STEPS);
        let recent = velocity_between(plane, self.trajectory, first, self.pivot.max(1));
        let (speedup, miss_m_per_s) = compare(recent, motion.recent);
        let guide = &weights.guide;
        let miss_m = guide.choosing_floor_m + self.place.length() + guide.choosing_s * miss_m_per_s;
        miss_m * (guide.choosing * (guide.speed * speedup.ln().abs() - self.kinship)).exp()
    }

    #[inline(always)]
    fn clock_at(&self, time: Time) -> f32 {
        time.seconds_since(self.trajectory.time(self.pivot)) as f32
    }

    #[inline(always)]
    fn unix_at(&self, clock: f32) -> i64 {
        self.trajectory.time(self.pivot).unix().saturating_add(clock as i64)
    }

    /// Finds where it was at a time on its clock, on a step or at the step's nearer end.
    #[inline(always)]
    fn place_at(&self, plane: &Plane, clock: f32, step: [(Point, Time); 2]) -> Xy {
        let [(from, start), (to, end)] = step;
        let share = (clock - self.clock_at(start)) / (end.seconds_since(start) as f32).max(1.0);
        plane.project(from).towards(plane.project(to), share.clamp(0.0, 1.0))
    }

    /// Gives its mean velocity over as long as a span of the vessel's.
    #[inline(always)]
    fn velocity_over<S: Simd>(&self, simd: S, plane: &Plane, span: Span) -> Xy {
        let trajectory = self.trajectory;
        let start = self.clock - span.seconds;
        let before = trajectory.index_at(simd, self.unix_at(start), self.pivot).min(self.pivot);
        let step = [trajectory.visit(before), trajectory.visit(before + 1)];
        let run = self.place - self.place_at(plane, start, step);
        let run_s = self.clock - start.max(self.clock_at(trajectory.time(before)));
        if run_s > MIN_STRETCH_S { run * run_s.recip() } else { self.passing }
    }
}

#[inline(always)]
fn velocity_between(plane: &Plane, trajectory: Trajectory, from: usize, to: usize) -> Xy {
    let step = plane.project(trajectory.point(to)) - plane.project(trajectory.point(from));
    step * (trajectory.time(to).seconds_since(trajectory.time(from)) as f32).max(1.0).recip()
}

/// Gives the vessel's speed over the other's, and how their velocities differ at equal speeds.
#[inline(always)]
fn compare(other: Xy, vessel: Xy) -> (f32, f32) {
    let speedup = speedup(vessel.length(), other.length());
    (speedup, (other * speedup - vessel).length())
}

#[inline(always)]
fn speedup(vessel_m_per_s: f32, other_m_per_s: f32) -> f32 {
    ((vessel_m_per_s + 0.05) / (other_m_per_s + 0.05))
        .clamp(MAX_SPEED_RATIO.recip(), MAX_SPEED_RATIO)
}

/// What an answer keeps of a [`Guide`], for those who would follow it further.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lead {
    pub trajectory: TrajectoryId,
    /// It passed the vessel's place near this point, at this time.
    pub pivot: usize,
    pub abreast: Time,
    pub is_own: bool,
    pub kinship: f32,
    pub disagreement: f32,
    /// This is the logarithm of the vessel's speed over its own.
    pub speedup: f32,
    pub long_m_per_s: f32,
}

/// A past voyage that is lined up with the vessel in place, time and speed.
pub(super) struct Guide<'a> {
    pub passage: Passage<'a>,
    /// This is its velocity over the short span.
    velocity: Xy,
    /// So many of its seconds pass in one of the vessel's.
    pace: f32,
    long_m_per_s: f32,
    /// This is the logarithm of the vessel's speed over its own, in the short span.
    speedup: f32,
    /// This is the logarithm of how many kilometres its recent way is from the vessel's, once
    /// their speeds are made equal.
    pub disagreement: f32,
    /// This is the passage's kinship, less a loss for another speed.
    pub kinship: f32,
    /// It had reached this point at the last horizon.
    reached: usize,
}

impl<'a> Guide<'a> {
    #[inline(always)]
    fn new<S: Simd>(simd: S, passage: Passage<'a>, situation: &Situation) -> Self {
        let Situation { plane, motion, weights, .. } = situation;
        let guide = &weights.guide;
        let velocity = passage.velocity_over(simd, plane, motion.short);
        let (short_speedup, short_miss) = compare(velocity, motion.short.velocity);
        let long_velocity = passage.velocity_over(simd, plane, motion.long);
        let (long_speedup, long_miss) = compare(long_velocity, motion.long.velocity);
        let [short_speedup, long_speedup] = [short_speedup, long_speedup].map(f32::ln);
        let log_speedup = short_speedup + guide.long_speed_share * (long_speedup - short_speedup);
        let disagreement_m = short_miss * motion.short.seconds
            + guide.long_miss * long_miss * motion.long.seconds
            + guide.abeam * passage.place.length()
            + guide.floor_m;
        // A manoeuvring vessel's speed says little of its speed to come, and its own past voyage
        // says more.
        let trust =
            if passage.is_own { weights.position.own_pace } else { 1.0 } * motion.steadiness;
        Self {
            passage,
            velocity,
            pace: (log_speedup * trust).exp(),
            long_m_per_s: long_velocity.length(),
            speedup: short_speedup,
            disagreement: (disagreement_m / 1000.0).ln(),
            kinship: passage.kinship - guide.speed * log_speedup.abs(),
            reached: passage.pivot,
        }
    }

    /// Says how long the vessel will take to reach this voyage's end, if it does as this one did.
    pub fn seconds_to_end(&self, Situation { motion, weights, .. }: &Situation) -> f32 {
        let passage = &self.passage;
        let seconds = (passage.clock_at(passage.end.time()) - passage.clock).max(0.0);
        if passage.is_own {
            return seconds;
        }
        let speedup = speedup(motion.cruising_m_per_s, self.long_m_per_s);
        // Only a vessel that has kept its speed is likely to go on keeping it.
        let doubt = 1.0 - falling(motion.drift / weights.timing.half_settled);
        seconds * speedup.powf(weights.timing.pace_doubt * doubt - 1.0)
    }

    pub fn lead(&self) -> Lead {
        let Passage { id, pivot, is_own, clock, .. } = self.passage;
        let abreast = Time(self.passage.unix_at(clock) as u32);
        let Self { kinship, disagreement, speedup, long_m_per_s, .. } = *self;
        Lead {
            trajectory: id,
            pivot,
            abreast,
            is_own,
            kinship,
            disagreement,
            speedup,
            long_m_per_s,
        }
    }

    /// Finds where it was after `seconds` of the vessel's time, and starts loading that point.
    #[inline(always)]
    pub fn seek<S: Simd>(&mut self, simd: S, seconds: f32) {
        let passage = &self.passage;
        let unix = passage.unix_at(passage.clock + seconds * self.pace);
        self.reached = passage.trajectory.index_at(simd, unix, self.reached);
        passage.trajectory.prefetch_point(self.reached);
    }

    /// Says where the vessel will be if it does as this guide did, and what share of the guide's
    /// weight that keeps.
    #[inline(always)]
    pub fn propose<S: Simd>(
        &self,
        simd: S,
        situation: &Situation<'a>,
        seconds: f32,
    ) -> Result<(Xy, f32), Damaged> {
        let Situation { plane, motion, past, .. } = situation;
        let weights = &situation.weights.position;
        let passage = &self.passage;
        let elapsed_s = seconds * self.pace;
        let clock = passage.clock + elapsed_s;
        // The snapshot may hold the voyage that the vessel is on, which must not be followed.
        let barred = &situation.subject.own.in_progress;
        let from = (passage.id, passage.trajectory);
        let mut share = 1.0;
        let reached =
            match past.whereabouts(simd, from, self.reached, passage.unix_at(clock), barred)? {
                Whereabouts::Between(step) => passage.place_at(plane, clock, step),
                Whereabouts::After(id, last) => {
                    let (end, end_time) = last.end();
                    let mut place = plane.project(end);
                    if !past.end(id)?.is_stop() {
                        let unseen_s = (clock - passage.clock_at(end_time)).max(0.0);
                        let parting = velocity_between(
                            plane,
                            last,
                            last.len().saturating_sub(3),
                            last.len() - 1,
                        );
                        if parting.length() > STILL_UNDER_WAY * self.velocity.length() {
                            place = place + parting * unseen_s;
                        }
                        share /= 1.0 + weights.unseen * unseen_s / elapsed_s;
                    }
                    place
                }
            };
        // Channels put a bending voyage in its place. A straight one only bends the vessel's own.
        let run = reached - passage.place;
        let straight_on = self.velocity * elapsed_s;
        let bend = run - straight_on;
        let straightness =
            falling(bend.length() / (straight_on.length() + 1.0) / weights.half_bent);
        let followed = run + passage.place * (weights.channel_pull * (1.0 - straightness));
        let own = motion.velocity * seconds + bend;
        Ok((followed.towards(own, motion.steadiness * straightness), share))
    }
}
