//! The plane that touches the Earth at the vessel. Within an hour's sailing it is as good as flat.

use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};

use crate::Position;
use crate::sphere::{Point, Vector};

/// Metres from the vessel, or metres a second.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Xy {
    pub east: f32,
    pub north: f32,
}

impl Xy {
    #[inline(always)]
    pub fn dot(self, other: Self) -> f32 {
        self.east * other.east + self.north * other.north
    }

    #[inline(always)]
    pub fn length(self) -> f32 {
        self.dot(self).sqrt()
    }

    #[inline(always)]
    pub fn towards(self, other: Self, share: f32) -> Self {
        self + (other - self) * share
    }
}

impl Add for Xy {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { east: self.east + other.east, north: self.north + other.north }
    }
}

impl Sub for Xy {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { east: self.east - other.east, north: self.north - other.north }
    }
}

impl Mul<f32> for Xy {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        Self { east: self.east * factor, north: self.north * factor }
    }
}

/// Metres from the vessel along the Earth's three axes. Unlike [`Xy`], it is true at any distance.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Offset(pub [f32; 3]);

impl Offset {
    #[inline(always)]
    pub fn distance2(self, other: Self) -> f32 {
        let along = |axis: usize| (self.0[axis] - other.0[axis]).powi(2);
        along(0) + along(1) + along(2)
    }

    #[inline(always)]
    pub fn length(self) -> f32 {
        self.distance2(Self::default()).sqrt()
    }

    #[inline(always)]
    pub fn towards(self, other: Self, share: f32) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis] + (other.0[axis] - self.0[axis]) * share))
    }
}

pub(crate) struct Plane {
    origin: Point,
    /// Both are scaled to turn centimetres into metres.
    east: [f32; 3],
    north: [f32; 3],
}

impl Plane {
    pub fn at(origin: Point) -> Self {
        let up = origin.vector();
        let at_pole = origin.0[..2] == [0, 0];
        let east =
            if at_pole { Vector([0.0, 1.0, 0.0]) } else { Vector([0.0, 0.0, 1.0]).cross(up) };
        let axis = |vector: Vector| {
            let scale = 0.01 / vector.length();
            vector.0.map(|part| (part * scale) as f32)
        };
        Self { origin, east: axis(east), north: axis(up.cross(east)) }
    }

    #[inline(always)]
    pub fn project(&self, point: Point) -> Xy {
        let offset = |axis: usize| point.0[axis].wrapping_sub(self.origin.0[axis]) as f32;
        let along =
            |axis: &[f32; 3]| offset(0) * axis[0] + offset(1) * axis[1] + offset(2) * axis[2];
        Xy { east: along(&self.east), north: along(&self.north) }
    }

    #[inline(always)]
    pub fn offset(&self, point: Point) -> Offset {
        Offset(std::array::from_fn(|axis| {
            point.0[axis].wrapping_sub(self.origin.0[axis]) as f32 * 0.01
        }))
    }

    #[inline(always)]
    pub fn lift(&self, place: Xy) -> Offset {
        Offset(std::array::from_fn(|axis| {
            (place.east * self.east[axis] + place.north * self.north[axis]) * 100.0
        }))
    }

    /// Gives about the cosine between a velocity and the way to a place. It fades to 0 as either
    /// is too small to have a direction.
    #[inline(always)]
    pub fn heading_for(&self, place: Offset, velocity: Xy) -> f32 {
        let Offset([x, y, z]) = place;
        let Offset([a, b, c]) = self.lift(velocity);
        (x * a + y * b + z * c) / ((place.length() + 300.0) * (velocity.length() + 0.1))
    }

    /// Gives a point just above the place, by under ten metres within ten kilometres.
    pub fn point(&self, place: Xy) -> Point {
        let Offset(metres) = self.lift(place);
        Point(std::array::from_fn(|axis| {
            self.origin.0[axis].saturating_add((metres[axis] * 100.0) as i32)
        }))
    }

    pub fn position(&self, place: Xy) -> Position {
        self.position_at(self.lift(place))
    }

    pub fn position_at(&self, Offset(metres): Offset) -> Position {
        let along = |axis: usize| f64::from(self.origin.0[axis]) + f64::from(metres[axis]) * 100.0;
        Vector(std::array::from_fn(along)).position()
    }
}
