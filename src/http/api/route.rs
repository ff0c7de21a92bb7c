//! `/api/route`: the usual ways between two places, as `active route` gives them.

use axum::extract::rejection::QueryRejection;
use axum::extract::{Query as QueryString, State};
use serde::Deserialize;

use super::queue::Api;
use super::reply::{Content, Refusal};
use crate::voyages::{QueryError, Selection, parse_time};

/// One route reads at most this many points, so that it keeps the others waiting under a second.
const MAX_POINTS: usize = 10_000_000;
/// A list of vessels or of types has at most this many.
const MAX_LISTED: usize = 100;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Question {
    from: String,
    to: String,
    depart: Option<String>,
    #[serde(rename = "type")]
    ship_types: Option<String>,
    mmsi: Option<String>,
    since: Option<String>,
    until: Option<String>,
}

pub(super) async fn route(
    State(api): State<Api>,
    question: Result<QueryString<Question>, QueryRejection>,
) -> Result<Content, Refusal> {
    let QueryString(question) = question?;
    let time = |key, text: &Option<String>| {
        text.as_deref()
            .map(parse_time)
            .transpose()
            .map_err(|why| Refusal::BadRequest(format!("{key}: {why}")))
    };
    let depart = time("depart", &question.depart)?;
    let selection = Selection {
        mmsis: list("mmsi", question.mmsi.as_deref())?,
        ship_types: list("type", question.ship_types.as_deref())?,
        since: time("since", &question.since)?,
        until: time("until", &question.until)?,
    };
    let answer = move || {
        let engine = api.engine.current();
        let places = api.places.as_ref().map(|file| file.current()).unwrap_or_default();
        let find = || {
            let voyages = engine.voyages()?;
            let from = places.waypoint(&question.from, &voyages)?;
            let to = places.waypoint(&question.to, &voyages)?;
            voyages.route_within(&from, &to, &selection, MAX_POINTS)
        };
        let route = find().map_err(|error| match error {
            QueryError::Damaged(damaged) => engine.snapshot().blame(damaged).into(),
            QueryError::NoVoyage(why) => Refusal::NoRoute(why),
            other => Refusal::BadRequest(other.to_string()),
        })?;
        Ok(Content {
            media_type: "application/geo+json",
            ..Content::json(&route.to_geojson(depart))?
        })
    };
    // The queue of tiles is the one for slow work, which must not hold up the list of vessels.
    api.tiles.run(answer).await
}

fn list<T: std::str::FromStr<Err: std::fmt::Display>>(
    key: &str,
    text: Option<&str>,
) -> Result<Vec<T>, Refusal> {
    let items = text.into_iter().flat_map(|text| text.split(','));
    if items.clone().count() > MAX_LISTED {
        return Err(Refusal::BadRequest(format!("{key}: give {MAX_LISTED} at most")));
    }
    items
        .map(|item| item.parse().map_err(|why| Refusal::BadRequest(format!("{key}: {why}"))))
        .collect()
}
