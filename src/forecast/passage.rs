//! Chooses the past voyages that a forecast follows.
//!
//! They are chosen among those that passed the vessel's place going its way, by how they moved and
//! by all else that they share with it. The matches would not do: they depend on the search's
//! settings, and a declared destination outweighs the vessel's motion in their ranking.

use bytemuck::{Pod, Zeroable};
use fearless_simd::Simd;

use super::columns::{Columns, exp, ln};
use super::motion::{RECENT_STEPS, Span, compare, falling};
use super::plane::{Plane, Xy};
use super::subject::{Likeness, Situation};
use crate::Time;
use crate::order::for_each_rank;
use crate::sphere::Point;
use crate::svti::lanes::LANES;
use crate::svti::{Damaged, PointId, Trajectory, TrajectoryId};
use crate::time::DAY_S;
use crate::voyages::VoyageEnd;

pub(super) const MAX_GUIDES: usize = 12;
/// A voyage goes the vessel's way if their steps are within 60 degrees, or either is too short to tell.
const SAME_WAY_COSINE: f32 = 0.5;
const MIN_STEP_M: f32 = 20.0;
/// Times of day this far apart count as half alike.
const SAME_HOUR_S: f32 = 1800.0;
/// A shorter stretch gives no velocity to speak of.
const MIN_STRETCH_S: f32 = 20.0;
/// A passer's points are asked for this many turns before they are read.
const LOOKAHEAD: usize = 6;

/// A point near the vessel, which is not its trajectory's last.
pub(crate) type Passer = PointId;

/// Gives the best passages first. The order of the passers does not matter, and no two are the same.
#[inline(always)]
pub(super) fn choose<'a>(
    situation: &Situation<'a>,
    passers: &[Passer],
) -> Result<Vec<Passage<'a>>, Damaged> {
    let view = situation.past.view;
    let prefetch = |&passer: &Passer| view.prefetch_steps(passer, RECENT_STEPS);
    passers.iter().take(LOOKAHEAD).for_each(prefetch);
    let mut coming = passers.iter().skip(LOOKAHEAD);
    let mut glimpses = Columns::<Glimpse, 19>::ZEROS;
    let mut batches = Vec::with_capacity(passers.len().div_ceil(LANES));
    // Each is a cost's bits above its passer's, which settle a tie.
    let mut keys = Vec::with_capacity(passers.len());
    for passers in passers.chunks(LANES) {
        for (lane, &passer) in passers.iter().enumerate() {
            coming.next().into_iter().for_each(prefetch);
            glimpses.set(lane, Glimpse::of(passer, situation)?);
        }
        // On the heap these might overlap the situation, and the loop would not be vectorised.
        let mut verdicts = Columns::<Abreast, 7>::ZEROS;
        for lane in 0..LANES {
            verdicts.set(lane, glimpses.get(lane).abreast(situation));
        }
        for (lane, passer) in passers.iter().enumerate() {
            keys.push(u64::from(verdicts.get(lane).cost.to_bits()) << 32 | u64::from(passer.0));
        }
        batches.push(verdicts);
    }

    // After the guides come the first that is left out, and then a place for all the rest.
    let mut best = [None; MAX_GUIDES + 2];
    for_each_rank(&keys, |index, rank| best[rank.min(MAX_GUIDES + 1)] = Some(index));
    let verdict = |index: usize| batches[index / LANES].get(index % LANES);
    let cut = best[MAX_GUIDES].map_or(f32::INFINITY, |index| verdict(index).cost);
    let mut chosen = Vec::with_capacity(MAX_GUIDES);
    for &index in best[..MAX_GUIDES].iter().flatten() {
        let mut abreast = verdict(index);
        if abreast.cost.is_finite() {
            // The last to be chosen count little, so that a change among them moves nothing.
            abreast.kinship += situation.weights.guide.taper * ln(1.01 - abreast.cost / cut);
            chosen.push(Passage::new(passers[index], abreast, situation)?);
        }
    }
    Ok(chosen)
}

/// All that a passer is judged by. Its times are in seconds after the pivot.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Glimpse {
    /// This is [`RECENT_STEPS`] before the pivot, or else the first.
    earlier: Point,
    before: Point,
    pivot: Point,
    after: Point,
    earlier_s: f32,
    before_s: f32,
    after_s: f32,
    origin: Point,
    /// This leaves out the gain for its origin.
    kinship: f32,
}

/// A past voyage at the moment when it was abreast of the vessel.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Abreast {
    /// A passage's clock counts seconds from the pivot.
    pub clock: f32,
    pub place: Xy,
    /// This is its velocity from the point before the pivot to the one after.
    passing: Xy,
    /// This is the logarithm of the weight that it earns in other ways than by its motion.
    pub kinship: f32,
    /// This says how poor a guide it would be, and is infinite if it went another way.
    cost: f32,
}

impl Glimpse {
    #[inline(always)]
    fn of(passer: Passer, situation: &Situation) -> Result<Self, Damaged> {
        let Situation { past, weights, .. } = situation;
        let id = past.view.keys.trajectory(passer);
        let index = past.view.keys.index(passer);
        let trajectory = past.view.trajectory(id)?;
        let (pivot, time) = trajectory.visit(index);
        let (earlier, earlier_time) = trajectory.visit(index.saturating_sub(RECENT_STEPS));
        let (before, before_time) = trajectory.visit(index.saturating_sub(1));
        let (after, after_time) = trajectory.visit(index + 1);
        let end = past.end(id)?;
        let gain = &weights.guide;
        let mut kinship = gain.text * f32::from(situation.shares_text(id)?)
            + gain.kind * f32::from(situation.shares_type(end.ship_type));
        if situation.subject.own.earlier.contains(&id) {
            kinship += gain.own + gain.hour * likeness_of_hour(situation.now.time, time);
        }
        Ok(Self {
            earlier,
            before,
            pivot,
            after,
            earlier_s: earlier_time.offset_from(time) as f32,
            before_s: before_time.offset_from(time) as f32,
            after_s: after_time.offset_from(time) as f32,
            origin: end.origin,
            kinship,
        })
    }

    /// It has no branch and no call, so that sixteen are worked out at once.
    #[inline(always)]
    fn abreast(self, situation: &Situation) -> Abreast {
        let Situation { plane, motion, weights, .. } = situation;
        let guide = &weights.guide;
        let nearest = plane.project(self.pivot);
        let step = plane.project(self.after) - plane.project(self.before);
        let passing = step * (self.after_s - self.before_s).max(1.0).recip();
        let clock = (-nearest.dot(passing) / (passing.dot(passing) + 1e-3))
            .max(self.before_s)
            .min(self.after_s);
        let place = nearest + passing * clock;
        let recent = (nearest - plane.project(self.earlier)) * (-self.earlier_s).max(1.0).recip();
        let recent = passing.towards(recent, f32::from(self.earlier_s < 0.0));
        let (speedup, miss_m_per_s) = compare(recent, motion.recent);
        let miss_m = guide.choosing_floor_m + place.length() + guide.choosing_s * miss_m_per_s;
        let kinship = self.kinship + guide.origin * situation.likeness_of_origin(self.origin);
        let cost = miss_m * exp(guide.choosing * (guide.speed * ln(speedup).abs() - kinship));

        let own_step = motion.last_step;
        let goes_its_way = (step.length() < MIN_STEP_M)
            | (own_step.length() < MIN_STEP_M)
            | (step.dot(own_step) >= SAME_WAY_COSINE * step.length() * own_step.length());
        Abreast {
            clock,
            place,
            passing,
            kinship,
            cost: if goes_its_way { cost } else { f32::INFINITY },
        }
    }
}

/// Vessels repeat themselves, and many keep a timetable.
fn likeness_of_hour(now: Time, then: Time) -> f32 {
    let apart_s = now.seconds_since(then) + DAY_S / 2;
    falling((apart_s.rem_euclid(DAY_S) - DAY_S / 2) as f32 / SAME_HOUR_S)
}

/// A past voyage that has been chosen.
#[derive(Clone, Copy)]
pub(super) struct Passage<'a> {
    pub id: TrajectoryId,
    pub trajectory: Trajectory<'a>,
    pub pivot: usize,
    pivot_time: Time,
    pub abreast: Abreast,
    pub end: &'a VoyageEnd,
    /// The vessel itself sailed it.
    pub is_own: bool,
    /// This is 0 unless it is the vessel's own.
    pub hour: f32,
    pub likeness: Likeness,
}

impl<'a> Passage<'a> {
    #[inline(always)]
    fn new(passer: Passer, abreast: Abreast, situation: &Situation<'a>) -> Result<Self, Damaged> {
        let past = &situation.past;
        let id = past.view.keys.trajectory(passer);
        let pivot = past.view.keys.index(passer);
        let trajectory = past.view.trajectory(id)?;
        trajectory.prefetch_times(pivot, 2, 6);
        let pivot_time = trajectory.time(pivot);
        let end = past.end(id)?;
        let is_own = situation.subject.own.earlier.contains(&id);
        let hour = if is_own { likeness_of_hour(situation.now.time, pivot_time) } else { 0.0 };
        let likeness = situation.likeness(end);
        Ok(Self { id, trajectory, pivot, pivot_time, abreast, end, is_own, hour, likeness })
    }

    #[inline(always)]
    pub fn clock_at(&self, time: Time) -> f32 {
        time.seconds_since(self.pivot_time) as f32
    }

    #[inline(always)]
    pub fn unix_at(&self, clock: f32) -> i64 {
        self.pivot_time.unix().saturating_add(clock as i64)
    }

    /// Finds where it was at a time on its clock, on a step or at the step's nearer end.
    #[inline(always)]
    pub fn place_at(&self, plane: &Plane, clock: f32, step: [(Point, Time); 2]) -> Xy {
        let [(from, start), (to, end)] = step;
        let share = (clock - self.clock_at(start)) / (end.seconds_since(start) as f32).max(1.0);
        plane.project(from).towards(plane.project(to), share.clamp(0.0, 1.0))
    }

    /// Gives its mean velocity over as long as a span of the vessel's.
    #[inline(always)]
    pub fn velocity_over<S: Simd>(&self, simd: S, plane: &Plane, span: Span) -> Xy {
        let trajectory = self.trajectory;
        let Abreast { clock, place, passing, .. } = self.abreast;
        let start = clock - span.seconds;
        let before = trajectory.index_at(simd, self.unix_at(start), self.pivot).min(self.pivot);
        let step = [trajectory.visit(before), trajectory.visit(before + 1)];
        let run = place - self.place_at(plane, start, step);
        let run_s = clock - start.max(self.clock_at(trajectory.time(before)));
        if run_s > MIN_STRETCH_S { run * run_s.recip() } else { passing }
    }
}
