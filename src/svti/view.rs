//! A snapshot's sections as typed records, for the search.

use std::ops::Range;

use super::checked::{Checked, CheckedFile};
use super::format::{KeyLayout, PointBlock, PointLeaf, Section, Segment, TrajectoryRecord};
use super::lanes::LANES;
use super::tree::Tree;
use super::{Damaged, Trajectory};
use crate::prefetch::{prefetch, prefetch_one};

pub(crate) struct View<'a> {
    pub keys: KeyLayout,
    pub points: Checked<'a, PointBlock>,
    pub trajectories: Checked<'a, TrajectoryRecord>,
    pub segments: Checked<'a, Segment>,
    pub segment_tree: Tree<'a>,
    segment_leaves: Checked<'a, u32>,
    /// It has no leaves in a snapshot built without it.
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
    pub fn trajectory(&self, id: u32) -> Result<Trajectory<'a>, Damaged> {
        let record = self.trajectories.get(id as usize)?;
        let (first, first_segment) = (record.first_point as usize, record.first_segment as usize);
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

/// Hints only. They use unverified records just to choose what to load.
impl View<'_> {
    /// A point and, nearly always, its neighbours.
    #[inline(always)]
    pub fn prefetch_point(&self, id: u32, index: usize) {
        self.prefetch_points(id, index..index + 1);
    }

    /// What HTD reads first: `stretch` points behind the pivot, and the segments up to it.
    #[inline(always)]
    pub fn prefetch_past(&self, id: u32, pivot: usize, stretch: usize) {
        self.prefetch_points(id, pivot.saturating_sub(stretch)..pivot + 1);
        for record in self.trajectories.peek(id as usize..id as usize + 1) {
            // The pivot's segment is about as far along the segments as it is along the points.
            let count =
                pivot as u32 * u32::from(record.segments) / u32::from(record.points.max(1)) + 1;
            let first = record.first_segment as usize;
            prefetch(self.segments.peek(first..first + count.min(16) as usize));
        }
    }

    /// The points of these leaves of the segment tree, a link of the chain at a time.
    pub fn prefetch_segments_at(&self, leaves: &[u32]) {
        let one = |index: u32| index as usize..index as usize + 1;
        let ids = leaves.iter().flat_map(|&leaf| self.segment_leaves.peek(one(leaf)));
        let segments = ids.flat_map(|&id| self.segments.peek(one(id)));
        segments.clone().for_each(prefetch_one);
        segments
            .clone()
            .for_each(|segment| self.trajectories.prefetch(segment.trajectory as usize));
        segments.for_each(|segment| {
            self.prefetch_points(segment.trajectory, segment.start.into()..segment.end.into())
        });
    }

    #[inline(always)]
    fn prefetch_points(&self, id: u32, indexes: Range<usize>) {
        for record in self.trajectories.peek(id as usize..id as usize + 1) {
            let first = record.first_point as usize;
            for block in self
                .points
                .peek((first + indexes.start) / LANES..(first + indexes.end).div_ceil(LANES))
            {
                prefetch_one(&block.points);
            }
        }
    }
}
