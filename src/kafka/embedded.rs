//! A broker inside the process, for the demo: librdkafka's mock cluster on a loopback port.
//!
//! It speaks the protocol and keeps none of the promises. It fences nobody, shows aborted records,
//! and holds only the last 5 MiB of a partition, in memory.

use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

use super::error::{Doing, Error};
use super::settings::{KafkaSettings, TopicSettings};

pub(crate) struct EmbeddedBroker {
    cluster: MockCluster<'static, DefaultProducerContext>,
}

impl EmbeddedBroker {
    /// Starts a broker with these topics, as clients cannot create any on it.
    pub fn start(topics: &TopicSettings) -> Result<Self, Error> {
        topics.check_names(true, true)?;
        let cluster = MockCluster::new(1).doing("start the embedded broker")?;
        for (_, topic) in topics.named() {
            let created = cluster.create_topic(topic, topics.partitions as i32, 1);
            created.doing("create the embedded broker's topics")?;
        }
        Ok(Self { cluster })
    }

    /// How to reach it.
    pub fn settings(&self) -> KafkaSettings {
        let mut settings =
            KafkaSettings { brokers: self.cluster.bootstrap_servers(), ..Default::default() };
        // The mock takes three seconds over a classic rebalance.
        settings.properties.set("group.protocol", "consumer");
        settings
    }
}
