//! `/api/snapshot`, `/api/trajectories`, `/api/voyages` and `/api/traffic`: what is in the snapshot.

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query as QueryString, State};
use axum::response::IntoResponse;
use serde::Deserialize;
use serde_json::{Value, json};

use super::queue::Api;
use super::reply::{Content, Refusal};
use super::tile::{MAX_ZOOM, Tile};
use crate::svti::{Snapshot, Trajectory};
use crate::{Time, geojson};

const GEOJSON: &str = "application/geo+json";

/// The snapshot that the client's ids belong to, if it says.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ExpectedSnapshot {
    snapshot: Option<String>,
}

impl ExpectedSnapshot {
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
    let engine = api.engine.current();
    let mut info = json!(engine.snapshot().info());
    info["snapshot"] = engine.snapshot().id().to_string().into();
    Json(info)
}

pub(super) async fn trajectory(
    State(api): State<Api>,
    id: Result<Path<u32>, PathRejection>,
    expected: Result<QueryString<ExpectedSnapshot>, QueryRejection>,
) -> Result<Content, Refusal> {
    let Path(id) = id?;
    let QueryString(expected) = expected?;
    let look_up = move || {
        let engine = api.engine.current();
        let cacheable = expected.check(engine.snapshot())?;
        let (feature, _) = feature_of(engine.snapshot(), id)?;
        Ok(Content { media_type: GEOJSON, cacheable, ..Content::json(&feature)? })
    };
    api.lookups.run(look_up).await
}

pub(super) async fn voyage(
    State(api): State<Api>,
    address: Result<Path<(u32, Time)>, PathRejection>,
) -> Result<Content, Refusal> {
    let Path((mmsi, time)) = address?;
    let look_up = move || {
        let engine = api.engine.current();
        let snapshot = engine.snapshot();
        let id = snapshot.trajectory_at(mmsi, time).map_err(|damaged| snapshot.blame(damaged))?;
        let id = id.ok_or(Refusal::NoSuchVoyage { mmsi, time })?;
        let (mut feature, trajectory) = feature_of(snapshot, id)?;
        let index = trajectory.points().rposition(|(then, _)| then <= time);
        feature["properties"]["index"] = index.unwrap_or(0).into();
        Ok(Content { media_type: GEOJSON, ..Content::json(&feature)? })
    };
    api.lookups.run(look_up).await
}

fn feature_of(snapshot: &Snapshot, id: u32) -> Result<(Value, Trajectory<'_>), Refusal> {
    let found = snapshot.trajectory(id).map_err(|damaged| snapshot.blame(damaged))?;
    let count = snapshot.info().trajectories;
    let trajectory = found.ok_or(Refusal::NoSuchTrajectory { id, count })?;
    let mut feature = geojson::feature(snapshot.id(), id, &trajectory);
    let particulars = particulars(snapshot, trajectory.mmsi())?;
    for key in ["name", "ship_type"] {
        feature["properties"][key] = particulars[key].clone();
    }
    Ok((feature, trajectory))
}

/// A past vessel's name and type, as far as the snapshot has them.
pub(super) fn particulars(snapshot: &Snapshot, mmsi: u32) -> Result<Value, Refusal> {
    let found = snapshot.vessel(mmsi).map_err(|damaged| snapshot.blame(damaged))?;
    let (name, ship_type) = found.map_or((None, None), |it| (it.name, it.ship_type));
    Ok(json!({"name": name, "ship_type": ship_type}))
}

pub(super) async fn traffic(
    State(api): State<Api>,
    address: Result<Path<(u8, u32, u32)>, PathRejection>,
    expected: Result<QueryString<ExpectedSnapshot>, QueryRejection>,
) -> Result<Content, Refusal> {
    let Path((zoom, x, y)) = address?;
    let QueryString(expected) = expected?;
    let tile = Tile::new(zoom, x, y).ok_or_else(|| {
        Refusal::BadRequest(format!("zoom is at most {MAX_ZOOM}, and x and y are under 2^zoom"))
    })?;
    let draw = move || {
        let engine = api.engine.current();
        let snapshot = engine.snapshot();
        let cacheable = expected.check(snapshot)?;
        let png = tile.draw(snapshot).map_err(|damaged| snapshot.blame(damaged))?;
        Ok(Content { cacheable, ..Content::new("image/png", png) })
    };
    api.tiles.run(draw).await
}
