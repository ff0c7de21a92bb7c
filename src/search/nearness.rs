//! How near each trajectory came to a vessel's last point, kept for its next update.
//!
//! That point is then the second of the track. Its distance to a whole trajectory is no more than
//! that to the part before the pivot, so, decayed, it bounds HTD from below. Many candidates thus
//! drop out before any of their points is read.

use super::pivots::Pivot;
use crate::prefetch::prefetch;
use crate::sphere::Point;
use crate::svti::{TrajectoryId, View};

const SLOTS: usize = 1024;

/// Trajectories that share a slot leave the least of their distances there, which is still a bound.
#[derive(Clone, Debug, Default)]
pub(super) struct Nearness {
    /// Squared chords in units of `step`, rounded down.
    slots: Option<Box<[u8; SLOTS]>>,
    /// It is 0 when nothing is known.
    step: f32,
    centre: Point,
}

impl Nearness {
    /// Starts loading what is known, or forgets it unless it is of the point before the newest.
    pub fn prepare(&mut self, before: Option<Point>) {
        match &self.slots {
            Some(slots) if before == Some(self.centre) => prefetch(&slots[..]),
            _ => self.step = 0.0,
        }
    }

    /// Takes the pivots of all the trajectories within a squared chord of a point.
    #[inline(always)]
    pub fn remember(&mut self, view: &View, centre: Point, (pivots, within): (&[Pivot], f32)) {
        let slots = self.slots.get_or_insert_with(|| Box::new([0; SLOTS]));
        slots.fill(u8::MAX);
        // Dividing by 255 here and by 256 there leaves room for every rounding.
        let per_chord2 = 255.0 / within;
        (self.centre, self.step) = (centre, within / 256.0);
        for pivot in pivots {
            let slot = &mut slots[slot_of(view.keys.trajectory(pivot.key()))];
            *slot = (*slot).min((pivot.chord2() * per_chord2) as u8);
        }
    }

    /// A squared chord from the point that none of the trajectory's points is nearer than.
    #[inline(always)]
    pub fn least_chord2(&self, trajectory: TrajectoryId) -> f32 {
        self.slots.as_ref().map_or(0.0, |slots| f32::from(slots[slot_of(trajectory)]) * self.step)
    }
}

#[inline(always)]
fn slot_of(trajectory: TrajectoryId) -> usize {
    (trajectory.0.wrapping_mul(0x9E37_79B9) >> (32 - SLOTS.ilog2())) as usize
}
