//! Why a stage stopped, or started over.

use crate::kafka;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Kafka(#[from] kafka::Error),
    /// A later release wrote to one of the worker's own topics.
    #[error(
        "{topic} partition {partition} offset {offset} is in a newer format than this release \
         reads: upgrade this worker"
    )]
    TooNew { topic: String, partition: i32, offset: i64 },
    /// The stage itself cannot go on.
    #[error(transparent)]
    Stage(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    pub fn is_retriable(&self) -> bool {
        matches!(self, Self::Kafka(error) if error.is_retriable())
    }
}

/// Why a record in one of the worker's own topics cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unreadable {
    TooNew,
    Corrupt,
}
