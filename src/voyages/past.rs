//! Follows a past vessel through time, from one of its trajectories into the next.

use std::ops::Range;

use fearless_simd::Simd;

use super::ends::VoyageEnd;
use super::link::{Gap, successor};
use crate::Time;
use crate::sphere::Point;
use crate::svti::{Checked, Damaged, Trajectory, TrajectoryId, View};

/// A snapshot's voyages.
#[derive(Clone, Copy)]
pub(crate) struct Past<'a> {
    pub view: &'a View<'a>,
    /// One for each trajectory.
    pub ends: Checked<'a, VoyageEnd>,
}

/// Where a past vessel was at some time.
pub(crate) enum Whereabouts<'a> {
    /// Between two points, which may lie on either side of a gap or a stay.
    Between([(Point, Time); 2]),
    /// This trajectory was the last that was seen of it.
    After(TrajectoryId, Trajectory<'a>),
}

impl<'a> Past<'a> {
    /// Looks from trajectory `id` onwards, starting at its point `near`. It enters none of those
    /// that are `barred`.
    #[inline(always)]
    pub fn whereabouts<S: Simd>(
        &self,
        simd: S,
        (mut id, mut trajectory): (TrajectoryId, Trajectory<'a>),
        mut near: usize,
        unix: i64,
        barred: &Range<TrajectoryId>,
    ) -> Result<Whereabouts<'a>, Damaged> {
        while unix >= trajectory.record.end_time.into() {
            let follows = |next: &Trajectory| {
                !barred.contains(&id.next())
                    && Gap::between(trajectory.end(), next.visit(0)) == Gap::Bridged
            };
            let Some(next) = successor(self.view, id)?.filter(follows) else {
                return Ok(Whereabouts::After(id, trajectory));
            };
            if unix < next.time(0).unix() {
                return Ok(Whereabouts::Between([trajectory.end(), next.visit(0)]));
            }
            (id, trajectory, near) = (id.next(), next, 0);
        }
        let before = trajectory.index_at(simd, unix, near);
        let after = (before + 1).min(trajectory.len() - 1);
        Ok(Whereabouts::Between([trajectory.visit(before), trajectory.visit(after)]))
    }

    /// Gives the end of the voyage that a trajectory belongs to.
    #[inline(always)]
    pub fn end(&self, id: TrajectoryId) -> Result<&'a VoyageEnd, Damaged> {
        self.ends.get(id.index())
    }
}
