//! Follows a past vessel through time, from one of its trajectories into the next.

use fearless_simd::Simd;

use super::ends::{MAX_SILENCE_S, VoyageEnd};
use crate::Time;
use crate::sphere::Point;
use crate::svti::{Checked, Damaged, Trajectory, View};

/// Trajectories further apart than this speed allows belong to two ships with one MMSI.
const MAX_SPEED_M_PER_S: f64 = 30.0;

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
    After(u32, Trajectory<'a>),
}

impl<'a> Past<'a> {
    /// Looks from trajectory `id` onwards, starting at its point `near`. It enters no trajectory
    /// that ends at `limit` or later.
    #[inline(always)]
    pub fn whereabouts<S: Simd>(
        &self,
        simd: S,
        (mut id, mut trajectory): (u32, Trajectory<'a>),
        mut near: usize,
        unix: i64,
        limit: Option<Time>,
    ) -> Result<Whereabouts<'a>, Damaged> {
        let visit =
            |trajectory: Trajectory, index| (trajectory.point(index), trajectory.time(index));
        while unix >= trajectory.record.end_time.into() {
            let Some(next) = self.sequel(id, trajectory, limit)? else {
                return Ok(Whereabouts::After(id, trajectory));
            };
            if unix < next.time(0).unix() {
                let last = (trajectory.record.end, Time(trajectory.record.end_time));
                return Ok(Whereabouts::Between([last, visit(next, 0)]));
            }
            (id, trajectory, near) = (id + 1, next, 0);
        }
        let before = trajectory.index_at(simd, unix, near);
        let after = (before + 1).min(trajectory.len() - 1);
        Ok(Whereabouts::Between([visit(trajectory, before), visit(trajectory, after)]))
    }

    /// The same vessel's next trajectory, if that follows soon and within reach.
    fn sequel(
        &self,
        id: u32,
        trajectory: Trajectory,
        limit: Option<Time>,
    ) -> Result<Option<Trajectory<'a>>, Damaged> {
        if id as usize + 1 >= self.view.trajectories.len()
            || self.view.trajectories.get(id as usize + 1)?.mmsi != trajectory.mmsi()
        {
            return Ok(None);
        }
        let next = self.view.trajectory(id + 1)?;
        let silence_s = next.time(0).seconds_since(Time(trajectory.record.end_time));
        let reach_m = MAX_SPEED_M_PER_S * (silence_s + 60) as f64;
        let follows = silence_s <= MAX_SILENCE_S
            && next.point(0).distance_m(trajectory.record.end) <= reach_m
            && limit.is_none_or(|limit| next.record.end_time < limit.0);
        Ok(follows.then_some(next))
    }
}
