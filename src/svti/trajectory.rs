//! One stored voyage.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::format::{PointBlock, Segment, TrajectoryEntry};
use super::lanes::{LANES, LaneSet, Points};
use crate::prefetch::prefetch;
use crate::sphere::{Point, Vector};
use crate::track::Fix;
use crate::{Position, Time};

/// A past voyage in a [`Snapshot`](super::Snapshot), or a piece of a very long one.
#[derive(Clone, Copy)]
pub struct Trajectory<'a> {
    pub(crate) record: &'a TrajectoryEntry,
    /// The first and last may hold points of other trajectories too.
    pub(crate) blocks: &'a [PointBlock],
    pub(crate) segments: &'a [Segment],
}

impl<'a> Trajectory<'a> {
    /// The vessel that sailed it.
    pub fn mmsi(&self) -> u32 {
        self.record.mmsi.0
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

    pub(crate) fn fix(&self, index: usize) -> Fix {
        let point = self.point(index);
        Fix { time: self.time(index), position: point.position(), point }
    }

    #[inline(always)]
    pub(crate) fn visit(&self, index: usize) -> (Point, Time) {
        (self.point(index), self.time(index))
    }

    /// Gives the last point and its time from the entry, so it reads no block.
    #[inline(always)]
    pub(crate) fn end(&self) -> (Point, Time) {
        (self.record.end, Time(self.record.end_time))
    }

    #[inline(always)]
    pub(crate) fn prefetch_point(&self, index: usize) {
        prefetch(std::slice::from_ref(&self.blocks[self.slot(index) / LANES].points));
    }

    /// Starts loading the times of `behind` blocks before a point's and `ahead` after it.
    #[inline(always)]
    pub(crate) fn prefetch_times(&self, index: usize, behind: usize, ahead: usize) {
        let block = self.slot(index) / LANES;
        for block in
            &self.blocks[block.saturating_sub(behind)..self.blocks.len().min(block + ahead + 1)]
        {
            prefetch(&block.times);
        }
    }

    /// From the point before `index` to the one after it, as far as there are such.
    #[inline(always)]
    pub(crate) fn step_at(&self, index: usize) -> Vector {
        let (before, after) = (index.saturating_sub(1), (index + 1).min(self.len() - 1));
        self.point(after).vector() - self.point(before).vector()
    }

    /// The last point no later than a Unix time, or else the first. Quickest when it is `near`.
    #[inline(always)]
    pub(crate) fn index_at<S: Simd>(&self, simd: S, unix: i64, near: usize) -> usize {
        let time = unix.clamp(0, u32::MAX.into()) as u32;
        let mut start = near;
        while start > 0 && self.time(start).0 > time {
            start = start.saturating_sub(LANES);
        }
        for (first, _, lanes) in self.blocks_of(start..self.len()) {
            let later = u32x16::from_slice(simd, &self.blocks[first / LANES].times).simd_gt(time);
            if let Some(lane) = LaneSet(lanes.0 & later.to_bitmask() as u32).next() {
                return (first + lane).saturating_sub(self.slot(1));
            }
        }
        self.len() - 1
    }

    /// The blocks that hold these points: each one's first slot, its points, and the lanes in range.
    #[inline(always)]
    pub(crate) fn blocks_of(
        &self,
        indexes: Range<usize>,
    ) -> impl Iterator<Item = (usize, &'a Points, LaneSet)> + use<'a> {
        let start = self.slot(indexes.start);
        let end = self.slot(indexes.end);
        let blocks = self.blocks;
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
