//! Kafka's clients. Nothing else imports rdkafka.
//!
//! | Type | For |
//! |---|---|
//! | [`Connection`] | One thread of a stage: its group, its reads and its transactions |
//! | [`Producer`] | Writing without transactions |
//! | [`FeedProducer`] | Writing a live feed, through outages of any length |
//! | [`Tail`] | Reading all that is committed to a topic, outside any group |
//! | [`Cluster`] | Describing and creating topics |
//!
//! librdkafka does not always keep to the timeouts that it is given, so every call that can wait,
//! dropping a client included, goes through [`deadline`].

mod callbacks;
mod clients;
mod cluster;
mod connection;
mod deadline;
mod embedded;
mod error;
mod fetcher;
mod ffi;
mod member;
mod oauth;
mod observer;
mod producer;
mod properties;
mod record;
mod refusal;
mod settings;
mod tail;
mod topic;

pub(crate) use clients::Clients;
pub(crate) use cluster::{Cluster, NewTopic};
#[cfg(test)]
pub(crate) use connection::memory;
pub(crate) use connection::real::KafkaConnection;
pub(crate) use connection::{
    Commit, CommittedOffset, Connection, Description, KnownTopics, Rebalance, StageTopics,
    TopicPartition,
};
pub(crate) use deadline::{MAX_ABANDONED_CALLS, Reply, abandoned_calls, finish_abandoned_calls};
pub(crate) use embedded::EmbeddedBroker;
pub(crate) use error::Error;
pub(crate) use fetcher::Fetched;
pub(crate) use producer::{FeedProducer, Producer};
pub(crate) use record::{ConsumerRecord, ProducerRecord, now_ms};
pub(crate) use settings::{KafkaSettings, TopicSettings};
pub(crate) use tail::Tail;
pub(crate) use topic::TopicInfo;
