//! What Prometheus and an orchestrator ask: `/metrics`, `/healthz` and `/readyz`.

use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

use crate::metrics::Metrics;
use crate::worker::Health;

pub(super) fn router(metrics: Arc<Metrics>, health: Arc<Health>) -> Router {
    let alive = Arc::clone(&health);
    Router::new()
        .route(
            "/metrics",
            get(async move || ([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], metrics.render())),
        )
        .route("/healthz", get(async move || verdict(alive.check_alive())))
        .route("/readyz", get(async move || verdict(health.check_ready())))
}

fn verdict(check: Result<(), String>) -> (StatusCode, String) {
    match check {
        Ok(()) => (StatusCode::OK, "ok\n".into()),
        Err(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
    }
}
