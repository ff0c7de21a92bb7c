//! The history as the baselines hold it: in memory, as 3-D points, so that they too compare chords
//! and need no trigonometry in their loops.

use active_ais::Position;
use active_ais::svti::Snapshot;
use anyhow::{Context, Result};

const RADIUS_CM: f64 = 637_100_880.0;

/// Whole centimetres from the Earth's centre, as the snapshot has them.
pub type Xyz = [f64; 3];

pub struct History {
    pub trajectories: Vec<Vec<Xyz>>,
}

impl History {
    pub fn of(snapshot: &Snapshot) -> Result<Self> {
        let points = |id| {
            Ok(snapshot
                .trajectory(id)?
                .context("an id in range")?
                .points()
                .map(|(_, place)| xyz(place))
                .collect())
        };
        Ok(Self {
            trajectories: (0..snapshot.info().trajectories).map(points).collect::<Result<_>>()?,
        })
    }

    /// Every point, with its trajectory and index.
    pub fn points(&self) -> impl Iterator<Item = (Xyz, (u32, u32))> {
        (0..).zip(&self.trajectories).flat_map(|(id, points)| {
            (0..).zip(points).map(move |(index, &point)| (point, (id, index)))
        })
    }
}

pub fn xyz(position: Position) -> Xyz {
    let (lat, lon) = (position.lat().to_radians(), position.lon().to_radians());
    [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()].map(|axis| (axis * RADIUS_CM).round())
}

pub fn minus(a: Xyz, b: Xyz) -> Xyz {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub fn dot(a: Xyz, b: Xyz) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Xyz, b: Xyz) -> Xyz {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub fn chord2(a: Xyz, b: Xyz) -> f64 {
    dot(minus(a, b), minus(a, b))
}

pub fn metres(chord2: f64) -> f64 {
    0.02 * RADIUS_CM * (chord2.sqrt() / (2.0 * RADIUS_CM)).min(1.0).asin()
}

pub fn metres_to_arc(point: Xyz, from: Xyz, to: Xyz) -> f64 {
    let normal = cross(from, minus(to, from));
    if dot(cross(from, minus(point, from)), normal) > 0.0
        && dot(cross(point, minus(to, point)), normal) > 0.0
    {
        let height = dot(minus(point, from), normal).abs() / dot(normal, normal).sqrt();
        return 0.01 * RADIUS_CM * (height / RADIUS_CM).min(1.0).asin();
    }
    metres(chord2(point, from).min(chord2(point, to)))
}
