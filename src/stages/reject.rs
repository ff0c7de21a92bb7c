//! Sends a record that cannot be read to the rejected topic, as it came and with the reason.

use tracing::warn;

use crate::kafka::{ConsumerRecord, KnownTopics, ProducerRecord};
use crate::pipeline::Output;
use crate::rate_limit;

/// Room for the headers and Kafka's framing.
const OVERHEAD_BYTES: usize = 1024;

pub(super) struct Rejecter {
    /// Where the records come from.
    source: String,
    topic: String,
    /// For a key and a value together.
    room: usize,
}

impl Rejecter {
    pub fn new(topic: &str, known: &KnownTopics) -> Self {
        let room = known.max_record_bytes.saturating_sub(OVERHEAD_BYTES);
        Self { source: known.input().name.clone(), topic: topic.into(), room }
    }

    pub fn send(&self, record: &ConsumerRecord, reason: &str, output: &mut Output) {
        let ConsumerRecord { partition, offset, key, value, .. } = record;
        if rate_limit::allows(reason) {
            warn!(topic = self.source, partition, offset, reason, "rejected a record");
        }
        let size = key.len() + value.len();
        let numbers = [partition.to_string(), offset.to_string(), size.to_string()];
        let mut headers = vec![
            ("reason", reason.as_bytes()),
            ("topic", self.source.as_bytes()),
            ("partition", numbers[0].as_bytes()),
            ("offset", numbers[1].as_bytes()),
        ];

        // A record too large to write would abort its transaction at every retry.
        let mut key = key.as_slice();
        let mut value = value.as_slice();
        if size > self.room {
            key = &key[..key.len().min(self.room / 2)];
            value = &value[..value.len().min(self.room - key.len())];
            headers.push(("truncated_from", numbers[2].as_bytes()));
        }
        let rejected = ProducerRecord::new(&self.topic, key, value);
        let key = rejected.key.filter(|key| !key.is_empty());
        output.push(ProducerRecord { key, headers: &headers, ..rejected });
    }
}
