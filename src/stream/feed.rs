//! Writes to the raw topic, as a receiving station would.

use std::sync::atomic::AtomicBool;

use super::client::Clients;
use super::cluster::Cluster;
use super::error::Error;
use super::outbox::{Outbox, Outgoing};
use super::preflight;
use super::settings::{KafkaSettings, TopicSettings};

/// A producer of raw records, keyed by MMSI and stamped as they are sent.
pub(crate) struct Feed {
    outbox: Outbox,
    topic: String,
}

impl Feed {
    /// Creates the raw topic if it is missing.
    pub fn connect(kafka: &KafkaSettings, topics: &TopicSettings) -> Result<Self, Error> {
        preflight::check_names(topics)?;
        let cluster = Cluster::contact(&Clients::new(kafka), kafka, &AtomicBool::new(false))?;
        preflight::ensure(&cluster, topics, &topics.raw)?;
        Self::unchecked(kafka, topics)
    }

    pub(super) fn unchecked(kafka: &KafkaSettings, topics: &TopicSettings) -> Result<Self, Error> {
        Ok(Self { outbox: Outbox::new(&Clients::new(kafka), None)?, topic: topics.raw.clone() })
    }

    pub fn send(&self, mmsi: u32, value: &[u8]) -> Result<(), Error> {
        let mut key = itoa::Buffer::new();
        self.outbox
            .send(Outgoing::to(&self.topic).key(key.format(mmsi).as_ref()).payload(value))?;
        self.outbox.poll()
    }

    /// Waits until the brokers have everything that was sent.
    pub fn flush(&self) -> Result<(), Error> {
        self.outbox.flush()
    }
}
