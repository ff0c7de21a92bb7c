//! Names a place by a port close to it.

use std::sync::Arc;

use super::port::{Port, Size};
use crate::sphere::{Point, chord2_covering};

/// No port reaches further than a large one.
const MAX_REACH_M: f64 = reach_m(Size::Large);
const MAX_REACH_CM: i32 = MAX_REACH_M as i32 * 100;

/// A port's name and its UN/LOCODE.
pub type PortName<'a> = (&'a Arc<str>, Option<&'a Arc<str>>);

/// Ports in order of latitude. Few share a band as narrow as a port's reach, so that is index enough.
#[derive(Debug)]
pub(super) struct ByLatitude {
    points: Vec<Point>,
    ports: Vec<Port>,
}

impl ByLatitude {
    pub fn of(ports: &[Port]) -> Self {
        let mut ports: Vec<_> =
            ports.iter().filter(|port| !port.name.is_empty()).cloned().collect();
        ports.sort_by_cached_key(|port| northing_cm(port.position.point()));
        Self { points: ports.iter().map(|port| port.position.point()).collect(), ports }
    }

    /// The port within whose reach the place lies deepest.
    pub fn port_at(&self, place: Point) -> Option<PortName<'_>> {
        let north_cm = |at: Point| northing_cm(at) - northing_cm(place);
        let first = self.points.partition_point(|&at| north_cm(at) < -MAX_REACH_CM);
        let band = self.points[first..].iter().zip(&self.ports[first..]);
        // Nearly all are on other continents, which the chord shows without reading the port.
        let near = band
            .take_while(|&(&at, _)| north_cm(at) <= MAX_REACH_CM)
            .filter(|(at, _)| at.chord2(place) <= chord2_covering(MAX_REACH_M));
        let depths = near.map(|(at, port)| (at.distance_m(place) / reach_m(port.size), port));
        let (_, port) =
            depths.filter(|&(depth, _)| depth <= 1.0).min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((&port.name, port.locode.as_ref()))
    }
}

/// The height above the equator's plane, which differs between two places by no more than their distance.
fn northing_cm(point: Point) -> i32 {
    point.0[2]
}

/// How far a port's berths and anchorages lie from its one position.
pub(super) const fn reach_m(size: Size) -> f64 {
    match size {
        Size::Large => 15_000.0,
        Size::Medium => 9000.0,
        Size::Small => 6000.0,
        _ => 4000.0,
    }
}
