//! A broker inside the process, for the demo: librdkafka's mock cluster on a loopback port.
//!
//! It speaks the protocol and keeps none of the promises. It fences nobody, shows aborted records,
//! and holds only the last 5 MiB of a partition, in memory.

use std::time::Duration;

use rdkafka::consumer::Consumer as _;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;
use rdkafka::{Message, Offset};

use super::client::{Clients, Consumer};
use super::error::{Doing, Error};
use super::settings::KafkaSettings;
use super::{Feed, Setup, Worker, member};
use crate::search::Engine;

pub(crate) struct EmbeddedBroker {
    _cluster: MockCluster<'static, DefaultProducerContext>,
    setup: Setup,
}

impl EmbeddedBroker {
    /// Starts a broker with the setup's topics. The setup's own `kafka` settings are not used.
    pub fn start(setup: Setup) -> Result<Self, Error> {
        super::preflight::check_names(&setup.topics)?;
        let cluster = MockCluster::new(1).doing("start the embedded broker")?;
        for (_, topic) in setup.topics.named() {
            let created = cluster.create_topic(topic, setup.topics.partitions as i32, 1);
            created.doing("create the embedded broker's topics")?;
        }
        let mut kafka =
            KafkaSettings { brokers: cluster.bootstrap_servers(), ..Default::default() };
        // The mock takes three seconds over a classic rebalance.
        kafka.properties.set("group.protocol", "consumer");
        Ok(Self { _cluster: cluster, setup: Setup { kafka, ..setup } })
    }

    pub fn address(&self) -> &str {
        &self.setup.kafka.brokers
    }

    pub fn worker(&self, engine: Engine) -> Result<Worker, Error> {
        let mut worker = Worker::new(self.setup.clone(), Some(engine))?;
        worker.checks_cluster = false;
        Ok(worker)
    }

    pub fn feed(&self) -> Result<Feed, Error> {
        Feed::unchecked(&self.setup.kafka, &self.setup.topics)
    }

    pub fn results(&self) -> Result<Results, Error> {
        let Setup { kafka, topics, .. } = &self.setup;
        let consumer = Clients::new(kafka).reader("demo")?;
        let starts = (0..topics.partitions as i32).map(|partition| (partition, Offset::Offset(0)));
        consumer.assign(&member::list(&topics.matches, starts)?).doing("read the results")?;
        Ok(Results(consumer))
    }
}

/// Reads the matches topic, as a user's own consumer would.
pub(crate) struct Results(Consumer);

impl Results {
    /// The next result, if one has arrived.
    pub fn next(&self) -> Result<Option<Vec<u8>>, Error> {
        while let Some(event) = self.0.poll(Duration::ZERO) {
            match event {
                Ok(message) => return Ok(Some(message.payload().unwrap_or_default().into())),
                Err(error) => member::tolerate(&error, || "read the results".into())?,
            }
        }
        Ok(None)
    }
}
