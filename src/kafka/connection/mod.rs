//! All that one thread of a stage asks of Kafka, as a trait, so that a test can stand in for it.

#[cfg(test)]
pub(crate) mod memory;
pub(super) mod real;

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use crate::kafka::deadline::Reply;
use crate::kafka::error::Error;
use crate::kafka::fetcher::Fetched;
use crate::kafka::record::{ConsumerRecord, ProducerRecord};
use crate::kafka::topic::TopicInfo;

/// A member of a stage's consumer group, with a reader and a transactional producer.
///
/// No method waits without a deadline. Those from [`committed`](Self::committed) down may be called
/// only between a successful [`open`](Self::open) and the next [`close`](Self::close).
pub(crate) trait Connection {
    /// The time, which an in-memory broker keeps itself.
    fn now(&self) -> Instant;

    /// Checks the topics, fences this thread's earlier producers, and joins the group unless it is a
    /// member already. Call it until it gives the topics or fails.
    fn open(&mut self) -> Result<Option<KnownTopics>, Error>;

    /// Aborts the transaction and stops reading. It stays in the group.
    fn close(&mut self);

    /// Leaves the group.
    fn leave(&mut self);

    /// Serves the clients, and gives the next step of a rebalance.
    fn poll(&mut self) -> Result<Option<Rebalance>, Error>;

    /// Lets the group go on from the step that [`poll`](Self::poll) gave last.
    fn acknowledge(&mut self);

    /// Whether the group has given it its partitions, which may be none, and is within reach.
    fn has_joined(&self) -> bool;

    /// The group's offsets for those of some input partitions that have one. The brokers withhold
    /// the answer while an open transaction may change it.
    fn committed(&mut self, partitions: &[i32]) -> Reply<BTreeMap<i32, CommittedOffset>>;

    /// The stage's topics as they are now, and the watermarks of some partitions.
    fn describe(&mut self, partitions: &[TopicPartition]) -> Reply<Description>;

    /// Starts reading a partition's committed records. Their arrival unparks the calling thread.
    fn assign(&mut self, target: TopicPartition, offset: i64) -> Result<(), Error>;

    fn unassign(&mut self, target: TopicPartition) -> Result<(), Error>;

    /// Copies an assigned partition's next record into `record`, if one has arrived.
    fn fetch(
        &mut self,
        target: TopicPartition,
        record: &mut ConsumerRecord,
    ) -> Result<Fetched, Error>;

    /// Where an assigned partition's committed records end, as last heard.
    fn stable_offset(&self, target: TopicPartition) -> Option<i64>;

    /// Adds a record to the transaction, which begins with the first.
    fn send(&mut self, record: ProducerRecord) -> Result<(), Error>;

    /// Commits the transaction with these input offsets, if this is still a member of the group.
    /// After an error it may or may not have been committed.
    fn commit(&mut self, offsets: &BTreeMap<i32, CommittedOffset>) -> Result<Commit, Error>;
}

/// The topics that a stage reads and writes.
#[derive(Clone, Debug)]
pub(crate) struct StageTopics {
    pub input: String,
    /// Compacted, and partitioned like the input.
    pub state: String,
    pub outputs: Vec<String>,
}

impl StageTopics {
    /// The input, the state, then the outputs.
    pub fn all(&self) -> Vec<String> {
        [&self.input, &self.state].into_iter().chain(&self.outputs).cloned().collect()
    }

    /// The topic's name and the partition's number.
    pub fn locate(&self, target: TopicPartition) -> (&str, i32) {
        match target {
            TopicPartition::Input(partition) => (&self.input, partition),
            TopicPartition::State(partition) => (&self.state, partition),
        }
    }
}

/// A stage's topics as the connection found them when it opened.
#[derive(Clone, Debug)]
pub(crate) struct KnownTopics {
    /// In the order of [`StageTopics::all`].
    pub topics: Vec<TopicInfo>,
    /// The largest record that every topic written to accepts.
    pub max_record_bytes: usize,
}

impl KnownTopics {
    pub fn input(&self) -> &TopicInfo {
        &self.topics[0]
    }

    pub fn state(&self) -> &TopicInfo {
        &self.topics[1]
    }

    /// Fails if the topics are no longer these.
    pub fn check(&self, now: &[TopicInfo]) -> Result<(), Error> {
        let change = now.iter().zip(&self.topics).find_map(|(now, then)| now.change_since(then));
        change.map_or(Ok(()), |change| Err(Error::interrupted("go on", change)))
    }
}

/// A partition that a stage reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TopicPartition {
    Input(i32),
    State(i32),
}

#[derive(Clone, Debug)]
pub(crate) enum Rebalance {
    Assigned(Vec<i32>),
    /// They stay this member's until it acknowledges, so it can still commit.
    Revoked(Vec<i32>),
    /// It is out of the group, and others may own all that it did.
    Lost(Error),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CommittedOffset {
    /// The next offset to read.
    pub offset: i64,
    /// Text that Kafka keeps beside it.
    pub metadata: String,
}

#[derive(Debug)]
pub(crate) struct Description {
    /// In the order of [`StageTopics::all`].
    pub topics: Vec<TopicInfo>,
    /// Each partition's first offset and high watermark. One that no longer exists is left out.
    pub watermarks: BTreeMap<TopicPartition, Range<i64>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Commit {
    Done,
    /// The group was between two generations, and the transaction has been aborted. The same
    /// records may be sent and committed again.
    StaleGeneration,
}
