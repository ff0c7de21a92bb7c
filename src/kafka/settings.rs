//! The `kafka` and `topics` sections of the settings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error::Error;
use super::properties::Properties;

/// How to reach Kafka.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct KafkaSettings {
    /// The brokers to ask first, as `HOST:PORT`, separated by commas.
    pub brokers: String,
    /// Begins every group and transactional id. Two deployments on one cluster need different
    /// prefixes and different topics.
    pub id_prefix: String,
    /// Exit if no broker has answered this long after start. Later outages are waited out.
    #[schemars(range(min = 1, max = 86_400))]
    pub startup_timeout_s: u32,
    /// A shell command that prints a token for SASL OAUTHBEARER. It is run again before the token
    /// expires.
    pub oauth_token_command: String,
    /// A file that holds such a token, and that something else keeps fresh.
    pub oauth_token_file: String,
    /// SASL extensions to send with the token. Confluent Cloud needs
    /// `logicalCluster=lkc-123,identityPoolId=pool-456`.
    pub oauth_extensions: String,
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
            oauth_token_command: String::new(),
            oauth_token_file: String::new(),
            oauth_extensions: String::new(),
            properties: Properties::default(),
        }
    }
}

/// The topics' names, and the shape of those that the worker has to create.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TopicSettings {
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
    /// Unfinished multi-part messages. Compacted, and grown to as many partitions as `raw`.
    pub fragments: String,
    /// Kept points on their way to a growing history. It has one partition, and is used only with
    /// `history.folder`.
    pub history: String,
    /// The second output: calls, crossings, expectations and the like. It is used only with events on.
    pub events: String,
    /// Vessels' likely paths keyed by map cell, on their way to the meetings stage. This and `pairs`
    /// are used only with `events.meetings`.
    pub paths: String,
    /// That stage's state. Compacted, with as many partitions as `paths`.
    pub pairs: String,
    /// Partitions of a topic that the worker creates. A stage can use at most this many threads,
    /// over all workers.
    #[schemars(range(min = 1, max = 1024))]
    pub partitions: u32,
    /// Replicas of a topic that the worker creates. 0 takes the broker's default.
    #[schemars(range(min = 0, max = 16))]
    pub replication_factor: u32,
}

impl TopicSettings {
    /// Gives each key with its topic.
    pub fn named(&self) -> [(&'static str, &str); 10] {
        [
            ("raw", &self.raw),
            ("matches", &self.matches),
            ("rejected", &self.rejected),
            ("reports", &self.reports),
            ("state", &self.state),
            ("fragments", &self.fragments),
            ("history", &self.history),
            ("events", &self.events),
            ("paths", &self.paths),
            ("pairs", &self.pairs),
        ]
    }

    /// Refuses names that Kafka would, and one topic in two roles, which would feed on itself.
    pub fn check_names(&self, history_grows: bool, has_events: bool) -> Result<(), Error> {
        let is_used = |&(key, _): &(&str, _)| {
            (history_grows || key != "history")
                && (has_events || !matches!(key, "events" | "paths" | "pairs"))
        };
        let named: Vec<_> = self.named().into_iter().filter(is_used).collect();
        for (index, &(key, name)) in named.iter().enumerate() {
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
            history: "ais.history".into(),
            events: "ais.events".into(),
            paths: "ais.paths".into(),
            pairs: "ais.pairs".into(),
            partitions: 6,
            replication_factor: 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_illegal_or_shared_topic_name_is_refused_by_key() {
        let refusal = |matches: &str| {
            let topics = TopicSettings { matches: matches.into(), ..TopicSettings::default() };
            topics.check_names(true, true).unwrap_err().to_string()
        };
        assert!(refusal("^ais.*").starts_with("topics.matches is"));
        assert!(refusal("").starts_with("topics.matches is"));
        assert!(refusal("ais.raw").starts_with("topics.raw and topics.matches are both"));
        assert!(refusal("ais.history").starts_with("topics.matches and topics.history"));
        let unused = TopicSettings { matches: "ais.history".into(), ..TopicSettings::default() };
        unused.check_names(false, false).unwrap();
    }
}
