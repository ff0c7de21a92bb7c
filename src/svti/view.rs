//! A snapshot's sections as typed entries, for the search.

use std::ops::Range;

use super::checked::{Checked, CheckedFile};
use super::format::{KeyLayout, PointBlock, PointLeaf, Section, Segment, TrajectoryEntry};
use super::lanes::{LANES, Points};
use super::tree::Tree;
use super::{Damaged, PointId, Trajectory, TrajectoryId};
use crate::prefetch::{prefetch, preload};

/// How far behind a pivot HTD usually reads.
const PAST_POINTS: usize = 32;

pub(crate) struct View<'a> {
    pub keys: KeyLayout,
    pub points: Checked<'a, PointBlock>,
    pub trajectories: Checked<'a, TrajectoryEntry>,
    pub segments: Checked<'a, Segment>,
    pub segment_tree: Tree<'a>,
    segment_leaves: Checked<'a, u32>,
    /// This tree has no leaves in a snapshot built without it.
    pub point_tree: Tree<'a>,
    pub point_leaves: Checked<'a, PointLeaf>,
}

impl<'a> View<'a> {
    pub(super) fn of(file: &'a CheckedFile, keys: KeyLayout) -> Result<Self, Damaged> {
        let segment_leaves = file.section(Section::SegmentTreeLeaves)?;
        let point_leaves = file.section(Section::PointTreeLeaves)?;
        Ok(Self {
            keys,
            points: file.section(Section::Points)?,
            trajectories: file.section(Section::Trajectories)?,
            segments: file.section(Section::Segments)?,
            segment_tree: Tree::new(file.section(Section::SegmentTreeBoxes)?, segment_leaves.len()),
            segment_leaves,
            point_tree: Tree::new(file.section(Section::PointTreeBoxes)?, point_leaves.len()),
            point_leaves,
        })
    }

    #[inline(always)]
    pub fn trajectory(&self, id: TrajectoryId) -> Result<Trajectory<'a>, Damaged> {
        let record = self.trajectories.get(id.index())?;
        let first = record.first_point as usize;
        let first_segment = record.first_segment as usize;
        if record.points == 0 {
            return Err(self.trajectories.damaged());
        }
        Ok(Trajectory {
            record,
            blocks: self
                .points
                .slice(first / LANES..(first + usize::from(record.points)).div_ceil(LANES))?,
            segments: self
                .segments
                .slice(first_segment..first_segment + usize::from(record.segments))?,
        })
    }

    #[inline(always)]
    pub fn segment_at_leaf(&self, leaf: u32) -> Result<&'a Segment, Damaged> {
        self.segments.get(*self.segment_leaves.get(leaf as usize)? as usize)
    }
}

/// These read unverified entries, but only to choose what to load.
impl<'a> View<'a> {
    /// Starts loading the points that the course filter reads.
    #[inline(always)]
    pub fn prefetch_around(&self, id: TrajectoryId, index: usize) {
        self.peek_points(id, index.saturating_sub(1)..index + 2).for_each(prefetch);
    }

    /// Starts loading the points and times from so many steps before a point to the one after it.
    #[inline(always)]
    pub fn prefetch_steps(&self, point: PointId, behind: usize) {
        let index = self.keys.index(point);
        prefetch(
            self.peek_blocks(self.keys.trajectory(point), index.saturating_sub(behind)..index + 2),
        );
    }

    /// Starts loading what HTD usually reads: the points behind the pivot, and the segments up to it.
    #[inline(always)]
    pub fn prefetch_past(&self, id: TrajectoryId, pivot: usize) {
        self.peek_points(
            id,
            pivot.saturating_sub(PAST_POINTS)..pivot.saturating_sub(LANES - 1).max(1),
        )
        .rev()
        .for_each(prefetch);
        for record in self.trajectories.peek(one(id.0)) {
            // The pivot's segment is about as far along the segments as it is along the points.
            let count =
                pivot as u32 * u32::from(record.segments) / u32::from(record.points.max(1)) + 2;
            let first = record.first_segment as usize;
            prefetch(self.segments.peek(first..first + count.min(16) as usize));
        }
    }

    /// Loads the points of these leaves of the segment tree. A leaf leads to a segment, that to a
    /// trajectory and that to points, so each step is taken for all the leaves, and the loads overlap.
    pub fn preload_segments_at(&self, leaves: &[u32]) {
        let ids = leaves.iter().flat_map(|&leaf| self.segment_leaves.peek(one(leaf)));
        ids.clone().for_each(|&id| self.segments.preload(id as usize));
        let segments = ids.flat_map(|&id| self.segments.peek(one(id)));
        segments.clone().for_each(|segment| self.trajectories.preload(segment.trajectory.index()));
        for segment in segments {
            self.peek_points(segment.trajectory, segment.start.into()..segment.end.into())
                .for_each(preload);
        }
    }

    #[inline(always)]
    fn peek_points(
        &self,
        id: TrajectoryId,
        indexes: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = &'a [Points]> {
        self.peek_blocks(id, indexes).iter().map(|block| std::slice::from_ref(&block.points))
    }

    #[inline(always)]
    fn peek_blocks(&self, id: TrajectoryId, indexes: Range<usize>) -> &'a [PointBlock] {
        let first =
            self.trajectories.peek(one(id.0)).first().map_or(0, |it| it.first_point as usize);
        self.points.peek((first + indexes.start) / LANES..(first + indexes.end).div_ceil(LANES))
    }
}

#[inline(always)]
fn one(index: u32) -> Range<usize> {
    index as usize..index as usize + 1
}
