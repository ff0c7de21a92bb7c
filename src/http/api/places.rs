//! `/api/places` and `/api/events`: the gates and zones, each one's board, and the latest events.

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::queue::Api;
use super::reply::{Content, Refusal};
use crate::events::{EventKind, Logbook, Place, Places, Way};
use crate::live::{Live, MAX_EVENTS, Topic, TopicStatus};
use crate::track::Vessel;
use crate::{Declared, Mmsi, Time};

const DEFAULT_EVENTS: usize = 100;
/// A board lists the vessels that have passed or left within this long.
const JUST_LEFT_S: i64 = 6 * 3600;
/// Each of a board's lists has at most this many rows.
const MAX_ROWS: usize = 2000;

#[derive(Serialize)]
struct Board<'a> {
    name: &'a str,
    kind: &'static str,
    #[serde(flatten)]
    freshness: Freshness,
    /// The soonest is first.
    expected: Vec<Row>,
    /// The latest is first in these two.
    inside: Vec<Row>,
    left: Vec<Row>,
    is_whole: bool,
}

/// How far a reply can be trusted to be up to date.
#[derive(Serialize)]
struct Freshness {
    time: Option<Time>,
    catching_up: bool,
    notice: Option<String>,
}

#[derive(Serialize)]
struct Row {
    #[serde(skip)]
    order: (i64, Mmsi),
    #[serde(flatten)]
    vessel: Value,
    #[serde(flatten)]
    details: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Filter {
    /// This may list several, with commas between them.
    r#type: Option<String>,
    mmsi: Option<u32>,
    place: Option<String>,
    since: Option<Time>,
    limit: Option<usize>,
}

pub(super) async fn list(State(api): State<Api>) -> Result<Content, Refusal> {
    #[derive(Serialize)]
    #[serde(tag = "type")]
    struct FeatureCollection<'a> {
        features: Vec<&'a RawValue>,
    }
    let places = api.places()?;
    let collect = move || {
        Content::json(&FeatureCollection {
            features: places.all().iter().map(|it| &*it.feature).collect(),
        })
    };
    api.lookups.run(collect).await
}

pub(super) async fn board(
    State(api): State<Api>,
    name: Result<Path<String>, PathRejection>,
) -> Result<Content, Refusal> {
    let Path(name) = name?;
    let places = api.places()?;
    let id = places.named(&name).ok_or(Refusal::NoSuchPlace(name))?;
    api.read(&[Topic::State]).await;
    api.lookups.run(move || Content::json(&Board::of(&places[id], &api.live))).await
}

pub(super) async fn events(
    State(api): State<Api>,
    filter: Result<Query<Filter>, QueryRejection>,
) -> Result<Content, Refusal> {
    #[derive(Serialize)]
    struct List<'a> {
        #[serde(flatten)]
        freshness: Freshness,
        events: Vec<&'a RawValue>,
    }
    api.places()?;
    let Query(Filter { r#type, mmsi, place, since, limit }) = filter?;
    let types: Vec<_> = r#type.iter().flat_map(|types| types.split(',')).collect();
    if types.iter().any(|it| !EventKind::LABELS.contains(it)) {
        return Err(Refusal::BadRequest(format!("type is any of {}", EventKind::LABELS.join(","))));
    } else if limit > Some(MAX_EVENTS) {
        return Err(Refusal::BadRequest(format!(
            "limit is at most {MAX_EVENTS}; read the topic for more"
        )));
    }
    api.read(&[Topic::State, Topic::Events]).await;
    let latest = api.live.events.latest(
        |it| {
            (types.is_empty() || types.contains(&it.r#type.as_str()))
                && mmsi.is_none_or(|mmsi| mmsi == it.mmsi || Some(mmsi) == it.other)
                && (place.is_none() || place == it.place)
                && since <= Some(it.known_at)
        },
        limit.unwrap_or(DEFAULT_EVENTS),
    );
    let events = latest.iter().map(|event| &*event.json).collect();
    Content::json(&List { freshness: Freshness::of(&api.live, Topic::Events), events })
}

impl Api {
    fn places(&self) -> Result<Places, Refusal> {
        Ok(self.places.as_ref().ok_or(Refusal::NoEvents)?.current())
    }
}

impl Freshness {
    fn of(live: &Live, topic: Topic) -> Self {
        let status = live.status(topic);
        let catching_up = status == TopicStatus::CatchingUp;
        let notice = if let TopicStatus::Failing(notice) = status { Some(notice) } else { None };
        Self { time: live.clock(), catching_up, notice }
    }
}

impl<'a> Board<'a> {
    /// It is made from the vessels' states alone, so any worker gives the same, after a restart too.
    fn of(place: &'a Place, live: &Live) -> Self {
        let mut board = Self {
            name: &place.name,
            kind: if place.is_zone() { "zone" } else { "gate" },
            freshness: Freshness::of(live, Topic::State),
            expected: Vec::new(),
            inside: Vec::new(),
            left: Vec::new(),
            is_whole: true,
        };
        let name = memchr::memmem::Finder::new(board.name);
        live.for_each(|it| {
            if it.state.mentions(&name) {
                board.add(it.mmsi, &it.state.vessel());
            }
        });
        for rows in [&mut board.expected, &mut board.inside, &mut board.left] {
            rows.sort_by_key(|row| row.order);
            board.is_whole &= rows.len() <= MAX_ROWS;
            rows.truncate(MAX_ROWS);
        }
        board
    }

    fn add(&mut self, mmsi: Mmsi, vessel: &Vessel) -> Option<()> {
        let logbook = Logbook::stored_in(vessel).ok()?;
        let last = logbook.latest()?;
        let now = self.freshness.time.unwrap_or(last.time);
        let destination =
            if let Some(Declared::Text(text)) = vessel.declared() { Some(text) } else { None };
        let row = |order: i64, details| Row {
            order: (order, mmsi),
            vessel: json!({
                "mmsi": mmsi, "name": vessel.name(), "ship_type": vessel.ship_type(),
                "destination": destination, "crew_eta": logbook.crew_eta.and_then(|eta| eta.near(last.time)),
                "last_heard": last.time, "lat": last.position.lat(), "lon": last.position.lon(),
            }),
            details,
        };
        for (_, eta, probability) in
            logbook.expectations.standing().filter(|it| **it.0 == *self.name)
        {
            let probability = (f64::from(probability) * 100.0).round() / 100.0;
            let details =
                json!({"eta": eta, "probability": probability, "overdue": now > eta.latest});
            self.expected.push(row(eta.time.unix(), details));
        }
        for presence in logbook.passages.inside.iter().filter(|it| *it.place == *self.name) {
            let state = match logbook.call().map(|call| call.anchored) {
                None => "under_way",
                Some(None) => "stopped",
                Some(Some(true)) => "at_anchor",
                Some(Some(false)) => "alongside",
            };
            let stopped_since = logbook.call().map(|call| call.start.time);
            let details =
                json!({"since": presence.since, "state": state, "stopped_since": stopped_since});
            self.inside.push(row(-presence.since.unix(), details));
        }
        let passage = logbook.passages.recent.iter().rfind(|it| *it.place == *self.name)?;
        let is_back = self.inside.last().is_some_and(|row| row.order.1 == mmsi);
        if now.seconds_since(passage.at.time) <= JUST_LEFT_S && !is_back {
            let direction =
                if let Way::Across(direction) = passage.way { Some(direction) } else { None };
            self.left.push(row(
                -passage.at.time.unix(),
                json!({"time": passage.at.time, "direction": direction}),
            ));
        }
        Some(())
    }
}
