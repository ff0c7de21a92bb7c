//! The worker's HTTP server, and the only module that knows HTTP.

mod api;
mod map;
mod probes;

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::live::Board;
use crate::metrics::Metrics;
use crate::worker::Health;

/// The worker's HTTP server. It has no authentication and changes nothing.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub(crate) struct HttpSettings {
    /// Where to listen, as `ADDRESS:PORT`. `0.0.0.0:9464` opens it to other machines, and port 0
    /// picks a free port.
    pub listen: String,
    /// Serve the live map and `/api/`, for which each vessel's latest result is kept in memory.
    /// Metrics and probes are served either way.
    pub api: bool,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self { listen: "127.0.0.1:9464".into(), api: true }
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
}

impl Server {
    pub fn bind(settings: &HttpSettings) -> Result<Self, ListenError> {
        let bind = || {
            let listener = TcpListener::bind(&settings.listen)?;
            listener.set_nonblocking(true)?;
            Ok(Self { address: listener.local_addr()?, listener })
        };
        bind().map_err(|cause| ListenError { address: settings.listen.clone(), cause })
    }

    /// A task for the current runtime, which serves until it is dropped.
    pub fn serve(
        self,
        metrics: Arc<Metrics>,
        health: Arc<Health>,
        board: Option<Arc<Board>>,
    ) -> io::Result<impl Future<Output = io::Result<()>>> {
        let router = probes::router(metrics, health).merge(api::router(board));
        Ok(axum::serve(tokio::net::TcpListener::from_std(self.listener)?, router).into_future())
    }
}
