//! What the loop needs of a stage.

use super::cadence::Cadence;
use super::error::{Error, Unreadable};
use super::output::Output;
use crate::Time;
use crate::kafka::{ConsumerRecord, StageTopics};
use crate::metrics::StageMetrics;

/// The logic between an input topic and its outputs. It sees no offsets and no rebalances, and is
/// created again whenever the loop starts over.
pub(crate) trait Stage {
    /// What is remembered about one input partition.
    type State: State;

    /// Turns a record into output, which is invisible to readers until the commit.
    fn process(
        &mut self,
        record: &ConsumerRecord,
        state: &mut Self::State,
        format: StorageFormat,
        output: &mut Output,
    ) -> Result<(), Error>;

    /// A partition's event time is now this. It is the only way in which a stage hears time pass.
    fn advance(
        &mut self,
        _now: Time,
        _state: &mut Self::State,
        _output: &mut Output,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// Writes what has changed in a partition's state since the last call.
    fn save(
        &mut self,
        partition: i32,
        state: &mut Self::State,
        format: StorageFormat,
        output: &mut Output,
    );

    /// Everything processed so far has been committed, and so may be counted.
    fn committed(&mut self);

    /// Some partitions are no longer this thread's.
    fn revoked(&mut self) {}

    /// The loop calls this between runs of records, and while idle, with the state of every owned partition.
    fn refresh<'a>(&mut self, _states: impl Iterator<Item = &'a Self::State>) {}
}

/// Who must be able to read what is written to the worker's own topics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StorageFormat {
    /// A worker of release 1 was in the group lately, and may still be running.
    Release1,
    Newest,
}

/// State that can be rebuilt from a compacted topic.
pub(crate) trait State: Default + 'static {
    /// Takes in the latest record of one key, which is no tombstone. Records come in the order in
    /// which they were written.
    fn restore(&mut self, record: &ConsumerRecord) -> Result<(), Unreadable>;

    /// Now and then gives the partition's event time. The loop asks after each record.
    fn tick(&mut self) -> Option<Time> {
        None
    }
}

/// What all the threads of one stage share.
pub(crate) struct StageConfig {
    pub name: &'static str,
    pub topics: StageTopics,
    /// Whether a backlog must be taken in order of time across partitions.
    pub merges_by_time: bool,
    /// Whether a new group skips what the input already holds.
    pub starts_at_end: bool,
    pub cadence: Cadence,
    pub metrics: StageMetrics,
}
