//! The little that we use of the statistics that a librdkafka client reports every second.

use std::collections::BTreeMap;

use serde::Deserialize;

#[derive(Deserialize)]
pub(super) struct Statistics {
    topics: BTreeMap<String, Topic>,
    cgrp: Option<Group>,
}

#[derive(Deserialize)]
struct Topic {
    partitions: BTreeMap<i32, Partition>,
}

/// Either offset is negative until it is known.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Partition {
    /// Where the committed records ended at the last fetch.
    pub ls_offset: i64,
    /// Where the client last found that it had fetched everything.
    pub eof_offset: i64,
}

#[derive(Deserialize)]
struct Group {
    state: String,
    stateage: u64,
}

impl Statistics {
    pub fn partition(&self, topic: &str, partition: i32) -> Option<Partition> {
        self.topics.get(topic)?.partitions.get(&partition).copied()
    }

    /// How long the client has been connected to its group's coordinator, if it is.
    pub fn coordinated_ms(&self) -> Option<u64> {
        self.cgrp.as_ref().filter(|group| group.state == "up").map(|group| group.stateage)
    }
}
