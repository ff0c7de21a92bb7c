//! Checks the cluster, and creates missing topics, at start-up and whenever a stage starts over.
//! Each failure names its cause and cure.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use tracing::warn;

use crate::kafka::{Clients, Cluster, Error, NewTopic, StageTopics, TopicInfo, TopicSettings};
use crate::lock::lock;

/// A restore reads whatever has not been compacted, and the newest segment never is.
const STATE_TUNING: [(&str, &str); 3] = [
    ("segment.bytes", "33554432"),
    ("segment.ms", "3600000"),
    ("min.cleanable.dirty.ratio", "0.3"),
];

pub(super) struct Checks {
    clients: Clients,
    topics: TopicSettings,
    /// How long a growing history keeps its voyages.
    history_s: Option<u32>,
    stopping: Arc<AtomicBool>,
    /// The topics that have passed before.
    known: Mutex<BTreeSet<String>>,
}

impl Checks {
    pub fn new(
        clients: Clients,
        topics: TopicSettings,
        history_s: Option<u32>,
        stopping: Arc<AtomicBool>,
    ) -> Self {
        Self { clients, topics, history_s, stopping, known: Mutex::default() }
    }

    /// Fails for good if the brokers cannot be reached, since the address is then likely wrong.
    pub fn first_contact(&self) -> Result<Cluster, Error> {
        Cluster::contact(&self.clients, &self.stopping)
    }

    /// Checks again in a running worker, to which absent brokers are no reason to exit.
    pub fn repeat(&self, stage: &StageTopics) -> Result<usize, Error> {
        match self.first_contact() {
            Err(Error::Connection(cause)) => Err(Error::interrupted("connect", cause)),
            cluster => self.prepare(&cluster?, stage),
        }
    }

    /// Readies a stage's topics. Returns the largest record that all those it writes to accept.
    pub fn prepare(&self, cluster: &Cluster, stage: &StageTopics) -> Result<usize, Error> {
        cluster.check_protocol()?;
        if lock(&self.known).is_empty() {
            check_internal_topics(cluster)?;
        }
        let input = self.ensure(cluster, &NewTopic::plain(&stage.input, &self.topics))?;
        self.ensure_state(cluster, &stage.state, &input)?;
        for output in &stage.outputs {
            self.ensure(cluster, &self.output_topic(output))?;
        }
        let mut limit = usize::MAX;
        for topic in stage.outputs.iter().chain([&stage.state]) {
            let config = cluster.topic_config(topic)?;
            if *topic == stage.state {
                check_compacted(topic, config.get("cleanup.policy"))?;
            }
            let bytes = config.get("max.message.bytes").and_then(|bytes| bytes.parse().ok());
            limit = bytes.map_or(limit, |bytes| limit.min(bytes));
        }
        Ok(limit)
    }

    fn output_topic(&self, name: &str) -> NewTopic {
        let plain = NewTopic::plain(name, &self.topics);
        let Some(seconds) = self.history_s.filter(|_| name == self.topics.history) else {
            return plain;
        };
        NewTopic {
            partitions: 1,
            needed: vec![("cleanup.policy", "delete".into())],
            // A worker that loses its folder gets back what the topic retains.
            preferred: vec![("retention.ms", (u64::from(seconds) * 1000).to_string())],
            ..plain
        }
    }

    fn ensure(&self, cluster: &Cluster, topic: &NewTopic) -> Result<TopicInfo, Error> {
        let name = &topic.name;
        if lock(&self.known).contains(name) {
            let found = cluster.describe(name)?;
            if found.exists() {
                return Ok(found);
            } else if *name == self.topics.raw {
                // The topic's owner may be about to create it again, in a shape of their own.
                let cause =
                    "it has been deleted; create it again, or restart the worker to have it made";
                return Err(Error::interrupted(format!("read {name}"), cause));
            }
            warn!(topic = name, "the topic has been deleted; creating it again");
        }
        let found = cluster.ensure(topic)?;
        if cluster.broker_count() > 1 && cluster.replicas(name)? == Some(1) {
            warn!(
                topic = name,
                "the topic has one replica, so it is lost with one broker; give it more, and set \
                 topics.replication_factor for those that the worker creates"
            );
        }
        lock(&self.known).insert(name.clone());
        Ok(found)
    }

    fn ensure_state(&self, cluster: &Cluster, name: &str, input: &TopicInfo) -> Result<(), Error> {
        let wanted = NewTopic {
            partitions: input.partitions,
            needed: vec![("cleanup.policy", "compact".into())],
            preferred: STATE_TUNING.map(|(key, value)| (key, value.into())).into(),
            ..NewTopic::plain(name, &self.topics)
        };
        let found = self.ensure(cluster, &wanted)?.partitions;
        let wanted = input.partitions;
        // A raw partition's fragments are its own, whatever partitions come after it. A vessel's
        // state is not, as more partitions send its reports elsewhere.
        if input.name != self.topics.raw && found != wanted {
            return Err(Error::Cluster(format!(
                "{name} has {found} partitions and {} has {wanted}, but they must have the same \
                 number: delete {name} and the worker will create it again, starting its state afresh",
                input.name
            )));
        } else if found < wanted
            && let Err(cause) = cluster.grow(name, wanted)?
        {
            warn!(
                topic = name,
                cause,
                "could not add partitions, so a restart between the parts of a message in a new \
                 partition of {} loses that message: give the topic {wanted} partitions, or grant \
                 Alter on it",
                input.name
            );
        }
        Ok(())
    }
}

fn check_compacted(topic: &str, policy: Option<&String>) -> Result<(), Error> {
    match policy {
        Some(policy) if policy == "compact" => {}
        Some(policy) => {
            return Err(Error::Cluster(format!(
                "{topic} has cleanup.policy={policy}, so retention would delete live state: set \
                 cleanup.policy=compact on it"
            )));
        }
        None => warn!(topic, "cannot check that it is compacted: grant DescribeConfigs"),
    }
    Ok(())
}

/// A broker with Kafka's defaults wants three replicas of these. Alone it can never create them,
/// and clients wait for ever without being told why.
fn check_internal_topics(cluster: &Cluster) -> Result<(), Error> {
    let brokers = cluster.broker_count();
    let config = cluster.broker_config();
    for (topic, key) in [
        ("__transaction_state", "transaction.state.log.replication.factor"),
        ("__consumer_offsets", "offsets.topic.replication.factor"),
        ("__transaction_state", "transaction.state.log.min.isr"),
    ] {
        let Some(wanted) = config.get(key).and_then(|n| n.parse::<usize>().ok()) else { continue };
        // Where the topic exists, a shortfall only means that a broker is down for now.
        if wanted > brokers && cluster.describe(topic).is_ok_and(|found| !found.exists()) {
            return Err(Error::Cluster(format!(
                "the cluster has {brokers} broker(s) but {key} is {wanted}, so transactions cannot \
                 work: on a single broker set transaction.state.log.replication.factor, \
                 transaction.state.log.min.isr and offsets.topic.replication.factor to 1"
            )));
        }
    }
    Ok(())
}
