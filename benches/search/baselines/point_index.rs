//! A point R-tree and a point quadtree, each giving points nearest first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rstar::primitives::GeomWithData;
use rstar::{AABB, RStarInsertionStrategy, RTree, RTreeParams};

use super::geometry::{History, Xyz, chord2};
use super::otrd::Neighbour;

/// rstar packs 3-D points well at this width, and badly at 16.
pub struct Wide;

impl RTreeParams for Wide {
    const MIN_SIZE: usize = 8;
    const MAX_SIZE: usize = 32;
    const REINSERTION_COUNT: usize = 0;
    type DefaultInsertionStrategy = RStarInsertionStrategy;
}

pub struct PointRTree(RTree<GeomWithData<Xyz, (u32, u32)>, Wide>);

impl PointRTree {
    pub fn new(history: &History) -> Self {
        Self(RTree::bulk_load_with_params(
            history.points().map(|(point, key)| GeomWithData::new(point, key)).collect(),
        ))
    }

    pub fn nearest_first(&self, centre: Xyz) -> impl Iterator<Item = Neighbour> {
        self.0
            .nearest_neighbor_iter_with_distance_2(centre)
            .map(|(found, chord2)| (chord2, found.data.0, found.data.1))
    }
}

const BUCKET: usize = 32;

/// A cell splits at its middle, on its two longest axes.
pub struct Quadtree {
    points: Vec<(Xyz, (u32, u32))>,
    cells: Vec<Cell>,
}

struct Cell {
    bounds: AABB<Xyz>,
    /// Indexes into `points` for a leaf, else into `cells`.
    contents: std::ops::Range<usize>,
    leaf: bool,
}

impl Quadtree {
    pub fn new(history: &History) -> Self {
        let mut tree = Self { points: history.points().collect(), cells: Vec::new() };
        tree.push_leaf(0..tree.points.len());
        let mut next = 0;
        while let Some(Cell { bounds, contents, .. }) = tree.cells.get(next) {
            let (low, high, contents) = (bounds.lower(), bounds.upper(), contents.clone());
            if contents.len() > BUCKET && low != high {
                let mut axes = [0, 1, 2];
                axes.sort_by_key(|&axis| (low[axis] - high[axis]) as i64);
                let quadrant = |point: &Xyz| {
                    [axes[0], axes[1]].map(|axis| point[axis] > low[axis].midpoint(high[axis]))
                };
                let points = &mut tree.points[contents.clone()];
                points.sort_by_key(|(point, _)| quadrant(point));
                let sizes: Vec<_> = points
                    .chunk_by(|a, b| quadrant(&a.0) == quadrant(&b.0))
                    .map(<[_]>::len)
                    .collect();
                let first_child = tree.cells.len();
                sizes.iter().fold(contents.start, |start, size| {
                    tree.push_leaf(start..start + size);
                    start + size
                });
                (tree.cells[next].contents, tree.cells[next].leaf) =
                    (first_child..tree.cells.len(), false);
            }
            next += 1;
        }
        tree
    }

    fn push_leaf(&mut self, contents: std::ops::Range<usize>) {
        let bounds =
            AABB::from_points(self.points[contents.clone()].iter().map(|(point, _)| point));
        self.cells.push(Cell { bounds, contents, leaf: true });
    }

    pub fn nearest_first(&self, centre: Xyz) -> impl Iterator<Item = Neighbour> {
        // A squared chord's bits, whether it is to a point, and the index of that or of a cell.
        let mut heap = BinaryHeap::from([Reverse((0_u64, false, 0_u32))]);
        std::iter::from_fn(move || {
            loop {
                let Reverse((bits, is_point, index)) = heap.pop()?;
                if is_point {
                    let (id, place) = self.points[index as usize].1;
                    return Some((f64::from_bits(bits), id, place));
                }
                let Cell { contents, leaf, .. } = &self.cells[index as usize];
                let distance = |item: usize| {
                    if *leaf {
                        chord2(centre, self.points[item].0)
                    } else {
                        self.cells[item].bounds.distance_2(&centre)
                    }
                };
                heap.extend(
                    contents
                        .clone()
                        .map(|item| Reverse((distance(item).to_bits(), *leaf, item as u32))),
                );
            }
        })
    }
}
