//! `/api/snapshot`, `/api/trajectories` and `/api/traffic`: what is in the snapshot.

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::response::IntoResponse;
use serde::Deserialize;
use serde_json::json;

use super::Api;
use super::reply::{Refusal, Reply};
use super::tile::{MAX_ZOOM, Tile};
use crate::geojson;
use crate::svti::Snapshot;

/// The snapshot that the client's ids belong to, if it says.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Pin {
    snapshot: Option<String>,
}

impl Pin {
    /// Returns whether the reply may be cached.
    fn check(&self, snapshot: &Snapshot) -> Result<bool, Refusal> {
        match &self.snapshot {
            None => Ok(false),
            Some(id) if id.eq_ignore_ascii_case(&snapshot.id().to_string()) => Ok(true),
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
) -> Result<Reply, Refusal> {
    let (Path(id), Query(pin)) = (id?, pin?);
    api.lookups
        .run(move || {
            let engine = api.board.engine();
            let snapshot = engine.snapshot();
            let cacheable = pin.check(snapshot)?;
            let found = snapshot.trajectory(id).map_err(|damaged| snapshot.blame(damaged))?;
            let count = snapshot.info().trajectories;
            let trajectory = found.ok_or(Refusal::NoSuchTrajectory { id, count })?;
            let feature = Reply::json(&geojson::feature(snapshot.id(), id, &trajectory))?;
            Ok(Reply { media_type: "application/geo+json", cacheable, ..feature })
        })
        .await
}

pub(super) async fn traffic(
    State(api): State<Api>,
    address: Result<Path<(u8, u32, u32)>, PathRejection>,
    pin: Result<Query<Pin>, QueryRejection>,
) -> Result<Reply, Refusal> {
    let (Path((zoom, x, y)), Query(pin)) = (address?, pin?);
    let tile = Tile::new(zoom, x, y).ok_or_else(|| {
        Refusal::BadRequest(format!("zoom is at most {MAX_ZOOM}, and x and y are under 2^zoom"))
    })?;
    api.tiles
        .run(move || {
            let engine = api.board.engine();
            let snapshot = engine.snapshot();
            let cacheable = pin.check(snapshot)?;
            let png = tile.draw(snapshot).map_err(|damaged| snapshot.blame(damaged))?;
            Ok(Reply { cacheable, ..Reply::new("image/png", png) })
        })
        .await
}
