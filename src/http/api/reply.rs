//! What the API answers with: a body, or the reason why there is none.

use axum::Json;
use axum::body::Bytes;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::json;

use crate::svti::{SnapshotError, SnapshotId};

pub(super) struct Reply {
    pub media_type: &'static str,
    /// The request named the snapshot, so the reply will never change.
    pub cacheable: bool,
    pub body: Bytes,
}

impl Reply {
    pub fn new(media_type: &'static str, body: Vec<u8>) -> Self {
        Self { media_type, cacheable: false, body: body.into_boxed_slice().into() }
    }

    pub fn json(value: &impl Serialize) -> Result<Self, Refusal> {
        Ok(Self::new("application/json", serde_json::to_vec(value).map_err(|_| Refusal::Failed)?))
    }
}

impl IntoResponse for Reply {
    fn into_response(self) -> Response {
        let cache = if self.cacheable { "max-age=3600" } else { "no-store" };
        ([(CONTENT_TYPE, self.media_type), (CACHE_CONTROL, cache)], self.body).into_response()
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("{0}")]
    BadRequest(String),
    #[error(
        "no such path; the API has /api/vessels, /api/trajectories, /api/snapshot and /api/traffic"
    )]
    NoSuchPath,
    #[error("the map and the API are off: they need http.api = true and a search thread")]
    SwitchedOff,
    #[error("this worker has no result for {0}; it knows only the partitions that it owns")]
    NoSuchVessel(u32),
    #[error("no trajectory {id}: the snapshot has {count}, counted from 0")]
    NoSuchTrajectory { id: u32, count: u32 },
    #[error("ids belong to one snapshot, and this worker serves {0}")]
    OtherSnapshot(SnapshotId),
    #[error("too many requests are waiting; try again in a second")]
    Busy,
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
            Self::Busy => StatusCode::SERVICE_UNAVAILABLE,
            Self::Damaged(_) | Self::Failed => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let mut response = (status, Json(json!({"error": self.to_string()}))).into_response();
        if status == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("1"));
        }
        response
    }
}
