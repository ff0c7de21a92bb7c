//! `/api/vessels`: the live fleet.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query as QueryString, State};
use geo::{Bearing, Haversine};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::history;
use super::queue::Api;
use super::reply::{Content, Refusal};
use crate::live::{Live, LiveVessel, Topic, TopicStatus, UnusualKind};
use crate::search::Engine;
use crate::sphere::KNOT_M_PER_S;
use crate::svti::{Damaged, Snapshot};
use crate::track::Fix;
use crate::voyages::channel;
use crate::{Mmsi, Position, Time};

const DEFAULT_LIMIT: usize = 1000;
const MAX_LIMIT: usize = 20_000;
const MAX_SEARCH_CHARS: usize = 100;
/// A vessel that is unusual at a point no older than this, in the feed's time, is unusual now.
const UNUSUAL_FOR_S: i64 = 15 * 60;
/// How long a request waits for a committed result that is on its way, and how often it looks.
const RESULT_TIMEOUT: Duration = Duration::from_millis(500);
const RESULT_POLL: Duration = Duration::from_millis(20);
const PARTIAL: &str = "Some vessels have not been judged yet, so more may be unusual: ask again";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Filter {
    bbox: Option<BoundingBox>,
    q: Option<String>,
    #[serde(default)]
    unusual: bool,
    limit: Option<usize>,
}

#[derive(Serialize)]
struct List {
    time: Option<Time>,
    snapshot: String,
    total: usize,
    matched: usize,
    catching_up: bool,
    notice: Option<String>,
    vessels: Vec<VesselSummary>,
}

#[derive(Serialize)]
struct VesselSummary {
    mmsi: u32,
    name: Option<Box<str>>,
    ship_type: Option<u8>,
    time: Time,
    lat: f64,
    lon: f64,
    course_deg: Option<u16>,
    speed_kn: Option<f64>,
    off_route_m: Option<u32>,
    against_traffic: bool,
    unusual: Option<UnusualKind>,
}

#[derive(Serialize)]
struct Detail<'a> {
    #[serde(flatten)]
    summary: VesselSummary,
    track: Vec<Value>,
    forecast_path: Vec<Position>,
    matched_vessels: BTreeMap<u32, Value>,
    recomputed: bool,
    /// The bytes that Kafka has.
    result: &'a RawValue,
}

pub(super) async fn list(
    State(api): State<Api>,
    filter: Result<QueryString<Filter>, QueryRejection>,
) -> Result<Content, Refusal> {
    let QueryString(filter) = filter?;
    if filter.limit > Some(MAX_LIMIT) {
        let advice = format!("limit is at most {MAX_LIMIT}; ask for several boxes instead");
        return Err(Refusal::BadRequest(advice));
    } else if filter.q.as_ref().is_some_and(|text| text.chars().count() > MAX_SEARCH_CHARS) {
        return Err(Refusal::BadRequest(format!("q is at most {MAX_SEARCH_CHARS} characters")));
    }
    api.read(&[Topic::State, Topic::Matches]).await;
    api.lookups
        .run(move || Content::json(&select(&api.live, &api.engine.current(), &filter)?))
        .await
}

fn select(live: &Live, engine: &Engine, filter: &Filter) -> Result<List, Refusal> {
    let status = [Topic::State, Topic::Matches].map(|topic| live.status(topic));
    let catching_up = status[0] == TopicStatus::CatchingUp;
    let fill_in = |mmsis: &[Mmsi]| match catching_up {
        true => Ok(false),
        false => live.fill_in(mmsis, engine).map_err(|damaged| engine.snapshot().blame(damaged)),
    };
    let is_unusual = |it: LiveVessel| it.result.is_some_and(|it| it.outline.unusual.is_some());

    let time = live.clock();
    let text = filter.q.as_ref().map(|text| text.trim().to_uppercase());
    let mut total = 0;
    let mut mmsis = Vec::new();
    live.for_each(|vessel| {
        if time.is_some_and(|now| vessel.state.is_laid_up(now, engine.expiry_s())) {
            return;
        }
        let (heard, position) = vessel.state.point;
        let recent = time.is_none_or(|now| now.seconds_since(heard) <= UNUSUAL_FOR_S);
        let wanted = filter.bbox.is_none_or(|bbox| bbox.contains(position))
            && text.as_ref().is_none_or(|text| is_called(vessel, text))
            && (!filter.unusual || recent && (vessel.lacks_result() || is_unusual(vessel)));
        total += 1;
        mmsis.extend(wanted.then_some(vessel.mmsi));
    });
    let is_partial = filter.unusual && !fill_in(&mmsis)?;
    if filter.unusual {
        mmsis.retain(|&mmsi| live.with(mmsi, is_unusual) == Some(true));
    }

    let matched = mmsis.len();
    let limit = filter.limit.unwrap_or(DEFAULT_LIMIT);
    if matched > limit {
        // The lowest MMSIs would be those of a few flags. Scrambled, they are a fair sample, and
        // the same one at the next request.
        mmsis.select_nth_unstable_by_key(limit, |mmsi| mmsi.0.wrapping_mul(0x9e37_79b1));
        mmsis.truncate(limit);
    }
    mmsis.sort_unstable();
    fill_in(&mmsis)?;
    Ok(List {
        time,
        snapshot: engine.snapshot().id().to_string(),
        total,
        matched,
        catching_up,
        notice: status
            .into_iter()
            .find_map(|status| match status {
                TopicStatus::Failing(notice) => Some(notice),
                _ => None,
            })
            .or(is_partial.then(|| PARTIAL.into())),
        vessels: mmsis.iter().filter_map(|&mmsi| live.with(mmsi, VesselSummary::of)).collect(),
    })
}

fn is_called(vessel: LiveVessel, upper_case: &str) -> bool {
    // A coast station's MMSI is written with leading zeros.
    let digits = upper_case.trim_start_matches('0');
    !digits.is_empty() && itoa::Buffer::new().format(vessel.mmsi.0).starts_with(digits)
        || vessel.state.name.as_ref().is_some_and(|name| name.to_uppercase().contains(upper_case))
}

pub(super) async fn one(
    State(api): State<Api>,
    mmsi: Result<Path<u32>, PathRejection>,
) -> Result<Content, Refusal> {
    let mmsi = Mmsi(mmsi?.0);
    api.read(&[Topic::State, Topic::Matches]).await;
    // A commit's state and result come by different topics, a moment apart.
    let asked_at = Instant::now();
    while api.live.with(mmsi, |vessel| vessel.current_result().is_none()) == Some(true)
        && !matches!(api.live.status(Topic::Matches), TopicStatus::Failing(_))
        && asked_at.elapsed() < RESULT_TIMEOUT
    {
        tokio::time::sleep(RESULT_POLL).await;
    }
    api.lookups.run(move || describe(&api.live, &api.engine.current(), mmsi)).await
}

fn describe(live: &Live, engine: &Engine, mmsi: Mmsi) -> Result<Content, Refusal> {
    let snapshot = engine.snapshot();
    let found = live.whole(mmsi, engine).map_err(|damaged| snapshot.blame(damaged))?;
    let (state, result) = found.ok_or(Refusal::NoSuchVessel(mmsi.0))?;
    let json = result.json();
    let parsed: Value = serde_json::from_slice(&json).map_err(|_| Refusal::Failed)?;
    let mut matched_vessels = BTreeMap::new();
    for found in parsed["matches"].as_array().into_iter().flatten() {
        if let Ok(other) = u32::deserialize(&found["mmsi"]) {
            matched_vessels.insert(other, history::particulars(snapshot, other)?);
        }
    }
    let point =
        |fix: &Fix| json!({"time": fix.time, "lat": fix.position.lat(), "lon": fix.position.lon()});
    Content::json(&Detail {
        summary: VesselSummary::of(LiveVessel { mmsi, state: &state, result: Some(&result) }),
        track: state.vessel().track().iter().map(point).collect(),
        forecast_path: forecast_path(snapshot, state.point.1, &parsed)
            .map_err(|damaged| snapshot.blame(damaged))?,
        matched_vessels,
        recomputed: result.recomputed,
        result: serde_json::from_slice(&json).map_err(|_| Refusal::Failed)?,
    })
}

/// Joins a vessel's place and its result's forecasts, in order of time, by the ways that past voyages took.
fn forecast_path(
    snapshot: &Snapshot,
    mut from: Position,
    result: &Value,
) -> Result<Vec<Position>, Damaged> {
    let mut forecasts: Vec<_> = result["forecast"].as_array().into_iter().flatten().collect();
    forecasts.sort_by_key(|forecast| forecast["minutes"].as_u64());
    let position = |it: &Value| Position::new(it["lat"].as_f64()?, it["lon"].as_f64()?);
    let mut path = Vec::new();
    for to in forecasts.into_iter().filter_map(position) {
        path.extend(channel(snapshot, from, to)?);
        path.push(to);
        from = to;
    }
    Ok(path)
}

impl VesselSummary {
    fn of(LiveVessel { mmsi, state, result }: LiveVessel) -> Self {
        let (time, position) = state.point;
        let outline = result.map(|result| result.outline);
        let step = state.previous.map(|(then, from)| {
            let knots = from.distance_m(position) / time.seconds_since(then) as f64 / KNOT_M_PER_S;
            let degrees = Haversine.bearing(from.into(), position.into());
            (degrees.round() as u16 % 360, (knots * 10.0).round() / 10.0)
        });
        let (course_deg, speed_kn) = step.unzip();
        Self {
            mmsi: mmsi.0,
            name: state.name.clone(),
            ship_type: state.ship_type,
            time,
            lat: position.lat(),
            lon: position.lon(),
            course_deg,
            speed_kn,
            off_route_m: outline.and_then(|it| it.off_route_m).map(|metres| metres.round() as u32),
            against_traffic: outline.is_some_and(|it| it.against_traffic),
            unusual: outline.and_then(|it| it.unusual),
        }
    }
}

/// The `bbox` parameter. As in GeoJSON, a box crosses the antimeridian when its west is east of its east.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct BoundingBox {
    south_west: Position,
    north_east: Position,
}

impl BoundingBox {
    pub fn contains(self, position: Position) -> bool {
        let [south, west] = self.south_west.microdegrees();
        let [north, east] = self.north_east.microdegrees();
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::tests::sail;

    #[test]
    fn a_list_of_the_unusual_says_so_until_every_vessel_has_been_judged() {
        let (engine, commits) = sail();
        let live = Live::new();
        live.set_status(Topic::State, TopicStatus::Following);
        let filter = Filter { bbox: None, q: None, unusual: true, limit: None };
        let notice = || select(&live, &engine, &filter).unwrap().notice;
        // The fleet doubles until one request has no time to judge it all.
        let is_partial_with = |vessels: u32| {
            (0..vessels)
                .for_each(|mmsi| _ = live.set_state(Mmsi(mmsi), Some(commits[5].0.clone())));
            notice().is_some_and(|text| text == PARTIAL)
        };
        assert!((10..20).any(|power| is_partial_with(1 << power)));
        crate::testing::wait_until(|| notice().is_none());
        live.for_each(|vessel| assert!(!vessel.lacks_result()));
    }
}
