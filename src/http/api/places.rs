//! `/api/places`: the gates and zones, and each one's board.

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::freshness::Freshness;
use super::queue::Api;
use super::reply::{Content, Refusal};
use crate::events::{Logbook, Place, Places, Way};
use crate::live::{Live, Topic};
use crate::track::Vessel;
use crate::{Declared, Mmsi};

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

#[derive(Serialize)]
struct Row {
    #[serde(skip)]
    order: (i64, Mmsi),
    #[serde(flatten)]
    vessel: Value,
    #[serde(flatten)]
    details: Value,
}

pub(super) async fn list(State(api): State<Api>) -> Result<Content, Refusal> {
    #[derive(Serialize)]
    #[serde(tag = "type")]
    struct FeatureCollection<'a> {
        features: Vec<&'a RawValue>,
        /// A feature is as it was given, and may spell its name's property in many ways.
        names: Vec<&'a str>,
    }
    let places = api.places()?;
    let collect = move || {
        Content::json(&FeatureCollection {
            features: places.all().iter().map(|it| &*it.feature).collect(),
            names: places.names().collect(),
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

impl Api {
    pub(super) fn places(&self) -> Result<Places, Refusal> {
        Ok(self.places.as_ref().ok_or(Refusal::NoEvents)?.current())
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
