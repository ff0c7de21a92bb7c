//! What the API answers with: a body, or the reason why there is none.

use axum::Json;
use axum::body::Bytes;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::json;

use crate::Time;
use crate::svti::{SnapshotError, SnapshotId};

pub(super) struct Content {
    pub media_type: &'static str,
    /// The request named the snapshot, so the reply will never change.
    pub cacheable: bool,
    pub body: Bytes,
}

impl Content {
    pub fn new(media_type: &'static str, body: Vec<u8>) -> Self {
        Self { media_type, cacheable: false, body: body.into_boxed_slice().into() }
    }

    pub fn json(value: &impl Serialize) -> Result<Self, Refusal> {
        Ok(Self::new("application/json", serde_json::to_vec(value).map_err(|_| Refusal::Failed)?))
    }
}

impl IntoResponse for Content {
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
        "no such path; /api/ has vessels, places, events, meetings, route, voyages, trajectories, snapshot and traffic"
    )]
    NoSuchPath,
    #[error("the map and the API are off: they need http.api = true and a search thread")]
    SwitchedOff,
    #[error("events are off: set events.places or events.enabled")]
    NoEvents,
    #[error("no place is named {0:?}: /api/places lists them")]
    NoSuchPlace(String),
    #[error("no result for {0}: it has expired, or has given no position")]
    NoSuchVessel(u32),
    #[error("no trajectory {id}: the snapshot has {count}, counted from 0")]
    NoSuchTrajectory { id: u32, count: u32 },
    #[error("the history has no voyage of {mmsi} at {time}: it has left, or has yet to join")]
    NoSuchVoyage { mmsi: u32, time: Time },
    #[error("{0}")]
    NoRoute(String),
    #[error("ids belong to one snapshot, and this worker serves {0}; /api/voyages works in any")]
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
            | Self::NoEvents
            | Self::NoSuchPlace(_)
            | Self::NoSuchVessel(_)
            | Self::NoRoute(_)
            | Self::NoSuchVoyage { .. }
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
