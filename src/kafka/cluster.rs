//! First contact with the cluster, and the describing, creating and growing of topics.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rdkafka::admin::{self, AdminClient, AdminOptions, ResourceSpecifier, TopicResult};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use tracing::{info, warn};

use super::callbacks::{self, Callbacks, Consumer};
use super::clients::{Clients, REQUEST_TIMEOUT};
use super::deadline::Bounded;
use super::error::Error;
use super::observer::{self, DESCRIBE_TIMEOUT};
use super::refusal;
use super::settings::TopicSettings;
use super::topic::TopicInfo;

/// The controller gets this long to change a topic, and the brokers to hear of it.
const CHANGE_TIMEOUT: Duration = Duration::from_secs(15);
/// From this version on, the request carries the member's generation.
const FENCING_VERSION: u16 = 3;

type Config = BTreeMap<String, String>;

/// A topic to create.
#[derive(Clone)]
pub(crate) struct NewTopic {
    pub name: String,
    pub partitions: usize,
    /// Zero takes the broker's default.
    pub replicas: u32,
    /// Settings that it must have.
    pub needed: Vec<(&'static str, String)>,
    /// Settings that it goes without if the cluster refuses them.
    pub preferred: Vec<(&'static str, String)>,
}

impl NewTopic {
    /// A topic with the cluster's own settings.
    pub fn plain(name: &str, topics: &TopicSettings) -> Self {
        let partitions = topics.partitions as usize;
        let replicas = topics.replication_factor;
        Self { name: name.into(), partitions, replicas, needed: Vec::new(), preferred: Vec::new() }
    }
}

pub(crate) struct Cluster {
    observer: Bounded<Consumer>,
    admin: Bounded<AdminClient<Callbacks>>,
    broker_count: usize,
    /// One that has just answered.
    live_broker: Option<i32>,
    uses_kip_848: bool,
}

impl Cluster {
    /// Waits for a broker to answer, but not if it has refused our credentials or we its.
    pub fn contact(clients: &Clients, stopping: &AtomicBool) -> Result<Self, Error> {
        let settings = clients.settings();
        let observer = clients.observer().map_err(|error| match error {
            Error::Interrupted { .. } => Error::Connection(error.to_string()),
            other => other,
        })?;
        let deadline = Instant::now() + Duration::from_secs(settings.startup_timeout_s.into());
        let mut timeout = Duration::from_millis(250);
        let (broker_count, live_broker) = loop {
            let answer = observer.call("connect", DESCRIBE_TIMEOUT, move |observer| {
                let found = observer::brokers(observer, timeout)?;
                Ok((found.brokers().len(), observer::live_broker(&found)))
            });
            callbacks::serve(&observer, || "connect".into())?;
            if let Ok(brokers) = answer {
                break brokers;
            } else if stopping.load(Relaxed) {
                return Err(Error::interrupted("connect", "it was told to stop"));
            }
            let trouble = observer.context().events().trouble.clone();
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() || trouble.as_ref().is_some_and(refusal::is_final) {
                return Err(refusal::no_contact(settings, trouble));
            }
            timeout = left.min(2 * timeout).min(Duration::from_secs(2));
        };
        let uses_kip_848 = clients.uses_kip_848();
        Ok(Self { observer, admin: clients.admin()?, broker_count, live_broker, uses_kip_848 })
    }

    pub fn broker_count(&self) -> usize {
        self.broker_count
    }

    /// Refuses brokers that lack a request on which the guarantee rests. librdkafka would make do.
    pub fn check_protocol(&self) -> Result<(), Error> {
        let versions = &self.observer.context().events().api_versions;
        if versions.is_empty() {
            warn!("the brokers do not say which requests they know");
        } else if versions.get("TxnOffsetCommit").is_none_or(|&latest| latest < FENCING_VERSION) {
            return Err(refusal::no_fencing());
        } else if self.uses_kip_848 && !versions.contains_key("ConsumerGroupHeartbeat") {
            return Err(refusal::no_kip_848());
        }
        Ok(())
    }

    pub fn describe(&self, topic: &str) -> Result<TopicInfo, Error> {
        observer::ask_about(&self.observer, topic).wait()
    }

    /// Creates a topic, unless it exists or another worker gets there first.
    pub fn ensure(&self, topic: &NewTopic) -> Result<TopicInfo, Error> {
        let NewTopic { name, partitions, needed, preferred, .. } = topic;
        let found = self.describe(name)?;
        if found.exists() {
            return Ok(found);
        }
        let mut outcome = self.create(topic, [&needed[..], preferred].concat())?;
        if matches!(outcome, Err(Code::PolicyViolation | Code::InvalidConfig))
            && !preferred.is_empty()
        {
            info!(topic = name, "the cluster refuses our tuning of it; creating it without");
            outcome = self.create(topic, needed.clone())?;
        }
        match outcome {
            Ok(()) => info!(topic = name, partitions, "created"),
            Err(Code::TopicAlreadyExists) => {}
            Err(code @ (Code::RequestTimedOut | Code::NotController)) => {
                return Err(Error::interrupted(format!("create the topic {name}"), code));
            }
            Err(code) => {
                let needed: String =
                    needed.iter().map(|(key, it)| format!(", {key}={it}")).collect();
                let shape = format!("{partitions} partitions{needed}");
                return Err(refusal::not_created(name, &shape, code));
            }
        }
        self.await_partitions(name, 1)
    }

    /// Adds partitions to a topic. The inner error is the cluster's reason for refusing.
    pub fn grow(&self, topic: &str, partitions: usize) -> Result<Result<TopicInfo, String>, Error> {
        let name = topic.to_owned();
        let outcome = self.change(&format!("add partitions to {topic}"), move |admin| {
            let wanted = admin::NewPartitions::new(&name, partitions);
            block_on(admin.create_partitions([&wanted], &options(CHANGE_TIMEOUT)))
        })?;
        match outcome {
            Ok(()) => info!(topic, partitions, "added partitions"),
            // Another worker has added them.
            Err(Code::InvalidPartitions) => {}
            Err(code) => return Ok(Err(code.to_string())),
        }
        self.await_partitions(topic, partitions).map(Ok)
    }

    /// The fewest replicas that a partition of the topic has.
    pub fn replicas(&self, topic: &str) -> Result<Option<usize>, Error> {
        let name = topic.to_owned();
        self.observer.call("describe a topic", DESCRIBE_TIMEOUT, move |observer| {
            let metadata = observer.fetch_metadata(Some(&name), REQUEST_TIMEOUT)?;
            let partitions = metadata.topics().iter().flat_map(|topic| topic.partitions());
            Ok(partitions.map(|partition| partition.replicas().len()).min())
        })
    }

    /// The answer is empty if the broker will not say.
    pub fn topic_config(&self, topic: &str) -> Result<Config, Error> {
        self.config(Some(topic.to_owned()))
    }

    /// The answer is empty if the broker will not say.
    pub fn broker_config(&self) -> Config {
        self.config(None).unwrap_or_default()
    }

    fn config(&self, topic: Option<String>) -> Result<Config, Error> {
        let broker = self.live_broker;
        let described = self.admin.call("read settings", DESCRIBE_TIMEOUT, move |admin| {
            let resource = match &topic {
                Some(topic) => ResourceSpecifier::Topic(topic),
                None => ResourceSpecifier::Broker(broker.unwrap_or_default()),
            };
            let options = options(REQUEST_TIMEOUT).broker_id(broker);
            block_on(admin.describe_configs([&resource], &options))
        });
        let entries = match described {
            Err(error) if error.is_retriable() => return Err(error),
            other => other.into_iter().flatten().flatten().flat_map(|found| found.entries),
        };
        Ok(entries.filter_map(|entry| Some((entry.name, entry.value?))).collect())
    }

    fn create(
        &self,
        topic: &NewTopic,
        config: Vec<(&'static str, String)>,
    ) -> Result<Result<(), Code>, Error> {
        let NewTopic { name, partitions, replicas, .. } = topic.clone();
        self.change(&format!("create the topic {name}"), move |admin| {
            let replicas = if replicas == 0 { -1 } else { replicas as i32 };
            let replicas = admin::TopicReplication::Fixed(replicas);
            let mut topic = admin::NewTopic::new(&name, partitions as i32, replicas);
            topic.config.extend(config.iter().map(|(key, value)| (*key, value.as_str())));
            block_on(admin.create_topics([&topic], &options(CHANGE_TIMEOUT)))
        })
    }

    /// Asks for a change to one topic. The inner error is the cluster's answer.
    fn change(
        &self,
        doing: &str,
        ask: impl FnOnce(&AdminClient<Callbacks>) -> Result<Vec<TopicResult>, KafkaError>
        + Send
        + 'static,
    ) -> Result<Result<(), Code>, Error> {
        let outcome = self.admin.call(doing, CHANGE_TIMEOUT + REQUEST_TIMEOUT, ask)?.pop();
        Ok(outcome.map_or(Ok(()), |outcome| outcome.map(drop).map_err(|(_, code)| code)))
    }

    /// Brokers hear of a change a moment after the controller has made it.
    fn await_partitions(&self, topic: &str, least: usize) -> Result<TopicInfo, Error> {
        let deadline = Instant::now() + CHANGE_TIMEOUT;
        loop {
            match self.describe(topic) {
                Ok(found) if found.partitions >= least => return Ok(found),
                Err(error) if !error.is_retriable() => return Err(error),
                _ if Instant::now() > deadline => {
                    let doing = format!("find the new partitions of {topic}");
                    return Err(Error::interrupted(doing, "they have not appeared"));
                }
                _ => std::thread::sleep(Duration::from_millis(50)),
            }
        }
    }
}

fn options(timeout: Duration) -> AdminOptions {
    AdminOptions::new().request_timeout(Some(timeout)).operation_timeout(Some(timeout))
}

/// The admin client answers with futures.
fn block_on<T>(answer: impl Future<Output = Result<T, KafkaError>>) -> Result<T, KafkaError> {
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    runtime.map_err(|_| KafkaError::Canceled)?.block_on(answer)
}

#[cfg(test)]
mod tests {
    use rdkafka::mocking::MockCluster;
    use rdkafka::types::RDKafkaApiKey;

    use super::*;
    use crate::kafka::KafkaSettings;

    /// Brokers that know the request to commit offsets up to this version.
    fn cluster(latest: i16, protocol: &str) -> Cluster {
        let brokers = MockCluster::new(1).unwrap();
        brokers.apiversion(RDKafkaApiKey::TxnOffsetCommit, Some(0), Some(latest)).unwrap();
        let mut settings =
            KafkaSettings { brokers: brokers.bootstrap_servers(), ..Default::default() };
        settings.startup_timeout_s = 120;
        settings.properties.set("group.protocol", protocol);
        Cluster::contact(&Clients::new(&settings).unwrap(), &false.into()).unwrap()
    }

    #[test]
    fn brokers_too_old_to_fence_are_refused() {
        cluster(3, "classic").check_protocol().unwrap();
        let refusal = cluster(2, "classic").check_protocol().unwrap_err().to_string();
        assert!(refusal.contains("use Kafka 2.5 or later"), "{refusal}");
    }

    #[test]
    fn kip_848_is_refused_on_brokers_that_do_not_list_its_request() {
        let cluster = cluster(3, "consumer");
        cluster.check_protocol().unwrap();
        cluster.observer.context().events().api_versions.remove("ConsumerGroupHeartbeat");
        let refusal = cluster.check_protocol().unwrap_err().to_string();
        assert!(refusal.contains("remove group.protocol"), "{refusal}");
    }
}
