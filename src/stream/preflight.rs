//! Start-up checks, and the creation of missing topics. Each failure names its cause and cure.

use rdkafka::admin::{NewTopic, TopicReplication};
use tracing::warn;

use super::cluster::Cluster;
use super::error::Error;
use super::settings::{TopicSettings, WorkerSettings};

/// A restore reads whatever has not been compacted, and the newest segment never is.
const STATE_CONFIG: [(&str, &str); 4] = [
    ("cleanup.policy", "compact"),
    ("segment.bytes", "33554432"),
    ("segment.ms", "3600000"),
    ("min.cleanable.dirty.ratio", "0.3"),
];

/// Refuses names that Kafka would, and one topic in two roles, which would feed on itself.
pub(super) fn check_names(topics: &TopicSettings) -> Result<(), Error> {
    let named = topics.named();
    for (index, (key, name)) in named.into_iter().enumerate() {
        let legal = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
        if matches!(name, "" | "." | "..") || name.len() > 249 || !name.bytes().all(legal) {
            return Err(Error::Settings(format!(
                "topics.{key} is {name:?}: use 1 to 249 letters, digits, dots, dashes or underscores"
            )));
        }
        if let Some((other, _)) = named[..index].iter().find(|(_, earlier)| *earlier == name) {
            return Err(Error::Settings(format!(
                "topics.{other} and topics.{key} are both {name}: each needs a topic of its own"
            )));
        }
    }
    Ok(())
}

/// Readies the topics of the stages that run here. Returns the largest record that all accept.
pub(super) fn prepare(
    cluster: &Cluster,
    topics: &TopicSettings,
    worker: &WorkerSettings,
) -> Result<Option<usize>, Error> {
    check_internal_topics(cluster)?;
    let stages = [
        (worker.decode_threads, &topics.raw, &topics.fragments, &topics.reports),
        (worker.search_threads, &topics.reports, &topics.state, &topics.matches),
    ];
    let mut written = vec![&topics.rejected];
    for (_, input, state, output) in stages.into_iter().filter(|&(threads, ..)| threads > 0) {
        let partitions = ensure(cluster, topics, input)?;
        ensure_state(cluster, topics, state, input, partitions)?;
        written.extend([state, output]);
    }
    let mut limits = Vec::new();
    for topic in written {
        ensure(cluster, topics, topic)?;
        let limit = cluster.topic_config(topic).remove("max.message.bytes");
        limits.extend(limit.and_then(|bytes| bytes.parse::<usize>().ok()));
    }
    Ok(limits.into_iter().min())
}

/// Creates a plain topic if it is missing, and returns its number of partitions.
pub(super) fn ensure(
    cluster: &Cluster,
    topics: &TopicSettings,
    name: &str,
) -> Result<usize, Error> {
    match cluster.partitions(name)? {
        Some(count) => Ok(count),
        None => cluster.create(&new_topic(topics, name, topics.partitions as usize)),
    }
}

fn ensure_state(
    cluster: &Cluster,
    topics: &TopicSettings,
    name: &str,
    input: &str,
    wanted: usize,
) -> Result<(), Error> {
    let found = match cluster.partitions(name)? {
        Some(count) => count,
        None => cluster
            .create(&NewTopic { config: STATE_CONFIG.into(), ..new_topic(topics, name, wanted) })?,
    };
    if found != wanted {
        return Err(Error::Cluster(format!(
            "{name} has {found} partitions and {input} has {wanted}, but they must have the same \
             number: delete {name} and the worker will create it anew, starting its state afresh"
        )));
    }
    match cluster.topic_config(name).get("cleanup.policy") {
        Some(policy) if policy == "compact" => {}
        Some(policy) => {
            return Err(Error::Cluster(format!(
                "{name} has cleanup.policy={policy}, so retention would delete live state: set \
                 cleanup.policy=compact on it"
            )));
        }
        None => warn!(topic = name, "cannot check that it is compacted: grant DescribeConfigs"),
    }
    Ok(())
}

fn new_topic<'a>(topics: &TopicSettings, name: &'a str, partitions: usize) -> NewTopic<'a> {
    let replicas = match topics.replication_factor {
        0 => -1,
        chosen => chosen as i32,
    };
    NewTopic::new(name, partitions as i32, TopicReplication::Fixed(replicas))
}

/// A broker with Kafka's defaults wants three replicas of these. Alone it can never create them,
/// and clients wait for ever without being told why.
fn check_internal_topics(cluster: &Cluster) -> Result<(), Error> {
    let (brokers, config) = (cluster.broker_count(), cluster.broker_config());
    for (topic, key) in [
        ("__transaction_state", "transaction.state.log.replication.factor"),
        ("__consumer_offsets", "offsets.topic.replication.factor"),
        ("__transaction_state", "transaction.state.log.min.isr"),
    ] {
        let Some(wanted) = config.get(key).and_then(|n| n.parse::<usize>().ok()) else { continue };
        // Where the topic exists, a shortfall only means that a broker is down for now.
        if wanted > brokers && matches!(cluster.partitions(topic), Ok(None)) {
            return Err(Error::Cluster(format!(
                "the cluster has {brokers} broker(s) but {key} is {wanted}, so transactions cannot \
                 work: on a single broker set transaction.state.log.replication.factor, \
                 transaction.state.log.min.isr and offsets.topic.replication.factor to 1"
            )));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_illegal_or_shared_topic_name_is_refused_by_key() {
        let refusal = |matches: &str| {
            let topics = TopicSettings { matches: matches.into(), ..TopicSettings::default() };
            check_names(&topics).unwrap_err().to_string()
        };
        assert!(refusal("^ais.*").starts_with("topics.matches is"));
        assert!(refusal("").starts_with("topics.matches is"));
        assert!(refusal("ais.raw").starts_with("topics.raw and topics.matches are both"));
        check_names(&TopicSettings::default()).unwrap();
    }
}
