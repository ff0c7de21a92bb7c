//! The guides: the chosen past voyages, lined up with the vessel, and where each says it will be.

use bytemuck::{Pod, Zeroable};
use fearless_simd::Simd;

use super::motion::{compare, falling, speedup};
use super::passage::Passage;
use super::plane::Xy;
use super::subject::Situation;
use crate::Time;
use crate::svti::{Damaged, TrajectoryId};
use crate::voyages::Whereabouts;

/// A voyage that was last heard at over this share of its speed at the pivot went on.
const STILL_UNDER_WAY: f32 = 0.8;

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
    pub fn new<S: Simd>(simd: S, passage: Passage<'a>, situation: &Situation) -> Self {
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
            + guide.abeam * passage.abreast.place.length()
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
            kinship: passage.abreast.kinship - guide.speed * log_speedup.abs(),
            reached: passage.pivot,
        }
    }

    /// Says how long the vessel will take to reach this voyage's end, if it does as this one did.
    pub fn seconds_to_end(&self, Situation { motion, weights, .. }: &Situation) -> f32 {
        let passage = &self.passage;
        let seconds = (passage.clock_at(passage.end.time()) - passage.abreast.clock).max(0.0);
        if passage.is_own {
            return seconds;
        }
        let speedup = speedup(motion.cruising_m_per_s, self.long_m_per_s);
        // Only a vessel that has kept its speed is likely to go on keeping it.
        let doubt = 1.0 - falling(motion.drift / weights.timing.half_settled);
        seconds * speedup.powf(weights.timing.pace_doubt * doubt - 1.0)
    }

    pub fn lead(&self) -> Lead {
        let Passage { id, pivot, is_own, abreast, .. } = self.passage;
        let abreast = Time(self.passage.unix_at(abreast.clock) as u32);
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
        let unix = passage.unix_at(passage.abreast.clock + seconds * self.pace);
        self.reached = passage.trajectory.index_at(simd, unix, self.reached);
        passage.trajectory.prefetch_point(self.reached);
    }

    /// Gives what it had done after `seconds` of the vessel's time.
    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        simd: S,
        situation: &Situation<'a>,
        seconds: f32,
    ) -> Result<Run, Damaged> {
        let Situation { plane, past, .. } = situation;
        let weights = &situation.weights.position;
        let passage = &self.passage;
        let elapsed_s = seconds * self.pace;
        let clock = passage.abreast.clock + elapsed_s;
        // The snapshot may hold the voyage that the vessel is on, which must not be followed.
        let barred = &situation.subject.own.in_progress;
        let from = (passage.id, passage.trajectory);
        let mut share = 1.0;
        let to = match past.whereabouts(simd, from, self.reached, passage.unix_at(clock), barred)? {
            Whereabouts::Between(step) => passage.place_at(plane, clock, step),
            Whereabouts::After(id, last) => {
                let (end, end_time) = last.end();
                let mut place = plane.project(end);
                if !past.end(id)?.is_stop() {
                    let unseen_s = (clock - passage.clock_at(end_time)).max(0.0);
                    let (before, then) = last.visit(last.len().saturating_sub(3));
                    let parting_s = (end_time.seconds_since(then) as f32).max(1.0);
                    let parting = (place - plane.project(before)) * parting_s.recip();
                    if parting.length() > STILL_UNDER_WAY * self.velocity.length() {
                        place = place + parting * unseen_s;
                    }
                    share /= 1.0 + weights.unseen * unseen_s / elapsed_s;
                }
                place
            }
        };
        Ok(Run {
            from: passage.abreast.place,
            to,
            straight_on: self.velocity * elapsed_s,
            log_weight: self.kinship - weights.disagreement * self.disagreement,
            share,
        })
    }
}

/// A guide's way from abreast of the vessel to where it was at one horizon.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Run {
    from: Xy,
    to: Xy,
    /// This is how far its velocity at the start would have taken it.
    straight_on: Xy,
    pub log_weight: f32,
    /// It keeps only this share of that weight, if it had passed out of coverage by then.
    pub share: f32,
}

impl Run {
    /// Says where the vessel will be if it does as the guide did.
    #[inline(always)]
    pub fn propose(self, Situation { motion, weights, .. }: &Situation, seconds: f32) -> Xy {
        let weights = &weights.position;
        // Channels put a bending voyage in its place. A straight one only bends the vessel's own.
        let run = self.to - self.from;
        let bend = run - self.straight_on;
        let straightness =
            falling(bend.length() / ((self.straight_on.length() + 1.0) * weights.half_bent));
        let followed = run + self.from * (weights.channel_pull * (1.0 - straightness));
        let own = motion.velocity * seconds + bend;
        followed.towards(own, motion.steadiness * straightness)
    }
}
