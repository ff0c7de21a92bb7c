//! What can go wrong with Kafka, sorted by the response it needs: try again, or exit.

use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Error {
    /// The settings cannot work.
    #[error("{0}")]
    Settings(String),
    /// No broker could be reached, or none would have us.
    #[error("{0}")]
    Connection(String),
    /// The cluster or its topics are not as they are needed.
    #[error("{0}")]
    Cluster(String),
    /// An ACL is missing.
    #[error(
        "no right to {doing} ({cause}): grant Read, Write and DescribeConfigs on the topics, Read \
         on the groups and Write on the transactional ids, which begin with kafka.id_prefix"
    )]
    Denied { doing: String, cause: String },
    /// Kafka failed in a way that is worth another try.
    #[error("could not {doing}: {cause}")]
    Interrupted { doing: String, cause: String },
}

impl Error {
    pub fn interrupted(doing: impl Into<String>, cause: impl ToString) -> Self {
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
            // `rdkafka_error_code` has none for this variant.
            KafkaError::AdminOp(code) => (Some(*code), code.to_string()),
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

    pub fn is_retriable(&self) -> bool {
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

/// Fails on an error from a consumer's `poll`, unless librdkafka recovers from it by itself.
pub(super) fn tolerate(error: &KafkaError, doing: impl Fn() -> String) -> Result<(), Error> {
    let stuck = matches!(
        error,
        KafkaError::MessageConsumptionFatal(_)
            | KafkaError::MessageConsumption(
                Code::Fatal
                    | Code::AutoOffsetReset
                    | Code::LogTruncation
                    // librdkafka skips a batch that it cannot unpack, and we must not.
                    | Code::BadCompression
                    | Code::BadMessage
                    | Code::NotImplemented
            )
    );
    match Error::kafka(doing(), error) {
        error if error.is_retriable() && !stuck => Ok(()),
        error => Err(error),
    }
}
