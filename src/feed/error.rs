//! Why a feed could not start, or ended badly.

use std::io;

use crate::input::InputError;
use crate::kafka;

#[derive(Debug, thiserror::Error)]
pub(crate) enum FeedError {
    /// The sources or settings cannot work as they are written.
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error("cannot read {name}: {cause}")]
    Source { name: String, cause: io::Error },
    #[error("{cause}. {unsent} records were not delivered")]
    Kafka { cause: kafka::Error, unsent: usize },
    #[error("stopped with {0} records that the brokers had not acknowledged")]
    Unsent(usize),
}

impl FeedError {
    pub fn is_misuse(&self) -> bool {
        matches!(
            self,
            Self::Usage(_) | Self::Input(_) | Self::Kafka { cause: kafka::Error::Settings(_), .. }
        )
    }
}
