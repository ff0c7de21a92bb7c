//! A producer for a live feed, which never blocks and never gives up on absent brokers.

use rdkafka::error::RDKafkaErrorCode as Code;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer as _};

use super::callbacks::{Callbacks, serve_producer};
use super::clients::Clients;
use super::deadline::Bounded;
use super::error::Error;

const DEFAULTS: [(&str, &str); 4] = [
    ("message.timeout.ms", "0"),
    // The feed has a buffer of its own. This one needs room only for what is on its way.
    ("queue.buffering.max.messages", "20000"),
    ("queue.buffering.max.kbytes", "8192"),
    // Any topic takes a batch of this size.
    ("batch.size", "65536"),
];

pub(crate) struct PatientProducer {
    client: Bounded<BaseProducer<Callbacks>>,
    topic: String,
}

impl PatientProducer {
    pub fn new(clients: &Clients, topic: &str) -> Result<Self, Error> {
        Ok(Self { client: clients.with_defaults(&DEFAULTS).producer(None)?, topic: topic.into() })
    }

    /// Returns false if it has no room for the record yet.
    pub fn offer(
        &self,
        key: Option<&[u8]>,
        value: &[u8],
        timestamp_ms: i64,
    ) -> Result<bool, Error> {
        let record = BaseRecord::to(&self.topic).payload(value).timestamp(timestamp_ms);
        match self.client.send(BaseRecord { key, ..record }) {
            Ok(()) => Ok(true),
            Err((error, _)) if error.rdkafka_error_code() == Some(Code::QueueFull) => Ok(false),
            Err((error, _)) => Err(Error::kafka(format!("write to {}", self.topic), &error)),
        }
    }

    /// Serves callbacks. If the brokers have refused records, it says how many, and why the first.
    pub fn take_refusals(&self) -> Option<(usize, Error)> {
        serve_producer(&self.client);
        let mut events = self.client.context().events();
        let cause = events.undelivered.take()?;
        Some((std::mem::take(&mut events.undelivered_count), cause))
    }

    /// At least as many as have been neither acknowledged nor counted as refused: a callback that
    /// has yet to be served counts as one.
    pub fn unanswered(&self) -> usize {
        self.client.in_flight_count().try_into().unwrap_or_default()
    }
}
