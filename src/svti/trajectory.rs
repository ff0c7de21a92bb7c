//! One stored voyage.

use std::ops::Range;

use super::format::{PointBlock, Segment, TrajectoryRecord};
use super::lanes::{LANES, LaneSet, Points};
use crate::sphere::Point;
use crate::{Position, Time};

/// A past voyage in a [`Snapshot`](super::Snapshot), or a piece of a very long one.
#[derive(Clone, Copy)]
pub struct Trajectory<'a> {
    pub(crate) record: &'a TrajectoryRecord,
    /// The first and last may hold points of other trajectories too.
    pub(crate) blocks: &'a [PointBlock],
    pub(crate) segments: &'a [Segment],
}

impl<'a> Trajectory<'a> {
    /// The vessel that sailed it.
    pub fn mmsi(&self) -> u32 {
        self.record.mmsi
    }

    /// Its points in order of time. There is at least one.
    pub fn points(
        &self,
    ) -> impl ExactSizeIterator<Item = (Time, Position)> + DoubleEndedIterator + use<'a> {
        let this = *self;
        (0..this.len()).map(move |index| (this.time(index), this.point(index).position()))
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        usize::from(self.record.points)
    }

    /// The place of point `index` among the lanes of `blocks`.
    #[inline(always)]
    pub(crate) fn slot(&self, index: usize) -> usize {
        self.record.first_point as usize % LANES + index
    }

    #[inline(always)]
    pub(crate) fn point(&self, index: usize) -> Point {
        let slot = self.slot(index);
        self.blocks[slot / LANES].points.get(slot)
    }

    #[inline(always)]
    pub(crate) fn time(&self, index: usize) -> Time {
        let slot = self.slot(index);
        Time(self.blocks[slot / LANES].times[slot % LANES])
    }

    /// The blocks that hold these points: each one's first slot, its points, and the lanes in range.
    #[inline(always)]
    pub(crate) fn blocks_of(
        &self,
        indexes: Range<usize>,
    ) -> impl Iterator<Item = (usize, &'a Points, LaneSet)> + use<'a> {
        let (start, end, blocks) = (self.slot(indexes.start), self.slot(indexes.end), self.blocks);
        (start / LANES..end.div_ceil(LANES)).map(move |block| {
            (block * LANES, &blocks[block].points, LaneSet::covering(block * LANES, start, end))
        })
    }

    /// The indexes of a segment's points.
    #[inline(always)]
    pub(crate) fn span(&self, segment: &Segment) -> Range<usize> {
        usize::from(segment.start)..usize::from(segment.end).min(self.len())
    }
}
