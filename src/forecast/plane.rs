//! The plane that touches the Earth at the vessel. Within an hour's sailing it is as good as flat.

use std::ops::{Add, Mul, Sub};

use crate::Position;
use crate::sphere::{Point, Vector};

/// Metres from the vessel, or metres a second.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Xy {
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

pub(super) struct Plane {
    origin: Point,
    /// Scaled to turn centimetres into metres.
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

    pub fn position(&self, place: Xy) -> Position {
        let offset_cm = |axis: usize| {
            f64::from(place.east * self.east[axis] + place.north * self.north[axis]) * 1e4
        };
        Vector(std::array::from_fn(|axis| f64::from(self.origin.0[axis]) + offset_cm(axis)))
            .position()
    }
}
