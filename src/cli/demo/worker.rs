//! The worker of `active run`, on a broker in the same process.

use std::sync::Arc;
use std::time::Duration;

use crate::config::Settings;
use crate::http::Server;
use crate::kafka::{self, Clients, EmbeddedBroker};
use crate::log::tell;
use crate::worker::{History, Worker};

pub(super) const NAP: Duration = Duration::from_millis(5);

pub(super) struct Demo {
    pub worker: Arc<Worker>,
    pub clients: Clients,
    _broker: EmbeddedBroker,
}

impl Demo {
    /// Starts the broker, and aims `settings` at it. The worker and its server are yet to be run.
    pub fn start(history: History, settings: &mut Settings) -> anyhow::Result<(Self, Server)> {
        let server = Server::bind(&settings.http)?;
        let broker = EmbeddedBroker::start(&settings.topics)?;
        settings.kafka = broker.settings();
        let worker = Worker::new(settings.setup(), Some(history))?.on_embedded_broker();
        let worker = Arc::new(worker.with_api(settings.http.api));
        Ok((Self { worker, clients: Clients::new(&settings.kafka)?, _broker: broker }, server))
    }

    pub fn introduce(&self, subject: &str, server: &Server, ends_by_itself: bool) {
        tell(format_args!(
            "{subject}\n\n  \
             Map      http://{}/\n  \
             Metrics  http://{0}/metrics\n  \
             Kafka    {} (embedded: for trying only, it keeps none of Kafka's guarantees)\n{}",
            server.address,
            self.clients.settings().brokers,
            if ends_by_itself { "" } else { "\nCtrl-C stops it.\n" },
        ));
    }
}

impl Drop for Demo {
    /// Clients close in the background, and would warn if the broker went first.
    fn drop(&mut self) {
        kafka::finish_abandoned_calls();
    }
}
