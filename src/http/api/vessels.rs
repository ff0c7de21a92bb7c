//! `/api/vessels`: what is on the board.

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use geo::{Bearing, Haversine};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Api;
use super::reply::{Refusal, Reply};
use crate::live::{Board, Card};
use crate::sphere::KNOT_M_PER_S;
use crate::{Position, Time};

const DEFAULT_LIMIT: usize = 1000;
const MAX_LIMIT: usize = 20_000;
const MAX_QUERY_CHARS: usize = 100;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Filter {
    bbox: Option<BoundingBox>,
    q: Option<String>,
    limit: Option<usize>,
}

#[derive(Serialize)]
struct List<'a> {
    time: Option<Time>,
    snapshot: String,
    total: usize,
    matched: usize,
    vessels: Vec<Summary<'a>>,
}

#[derive(Serialize)]
struct Summary<'a> {
    mmsi: u32,
    name: Option<&'a str>,
    time: Time,
    lat: f64,
    lon: f64,
    course_deg: Option<u16>,
    speed_kn: Option<f64>,
    off_route_m: Option<u32>,
    against_traffic: bool,
}

pub(super) async fn list(
    State(api): State<Api>,
    filter: Result<Query<Filter>, QueryRejection>,
) -> Result<Reply, Refusal> {
    let Query(Filter { bbox, q, limit }) = filter?;
    let limit = limit.unwrap_or(DEFAULT_LIMIT);
    if limit > MAX_LIMIT {
        let advice = format!("limit is at most {MAX_LIMIT}; ask for several boxes instead");
        return Err(Refusal::BadRequest(advice));
    } else if q.as_ref().is_some_and(|text| text.chars().count() > MAX_QUERY_CHARS) {
        return Err(Refusal::BadRequest(format!("q is at most {MAX_QUERY_CHARS} characters")));
    }
    api.lookups.run(move || select(&api.board, bbox, q.as_deref(), limit)).await
}

fn select(
    board: &Board,
    bbox: Option<BoundingBox>,
    text: Option<&str>,
    limit: usize,
) -> Result<Reply, Refusal> {
    let mut cards = board.cards(|position| bbox.is_none_or(|bbox| bbox.contains(position)));
    if let Some(text) = text.map(|text| text.trim().to_uppercase()) {
        cards.retain(|(mmsi, card)| is_called(*mmsi, card, &text));
    }
    let matched = cards.len();
    if matched > limit {
        // The lowest MMSIs would be those of a few flags. Scrambled, they are a fair sample, and
        // the same one at the next request.
        cards.select_nth_unstable_by_key(limit, |(mmsi, _)| mmsi.wrapping_mul(0x9e37_79b1));
        cards.truncate(limit);
    }
    cards.sort_unstable_by_key(|&(mmsi, _)| mmsi);
    let list = List {
        time: board.clock(),
        snapshot: board.engine().snapshot().id().to_string(),
        total: board.len(),
        matched,
        vessels: cards.iter().map(|(_, card)| Summary::of(card)).collect(),
    };
    Reply::json(&list)
}

fn is_called(mmsi: u32, card: &Card, upper_case: &str) -> bool {
    // A coast station's MMSI is written with leading zeros.
    let digits = upper_case.trim_start_matches('0');
    !digits.is_empty() && itoa::Buffer::new().format(mmsi).starts_with(digits)
        || card.name.as_ref().is_some_and(|name| name.to_uppercase().contains(upper_case))
}

pub(super) async fn one(
    State(api): State<Api>,
    mmsi: Result<Path<u32>, PathRejection>,
) -> Result<Reply, Refusal> {
    let Path(mmsi) = mmsi?;
    let card = api.board.card(mmsi).ok_or(Refusal::NoSuchVessel(mmsi))?;
    let point =
        |&(time, at): &(Time, Position)| json!({"time": time, "lat": at.lat(), "lon": at.lon()});
    let (track, answer) = card.unpack();
    let mut vessel = json!(Summary::of(&card));
    vessel["track"] = track.iter().map(point).collect();

    // The result goes in by its own writer, to be the bytes that Kafka got.
    let mut body = vessel.to_string().into_bytes();
    body.pop();
    body.extend(br#","result":"#);
    answer.write_json(&mut body);
    body.push(b'}');
    Ok(Reply::new("application/json", body))
}

impl<'a> Summary<'a> {
    fn of(card: &'a Card) -> Self {
        let Card { name, headline: answer, previous, .. } = card;
        let step = previous.map(|(then, from)| {
            let (now, to) = (answer.time, answer.position);
            let knots = from.distance_m(to) / now.seconds_since(then) as f64 / KNOT_M_PER_S;
            let degrees = Haversine.bearing(from.into(), to.into());
            (degrees.round() as u16 % 360, (knots * 10.0).round() / 10.0)
        });
        let (course_deg, speed_kn) = step.unzip();
        Self {
            mmsi: answer.mmsi,
            name: name.as_deref(),
            time: answer.time,
            lat: answer.position.lat(),
            lon: answer.position.lon(),
            course_deg,
            speed_kn,
            off_route_m: answer.off_route_m.map(|metres| metres.round() as u32),
            against_traffic: answer.against_traffic,
        }
    }
}

/// As in GeoJSON, it crosses the antimeridian when its west is east of its east.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct BoundingBox {
    south_west: Position,
    north_east: Position,
}

impl BoundingBox {
    fn contains(self, position: Position) -> bool {
        let ([south, west], [north, east]) =
            (self.south_west.microdegrees(), self.north_east.microdegrees());
        let [lat, lon] = position.microdegrees();
        let between =
            if west <= east { west <= lon && lon <= east } else { west <= lon || lon <= east };
        between && (south..=north).contains(&lat)
    }
}

impl TryFrom<String> for BoundingBox {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let edges: Result<Vec<f64>, _> = text.split(',').map(|edge| edge.trim().parse()).collect();
        let Ok(&[west, south, east, north]) = edges.as_deref() else {
            return Err("give four numbers, as WEST,SOUTH,EAST,NORTH in degrees");
        };
        match (Position::new(south, west), Position::new(north, east)) {
            (Some(south_west), Some(north_east)) if south <= north => {
                Ok(Self { south_west, north_east })
            }
            (Some(_), Some(_)) => Err("SOUTH is north of NORTH in WEST,SOUTH,EAST,NORTH"),
            _ => Err("in WEST,SOUTH,EAST,NORTH, longitudes are within 180 and latitudes within 90"),
        }
    }
}
