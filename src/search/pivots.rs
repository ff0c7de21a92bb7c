//! Finds the pivots of the trajectories around a vessel, in rings of growing radius.

use fearless_simd::prelude::*;

use crate::sphere::Point;
use crate::svti::lanes::{LANES, LaneSet};
use crate::svti::{Damaged, Frontier, View};

/// A point of a trajectory, near the vessel.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pivot {
    /// The squared chord's bits above the point's key, so that one comparison orders pivots by
    /// distance, then trajectory, then index: both tie rules.
    rank: u64,
    pub point: Point,
}

impl Pivot {
    #[inline(always)]
    fn new(chord2: f32, key: u32, point: Point) -> Self {
        Self { rank: u64::from(chord2.to_bits()) << 32 | u64::from(key), point }
    }

    #[inline(always)]
    pub fn chord2(&self) -> f32 {
        f32::from_bits((self.rank >> 32) as u32)
    }

    #[inline(always)]
    pub fn key(&self) -> u32 {
        self.rank as u32
    }
}

const UNSEEN: u64 = u64::MAX;

#[derive(Debug)]
pub(super) struct PivotFinder {
    frontier: Frontier,
    /// By trajectory, the rank of its nearest point so far.
    nearest: Vec<u64>,
    /// Since the last reset: the pivots of earlier rings, then this ring's points.
    found: Vec<Pivot>,
}

impl PivotFinder {
    pub fn new(trajectories: usize) -> Self {
        Self {
            frontier: Frontier::default(),
            nearest: vec![UNSEEN; trajectories],
            found: Vec::new(),
        }
    }

    pub fn reset(&mut self, view: &View) {
        for pivot in self.found.drain(..) {
            self.nearest[view.keys.trajectory(pivot.key()) as usize] = UNSEEN;
        }
    }

    /// The pivots within the squared chord `limit` that no earlier ring gave, in no order. If
    /// there are more than `most`, the nearest.
    #[inline(always)]
    pub fn ring<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        centre: Point,
        limit: f32,
        most: usize,
    ) -> Result<&[Pivot], Damaged> {
        let start = self.found.len();
        if view.point_tree.is_empty() {
            self.scan_segments(simd, view, centre, limit)?;
        } else {
            self.scan_points(simd, view, centre, limit)?;
        }
        // Keep only each trajectory's nearest point, without a branch that cannot be predicted.
        let mut end = start;
        for index in start..self.found.len() {
            let pivot = self.found[index];
            self.found[end] = pivot;
            end +=
                usize::from(self.nearest[view.keys.trajectory(pivot.key()) as usize] == pivot.rank);
        }
        self.found.truncate(end);
        let ring = &mut self.found[start..];
        if ring.len() <= most {
            return Ok(ring);
        }
        Ok(ring.select_nth_unstable_by_key(most, |pivot| pivot.rank).0)
    }

    #[inline(always)]
    fn scan_points<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        centre: Point,
        limit: f32,
    ) -> Result<(), Damaged> {
        view.point_tree.leaves_within(simd, centre, limit, &mut self.frontier)?;
        let Self { frontier, nearest, found } = self;
        for &leaf in frontier.leaves().iter().take(64) {
            view.point_leaves.prefetch(leaf as usize, 256);
        }
        for &leaf in frontier.leaves() {
            let leaf = view.point_leaves.get(leaf as usize)?;
            let chord2 = leaf.points.chord2(simd, centre);
            let lanes = LaneSet::below(LANES).within(chord2, limit);
            let pivots =
                lanes.map(|lane| Pivot::new(chord2[lane], leaf.keys[lane], leaf.points.get(lane)));
            offer(view, nearest, found, pivots)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn scan_segments<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        centre: Point,
        limit: f32,
    ) -> Result<(), Damaged> {
        view.segment_tree.leaves_within(simd, centre, limit, &mut self.frontier)?;
        let Self { frontier, nearest, found } = self;
        for &leaf in frontier.leaves() {
            let segment = view.segment_at_leaf(leaf)?;
            let trajectory = view.trajectory(segment.trajectory)?;
            for (first, points, lanes) in trajectory.blocks_of(trajectory.span(segment)) {
                let chord2 = points.chord2(simd, centre);
                let key =
                    |lane| view.keys.pack(segment.trajectory, first + lane - trajectory.slot(0));
                let pivots = lanes
                    .within(chord2, limit)
                    .map(|lane| Pivot::new(chord2[lane], key(lane), points.get(lane)));
                offer(view, nearest, found, pivots)?;
            }
        }
        Ok(())
    }
}

/// Notes each of up to a block's points that is the nearest of its trajectory so far.
#[inline(always)]
fn offer(
    view: &View,
    nearest: &mut [u64],
    found: &mut Vec<Pivot>,
    pivots: impl Iterator<Item = Pivot>,
) -> Result<(), Damaged> {
    for pivot in pivots {
        let trajectory = view.keys.trajectory(pivot.key()) as usize;
        let nearest = nearest.get_mut(trajectory).ok_or(view.point_leaves.damaged())?;
        found.push(pivot);
        found.truncate(found.len() - usize::from(pivot.rank >= *nearest));
        *nearest = pivot.rank.min(*nearest);
    }
    Ok(())
}
