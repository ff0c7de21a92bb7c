//! Reads places from GeoJSON, and says what is wrong with a file that cannot be used.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use geo::line_intersection::line_intersection;
use geo::{
    Area, Coord, Destination, Haversine, LineIntersection, LineString, MultiPolygon, Polygon,
};
use rstar::{RTree, RTreeObject};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use super::{Place, Places, Shape, beside};
use crate::Position;
use crate::input::is_in_degrees;
use crate::svti::Snapshot;

const MAX_BYTES: usize = 64 << 20;
const MAX_PLACES: usize = 50_000;
const MAX_POINTS: usize = 2_000_000;
const MAX_NAME_BYTES: usize = 200;
/// A circle is a polygon of this many corners, which is within a third of a percent of it.
const CIRCLE_CORNERS: u32 = 40;
const MAX_RADIUS_M: f64 = 500_000.0;
/// The American east coast lies south of this when its coordinates are swapped.
const ANTARCTIC_DEG: f64 = -68.0;
/// A history this near to a place shows that the place is where it was meant to be.
const COVERED_M: f64 = 50_000.0;

const SWAPPED: &str =
    "its latitude and longitude seem to be swapped: GeoJSON gives the longitude first";
const PROJECTED: &str =
    "its coordinates are projected, and not degrees: save the file in EPSG:4326";

/// Why a file of places cannot be used. It names the feature and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PlacesError(String);

impl Places {
    /// Reads a GeoJSON file. A snapshot shows where the traffic is, and so whether latitudes and
    /// longitudes have been swapped.
    ///
    /// # Errors
    /// If the file cannot be read, or [`from_geojson`](Self::from_geojson) refuses it.
    pub fn read(path: impl AsRef<Path>, history: &Snapshot) -> Result<Self, PlacesError> {
        let path = path.as_ref();
        let read = || {
            let mut bytes = Vec::new();
            let file = File::open(path)
                .and_then(|it| it.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes));
            file.map_err(|error| format!("cannot read the places: {error}"))?;
            parse(&bytes, |at| history.reaches(at.point(), COVERED_M) == Ok(true))
        };
        read().map_err(|cause| PlacesError(format!("{}: {cause}", path.display())))
    }

    /// Reads a feature or a collection of them. A line is a gate. A polygon, or a point with the
    /// property `radius_m`, is a zone. The property `name` names each.
    ///
    /// # Errors
    /// If a feature has no name, another's name or an unusable shape, or the file is too large.
    pub fn from_geojson(bytes: &[u8]) -> Result<Self, PlacesError> {
        parse(bytes, |_| false).map_err(PlacesError)
    }
}

fn parse(bytes: &[u8], has_traffic: impl Fn(Position) -> bool) -> Result<Places, String> {
    if bytes.len() > MAX_BYTES {
        return Err(format!("it is over {} MiB: simplify the shapes", MAX_BYTES >> 20));
    }
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    if is_malformed {
        return Err("it is not UTF-8: save it as that".into());
    }
    let root: Value =
        serde_json::from_str(&text).map_err(|error| format!("it is not GeoJSON: {error}"))?;
    let features = match (root["type"].as_str(), &root["features"]) {
        (Some("FeatureCollection"), Value::Array(features)) => &features[..],
        (Some("Feature"), _) => std::slice::from_ref(&root),
        _ => return Err("it is not GeoJSON: give a Feature or a FeatureCollection".into()),
    };
    if features.len() > MAX_PLACES {
        return Err(format!("it has {} features, and the limit is {MAX_PLACES}", features.len()));
    }
    let system = root["crs"]["properties"]["name"].as_str();
    if let Some(other) = system.filter(|name| !is_in_degrees(name)) {
        return Err(format!("its `crs` is {other:?}, so {PROJECTED}"));
    }

    let mut places = Vec::new();
    let mut names = BTreeSet::new();
    let mut points = 0;
    for (number, feature) in (1..).zip(features) {
        let name = name_of(feature).map_err(|cause| format!("feature {number}: {cause}"))?;
        let blame = |cause: &str| format!("feature {number}, {name:?}: {cause}");
        let shape = shape_of(&feature["geometry"], feature).map_err(|cause| blame(&cause))?;
        points += shape.lines().map(|line| line.0.len()).sum::<usize>();
        let feature =
            serde_json::value::to_raw_value(feature).map_err(|it| blame(&it.to_string()))?;
        let place = Place { name: name.as_str().into(), shape, feature };
        if !names.insert(place.name.clone()) {
            return Err(blame("an earlier feature has the same name: rename one"));
        } else if points > MAX_POINTS {
            return Err(blame(&format!("the places have over {MAX_POINTS} points: simplify them")));
        } else if seems_swapped(place.centre(), &has_traffic) {
            return Err(blame(SWAPPED));
        }
        places.push(place);
    }
    Ok(Places::new(places, xxh3_64(bytes) as u32))
}

fn seems_swapped(centre: Position, has_traffic: impl Fn(Position) -> bool) -> bool {
    let swapped = Position::new(centre.lon(), centre.lat());
    swapped.is_some_and(|it| centre.lat() < ANTARCTIC_DEG || has_traffic(it))
        && !has_traffic(centre)
}

/// Shapefiles and KML give their properties in capitals, and spreadsheets give numbers as text.
fn property(feature: &Value, key: &str) -> Option<String> {
    let properties = feature["properties"].as_object()?;
    let alike = properties.iter().filter(|(name, _)| name.trim().eq_ignore_ascii_case(key));
    properties.get(key).into_iter().chain(alike.map(|(_, value)| value)).find_map(|value| {
        match value {
            Value::String(text) => Some(text.trim().to_owned()).filter(|text| !text.is_empty()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    })
}

fn name_of(feature: &Value) -> Result<String, String> {
    match property(feature, "name") {
        None => Err("it has no name: give it the property `name`".into()),
        Some(name) if name.len() > MAX_NAME_BYTES => {
            Err(format!("its name is over {MAX_NAME_BYTES} bytes"))
        }
        Some(name) => Ok(name),
    }
}

fn shape_of(geometry: &Value, feature: &Value) -> Result<Shape, String> {
    let coordinates = &geometry["coordinates"];
    let kind = geometry["type"].as_str().unwrap_or_default();
    let parts = match kind {
        _ if kind.starts_with("Multi") => list(coordinates)?,
        _ => std::slice::from_ref(coordinates),
    };
    let zone = |polygons: Result<_, String>| Ok(Shape::Zone(MultiPolygon(polygons?)));
    match kind.trim_start_matches("Multi") {
        "LineString" => Ok(Shape::Gate(parts.iter().map(line).collect::<Result<_, _>>()?)),
        "Polygon" => zone(parts.iter().map(polygon).collect()),
        "Point" => zone(parts.iter().map(|centre| circle(centre, feature)).collect()),
        _ => {
            Err("it must be a line, a polygon or a point: give each shape a feature of its own"
                .into())
        }
    }
}

fn list(value: &Value) -> Result<&[Value], String> {
    let items = value.as_array().filter(|items| !items.is_empty());
    Ok(items.ok_or("its coordinates are empty, or are not nested as its type needs")?)
}

/// An editor that is scrolled round the world gives longitudes beyond 180.
fn point(value: &Value) -> Result<Coord, String> {
    let (x, y) =
        value[0].as_f64().zip(value[1].as_f64()).ok_or("a position of it is not two numbers")?;
    match (x.abs(), y.abs()) {
        (..=540.0, ..=90.0) => Ok(Coord { x, y }),
        (..=90.0, ..=180.0) => Err(SWAPPED.into()),
        _ => Err(PROJECTED.into()),
    }
}

/// Each edge goes the short way round, unless it spans the whole map.
fn line(value: &Value) -> Result<LineString, String> {
    let given = list(value)?.iter().map(point).collect::<Result<Vec<_>, _>>()?;
    let mut points = vec![Coord { x: beside(0.0, given[0].x), ..given[0] }];
    for pair in given.windows(2) {
        let last = points[points.len() - 1].x;
        let east = pair[1].x - pair[0].x;
        let x = if east.abs() == 360.0 { last + east } else { beside(last, pair[1].x) };
        points.push(Coord { x, ..pair[1] });
    }
    points.dedup();
    match points.len() {
        1 => Err("a line of it has no length".into()),
        _ if points.iter().any(|at| at.x.abs() > 540.0) => Err("it winds round the world".into()),
        _ => Ok(LineString(points)),
    }
}

fn ring(value: &Value) -> Result<LineString, String> {
    let mut ring = line(value)?;
    if ring.0.len() > 2 && (ring.0[0].x - ring.0[ring.0.len() - 1].x).abs() > 180.0 {
        return Err("it goes round a pole: draw it as a box from -180 to 180 degrees".into());
    }
    ring.close();
    let edges = RTree::bulk_load(ring.lines().collect());
    for edge in ring.lines() {
        for &other in edges.locate_in_envelope_intersecting(edge.envelope()) {
            if let Some(LineIntersection::SinglePoint { intersection, is_proper: true }) =
                line_intersection(edge, other)
            {
                let Coord { x, y } = intersection;
                return Err(format!(
                    "a ring of it crosses itself at longitude {x:.5}, latitude {y:.5}: draw it again"
                ));
            }
        }
    }
    Ok(ring)
}

fn polygon(value: &Value) -> Result<Polygon, String> {
    let mut rings = list(value)?.iter().map(ring).collect::<Result<Vec<_>, _>>()?;
    let exterior = rings.remove(0);
    let middle = exterior.0.iter().map(|at| at.x).sum::<f64>() / exterior.0.len() as f64;
    for hole in &mut rings {
        let turn = beside(middle, hole.0[0].x) - hole.0[0].x;
        hole.0.iter_mut().for_each(|at| at.x += turn);
    }
    let polygon = Some(Polygon::new(exterior, rings)).filter(|it| it.unsigned_area() > 0.0);
    Ok(polygon.ok_or("it has no area, or a ring of it crosses itself: draw it again")?)
}

fn circle(centre: &Value, feature: &Value) -> Result<Polygon, String> {
    let radius_m = property(feature, "radius_m").and_then(|text| text.parse::<f64>().ok());
    let Some(radius_m) = radius_m.filter(|metres| (1.0..=MAX_RADIUS_M).contains(metres)) else {
        return Err(format!(
            "a point needs the property `radius_m`, a number from 1 to {MAX_RADIUS_M}"
        ));
    };
    let centre = point(centre)?.into();
    let corner = |number| {
        let bearing = f64::from(number % CIRCLE_CORNERS) * 360.0 / f64::from(CIRCLE_CORNERS);
        <[f64; 2]>::from(Haversine.destination(centre, bearing, radius_m))
    };
    polygon(&serde_json::json!([(0..=CIRCLE_CORNERS).map(corner).collect::<Vec<_>>()]))
}
