//! What the brokers say of a topic.

/// Kafka's id for a topic, as librdkafka prints it. A topic that is recreated gets another.
pub(crate) type TopicId = String;

/// A topic as it was when the brokers were asked.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TopicInfo {
    pub name: String,
    /// Brokers before Kafka 2.8 give none.
    pub id: Option<TopicId>,
    /// Zero if the topic does not exist.
    pub partitions: usize,
}

impl TopicInfo {
    pub fn exists(&self) -> bool {
        self.partitions > 0
    }

    /// What has happened to the topic since `before`, as a sentence, if anything has.
    pub fn change_since(&self, before: &Self) -> Option<String> {
        let Self { name, partitions, .. } = self;
        if self == before {
            None
        } else if !self.exists() {
            Some(format!("{name} has been deleted"))
        } else if self.id != before.id {
            Some(format!("{name} has been recreated"))
        } else {
            Some(format!("{name} now has {partitions} partitions"))
        }
    }
}
