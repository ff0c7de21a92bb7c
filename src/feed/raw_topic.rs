//! First contact with the raw topic, and a plain producer for reports that come from files.

use std::sync::atomic::AtomicBool;

use crate::kafka::{
    Clients, Cluster, Error, KafkaSettings, NewTopic, Producer, ProducerRecord, TopicSettings,
};

/// Waits for the brokers, and creates the raw topic if it is missing.
pub(super) fn ensure(
    clients: &Clients,
    topics: &TopicSettings,
    stopping: &AtomicBool,
) -> Result<(), Error> {
    topics.check_names(false, false)?;
    Cluster::contact(clients, stopping)?.ensure(&NewTopic::plain(&topics.raw, topics)).map(drop)
}

/// A producer of raw records, keyed by MMSI and stamped as they are sent.
pub(crate) struct Feed {
    producer: Producer,
    topic: String,
}

impl Feed {
    /// Creates the raw topic if it is missing.
    pub fn connect(kafka: &KafkaSettings, topics: &TopicSettings) -> Result<Self, Error> {
        let clients = Clients::new(kafka)?;
        ensure(&clients, topics, &AtomicBool::new(false))?;
        Self::new(&clients, topics)
    }

    /// The raw topic must exist already.
    pub fn new(clients: &Clients, topics: &TopicSettings) -> Result<Self, Error> {
        Ok(Self { producer: Producer::new(clients)?, topic: topics.raw.clone() })
    }

    pub fn send(&self, mmsi: u32, value: &[u8]) -> Result<(), Error> {
        let mut key = itoa::Buffer::new();
        self.producer.send(ProducerRecord::new(&self.topic, key.format(mmsi).as_bytes(), value))?;
        self.producer.poll()
    }

    /// Waits until the brokers have everything that was sent.
    pub fn flush(&self) -> Result<(), Error> {
        self.producer.flush()
    }
}
