//! Somewhere that voyages leave from, come to or pass: a port, a spot, a gate or a zone.

use std::fmt;
use std::sync::Arc;

use super::catalogue::Voyages;
use super::line::between;
use crate::Position;
use crate::gazetteer::Harbour;
use crate::sphere::{Point, chord2_covering};

/// A port's berths lie within this share of its reach, and its anchorages in the rest.
const INNER_SHARE: f64 = 1.0 / 3.0;
/// The positions of the smallest ports are in whole minutes, so none has less room than this.
const MIN_INNER_M: f64 = 2000.0;

/// One end of a route. [`Voyages::waypoint`] finds one by its name. It prints as that name.
#[derive(Clone)]
pub struct Waypoint {
    name: Arc<str>,
    pub(super) centre: Point,
    /// All of it lies within this distance of the centre.
    pub(super) reach_m: f64,
    shape: Shape,
}

#[derive(Clone)]
enum Shape {
    Circle,
    Port,
    Drawn(Arc<dyn Outline>),
}

/// A gate or a zone that a user drew.
pub(crate) trait Outline: Send + Sync {
    fn is_gate(&self) -> bool;

    fn contains(&self, position: Position) -> bool;

    /// Says how far along a step it meets the outline, from 0 to 1 and in order.
    fn cuts(&self, from: Position, to: Position) -> Vec<f64>;
}

impl Waypoint {
    /// The waters within so many metres of a position.
    pub fn around(centre: Position, radius_m: f64) -> Self {
        let name = format!("{},{}", centre.lat(), centre.lon()).into();
        Self { name, centre: centre.point(), reach_m: radius_m, shape: Shape::Circle }
    }

    pub(super) fn port(Harbour { name, position, reach_m, .. }: Harbour) -> Self {
        Self { name, centre: position.point(), reach_m, shape: Shape::Port }
    }

    pub(crate) fn drawn(
        name: Arc<str>,
        centre: Position,
        reach_m: f64,
        outline: Arc<dyn Outline>,
    ) -> Self {
        Self { name, centre: centre.point(), reach_m, shape: Shape::Drawn(outline) }
    }

    pub(super) fn is_gate(&self) -> bool {
        matches!(&self.shape, Shape::Drawn(outline) if outline.is_gate())
    }

    pub(super) fn is_drawn(&self) -> bool {
        matches!(self.shape, Shape::Drawn(_))
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        self.centre == other.centre
            && (self.name == other.name || !self.is_drawn() && !other.is_drawn())
    }

    /// A vessel that comes this near to the centre has passed it.
    fn inner_m(&self) -> f64 {
        match self.shape {
            Shape::Port => (self.reach_m * INNER_SHARE).max(MIN_INNER_M),
            _ => self.reach_m,
        }
    }

    pub(super) fn reaches(&self, point: Point) -> bool {
        point.chord2(self.centre) <= chord2_covering(self.reach_m)
    }

    /// Whether a vessel that lies at a point lies here. Ports share their outer waters.
    pub(super) fn holds(&self, point: Point, voyages: &Voyages) -> bool {
        self.reaches(point)
            && match &self.shape {
                Shape::Drawn(outline) => outline.contains(point.position()),
                _ if point.distance_m(self.centre) <= self.inner_m() => true,
                Shape::Port => voyages.port_at(point) == Some(&self.name),
                Shape::Circle => false,
            }
    }

    /// Says how far along the step from `from` to `to` it is passed. A circle is passed where the
    /// track comes nearest, which takes the point `before` the step to tell.
    #[inline]
    pub(super) fn passes(&self, before: Point, from: Point, to: Point) -> Vec<f64> {
        let step2 = from.chord2(to);
        if from.chord2(self.centre) > 2.0 * (step2 + chord2_covering(self.reach_m)) {
            return Vec::new();
        }
        if let Shape::Drawn(outline) = &self.shape {
            return outline.cuts(from.position(), to.position());
        }
        let abeam = |from: Point, to: Point| {
            let step = to.vector() - from.vector();
            (self.centre.vector() - from.vector()).dot(step) / step.dot(step)
        };
        let nearest = Some(abeam(from, to))
            .filter(|&share| share < 1.0 && (share > 0.0 || abeam(before, from) >= 1.0));
        let is_inside =
            |&share: &f64| between(from, to, share).distance_m(self.centre) <= self.inner_m();
        nearest.map(|share| share.max(0.0)).filter(is_inside).into_iter().collect()
    }

    /// Gives the places at which a line passes it, counted in steps.
    pub(super) fn cuts_along(&self, line: &[Point]) -> Vec<f64> {
        let cuts = line.windows(2).zip(0..).flat_map(|(step, index)| {
            self.passes(step[0], step[0], step[1])
                .into_iter()
                .map(move |share| f64::from(index) + share)
        });
        cuts.collect()
    }
}

impl fmt::Display for Waypoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl fmt::Debug for Waypoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.name)
    }
}
