//! Sends a record that cannot be read to the rejected topic, as it came and with the reason.

use rdkafka::message::{Header, OwnedHeaders};
use tracing::warn;

use super::error::Error;
use super::inbox::Record;
use super::outbox::{Outbox, Outgoing};
use super::throttle;

/// Room for the headers and Kafka's framing.
const OVERHEAD_BYTES: usize = 1024;

#[derive(Clone)]
pub(super) struct Rejecter {
    /// Where the records come from.
    pub source: String,
    pub topic: String,
    pub max_record_bytes: usize,
}

impl Rejecter {
    pub fn send(&self, record: &Record, reason: &str, outbox: &Outbox) -> Result<(), Error> {
        let Record { partition, offset, key, value, .. } = record;
        if throttle::allows(reason) {
            warn!(topic = self.source, partition, offset, reason, "rejected a record");
        }
        let header = |headers: OwnedHeaders, (key, value): (&str, &str)| {
            headers.insert(Header { key, value: Some(value) })
        };
        let mut headers = [
            ("reason", reason),
            ("topic", &self.source),
            ("partition", &partition.to_string()),
            ("offset", &offset.to_string()),
        ]
        .into_iter()
        .fold(OwnedHeaders::new(), header);

        // A record too large to write would abort its transaction at every retry.
        let room = self.max_record_bytes.saturating_sub(OVERHEAD_BYTES);
        let size = key.len() + value.len();
        let (mut key, mut value) = (key.as_slice(), value.as_slice());
        if size > room {
            key = &key[..key.len().min(room / 2)];
            value = &value[..value.len().min(room - key.len())];
            headers = header(headers, ("truncated_from", &size.to_string()));
        }
        let rejected = Outgoing::to(&self.topic).payload(value).headers(headers);
        outbox.send(if key.is_empty() { rejected } else { rejected.key(key) })
    }
}
