//! What Prometheus and an orchestrator ask: `/metrics`, `/healthz` and `/readyz`.

use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

use crate::feed::FeedHandle;
use crate::metrics::Metrics;
use crate::worker::Health;

pub(super) fn router(metrics: Arc<Metrics>, health: Arc<Health>) -> Router {
    routes(move || metrics.render(), health, [|it| it.check_alive(), |it| it.check_ready()])
}

pub(super) fn feed_router(feed: FeedHandle) -> Router {
    let checks = [FeedHandle::check_alive, FeedHandle::check_ready];
    let measured = feed.clone();
    routes(move || measured.metrics().render(), feed, checks)
}

type Check<T> = fn(&T) -> Result<(), String>;

fn routes<T: Clone + Send + Sync + 'static>(
    render: impl Fn() -> String + Clone + Send + Sync + 'static,
    subject: T,
    [alive, ready]: [Check<T>; 2],
) -> Router {
    let probe = |check: Check<T>| {
        let subject = subject.clone();
        get(async move || verdict(check(&subject)))
    };
    Router::new()
        .route("/metrics", get(async move || ([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], render())))
        .route("/healthz", probe(alive))
        .route("/readyz", probe(ready))
}

fn verdict(check: Result<(), String>) -> (StatusCode, String) {
    match check {
        Ok(()) => (StatusCode::OK, "ok\n".into()),
        Err(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
    }
}
