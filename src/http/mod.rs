//! The worker's HTTP server, and the only module that knows HTTP.

mod api;
mod connections;
mod map;

use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::connections::ConnectionLimits;
use self::map::TileUrl;
use crate::feed::FeedState;
use crate::worker::Worker;

/// A burst of connections overflows the usual 128, and a probe among them then loses a second.
const BACKLOG: i32 = 1024;

/// The worker's HTTP server. It has no authentication and changes nothing.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HttpSettings {
    /// Where to listen, as `ADDRESS:PORT`. `0.0.0.0:9464` opens it to other machines, and port 0
    /// picks a free port.
    pub listen: String,
    /// Serve the live map and `/api/`, for which the whole fleet is read from Kafka and kept in
    /// memory, from the first request on. Metrics and probes are served either way.
    pub api: bool,
    /// A tile server to draw under the map, as in `https://tiles.example/{z}/{x}/{y}.png`. Each
    /// viewer's browser fetches from it. Empty, the map fetches nothing from outside.
    #[schemars(with = "String")]
    pub tile_url: TileUrl,
    /// The credit that the tile server asks for, shown on the map as plain text.
    pub tile_attribution: String,
}

impl Default for HttpSettings {
    fn default() -> Self {
        let (tile_url, tile_attribution) = Default::default();
        Self { listen: "127.0.0.1:9464".into(), api: true, tile_url, tile_attribution }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {cause}. Give --listen or http.listen a free ADDRESS:PORT")]
pub(crate) struct ListenError {
    address: String,
    cause: io::Error,
}

/// A bound port. Binding comes first, so that a port in use is found before any work is done.
pub(crate) struct Server {
    listener: TcpListener,
    pub address: SocketAddr,
    map: Router,
}

impl Server {
    pub fn bind(settings: &HttpSettings) -> Result<Self, ListenError> {
        let map = map::router(&settings.tile_url, &settings.tile_attribution);
        let bind = || {
            let listener = TcpListener::bind(&settings.listen)?;
            listener.set_nonblocking(true)?;
            socket2::SockRef::from(&listener).listen(BACKLOG)?;
            Ok(Self { address: listener.local_addr()?, listener, map })
        };
        bind().map_err(|cause| ListenError { address: settings.listen.clone(), cause })
    }

    /// A task for the current runtime, which serves until it is dropped.
    pub fn serve(
        self,
        worker: &Arc<Worker>,
    ) -> io::Result<impl Future<Output = Infallible> + use<>> {
        let checks: [Check<Worker>; 2] =
            [|it| it.health.check_alive(), |it| it.health.check_ready()];
        let probes = probes(checks, |it| it.metrics.render());
        let api = api::router(worker.shown.clone(), worker.places.clone(), self.map);
        listen(self.listener, probes.with_state(Arc::clone(worker)).merge(api))
    }

    /// The same for a feed, which has only metrics and probes.
    pub fn serve_feed(self, feed: Arc<FeedState>) -> io::Result<impl Future<Output = Infallible>> {
        let checks = [FeedState::check_alive, FeedState::check_ready];
        let probes = probes(checks, |it| it.metrics.render());
        listen(self.listener, probes.with_state(feed))
    }
}

fn listen(listener: TcpListener, router: Router) -> io::Result<impl Future<Output = Infallible>> {
    Ok(connections::serve(listener.try_into()?, router, ConnectionLimits::DEFAULT))
}

type Check<T> = fn(&T) -> Result<(), String>;

/// What Prometheus and an orchestrator ask.
fn probes<T: Send + Sync + 'static>(
    [alive, ready]: [Check<T>; 2],
    render: fn(&T) -> String,
) -> Router<Arc<T>> {
    let probe = |check: Check<T>| {
        get(async move |State(subject): State<Arc<T>>| match check(&subject) {
            Ok(()) => (StatusCode::OK, "ok\n".into()),
            Err(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
        })
    };
    let text = [(CONTENT_TYPE, prometheus::TEXT_FORMAT)];
    Router::new()
        .route("/metrics", get(async move |State(subject): State<Arc<T>>| (text, render(&subject))))
        .route("/healthz", probe(alive))
        .route("/readyz", probe(ready))
}
