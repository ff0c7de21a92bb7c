//! Finds the edges of places that lie near a position or along a step.

use geo::{Coord, Line, LineString};
use rstar::{AABB, Envelope, RTree, RTreeObject, SelectionFunction};

use super::PlaceId;

/// A run of this many edges shares a box. Trying them all is quicker than a tree of single edges,
/// which for thousands of places would not fit the processor's cache.
const RUN: usize = 48;
/// A step starts within 180 degrees of longitude, and no real one ends further out than this.
const REACH_DEG: f64 = 190.0;

pub(super) type Bounds = AABB<[f64; 2]>;

#[derive(Debug, Default)]
pub(super) struct Edges(RTree<Run>);

#[derive(Debug)]
struct Run {
    bounds: Bounds,
    place: PlaceId,
    line: LineString,
}

impl Edges {
    pub fn of<'a>(lines: impl Iterator<Item = (PlaceId, &'a LineString)>) -> Self {
        let mut runs = Vec::new();
        for (place, LineString(points)) in lines {
            for first in (0..points.len().saturating_sub(1)).step_by(RUN) {
                let points = &points[first..points.len().min(first + RUN + 1)];
                runs.extend(turns(bounds_of(points)).map(|turn| {
                    let line: LineString = points.iter().map(|&at| at + turn).collect();
                    Run { bounds: bounds_of(&line.0), place, line }
                }));
            }
        }
        Self(RTree::bulk_load(runs))
    }

    /// Gives every edge that meets a box, and some others.
    pub fn near(&self, bounds: Bounds) -> impl Iterator<Item = (PlaceId, Line)> {
        self.0.locate_in_envelope_intersecting(bounds).flat_map(Run::edges)
    }

    /// Gives every edge that a step crosses, and some others.
    pub fn along(&self, step: [Coord; 2]) -> impl Iterator<Item = (PlaceId, Line)> {
        self.0
            .locate_with_selection_function(Along { step, bounds: bounds_of(&step) })
            .flat_map(Run::edges)
    }
}

impl Run {
    fn edges(&self) -> impl Iterator<Item = (PlaceId, Line)> {
        self.line.lines().map(|edge| (self.place, edge))
    }
}

impl RTreeObject for Run {
    type Envelope = Bounds;

    fn envelope(&self) -> Bounds {
        self.bounds
    }
}

/// A long slanting step meets few of the boxes that its own box does.
struct Along {
    step: [Coord; 2],
    bounds: Bounds,
}

impl SelectionFunction<Run> for Along {
    fn should_unpack_parent(&self, bounds: &Bounds) -> bool {
        /// Rounding must not lose a box that the step only touches.
        const SLACK_DEG: f64 = 1e-9;
        let [from, to] = self.step;
        let way = to - from;
        let [low, high] = [bounds.lower(), bounds.upper()].map(Coord::from);
        let middle = (low + high) / 2.0 - from;
        let half = (high - low) / 2.0 + Coord { x: SLACK_DEG, y: SLACK_DEG };
        self.bounds.intersects(bounds)
            && (way.x * middle.y - way.y * middle.x).abs()
                <= way.x.abs() * half.y + way.y.abs() * half.x
    }

    fn should_unpack_leaf(&self, run: &Run) -> bool {
        self.should_unpack_parent(&run.bounds)
    }
}

/// Gives each whole turn of longitude at which a step could meet something with these bounds.
pub(super) fn turns(bounds: Bounds) -> impl Iterator<Item = Coord> {
    let is_met = move |turn: &f64| {
        bounds.lower()[0] + turn <= REACH_DEG && bounds.upper()[0] + turn >= -REACH_DEG
    };
    [0.0, 360.0, -360.0].into_iter().filter(is_met).map(|x| Coord { x, y: 0.0 })
}

pub(super) fn bounds_of(points: &[Coord]) -> Bounds {
    points.iter().fold(Bounds::new_empty(), |all, &at| all.merged(&Bounds::from_point(at.into())))
}
