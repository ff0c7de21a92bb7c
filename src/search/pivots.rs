//! Finds the pivots of the trajectories around a vessel, in rings of growing radius.
//!
//! The time goes on waiting for memory. So the work is done in passes whose loads do not depend
//! on each other and whose branches can be predicted.

use std::hint::select_unpredictable;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use crate::sphere::Point;
use crate::svti::lanes::LANES;
use crate::svti::{Damaged, Frontier, PointId, View};

/// How many leaves are loaded together.
const LOOKAHEAD: usize = 32;
/// In a table this large, a probe is rare enough for the processor to predict that there is none.
const MIN_TABLE: usize = 4096;
const VACANT: Pivot = Pivot { rank: u64::MAX, slot: 0 };

/// A trajectory's nearest point to the vessel.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pivot {
    /// The squared chord's bits above the point's key, so that one comparison orders pivots by
    /// distance, then trajectory, then index: both tie rules.
    rank: u64,
    /// Where the point is stored: the number of its block times sixteen, plus its lane.
    slot: u32,
}

impl Pivot {
    #[inline(always)]
    pub fn chord2(&self) -> f32 {
        f32::from_bits((self.rank >> 32) as u32)
    }

    #[inline(always)]
    pub fn key(&self) -> PointId {
        PointId(self.rank as u32)
    }

    /// Reads the point from the block that it was found in, which is still in the cache.
    #[inline(always)]
    pub fn point(&self, view: &View) -> Result<Point, Damaged> {
        let block = self.slot as usize / LANES;
        let lane = self.slot as usize;
        Ok(if view.point_tree.is_empty() {
            view.points.get(block)?.points.get(lane)
        } else {
            view.point_leaves.get(block)?.points.get(lane)
        })
    }
}

/// The places whose squared chord from the vessel is above `inner` and at most `outer`.
#[derive(Clone, Copy)]
pub(super) struct Ring {
    pub inner: f32,
    pub outer: f32,
}

impl Ring {
    /// It holds nothing, so the ring after it is a whole disc.
    pub const EMPTY: Self = Self { inner: -1.0, outer: -1.0 };

    /// The ring that begins where this one ends.
    #[inline(always)]
    pub fn next(self, outer: f32) -> Self {
        debug_assert!(outer >= self.outer);
        Self { inner: self.outer, outer }
    }
}

/// It remembers its last scan, so it must be used with one snapshot only.
#[derive(Debug, Default)]
pub(super) struct PivotFinder {
    /// The centre of the last scan, and the squared chord that it reached.
    scanned: Option<(Point, f32)>,
    frontier: Frontier,
    hits: Hits,
    /// A hash table, with open addressing, of each trajectory's nearest hit. Every place in it is
    /// vacant between scans.
    table: Vec<Pivot>,
    /// The places in `table` that have been taken.
    places: Vec<u32>,
    /// These are from the last scan.
    pivots: Vec<Pivot>,
    in_ring: Vec<Pivot>,
}

/// The points within a scan's reach, by column. Only the first `len` of each column count.
#[derive(Debug, Default)]
struct Hits {
    chord2_bits: Vec<u32>,
    keys: Vec<u32>,
    slots: Vec<u32>,
    len: usize,
}

impl PivotFinder {
    /// Finds every pivot within a squared chord, unless the last scan has.
    #[inline(always)]
    pub fn scan<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        centre: Point,
        limit: f32,
    ) -> Result<(), Damaged> {
        if self.scanned.is_some_and(|(around, reach)| around == centre && limit <= reach) {
            return Ok(());
        }
        (self.scanned, self.hits.len) = (None, 0);
        if view.point_tree.is_empty() {
            self.scan_segments(simd, view, centre, limit)?;
        } else {
            self.scan_points(simd, view, centre, limit)?;
        }
        self.keep_nearest_of_each(view);
        self.scanned = Some((centre, limit));
        Ok(())
    }

    /// All the pivots of the last scan, and the squared chord that it reached.
    #[inline(always)]
    pub fn all(&self) -> (&[Pivot], f32) {
        (&self.pivots, self.scanned.map_or(0.0, |(_, reach)| reach))
    }

    /// Gives the nearest `most` of those in a ring that the scan covers, in no order.
    pub fn in_ring(&mut self, ring: Ring, most: usize) -> &[Pivot] {
        debug_assert!(ring.outer <= self.all().1);
        let Self { pivots, in_ring, .. } = self;
        in_ring.resize(in_ring.len().max(pivots.len()), Pivot::default());
        let mut count = 0;
        for &pivot in pivots.iter() {
            // Each is written, and the next overwrites it unless it counts. That needs no branch.
            in_ring[count] = pivot;
            count += usize::from((ring.inner < pivot.chord2()) & (pivot.chord2() <= ring.outer));
        }
        if count > most {
            in_ring[..count].select_nth_unstable_by_key(most, |pivot| pivot.rank);
        }
        &in_ring[..count.min(most)]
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
        for leaves in self.frontier.leaves().chunks(LOOKAHEAD) {
            for &leaf in leaves {
                view.point_leaves.preload(leaf as usize);
            }
            for &block in leaves {
                let leaf = view.point_leaves.get(block as usize)?;
                let keys = u32x16::from_slice(simd, &leaf.keys);
                self.hits.add(simd, view, block, (leaf.points.chord2(simd, centre), keys), limit);
            }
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
        for leaves in self.frontier.leaves().chunks(LOOKAHEAD) {
            view.preload_segments_at(leaves);
            for &leaf in leaves {
                let segment = view.segment_at_leaf(leaf)?;
                let trajectory = view.trajectory(segment.trajectory)?;
                let first_key =
                    view.keys.pack(segment.trajectory, 0).0.wrapping_sub(trajectory.slot(0) as u32);
                for (first, points, lanes) in trajectory.blocks_of(trajectory.span(segment)) {
                    let block =
                        (trajectory.record.first_point as usize / LANES + first / LANES) as u32;
                    let keys = lane_numbers(simd) + first_key.wrapping_add(first as u32);
                    let chord2 = lanes.pick(
                        simd,
                        points.chord2(simd, centre),
                        f32x16::splat(simd, f32::INFINITY),
                    );
                    self.hits.add(simd, view, block, (chord2, keys), limit);
                }
            }
        }
        Ok(())
    }

    /// Reduces the hits to each trajectory's nearest, which is its pivot.
    fn keep_nearest_of_each(&mut self, view: &View) {
        let Self { hits, table, places, pivots, .. } = self;
        // The table is at most a third full, so a probe always ends.
        let size = (3 * hits.len).next_power_of_two().max(MIN_TABLE);
        table.resize(table.len().max(size), VACANT);
        places.resize(places.len().max(hits.len), 0);
        let table = &mut table[..size];
        let mut taken = 0;
        for hit in hits.iter() {
            let place = place_of(table, view, hit.rank);
            let held = table[place];
            table[place] = select_unpredictable(hit.rank < held.rank, hit, held);
            // As in `in_ring`, this counts only for a trajectory's first hit.
            places[taken] = place as u32;
            taken += usize::from(held.rank == VACANT.rank);
        }
        let take = |&place: &u32| std::mem::replace(&mut table[place as usize], VACANT);
        pivots.clear();
        pivots.extend(places[..taken].iter().map(take));
    }
}

/// The place in the table that this rank's trajectory has, or else the vacant one that it gets.
#[inline(always)]
fn place_of(table: &[Pivot], view: &View, rank: u64) -> usize {
    debug_assert!(table.len().is_power_of_two());
    let keys = view.keys;
    let trajectory = keys.trajectory(PointId(rank as u32));
    let mask = table.len() - 1;
    // A vacant place counts as this trajectory's, so that the two usual cases share a branch.
    let owner = |held: u64| {
        keys.trajectory(PointId(select_unpredictable(held == VACANT.rank, rank, held) as u32))
    };
    let hash = u64::from(trajectory.0).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mut place = (hash >> mask.leading_zeros()) as usize & mask;
    while owner(table[place].rank) != trajectory {
        place = (place + 1) & mask;
    }
    place
}

impl Hits {
    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = Pivot> {
        let columns = self.chord2_bits.iter().zip(&self.keys[..self.len]).zip(&self.slots);
        columns.map(|((&bits, &key), &slot)| Pivot {
            rank: u64::from(bits) << 32 | u64::from(key),
            slot,
        })
    }

    #[inline(always)]
    fn add<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        block: u32,
        (chord2, keys): (f32x16<S>, u32x16<S>),
        limit: f32,
    ) {
        let room = self.len..self.len + LANES;
        if self.keys.len() < room.end {
            self.grow();
        }
        // Lanes are in order of key. So each takes the least of its trajectory's within three lanes
        // on either side, and only one that is that least itself can be the pivot.
        let trajectories = view.keys.trajectories(keys);
        macro_rules! spread {
            ($least:expr, $rotate:ident, $by:literal) => {{
                let least = $least;
                let is_same = trajectories.simd_eq(trajectories.$rotate::<$by>());
                is_same.select(least.min(least.$rotate::<$by>()), least)
            }};
        }
        let left = spread!(spread!(chord2, rotate_elements_left, 1), rotate_elements_left, 2);
        let right = spread!(spread!(chord2, rotate_elements_right, 1), rotate_elements_right, 2);
        let mask = chord2.simd_le(left.min(right).min(f32x16::splat(simd, limit)));
        chord2
            .bitcast::<u32x16<S>>()
            .compress(mask)
            .store_slice(&mut self.chord2_bits[room.clone()]);
        keys.compress(mask).store_slice(&mut self.keys[room.clone()]);
        (lane_numbers(simd) + block.wrapping_mul(LANES as u32))
            .compress(mask)
            .store_slice(&mut self.slots[room]);
        self.len += mask.to_bitmask().count_ones() as usize;
    }

    #[cold]
    fn grow(&mut self) {
        for column in [&mut self.chord2_bits, &mut self.keys, &mut self.slots] {
            column.resize(2 * self.len + LANES, 0);
        }
    }
}

#[inline(always)]
fn lane_numbers<S: Simd>(simd: S) -> u32x16<S> {
    u32x16::from_slice(simd, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
}
