//! Points and boxes sixteen at a time, and the distances to them.
//!
//! Every function does the arithmetic of [`Point::chord2`] in the same order with no fused
//! multiply-add. So all instruction sets agree bit for bit, and no box is further than its points.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use crate::sphere::Point;

pub(crate) const LANES: usize = 16;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Points([[i32; LANES]; 3]);

impl Points {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Point {
        let lane = lane % LANES;
        Point([self.0[0][lane], self.0[1][lane], self.0[2][lane]])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, point: Point) {
        for axis in 0..3 {
            self.0[axis][lane] = point.0[axis];
        }
    }

    #[inline(always)]
    pub fn chord2<S: Simd>(&self, simd: S, from: Point) -> f32x16<S> {
        let [x, y, z] = self.load(simd);
        let [a, b, c] = splat(simd, from);
        sum_of_squares(x - a, y - b, z - c)
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> [i32x16<S>; 3] {
        let [x, y, z] = &self.0;
        [i32x16::from_slice(simd, x), i32x16::from_slice(simd, y), i32x16::from_slice(simd, z)]
    }
}

/// An axis-aligned box in the space of [`Point`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self { min: Point([i32::MAX; 3]), max: Point([i32::MIN; 3]) };

    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        points
            .into_iter()
            .fold(Self::EMPTY, |all, point| all.union(Self { min: point, max: point }))
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: Point(std::array::from_fn(|axis| self.min.0[axis].min(other.min.0[axis]))),
            max: Point(std::array::from_fn(|axis| self.max.0[axis].max(other.max.0[axis]))),
        }
    }

    pub fn centre(self) -> Point {
        Point(std::array::from_fn(|axis| self.min.0[axis].midpoint(self.max.0[axis])))
    }

    /// The squared chord to the nearest place in the box: 0 from inside it.
    #[inline(always)]
    pub fn chord2(&self, from: Point) -> f32 {
        let clamp = |axis: usize| from.0[axis].max(self.min.0[axis]).min(self.max.0[axis]);
        from.chord2(Point([clamp(0), clamp(1), clamp(2)]))
    }
}

/// A tree node: the boxes of its children.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Boxes {
    min: Points,
    max: Points,
}

impl Boxes {
    pub fn of(children: &[Bounds]) -> Self {
        let mut boxes = Self::default();
        for (lane, child) in children.iter().enumerate() {
            boxes.min.set(lane, child.min);
            boxes.max.set(lane, child.max);
        }
        boxes
    }

    #[inline(always)]
    pub fn chord2<S: Simd>(&self, simd: S, from: Point) -> f32x16<S> {
        let min = self.min.load(simd);
        let max = self.max.load(simd);
        let [x, y, z] = splat(simd, from);
        sum_of_squares(
            x.max(min[0]).min(max[0]) - x,
            y.max(min[1]).min(max[1]) - y,
            z.max(min[2]).min(max[2]) - z,
        )
    }
}

#[inline(always)]
fn splat<S: Simd>(simd: S, Point([x, y, z]): Point) -> [i32x16<S>; 3] {
    [i32x16::splat(simd, x), i32x16::splat(simd, y), i32x16::splat(simd, z)]
}

#[inline(always)]
fn sum_of_squares<S: Simd>(x: i32x16<S>, y: i32x16<S>, z: i32x16<S>) -> f32x16<S> {
    let (x, y, z): (f32x16<S>, f32x16<S>, f32x16<S>) = (x.to_float(), y.to_float(), z.to_float());
    x * x + y * y + z * z
}

/// A set of lanes, which iterates from the lowest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LaneSet(pub u32);

impl LaneSet {
    /// The lanes under `count`, which may be more than there are.
    #[inline(always)]
    pub fn below(count: usize) -> Self {
        Self((1 << count.min(LANES)) - 1)
    }

    /// The lanes whose indexes, counting from `first`, are in `start..end`.
    #[inline(always)]
    pub fn covering(first: usize, start: usize, end: usize) -> Self {
        Self(Self::below(end.saturating_sub(first)).0 & !Self::below(start.saturating_sub(first)).0)
    }

    /// Those of these lanes where `values` is at most `limit`.
    #[inline(always)]
    pub fn within<S: Simd>(self, values: f32x16<S>, limit: f32) -> Self {
        Self(self.0 & values.simd_le(limit).to_bitmask() as u32)
    }

    /// `values` in these lanes and `others` in the rest.
    #[inline(always)]
    pub fn pick<S: Simd>(self, simd: S, values: f32x16<S>, others: f32x16<S>) -> f32x16<S> {
        fearless_simd::mask32x16::from_bitmask(simd, u64::from(self.0)).select(values, others)
    }
}

impl Iterator for LaneSet {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lane = (self.0 != 0).then_some(self.0.trailing_zeros() as usize % LANES);
        self.0 &= self.0.wrapping_sub(1);
        lane
    }
}
