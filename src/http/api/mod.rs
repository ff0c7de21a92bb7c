//! The read-only API under `/api/`, which `docs/api.md` describes.

mod bounding_box;
mod events;
mod freshness;
mod history;
mod places;
mod queue;
mod reply;
mod route;
mod tile;
mod vessels;

use std::sync::Arc;

use axum::Router;
use axum::http::HeaderValue;
use axum::http::header::{CACHE_CONTROL, X_CONTENT_TYPE_OPTIONS};
use axum::middleware::map_response;
use axum::response::Response;
use axum::routing::get;

use self::queue::{Api, RequestQueue};
use self::reply::Refusal;
use crate::history::SharedEngine;
use crate::live::Live;
use crate::stages::PlacesFile;

/// The API and the map, or without a fleet to show the reason why there are none.
pub(super) fn router(
    shown: Option<(Arc<Live>, SharedEngine)>,
    places: Option<Arc<PlacesFile>>,
    map: Router,
) -> Router {
    let [lookups, tiles] = RequestQueue::pair();
    let router = match shown {
        None => Router::new().fallback(async || Refusal::SwitchedOff),
        Some((live, engine)) => Router::new()
            .route("/api/vessels", get(vessels::list))
            .route("/api/vessels/{mmsi}", get(vessels::one))
            .route("/api/places", get(places::list))
            .route("/api/places/{*name}", get(places::board))
            .route("/api/events", get(events::list))
            .route("/api/meetings", get(events::meetings))
            .route("/api/snapshot", get(history::snapshot))
            .route("/api/route", get(route::route))
            .route("/api/trajectories/{id}", get(history::trajectory))
            .route("/api/voyages/{mmsi}/{time}", get(history::voyage))
            .route("/api/traffic/{zoom}/{x}/{y}", get(history::traffic))
            .with_state(Api { live, engine, places, lookups, tiles })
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
