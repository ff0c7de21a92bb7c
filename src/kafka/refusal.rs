//! Why the brokers refused us, in words that say what to do.

use rdkafka::error::RDKafkaErrorCode as Code;

use super::error::Error;
use super::settings::KafkaSettings;

/// The alerts with which a server answers a client that shows no certificate, or a bad one.
const CERTIFICATE_ALERTS: [&str; 4] =
    ["certificate required", "alert bad certificate", "alert certificate unknown", "unknown ca"];

/// The latest trouble with a connection, as librdkafka reports it.
pub(super) type Trouble = (Code, String);

/// Whether asking again would get the same answer.
pub(super) fn is_final((code, reason): &Trouble) -> bool {
    matches!(code, Code::Authentication | Code::SSL) || wants_certificate(reason)
}

fn wants_certificate(reason: &str) -> bool {
    CERTIFICATE_ALERTS.iter().any(|alert| reason.contains(alert))
}

pub(super) fn no_contact(settings: &KafkaSettings, trouble: Option<Trouble>) -> Error {
    let KafkaSettings { brokers, startup_timeout_s, oauth_token_command, oauth_token_file, .. } =
        settings;
    let uses_tokens = !(oauth_token_command.is_empty() && oauth_token_file.is_empty());
    Error::Connection(match trouble {
        Some((_, reason)) if wants_certificate(&reason) => format!(
            "{brokers} wants a client certificate that it trusts: set ssl.certificate.location \
             and ssl.key.location in kafka.properties ({reason})"
        ),
        Some((Code::Authentication, reason)) if uses_tokens => format!(
            "authentication failed at {brokers}: check the issuer, audience and scope of the \
             OAUTHBEARER token, and that the listener offers that mechanism ({reason})"
        ),
        Some((Code::Authentication, reason)) => format!(
            "authentication failed at {brokers}: check sasl.mechanism, sasl.username and \
             sasl.password in kafka.properties ({reason})"
        ),
        Some((Code::SSL, reason)) => format!(
            "the TLS handshake with {brokers} failed: check security.protocol and ssl.ca.location \
             in kafka.properties ({reason})"
        ),
        other => format!(
            "no broker answered at {brokers} within {startup_timeout_s} s: check --brokers, and \
             security.protocol in kafka.properties if the brokers use TLS or SASL ({})",
            other.map_or("no reply".into(), |(_, reason)| reason)
        ),
    })
}

pub(super) fn no_kip_848() -> Error {
    Error::Cluster(
        "the brokers do not offer KIP-848, which needs Kafka 4 with \"consumer\" among its \
         group.coordinator.rebalance.protocols: remove group.protocol from kafka.properties"
            .into(),
    )
}

pub(super) fn no_fencing() -> Error {
    Error::Cluster(
        "the brokers are too old to fence a worker that has lost its partitions (KIP-447), so \
         results could be repeated: use Kafka 2.5 or later"
            .into(),
    )
}

/// `shape` is what the user should create instead.
pub(super) fn not_created(name: &str, shape: &str, code: Code) -> Error {
    Error::Cluster(match code {
        Code::TopicAuthorizationFailed | Code::ClusterAuthorizationFailed => format!(
            "no right to create the topic {name}: grant Create on it, or create it yourself with \
             {shape}"
        ),
        Code::InvalidReplicationFactor => format!(
            "could not create the topic {name}: the cluster has too few brokers for its replicas; \
             lower topics.replication_factor"
        ),
        Code::PolicyViolation => format!(
            "the cluster's policy refuses the topic {name}: set topics.replication_factor and \
             topics.partitions to what it allows, or create the topic yourself with {shape}"
        ),
        other => {
            format!("could not create the topic {name} ({other}): create it yourself with {shape}")
        }
    })
}
