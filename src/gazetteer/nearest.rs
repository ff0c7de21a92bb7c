//! Names a place by a port close to it.

use std::sync::Arc;

use super::port::{Port, Size};
use crate::Position;
use crate::sphere::{Point, chord2_covering};

/// No port reaches further than a large one.
const MAX_REACH_M: f64 = reach_m(Size::Large);
const M_PER_DEGREE: f64 = 111_195.0;

/// A port's name and its UN/LOCODE.
pub type PortName<'a> = (&'a Arc<str>, Option<&'a Arc<str>>);

/// Ports in order of latitude. Few share a band as narrow as a port's reach, so that is index enough.
#[derive(Debug)]
pub(super) struct ByLatitude(Vec<(Port, Point)>);

impl ByLatitude {
    pub fn of(ports: &[Port]) -> Self {
        let named = ports.iter().filter(|port| !port.name.is_empty());
        let mut ports: Vec<_> = named.map(|port| (port.clone(), port.position.point())).collect();
        ports.sort_by_key(|(port, _)| port.position);
        Self(ports)
    }

    /// The port within whose reach the place lies deepest.
    pub fn port_at(&self, place: Position) -> Option<PortName<'_>> {
        let north_m = |port: &Port| (port.position.lat() - place.lat()) * M_PER_DEGREE;
        let first = self.0.partition_point(|(port, _)| north_m(port) < -MAX_REACH_M);
        let band = self.0[first..].iter().take_while(|(port, _)| north_m(port) <= MAX_REACH_M);
        let point = place.point();
        // Nearly all are on other continents, which the chord shows without trigonometry.
        let near = band.filter(|(_, at)| at.chord2(point) <= chord2_covering(MAX_REACH_M));
        let depths = near.map(|(port, at)| (at.distance_m(point) / reach_m(port.size), port));
        let (_, port) =
            depths.filter(|&(depth, _)| depth <= 1.0).min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((&port.name, port.locode.as_ref()))
    }
}

/// How far a port's berths and anchorages lie from its one position.
const fn reach_m(size: Size) -> f64 {
    match size {
        Size::Large => 15_000.0,
        Size::Medium => 9000.0,
        Size::Small => 6000.0,
        _ => 4000.0,
    }
}
