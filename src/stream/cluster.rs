//! First contact with the cluster, and the questions that the start-up checks ask of it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use tracing::info;

use super::client::{Clients, Consumer, PATIENCE};
use super::error::{Doing, Error};
use super::mailbox::Mailbox;
use super::member;
use super::settings::KafkaSettings;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(15);

pub(super) struct Cluster {
    observer: Consumer,
    admin: AdminClient<Mailbox>,
    /// The admin client answers with futures.
    runtime: tokio::runtime::Runtime,
    broker_ids: Vec<i32>,
}

impl Cluster {
    /// Waits for a broker to answer, but not if it has refused our credentials or we its.
    pub fn contact(
        clients: &Clients,
        settings: &KafkaSettings,
        stopping: &AtomicBool,
    ) -> Result<Self, Error> {
        if settings.brokers.trim().is_empty() {
            return Err(Error::Settings("kafka.brokers is empty: give it HOST:PORT".into()));
        }
        let observer = clients.observer()?;
        let deadline = Instant::now() + Duration::from_secs(settings.startup_timeout_s.into());
        let mut patience = Duration::from_millis(250);
        let metadata = loop {
            // Any one topic will do. Asking for all of a large cluster's is slow.
            if let Ok(metadata) = observer.fetch_metadata(Some("__consumer_offsets"), patience) {
                break metadata;
            }
            if stopping.load(Relaxed) {
                return Err(Error::interrupted("connect", "the worker was stopped"));
            }
            member::serve(&observer, || "connect".into())?;
            let trouble = observer.context().open().trouble.clone();
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() || matches!(trouble, Some((Code::Authentication | Code::SSL, _))) {
                return Err(Error::Connection(explain(settings, trouble)));
            }
            patience = left.min(2 * patience).min(PATIENCE);
        };
        let runtime =
            (tokio::runtime::Builder::new_current_thread().build()).map_err(Error::no_thread)?;
        let broker_ids = metadata.brokers().iter().map(|broker| broker.id()).collect();
        Ok(Self { observer, admin: clients.admin()?, runtime, broker_ids })
    }

    pub fn broker_count(&self) -> usize {
        self.broker_ids.len()
    }

    /// `None` if the topic does not exist.
    pub fn partitions(&self, topic: &str) -> Result<Option<usize>, Error> {
        let doing = format!("describe the topic {topic}");
        let metadata = self.observer.fetch_metadata(Some(topic), REQUEST_TIMEOUT).doing(&doing)?;
        let Some(found) = metadata.topics().first() else { return Ok(None) };
        match found.error().map(Code::from) {
            None => Ok(Some(found.partitions().len())),
            Some(Code::UnknownTopicOrPartition) => Ok(None),
            Some(code) => Err(Error::kafka(doing, &KafkaError::MetadataFetch(code))),
        }
    }

    /// Creates a topic, unless another worker just has, and returns its number of partitions.
    pub fn create(&self, topic: &NewTopic) -> Result<usize, Error> {
        let (name, partitions) = (topic.name, topic.num_partitions);
        let doing = format!("create the topic {name}");
        let outcomes = self.runtime.block_on(self.admin.create_topics([topic], &options()));
        match outcomes.doing(&doing)?.pop() {
            Some(Ok(_)) => info!(topic = name, partitions, "created"),
            None | Some(Err((_, Code::TopicAlreadyExists))) => {}
            Some(Err((_, code))) => return Err(refusal(topic, code)),
        }
        // Brokers hear of a new topic a moment after the controller has made it.
        let deadline = Instant::now() + REQUEST_TIMEOUT;
        loop {
            match self.partitions(name) {
                Ok(Some(count)) => return Ok(count),
                Err(error) if !error.may_pass() => return Err(error),
                _ if Instant::now() > deadline => {
                    return Err(Error::interrupted(doing, "it has not appeared"));
                }
                _ => std::thread::sleep(Duration::from_millis(50)),
            }
        }
    }

    /// Empty if the broker will not say.
    pub fn topic_config(&self, topic: &str) -> BTreeMap<String, String> {
        self.config(ResourceSpecifier::Topic(topic))
    }

    /// Empty if the broker will not say.
    pub fn broker_config(&self) -> BTreeMap<String, String> {
        let first = self.broker_ids.first();
        first.map(|&id| self.config(ResourceSpecifier::Broker(id))).unwrap_or_default()
    }

    fn config(&self, resource: ResourceSpecifier) -> BTreeMap<String, String> {
        let described = self.runtime.block_on(self.admin.describe_configs([&resource], &options()));
        let entries = described.into_iter().flatten().flatten().flat_map(|found| found.entries);
        entries.filter_map(|entry| Some((entry.name, entry.value?))).collect()
    }
}

fn options() -> AdminOptions {
    AdminOptions::new()
        .request_timeout(Some(REQUEST_TIMEOUT))
        .operation_timeout(Some(REQUEST_TIMEOUT))
}

fn explain(settings: &KafkaSettings, trouble: Option<(Code, String)>) -> String {
    let KafkaSettings { brokers, startup_timeout_s, .. } = settings;
    match trouble {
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
    }
}

fn refusal(topic: &NewTopic, code: Code) -> Error {
    let NewTopic { name, num_partitions, config, .. } = topic;
    let config: String = config.iter().map(|(key, value)| format!(", {key}={value}")).collect();
    Error::Cluster(match code {
        Code::TopicAuthorizationFailed | Code::ClusterAuthorizationFailed => format!(
            "no right to create the topic {name}: grant Create on it, or create it yourself with \
             {num_partitions} partitions{config}"
        ),
        Code::InvalidReplicationFactor => format!(
            "could not create the topic {name}: the cluster has too few brokers for its replicas; \
             lower topics.replication_factor"
        ),
        other => format!(
            "could not create the topic {name} ({other}): create it yourself with \
             {num_partitions} partitions{config}"
        ),
    })
}
