//! Why a worker could not start, or stopped.

use crate::svti::SnapshotError;
use crate::{kafka, pipeline};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{0}")]
    Settings(String),
    #[error(transparent)]
    Snapshot(#[from] SnapshotError),
    #[error(transparent)]
    Stage(#[from] pipeline::Error),
    #[error("could not start a thread: {0}")]
    NoThread(std::io::Error),
    /// The panic has already printed its own message.
    #[error("a thread panicked, which is a bug")]
    Panic,
}

impl From<kafka::Error> for Error {
    fn from(error: kafka::Error) -> Self {
        Self::Stage(error.into())
    }
}

impl Error {
    pub fn is_bad_setting(&self) -> bool {
        matches!(
            self,
            Self::Settings(_) | Self::Stage(pipeline::Error::Kafka(kafka::Error::Settings(_)))
        )
    }
}
