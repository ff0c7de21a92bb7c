//! Walking a flattened R-tree. One walker serves the segment tree and the point tree.
//!
//! Nodes are full, so they need no pointers: child `c` of node `n` is node `16 n + c` of the
//! level below. Levels are stored from the root down.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};

use super::Damaged;
use super::checked::Checked;
use super::lanes::{Boxes, LANES, LaneSet};
use crate::sphere::Point;

#[derive(Clone, Copy)]
pub(crate) struct Tree<'a> {
    nodes: Checked<'a, Boxes>,
    leaves: usize,
}

/// The nodes being visited on one level and the next. Reused, so that a walk allocates nothing.
#[derive(Debug, Default)]
pub(crate) struct Frontier {
    current: Vec<u32>,
    next: Vec<u32>,
}

impl Frontier {
    /// What the last walk found.
    pub fn leaves(&self) -> &[u32] {
        &self.current
    }
}

impl<'a> Tree<'a> {
    pub(super) fn new(nodes: Checked<'a, Boxes>, leaves: usize) -> Self {
        Self { nodes, leaves }
    }

    pub fn is_empty(&self) -> bool {
        self.leaves == 0
    }

    /// Finds the leaves whose boxes are within the squared chord `limit`.
    ///
    /// It goes level by level rather than best first: with no heap to wait for, the loads of a
    /// whole level overlap.
    #[inline(always)]
    pub fn leaves_within<S: Simd>(
        &self,
        simd: S,
        centre: Point,
        limit: f32,
        frontier: &mut Frontier,
    ) -> Result<(), Damaged> {
        let Frontier { current, next } = frontier;
        current.clear();
        current.push(0);
        let mut level = self.root();
        loop {
            next.clear();
            for &node in current.iter() {
                for lane in self.children_within(simd, level, node, centre, limit)? {
                    next.push(node * LANES as u32 + lane as u32);
                }
            }
            std::mem::swap(current, next);
            let Some(below) = self.below(level) else { return Ok(()) };
            level = below;
            for &node in current.iter() {
                self.nodes.preload(level.first_node + node as usize);
            }
        }
    }

    /// Like [`leaves_within`](Self::leaves_within), but stops going down at a level where more than
    /// `max_nodes` are within the limit. Returns the range of leaves under each that it got to.
    pub fn subtrees_within(
        &self,
        simd: Level,
        centre: Point,
        limit: f32,
        max_nodes: usize,
    ) -> Result<Vec<Range<usize>>, Damaged> {
        let mut level = self.root();
        let mut nodes = vec![0];
        loop {
            let mut children = Vec::new();
            for node in nodes {
                let lanes = dispatch!(simd, simd => self.children_within(simd, level, node, centre, limit))?;
                children.extend(lanes.map(|lane| node * LANES as u32 + lane as u32));
            }
            let Some(below) = self.below(level).filter(|_| children.len() <= max_nodes) else {
                let width = LANES.pow(level.height);
                let firsts = children.into_iter().map(|child| child as usize * width);
                return Ok(firsts.map(|first| first..self.leaves.min(first + width)).collect());
            };
            (level, nodes) = (below, children);
        }
    }

    /// Goes depth first, to stop at the first leaf however many there are.
    pub fn any_leaf_within(&self, simd: Level, centre: Point, limit: f32) -> Result<bool, Damaged> {
        let mut stack = vec![(self.root(), 0)];
        while let Some((level, node)) = stack.pop() {
            for lane in
                dispatch!(simd, simd => self.children_within(simd, level, node, centre, limit))?
            {
                let Some(below) = self.below(level) else { return Ok(true) };
                stack.push((below, node * LANES as u32 + lane as u32));
            }
        }
        Ok(false)
    }

    #[inline(always)]
    fn children_within<S: Simd>(
        &self,
        simd: S,
        level: Tier,
        node: u32,
        centre: Point,
        limit: f32,
    ) -> Result<LaneSet, Damaged> {
        let boxes = self.nodes.get(level.first_node + node as usize)?;
        let present =
            LaneSet::below(self.count(level.height).saturating_sub(node as usize * LANES));
        Ok(present.within(boxes.chord2(simd, centre), limit))
    }

    #[inline(always)]
    fn root(&self) -> Tier {
        Tier { first_node: 0, height: (self.leaves.max(2) - 1).ilog(LANES) }
    }

    #[inline(always)]
    fn below(&self, level: Tier) -> Option<Tier> {
        let first_node = level.first_node + self.count(level.height + 1);
        Some(Tier { first_node, height: level.height.checked_sub(1)? })
    }

    /// How many things there are at a height above the leaves.
    #[inline(always)]
    fn count(&self, height: u32) -> usize {
        let shift = height * LANES.ilog2();
        (self.leaves + (1 << shift) - 1) >> shift
    }
}

/// One level of nodes.
#[derive(Clone, Copy)]
struct Tier {
    first_node: usize,
    /// The height of the nodes' children, which is 0 when they are leaves.
    height: u32,
}
