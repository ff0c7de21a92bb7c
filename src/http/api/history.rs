//! `/api/snapshot`, `/api/trajectories` and `/api/traffic`: what is in the snapshot.

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::IntoResponse;
use serde::Deserialize;
use serde_json::json;

use super::tile::{MAX_ZOOM, Tile};
use super::{Api, Refusal, Reply};
use crate::geojson;
use crate::svti::Snapshot;

/// The snapshot that the client's ids belong to, if it says.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Pin {
    snapshot: Option<String>,
}

impl Pin {
    /// Returns for how long the answer may be cached.
    fn check(&self, snapshot: &Snapshot) -> Result<&'static str, Refusal> {
        match &self.snapshot {
            None => Ok("no-store"),
            Some(id) if id.eq_ignore_ascii_case(&snapshot.id().to_string()) => Ok("max-age=3600"),
            Some(_) => Err(Refusal::OtherSnapshot(snapshot.id())),
        }
    }
}

pub(super) async fn snapshot(State(api): State<Api>) -> impl IntoResponse {
    let engine = api.board.engine();
    let mut info = json!(engine.snapshot().info());
    info["snapshot"] = engine.snapshot().id().to_string().into();
    Json(info)
}

pub(super) async fn trajectory(
    State(api): State<Api>,
    id: Result<Path<u32>, PathRejection>,
    pin: Result<Query<Pin>, QueryRejection>,
) -> Reply {
    let (Path(id), Query(pin)) = (id?, pin?);
    api.in_turn(move |board| {
        let engine = board.engine();
        let snapshot = engine.snapshot();
        let headers =
            [(CONTENT_TYPE, "application/geo+json"), (CACHE_CONTROL, pin.check(snapshot)?)];
        let found = snapshot.trajectory(id).map_err(|damaged| snapshot.blame(damaged))?;
        let count = snapshot.info().trajectories;
        let trajectory = found.ok_or(Refusal::NoSuchTrajectory { id, count })?;
        Ok((headers, geojson::feature(snapshot.id(), id, &trajectory).to_string()).into_response())
    })
    .await
}

pub(super) async fn traffic(
    State(api): State<Api>,
    address: Result<Path<(u8, u32, u32)>, PathRejection>,
    pin: Result<Query<Pin>, QueryRejection>,
) -> Reply {
    let (Path((zoom, x, y)), Query(pin)) = (address?, pin?);
    let tile = Tile::new(zoom, x, y).ok_or_else(|| {
        Refusal::BadRequest(format!("zoom is at most {MAX_ZOOM}, and x and y are under 2^zoom"))
    })?;
    api.in_turn(move |board| {
        let engine = board.engine();
        let snapshot = engine.snapshot();
        let headers = [(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, pin.check(snapshot)?)];
        let png = tile.draw(snapshot).map_err(|damaged| snapshot.blame(damaged))?;
        Ok((headers, png).into_response())
    })
    .await
}
