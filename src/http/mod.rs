//! The worker's HTTP server, and the only module that knows HTTP.

mod api;
mod connections;
mod map;
mod probes;
mod tile_url;

use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use axum::Router;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::connections::ConnectionLimits;
use self::tile_url::TileUrl;
use crate::feed::FeedHandle;
use crate::history::SharedEngine;
use crate::live::Live;
use crate::metrics::Metrics;
use crate::worker::Health;

/// A burst of connections overflows the usual 128, and a probe among them then loses a second.
const BACKLOG: i32 = 1024;

/// The worker's HTTP server. It has no authentication and changes nothing.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub(crate) struct HttpSettings {
    /// Where to listen, as `ADDRESS:PORT`. `0.0.0.0:9464` opens it to other machines, and port 0
    /// picks a free port.
    pub listen: String,
    /// Serve the live map and `/api/`, for which the whole fleet is read from Kafka and kept in
    /// memory. Metrics and probes are served either way.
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

    /// As [`Self::serve`], for a feed, which has only metrics and probes.
    pub fn serve_feed(self, feed: FeedHandle) -> io::Result<impl Future<Output = Infallible>> {
        let listener = tokio::net::TcpListener::from_std(self.listener)?;
        Ok(connections::serve(listener, probes::feed_router(feed), ConnectionLimits::DEFAULT))
    }

    /// A task for the current runtime, which serves until it is dropped.
    pub fn serve(
        self,
        metrics: Arc<Metrics>,
        health: Arc<Health>,
        shown: Option<(Arc<Live>, SharedEngine)>,
    ) -> io::Result<impl Future<Output = Infallible>> {
        let router = probes::router(metrics, health).merge(api::router(shown, self.map));
        let listener = tokio::net::TcpListener::from_std(self.listener)?;
        Ok(connections::serve(listener, router, ConnectionLimits::DEFAULT))
    }
}
