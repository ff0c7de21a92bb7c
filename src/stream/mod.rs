//! The Kafka worker, and the only module that knows Kafka.
//!
//! Two stages, `decode` and `search`, run the same loop (`session`): take records from the
//! `inbox`, process them against each partition's state, and commit output, state and offsets in
//! one transaction through the `outbox`. The consumer group (`member`) decides who owns a
//! partition, and a new owner rebuilds its state from a compacted topic (`restore`).

mod cadence;
mod client;
mod cluster;
mod decode;
mod embedded;
mod error;
mod feed;
mod fleet;
mod inbox;
mod mailbox;
mod member;
mod memos;
mod outbox;
mod preflight;
mod properties;
mod reject;
mod restore;
mod search;
mod session;
mod settings;
mod stage;
mod statistics;
mod swap;
mod throttle;
mod wire;
mod worker;

pub(crate) use embedded::{EmbeddedBroker, Results};
pub use error::Error;
pub(crate) use feed::Feed;
pub use properties::Properties;
pub use settings::{KafkaSettings, TopicSettings, WorkerSettings};
pub use worker::{Setup, Worker};

use crate::lock::lock;

fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// Reads the key of a state record.
fn number_in(key: &[u8]) -> Option<u32> {
    std::str::from_utf8(key).ok()?.parse().ok()
}
