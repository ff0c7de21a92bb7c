//! The read-only API under `/api/`, which `docs/api.md` describes.

mod history;
mod queue;
mod reply;
mod tile;
mod vessels;

use std::sync::Arc;

use axum::Router;
use axum::http::HeaderValue;
use axum::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS};
use axum::middleware::map_response;
use axum::response::Response;
use axum::routing::get;

use self::queue::Queue;
use self::reply::Refusal;
use crate::live::Board;

/// The API and the map, or without a board the reason why there are none.
pub(super) fn router(board: Option<Arc<Board>>, map: Router) -> Router {
    let [lookups, tiles] = Queue::pair();
    let router = match board {
        None => Router::new().fallback(async || Refusal::SwitchedOff),
        Some(board) => Router::new()
            .route("/api/vessels", get(vessels::list))
            .route("/api/vessels/{mmsi}", get(vessels::one))
            .route("/api/snapshot", get(history::snapshot))
            .route("/api/trajectories/{id}", get(history::trajectory))
            .route("/api/traffic/{zoom}/{x}/{y}", get(history::traffic))
            .with_state(Api { board, lookups, tiles })
            .merge(map)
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
    /// For all that is costly but tiles.
    lookups: Queue,
    tiles: Queue,
}
