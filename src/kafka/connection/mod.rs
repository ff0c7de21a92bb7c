//! All that one thread of a stage asks of Kafka, as a trait, so that a test can stand in for it.

#[cfg(test)]
pub(crate) mod memory;
mod real;
mod types;

pub(crate) use real::Real;
pub(crate) use types::{
    Commit, CommittedOffset, Connection, Description, KnownTopics, Rebalance, StageTopics,
    TopicPartition,
};

pub(crate) use super::fetcher::Fetched;
