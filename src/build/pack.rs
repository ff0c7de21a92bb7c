//! Orders things so that every aligned run of 16, 256, 4096... of them is compact, which makes
//! them the leaves of an R-tree whose nodes are all full.

use rayon::prelude::*;
use rstar::primitives::GeomWithData;
use rstar::{RStarInsertionStrategy, RTree, RTreeNode, RTreeParams};

use crate::sphere::Point;
use crate::svti::lanes::{Bounds, Boxes, LANES};

/// rstar loads this many at a time, so its memory is bounded. In two dimensions it cuts a node
/// four by four, which fills every node of a tile whose size is a power of sixteen.
const TILE: usize = LANES.pow(3);

struct SixteenWide;

impl RTreeParams for SixteenWide {
    const MIN_SIZE: usize = LANES / 4;
    const MAX_SIZE: usize = LANES;
    const REINSERTION_COUNT: usize = 0;
    type DefaultInsertionStrategy = RStarInsertionStrategy;
}

type Placed<T> = GeomWithData<[f32; 2], T>;

pub(super) fn arrange<T: Copy + Send>(items: &mut [T], centre: impl Fn(&T) -> Point + Copy + Send) {
    if items.len() <= LANES {
        return;
    }
    // A sample finds the long side as well as a pass over everything would.
    let bounds = Bounds::around(items.iter().step_by(items.len().div_ceil(TILE)).map(centre));
    let mut axes = [0, 1, 2];
    axes.sort_by_key(|&axis| bounds.min.0[axis].wrapping_sub(bounds.max.0[axis]));
    if items.len() == TILE {
        return bulk_load(items, |item| {
            [axes[0], axes[1]]
                .map(|axis| centre(item).0[axis].wrapping_sub(bounds.min.0[axis]) as f32)
        });
    }
    let subtree = LANES.pow((items.len() - 1).ilog(LANES));
    let middle = items.len().div_ceil(subtree) / 2 * subtree;
    items.select_nth_unstable_by_key(middle, |item| centre(item).0[axes[0]]);
    let (low, high) = items.split_at_mut(middle);
    rayon::join(move || arrange(low, centre), move || arrange(high, centre));
}

fn bulk_load<T: Copy>(tile: &mut [T], project: impl Fn(&T) -> [f32; 2]) {
    fn flatten<T: Copy>(nodes: &[RTreeNode<Placed<T>>], slots: &mut std::slice::IterMut<T>) {
        for node in nodes {
            match node {
                RTreeNode::Parent(parent) => flatten(parent.children(), slots),
                RTreeNode::Leaf(leaf) => {
                    slots.next().into_iter().for_each(|slot| *slot = leaf.data)
                }
            }
        }
    }
    let placed = tile.iter().map(|item| Placed::new(project(item), *item)).collect();
    let tree = RTree::<_, SixteenWide>::bulk_load_with_params(placed);
    flatten(tree.root().children(), &mut tile.iter_mut());
}

/// The nodes above leaves with these boxes, a level at a time from the root down.
pub(super) fn levels_over(mut boxes: Vec<Bounds>) -> Vec<Vec<Boxes>> {
    if boxes.is_empty() {
        // Every walk starts by reading the root, so even a tree with no leaves has one.
        return vec![vec![Boxes::default()]];
    }
    let mut levels = Vec::new();
    loop {
        levels.insert(0, boxes.par_chunks(LANES).map(Boxes::of).collect());
        if boxes.len() <= LANES {
            return levels;
        }
        boxes = boxes
            .par_chunks(LANES)
            .map(|node| node.iter().copied().fold(Bounds::EMPTY, Bounds::union))
            .collect();
    }
}
