//! `/api/vessels`: the live fleet.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query as QueryString, State};
use geo::{Bearing, Haversine};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::bounding_box::BoundingBox;
use super::freshness::Freshness;
use super::history;
use super::queue::Api;
use super::reply::{Content, Refusal};
use crate::events::Logbook;
use crate::live::{LatestState, Live, LiveVessel, Topic, TopicStatus, UnusualKind};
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
/// A vessel has stopped if it makes less than this speed.
const MIN_MOVING_KN: f64 = 0.5;
/// A vessel that has been heard for this long since its latest point is judged by that time alone.
const MIN_LINGERING_S: i64 = 120;
/// How long a request waits for a committed result that is on its way, and how often it looks.
const RESULT_TIMEOUT: Duration = Duration::from_millis(500);
const RESULT_POLL: Duration = Duration::from_millis(20);
const PARTIAL: &str = "Some vessels have not been judged yet, so more may be unusual: ask again";

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Filter {
    bbox: Option<BoundingBox>,
    q: Option<String>,
    #[serde(default)]
    unusual: bool,
    limit: Option<usize>,
    #[serde(default)]
    order: Order,
}

#[derive(Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Order {
    #[default]
    Mmsi,
    Name,
}

/// How well a vessel fits what was typed. The best is first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Whole,
    Start,
    Within,
}

#[derive(Serialize)]
struct List {
    #[serde(flatten)]
    freshness: Freshness,
    snapshot: String,
    /// This changes with the gates and zones, and is null while events are off.
    places: Option<String>,
    total: usize,
    matched: usize,
    vessels: Vec<VesselSummary>,
}

#[derive(Serialize)]
struct VesselSummary {
    mmsi: u32,
    name: Option<Box<str>>,
    ship_type: Option<u8>,
    time: Time,
    last_heard: Time,
    stopped: bool,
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
    stopped_since: Option<Time>,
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
    let places = api.places().ok().map(|places| format!("{:08x}", places.hash()));
    let answer = move || {
        Content::json(&List { places, ..select(&api.live, &api.engine.current(), &filter)? })
    };
    api.lookups.run(answer).await
}

fn select(live: &Live, engine: &Engine, filter: &Filter) -> Result<List, Refusal> {
    let mut freshness = Freshness::of(live, Topic::State);
    let Freshness { time, catching_up, .. } = freshness;
    let fill_in = |mmsis: &[Mmsi]| match catching_up {
        true => Ok(false),
        false => live.fill_in(mmsis, engine).map_err(|damaged| engine.snapshot().blame(damaged)),
    };
    let is_unusual = |it: LiveVessel| it.result.is_some_and(|it| it.outline.unusual.is_some());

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
            && text.as_ref().is_none_or(|text| fit(vessel, text).is_some())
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
    if filter.order == Order::Name {
        let rank = |it: LiveVessel| {
            let name = it.state.name.as_ref().map(|name| name.to_uppercase());
            (text.as_ref().and_then(|text| fit(it, text)), name.is_none(), name, it.mmsi)
        };
        mmsis.sort_by_cached_key(|&mmsi| live.with(mmsi, rank));
    } else if matched > limit {
        // The lowest MMSIs would be those of a few flags. Scrambled, they are a fair sample, and
        // the same one at the next request.
        mmsis.select_nth_unstable_by_key(limit, |mmsi| mmsi.0.wrapping_mul(0x9e37_79b1));
    }
    mmsis.truncate(limit);
    if filter.order == Order::Mmsi {
        mmsis.sort_unstable();
    }
    fill_in(&mmsis)?;
    freshness.notice = (freshness.notice)
        .or(Freshness::of(live, Topic::Matches).notice)
        .or(is_partial.then(|| PARTIAL.into()));
    Ok(List {
        freshness,
        snapshot: engine.snapshot().id().to_string(),
        places: None,
        total,
        matched,
        vessels: mmsis.iter().filter_map(|&mmsi| live.with(mmsi, VesselSummary::of)).collect(),
    })
}

fn fit(vessel: LiveVessel, upper_case: &str) -> Option<Fit> {
    let at_start = |whole: &str, typed| {
        whole.strip_prefix(typed).map(|rest| if rest.is_empty() { Fit::Whole } else { Fit::Start })
    };
    // A coast station's MMSI is written with leading zeros.
    let digits = Some(upper_case.trim_start_matches('0')).filter(|digits| !digits.is_empty());
    let by_mmsi = digits.and_then(|it| at_start(itoa::Buffer::new().format(vessel.mmsi.0), it));
    let name = vessel.state.name.as_ref().map(|name| name.to_uppercase());
    let by_name = name.and_then(|name| {
        at_start(&name, upper_case).or(name.contains(upper_case).then_some(Fit::Within))
    });
    by_mmsi.into_iter().chain(by_name).min()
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
        stopped_since: stopped_since(&state),
        track: state.vessel().track().iter().map(point).collect(),
        forecast_path: forecast_path(snapshot, state.point.1, &parsed)
            .map_err(|damaged| snapshot.blame(damaged))?,
        matched_vessels,
        recomputed: result.recomputed,
        result: serde_json::from_slice(&json).map_err(|_| Refusal::Failed)?,
    })
}

fn knots((then, from): (Time, Position), (time, to): (Time, Position)) -> f64 {
    from.distance_m(to) / time.seconds_since(then) as f64 / KNOT_M_PER_S
}

/// A vessel at rest adds no points, so its last two may still show it at full speed.
/// One that has been heard only once gives `None`.
fn has_stopped(state: &LatestState) -> Option<bool> {
    let is_lingering = state.heard.0.seconds_since(state.point.0) >= MIN_LINGERING_S;
    let step =
        if is_lingering { (state.point, state.heard) } else { (state.previous?, state.point) };
    Some(knots(step.0, step.1) < MIN_MOVING_KN)
}

/// A call outlasts the silences and the swings at anchor that begin a new track.
fn stopped_since(state: &LatestState) -> Option<Time> {
    let call = || Some(Logbook::stored_in(&state.vessel()).ok()?.call()?.start.time);
    match has_stopped(state) {
        Some(true) => call().or(Some(state.point.0)),
        Some(false) => None,
        None => call(),
    }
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
            let degrees = Haversine.bearing(from.into(), position.into());
            (degrees.round() as u16 % 360, (knots((then, from), state.point) * 10.0).round() / 10.0)
        });
        let (course_deg, speed_kn) = step.unzip();
        Self {
            mmsi: mmsi.0,
            name: state.name.clone(),
            ship_type: state.ship_type,
            time,
            last_heard: state.heard.0,
            stopped: has_stopped(state) == Some(true),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::tests::sail;

    #[test]
    fn a_list_of_the_unusual_says_so_until_every_vessel_has_been_judged() {
        let (engine, commits) = sail();
        let live = Live::new();
        live.set_status(Topic::State, TopicStatus::Following);
        let filter = Filter { unusual: true, ..Filter::default() };
        let notice = || select(&live, &engine, &filter).unwrap().freshness.notice;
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
