//! `/api/events` and `/api/meetings`: the latest events, and the meetings that are still expected.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::freshness::Freshness;
use super::queue::Api;
use super::reply::{Content, Refusal};
use crate::events::EventKind;
use crate::live::{LatestEvent, Live, MAX_EVENTS, Topic};
use crate::{Mmsi, Time};

const DEFAULT_LIMIT: usize = 100;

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

pub(super) async fn list(
    State(api): State<Api>,
    filter: Result<Query<Filter>, QueryRejection>,
) -> Result<Content, Refusal> {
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
        limit.unwrap_or(DEFAULT_LIMIT),
    );
    api.lookups.run(move || reply(&api.live, latest.iter().map(|event| &**event).collect())).await
}

pub(super) async fn meetings(State(api): State<Api>) -> Result<Content, Refusal> {
    api.places()?;
    api.read(&[Topic::State, Topic::Events]).await;
    let answer = move || {
        let of_pairs = api.live.events.latest(|it| it.other.is_some(), MAX_EVENTS);
        reply(&api.live, still_expected(of_pairs.iter().map(|event| &**event), api.live.clock()))
    };
    api.lookups.run(answer).await
}

/// Gives each pair's last word if that is an expectation whose window is open, the soonest first.
fn still_expected<'a>(
    events: impl Iterator<Item = &'a LatestEvent>,
    now: Option<Time>,
) -> Vec<&'a LatestEvent> {
    let is_expected = |event: &LatestEvent| event.outline.r#type == "expected";
    let pair = |event: &LatestEvent| (event.outline.mmsi, event.outline.other);
    let mut events: Vec<_> = events.collect();
    // Of two that became known in one second, the end is the later.
    events.sort_by_key(|it| (pair(it), Reverse(it.outline.known_at), is_expected(it)));
    events.dedup_by_key(|it| pair(it));
    events.retain(|it| it.outline.eta.is_some_and(|eta| Some(eta.latest) >= now));
    events.sort_by_key(|it| it.outline.eta.map(|eta| eta.time));
    events
}

fn reply(live: &Live, events: Vec<&LatestEvent>) -> Result<Content, Refusal> {
    #[derive(Serialize)]
    struct List<'a> {
        #[serde(flatten)]
        freshness: Freshness,
        events: Vec<&'a RawValue>,
        /// An event gives only the MMSI of the other vessel in a meeting.
        names: BTreeMap<u32, Box<str>>,
    }
    let named = |mmsi| Some((mmsi, live.with(Mmsi(mmsi), |it| it.state.name.clone())??));
    Content::json(&List {
        freshness: Freshness::of(live, Topic::Events),
        names: events.iter().filter_map(|it| it.outline.other).filter_map(named).collect(),
        events: events.iter().map(|it| &*it.json).collect(),
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_meeting_is_expected_until_it_ends_or_its_window_passes() {
        let live = Live::new();
        let told = [
            (1, "expected", 10, 300),
            (1, "expected", 20, 500),
            (2, "expected", 10, 400),
            (3, "expected", 10, 400),
            (3, "met", 30, 0),
            (4, "withdrawn", 10, 0),
            (4, "expected", 10, 400),
            (5, "expected", 10, 30),
            (6, "withdrawn", 10, 0),
            (6, "expected", 20, 70),
        ];
        for (id, (other, kind, known_at, due)) in told.into_iter().enumerate() {
            let eta = json!({"time": Time(due), "earliest": Time(due), "latest": Time(due + 60)});
            let event = json!({"id": id.to_string(), "type": kind, "mmsi": 9, "other": other,
                "known_at": Time(known_at), "eta": (due > 0).then_some(eta)});
            live.events.add(event.to_string().as_bytes()).unwrap();
        }
        let events = live.events.latest(|_| true, MAX_EVENTS);
        let standing = still_expected(events.iter().map(|event| &**event), Some(Time(100)));
        let others: Vec<_> = standing.iter().filter_map(|it| it.outline.other).collect();
        assert_eq!(others, [6, 2, 1]);
    }
}
