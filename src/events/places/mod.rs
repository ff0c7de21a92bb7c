//! A user's gates and zones, and where a vessel's steps meet them.
//!
//! An edge is straight in longitude and latitude, as in GeoJSON and in the editor that drew it. A
//! place that spans the antimeridian has longitudes beyond 180, and is indexed on both sides.

mod edges;
mod file;
#[cfg(test)]
mod tests;
mod waypoints;

use std::sync::Arc;

use geo::{Area, BoundingRect, Coord, Intersects, LineString, MultiPolygon};
use rstar::primitives::{GeomWithData, Line, Rectangle};
use rstar::{AABB, PointDistance, RTree};

use self::edges::{Edges, bounds_of, turns};
pub use self::file::PlacesError;
use super::event::Direction;
use crate::Position;
use crate::sphere::RADIUS_M;

const DEGREE_M: f64 = RADIUS_M * std::f64::consts::PI / 180.0;
/// A vessel is over a line once it is this far beyond it, which is further than fixes jitter.
const MARGIN_M: f64 = 25.0;

/// Gates and zones, each with a name of its own. Cloning is cheap, and the default has none.
#[derive(Clone, Debug, Default)]
pub struct Places(Arc<Indexed>);

#[derive(Debug, Default)]
struct Indexed {
    /// They are in order of name.
    places: Vec<Place>,
    by_name: foldhash::HashMap<Arc<str>, PlaceId>,
    edges: Edges,
    zones: RTree<GeomWithData<Rectangle<[f64; 2]>, PlaceId>>,
    hash: u32,
}

/// A place's number in one set of places. Names outlast a reload, and these do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PlaceId(u32);

#[derive(Debug)]
pub(crate) struct Place {
    pub name: Arc<str>,
    shape: Shape,
    /// This is the feature as it was given, for the API.
    pub feature: Box<serde_json::value::RawValue>,
}

#[derive(Debug)]
enum Shape {
    Gate(Vec<LineString>),
    Zone(MultiPolygon),
}

/// A step's passage over a gate, or over a zone's edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cut {
    pub place: PlaceId,
    /// How far along the step it lies, from 0 to 1.
    pub share: f64,
    pub way: Way,
}

/// Which way a line is passed. Logbooks store it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Way {
    In,
    Out,
    Across(Direction),
}

impl Places {
    fn new(mut places: Vec<Place>, hash: u32) -> Self {
        places.sort_by(|a, b| a.name.cmp(&b.name));
        let numbered = || (0..).map(PlaceId).zip(&places);
        let edges = Edges::of(
            numbered().flat_map(|(id, place)| place.shape.lines().map(move |it| (id, it))),
        );
        let mut zones = Vec::new();
        for (id, place) in numbered() {
            for bounds in place.polygons().map(|polygon| bounds_of(&polygon.exterior().0)) {
                zones.extend(turns(bounds).map(|turn| {
                    let [low, high] =
                        [bounds.lower(), bounds.upper()].map(|[x, y]| [x + turn.x, y]);
                    GeomWithData::new(Rectangle::from_corners(low, high), id)
                }));
            }
        }
        let by_name = numbered().map(|(id, place)| (place.name.clone(), id)).collect();
        Self(Arc::new(Indexed { places, by_name, edges, zones: RTree::bulk_load(zones), hash }))
    }

    /// Makes one gate, for a build to calibrate with.
    pub(crate) fn gate(ends: [Position; 2]) -> Self {
        let [from, to] = step(ends[0], ends[1]);
        let shape = Shape::Gate(vec![LineString(vec![from, to])]);
        Self::new(vec![Place { name: Arc::default(), shape, feature: Box::default() }], 1)
    }

    /// The names, in order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.places.iter().map(|place| &*place.name)
    }

    pub(crate) fn all(&self) -> &[Place] {
        &self.0.places
    }

    pub(crate) fn named(&self, name: &str) -> Option<PlaceId> {
        self.0.by_name.get(name).copied()
    }

    /// This differs between two files, and is 0 with none.
    pub(crate) fn hash(&self) -> u32 {
        self.0.hash
    }

    /// Gives the zones that hold a position, in order of name.
    pub(crate) fn zones_at(&self, position: Position) -> Vec<PlaceId> {
        let at = coord(position);
        let around = self.0.zones.locate_all_at_point(at.into()).map(|zone| zone.data);
        let mut zones: Vec<_> = around.filter(|&id| self[id].contains(at)).collect();
        zones.sort_unstable();
        zones.dedup();
        zones
    }

    /// Replaces `found` with a step's passages, in order along it.
    pub(crate) fn cuts(&self, from: Position, to: Position, found: &mut Vec<Cut>) {
        found.clear();
        let [from, to] = step(from, to);
        self.0.edges.along([from, to]).for_each(|(place, edge)| {
            let ends = [edge.start, edge.end];
            if let Some((share, is_leftwards)) = crossing([from, to], ends) {
                let way = self[place].direction(ends, is_leftwards).map_or(Way::In, Way::Across);
                found.push(Cut { place, share, way });
            }
        });
        if found.is_empty() {
            return;
        }
        // The parts of a zone may touch or overlap, so not each of its edges is a way in or out.
        found.sort_by(|a, b| a.place.cmp(&b.place).then(a.share.total_cmp(&b.share)));
        found.dedup_by(|b, a| a.place == b.place && b.share - a.share < 1e-9);
        let mut passages = Vec::new();
        for run in found.chunk_by(|a, b| a.place == b.place) {
            let place = &self[run[0].place];
            let mut is_inside = place.contains(from);
            for (index, &cut) in run.iter().enumerate() {
                let after = run.get(index + 1).map_or(1.0, |next| next.share.midpoint(cut.share));
                if !place.is_zone() {
                    passages.push(cut);
                } else if place.contains(from + (to - from) * after) != is_inside {
                    is_inside = !is_inside;
                    passages.push(Cut { way: if is_inside { Way::In } else { Way::Out }, ..cut });
                }
            }
        }
        passages.sort_by(|a, b| a.share.total_cmp(&b.share));
        *found = passages;
    }

    /// Whether any edge may come within so many metres of a position.
    pub(crate) fn any_near(&self, position: Position, metres: f64) -> bool {
        self.0.edges.near(around(position, metres)).next().is_some()
    }

    /// Whether a position is far enough from a place's edges to be surely on its side of them.
    pub(crate) fn is_clear_of(&self, id: PlaceId, position: Position) -> bool {
        let margin_m = self[id].margin_m();
        let squeeze = position.lat().to_radians().cos();
        let in_metres = |Coord { x: lon, y: lat }| {
            [(lon - position.lon()) * squeeze * DEGREE_M, (lat - position.lat()) * DEGREE_M]
        };
        let near = self.0.edges.near(around(position, margin_m));
        near.filter(|&(place, _)| place == id).all(|(_, edge)| {
            let edge = Line::new(in_metres(edge.start), in_metres(edge.end));
            edge.distance_2(&[0.0; 2]) >= margin_m * margin_m
        })
    }
}

impl std::ops::Index<PlaceId> for Places {
    type Output = Place;

    fn index(&self, id: PlaceId) -> &Place {
        &self.0.places[id.0 as usize]
    }
}

impl Place {
    pub fn is_zone(&self) -> bool {
        matches!(self.shape, Shape::Zone(_))
    }

    /// This is in square degrees, which is enough to tell the smaller of two zones at one place.
    pub fn area(&self) -> f64 {
        self.polygons().map(Area::unsigned_area).sum()
    }

    /// Gives the middle of a gate, or of a zone's first part.
    pub fn centre(&self) -> Position {
        let bounds = self.shape.lines().next().and_then(BoundingRect::bounding_rect);
        bounds.map(|bounds| position(bounds.center())).unwrap_or_default()
    }

    fn polygons(&self) -> impl Iterator<Item = &geo::Polygon> {
        let zone = if let Shape::Zone(zone) = &self.shape { &zone.0[..] } else { &[] };
        zone.iter()
    }

    fn contains(&self, at: Coord) -> bool {
        self.polygons().any(|polygon| {
            let middle = polygon.bounding_rect().map_or(0.0, |bounds| bounds.center().x);
            polygon.intersects(&Coord { x: beside(middle, at.x), ..at })
        })
    }

    /// A narrow zone has a narrow margin, or no vessel could ever be surely inside it.
    fn margin_m(&self) -> f64 {
        let edges = self.shape.lines().flat_map(LineString::lines);
        let perimeter: f64 = edges.map(|edge| edge.dx().hypot(edge.dy())).sum();
        if self.is_zone() {
            MARGIN_M.min(self.area() / perimeter * DEGREE_M / 2.0)
        } else {
            MARGIN_M
        }
    }

    /// Names the side of a gate that a step goes to. It goes by the whole line, so that a bent
    /// gate has only two.
    fn direction(&self, edge: [Coord; 2], is_leftwards: bool) -> Option<Direction> {
        let Shape::Gate(lines) = &self.shape else { return None };
        let [first, last] = match &lines[..] {
            [line] if !line.is_closed() => [line.0[0], line.0[line.0.len() - 1]],
            _ => edge,
        };
        let along = if is_leftwards { last - first } else { first - last };
        let north = along.x * first.y.to_radians().cos();
        Some(match north.abs() >= along.y.abs() {
            true if north > 0.0 => Direction::Northbound,
            true => Direction::Southbound,
            false if along.y < 0.0 => Direction::Eastbound,
            false => Direction::Westbound,
        })
    }
}

impl Shape {
    fn lines(&self) -> impl Iterator<Item = &LineString> {
        let (lines, polygons) = match self {
            Self::Gate(lines) => (&lines[..], &[][..]),
            Self::Zone(zone) => (&[][..], &zone.0[..]),
        };
        let rings =
            polygons.iter().flat_map(|it| [it.exterior()].into_iter().chain(it.interiors()));
        lines.iter().chain(rings)
    }
}

/// Gives the position so far along a step.
pub(crate) fn along(from: Position, to: Position, share: f64) -> Position {
    let [from, to] = step(from, to);
    position(from + (to - from) * share)
}

fn coord(position: Position) -> Coord {
    Coord { x: position.lon(), y: position.lat() }
}

fn position(at: Coord) -> Position {
    Position::new(at.y.clamp(-90.0, 90.0), beside(0.0, at.x)).unwrap_or_default()
}

/// Gives a step's ends, with no seam between them.
fn step(from: Position, to: Position) -> [Coord; 2] {
    [coord(from), Coord { x: beside(from.lon(), to.lon()), y: to.lat() }]
}

/// Turns a longitude by whole turns, to within half a turn of another.
fn beside(other: f64, lon: f64) -> f64 {
    if (lon - other).abs() <= 180.0 { lon } else { lon - 360.0 * ((lon - other) / 360.0).round() }
}

fn around(position: Position, metres: f64) -> AABB<[f64; 2]> {
    let north = metres / DEGREE_M;
    let east = north / (position.lat().abs() + north).min(89.9).to_radians().cos();
    let Coord { x, y } = coord(position);
    AABB::from_corners([x - east, y - north], [x + east, y + north])
}

/// Says how far along a step it crosses an edge, and whether it goes to the edge's left. A point
/// on a line counts as left of it, so a step through a corner crosses just one of the two edges.
fn crossing(step: [Coord; 2], edge: [Coord; 2]) -> Option<(f64, bool)> {
    let sides = |[a, b]: [Coord; 2], points: [Coord; 2]| {
        points.map(|at| (b.x - a.x) * (at.y - a.y) - (b.y - a.y) * (at.x - a.x))
    };
    let is_parted = |[first, second]: [f64; 2]| (first < 0.0) != (second < 0.0);
    let [before, after] = sides(edge, step);
    (is_parted([before, after]) && is_parted(sides(step, edge)))
        .then(|| (before / (before - after), before < 0.0))
}
