//! librdkafka properties as a user writes them. Any of them may be a secret.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

/// The guarantee rests on these, so the worker sets them itself.
const RESERVED: [(&str, &str); 12] = [
    ("bootstrap.servers", "set kafka.brokers"),
    ("metadata.broker.list", "set kafka.brokers"),
    ("group.id", "set kafka.id_prefix"),
    ("transactional.id", "set kafka.id_prefix or worker.instance"),
    ("group.instance.id", "each thread is a member of its own"),
    ("enable.auto.commit", "offsets are committed in transactions"),
    ("enable.idempotence", "transactions need it on"),
    ("isolation.level", "aborted records must not be read"),
    ("enable.partition.eof", "merging partitions by time needs it on"),
    ("partitioner", "a vessel must always go to the same partition"),
    ("delivery.report.only.error", "the worker relies on it"),
    ("statistics.interval.ms", "the worker relies on it"),
];

/// Properties passed through to librdkafka. Printing or serialising them shows only their names.
#[derive(Clone, Default, JsonSchema)]
pub(crate) struct Properties(BTreeMap<String, String>);

impl Properties {
    pub(crate) fn set(&mut self, name: &str, value: &str) {
        self.0.insert(name.into(), value.into());
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// TOML and `--set` both read `sasl.username` as a table in a table.
    fn flatten(&mut self, name: &str, value: Value) -> Result<(), String> {
        if let Some((_, instead)) = RESERVED.iter().find(|(reserved, _)| *reserved == name) {
            return Err(format!("kafka.properties cannot set {name}: {instead}"));
        }
        match value {
            Value::Object(table) => {
                for (key, value) in table {
                    // Environment variables cannot hold dots. librdkafka has one real underscore.
                    let key = key.replace('_', ".").replace("log.level", "log_level");
                    let dot = if name.is_empty() { "" } else { "." };
                    self.flatten(&format!("{name}{dot}{key}"), value)?;
                }
            }
            _ if name.is_empty() => return Err("kafka.properties must be a table".into()),
            Value::String(text) => self.set(name, &text),
            Value::Bool(_) | Value::Number(_) => self.set(name, &value.to_string()),
            Value::Null | Value::Array(_) => {
                return Err(format!("kafka.properties.{name} must be text, a number or a boolean"));
            }
        }
        Ok(())
    }
}

impl<'de> Deserialize<'de> for Properties {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut properties = Self::default();
        properties.flatten("", Value::deserialize(deserializer)?).map_err(D::Error::custom)?;
        Ok(properties)
    }
}

impl Serialize for Properties {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.keys().map(|name| (name, "(hidden)")))
    }
}

impl fmt::Debug for Properties {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn dots_tables_and_underscores_name_the_same_properties() {
        let written = json!({"sasl": {"username": "a"}, "sasl_password": "b", "linger.ms": 7});
        let properties: Properties = from_value(written).unwrap();
        let expected = [("linger.ms", "7"), ("sasl.password", "b"), ("sasl.username", "a")];
        assert_eq!(properties.iter().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn values_are_never_shown() {
        let properties: Properties = from_value(json!({"sasl.password": "swordfish"})).unwrap();
        let shown = format!("{properties:?} {}", json!(properties));
        assert!(shown.contains("sasl.password") && !shown.contains("swordfish"), "{shown}");
    }

    #[test]
    fn a_property_that_would_break_the_guarantee_is_refused() {
        let error = from_value::<Properties>(json!({"group": {"id": "mine"}})).unwrap_err();
        assert!(error.to_string().contains("group.id: set kafka.id_prefix"), "{error}");
    }
}
