//! The `kafka`, `topics` and `worker` sections of the settings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::properties::Properties;

/// How to reach Kafka.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct KafkaSettings {
    /// The brokers to ask first, as `HOST:PORT`, separated by commas.
    pub brokers: String,
    /// Begins every group and transactional id. Two deployments on one cluster need different
    /// prefixes and different topics.
    pub id_prefix: String,
    /// Exit if no broker has answered this long after start. Later outages are waited out.
    #[schemars(range(min = 1, max = 86_400))]
    pub startup_timeout_s: u32,
    /// librdkafka properties for every client, such as `security.protocol`, `sasl.username` or
    /// `group.protocol`. An underscore may stand for a dot. Values are never logged.
    pub properties: Properties,
}

impl Default for KafkaSettings {
    fn default() -> Self {
        Self {
            brokers: "127.0.0.1:9092".into(),
            id_prefix: "active".into(),
            startup_timeout_s: 10,
            properties: Properties::default(),
        }
    }
}

/// The topics' names, and the shape of those that the worker has to create.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TopicSettings {
    /// The input: NMEA or JSON.
    pub raw: String,
    /// The output: one JSON result for each kept position.
    pub matches: String,
    /// Records that could not be read, with the reason in a header.
    pub rejected: String,
    /// Decoded reports keyed by MMSI, on their way from the decode stage to the search stage.
    pub reports: String,
    /// Each vessel's state. Compacted, with as many partitions as `reports`.
    pub state: String,
    /// Unfinished multi-part messages. Compacted, with as many partitions as `raw`.
    pub fragments: String,
    /// Partitions of a topic that the worker creates. A stage can use at most this many threads,
    /// over all workers.
    #[schemars(range(min = 1, max = 1024))]
    pub partitions: u32,
    /// Replicas of a topic that the worker creates. 0 takes the broker's default.
    #[schemars(range(min = 0, max = 16))]
    pub replication_factor: u32,
}

impl TopicSettings {
    /// Each key with its topic.
    pub(super) fn named(&self) -> [(&'static str, &str); 6] {
        [
            ("raw", &self.raw),
            ("matches", &self.matches),
            ("rejected", &self.rejected),
            ("reports", &self.reports),
            ("state", &self.state),
            ("fragments", &self.fragments),
        ]
    }
}

impl Default for TopicSettings {
    fn default() -> Self {
        Self {
            raw: "ais.raw".into(),
            matches: "ais.matches".into(),
            rejected: "ais.rejected".into(),
            reports: "ais.reports".into(),
            state: "ais.state".into(),
            fragments: "ais.fragments".into(),
            partitions: 6,
            replication_factor: 0,
        }
    }
}

/// What one `active run` process does.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct WorkerSettings {
    /// The snapshot to search. A new file renamed onto this path is verified and swapped in.
    pub snapshot: String,
    /// Threads that decode raw records. 0 leaves that stage to other workers.
    #[schemars(range(min = 0, max = 256))]
    pub decode_threads: u32,
    /// Threads that search. 0 leaves that stage to other workers, and needs no snapshot.
    #[schemars(range(min = 0, max = 256))]
    pub search_threads: u32,
    /// How long records gather before they are processed and committed as one transaction. Behind
    /// a backlog, transactions last up to ten times as long.
    #[schemars(range(min = 1, max = 5000))]
    pub commit_interval_ms: u32,
    /// Each search thread keeps a cache of about 1.5 kB for at most this many moving vessels. The
    /// others get the same results a little more slowly.
    #[schemars(range(min = 0, max = 10_000_000))]
    pub cached_vessels: u32,
    /// A name that this worker keeps across restarts and shares with no other, such as a
    /// StatefulSet's pod name. A restart then aborts the transaction that a crash left open,
    /// without waiting for it to time out. Empty picks a random name at each start.
    pub instance: String,
}

impl Default for WorkerSettings {
    fn default() -> Self {
        Self {
            snapshot: "history.svti".into(),
            decode_threads: 1,
            search_threads: 1,
            commit_interval_ms: 100,
            cached_vessels: 50_000,
            instance: String::new(),
        }
    }
}
