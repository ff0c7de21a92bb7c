//! What can go wrong, sorted by the response it needs: start over, or exit.

use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

/// Why the worker stopped, or why a stage started over.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings cannot work.
    #[error("{0}")]
    Settings(String),
    /// No broker could be reached at start-up, or none would have us.
    #[error("{0}")]
    Connection(String),
    /// The cluster or its topics are not as the worker needs them.
    #[error("{0}")]
    Cluster(String),
    /// An ACL is missing.
    #[error("no right to {doing} ({cause}): grant the ACLs that docs/operations.md lists")]
    Denied {
        /// What was refused.
        doing: String,
        /// The broker's answer.
        cause: String,
    },
    /// A later release wrote to one of the worker's own topics.
    #[error(
        "{topic} partition {partition} offset {offset} is in a newer format than this release \
         reads: upgrade this worker"
    )]
    TooNew {
        /// The record's topic.
        topic: String,
        /// Its partition.
        partition: i32,
        /// Its offset.
        offset: i64,
    },
    /// The snapshot cannot be searched.
    #[error(transparent)]
    Snapshot(#[from] crate::svti::SnapshotError),
    /// A thread could not start, or ended in a panic.
    #[error("{0}")]
    Thread(String),
    /// Kafka failed in a way that may pass. A stage starts over from its last commit.
    #[error("could not {doing}: {cause}")]
    Interrupted {
        /// What failed.
        doing: String,
        /// Why.
        cause: String,
    },
}

impl Error {
    pub(super) fn interrupted(doing: impl Into<String>, cause: impl ToString) -> Self {
        Self::Interrupted { doing: doing.into(), cause: cause.to_string() }
    }

    /// Sorts a client's error. Whatever is not known to be permanent is worth another try.
    pub(super) fn kafka(doing: impl Into<String>, error: &KafkaError) -> Self {
        let doing = doing.into();
        let (code, cause) = match error {
            // This variant's own text holds the value, which may be a secret.
            KafkaError::ClientConfig(_, reason, name, _) => {
                return Self::Settings(format!("kafka.properties.{name}: {reason}"));
            }
            KafkaError::ClientCreation(reason) => {
                return Self::Settings(format!("kafka.properties: {reason}"));
            }
            KafkaError::Transaction(error) => (Some(error.code()), error.string()),
            other => {
                let code = other.rdkafka_error_code();
                (code, code.map_or_else(|| other.to_string(), |code| code.to_string()))
            }
        };
        match code {
            Some(
                Code::TopicAuthorizationFailed
                | Code::GroupAuthorizationFailed
                | Code::ClusterAuthorizationFailed
                | Code::TransactionalIdAuthorizationFailed,
            ) => Self::Denied { doing, cause },
            Some(Code::MessageSizeTooLarge) => Self::Cluster(format!(
                "could not {doing}: the record is too large; raise the topic's max.message.bytes"
            )),
            Some(
                Code::InvalidTransactionTimeout
                | Code::InvalidSessionTimeout
                | Code::InconsistentGroupProtocol
                | Code::UnsupportedAssignor
                | Code::UnsupportedFeature,
            ) => Self::Settings(format!(
                "could not {doing}: {cause}; the brokers do not accept these kafka.properties"
            )),
            _ => Self::Interrupted { doing, cause },
        }
    }

    pub(super) fn no_thread(error: std::io::Error) -> Self {
        Self::Thread(format!("could not start a thread: {error}"))
    }

    /// The outcome of a joined thread. A panic has already printed its own message.
    pub(super) fn unless_panicked<T>(
        joined: std::thread::Result<Result<T, Self>>,
    ) -> Result<T, Self> {
        joined.unwrap_or_else(|_| Err(Self::Thread("a thread panicked, which is a bug".into())))
    }

    pub(super) fn may_pass(&self) -> bool {
        matches!(self, Self::Interrupted { .. })
    }
}

/// Names the step that a client's error came from.
pub(super) trait Doing<T> {
    fn doing(self, step: &str) -> Result<T, Error>;
}

impl<T> Doing<T> for Result<T, KafkaError> {
    fn doing(self, step: &str) -> Result<T, Error> {
        self.map_err(|error| Error::kafka(step, &error))
    }
}

/// Why a record in one of the worker's own topics cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unreadable {
    TooNew,
    Corrupt,
}
