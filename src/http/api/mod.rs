//! The read-only API under `/api/`, which `docs/api.md` describes.

mod history;
mod tile;
mod vessels;

use std::sync::Arc;

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::json;
use tokio::sync::Semaphore;

use crate::live::Board;
use crate::svti::{SnapshotError, SnapshotId};

/// The API and the map, or without a board the reason why there are none.
pub(super) fn router(board: Option<Arc<Board>>) -> Router {
    let router = match board {
        None => Router::new().fallback(async || Refusal::SwitchedOff),
        Some(board) => Router::new()
            .route("/api/vessels", get(vessels::list))
            .route("/api/vessels/{mmsi}", get(vessels::one))
            .route("/api/snapshot", get(history::snapshot))
            .route("/api/trajectories/{id}", get(history::trajectory))
            .route("/api/traffic/{zoom}/{x}/{y}", get(history::traffic))
            .with_state(Api { board, turn: Arc::new(Semaphore::new(1)) })
            .merge(super::map::router())
            .fallback(async || Refusal::NoSuchPath),
    };
    router.layer(map_response(async |mut response: Response| {
        let headers = response.headers_mut();
        headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        response
    }))
}

#[derive(Clone)]
struct Api {
    board: Arc<Board>,
    turn: Arc<Semaphore>,
}

type Reply = Result<Response, Refusal>;

impl Api {
    /// Runs costly requests one at a time and off the server's thread. So any number of readers
    /// take one core at most, and the probes are answered meanwhile.
    async fn in_turn(self, work: impl FnOnce(&Board) -> Reply + Send + 'static) -> Reply {
        let turn = self.turn.acquire_owned().await.map_err(|_| Refusal::Failed)?;
        let done = tokio::task::spawn_blocking(move || {
            // Held here, as the work goes on even if its client hangs up.
            let _turn = turn;
            work(&self.board)
        });
        done.await.map_err(|_| Refusal::Failed)?
    }
}

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("{0}")]
    BadRequest(String),
    #[error("no such path; see docs/api.md")]
    NoSuchPath,
    #[error("the map and the API are off: they need http.api = true and a search thread")]
    SwitchedOff,
    #[error("this worker has no result for {0}; it knows only the partitions that it owns")]
    NoSuchVessel(u32),
    #[error("no trajectory {id}: the snapshot has {count}, counted from 0")]
    NoSuchTrajectory { id: u32, count: u32 },
    #[error("ids belong to one snapshot, and this worker serves {0}")]
    OtherSnapshot(SnapshotId),
    #[error(transparent)]
    Damaged(#[from] SnapshotError),
    #[error("the request failed; see the worker's log")]
    Failed,
}

impl From<QueryRejection> for Refusal {
    fn from(rejection: QueryRejection) -> Self {
        Self::BadRequest(rejection.body_text())
    }
}

impl From<PathRejection> for Refusal {
    fn from(rejection: PathRejection) -> Self {
        Self::BadRequest(rejection.body_text())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = match self {
            Self::BadRequest(_) => StatusCode::BAD_REQUEST,
            Self::NoSuchPath
            | Self::SwitchedOff
            | Self::NoSuchVessel(_)
            | Self::NoSuchTrajectory { .. } => StatusCode::NOT_FOUND,
            Self::OtherSnapshot(_) => StatusCode::CONFLICT,
            Self::Damaged(_) | Self::Failed => StatusCode::INTERNAL_SERVER_ERROR,
        };
        (status, Json(json!({"error": self.to_string()}))).into_response()
    }
}
