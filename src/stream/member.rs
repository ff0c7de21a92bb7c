//! A thread's place in its consumer group, which decides the partitions that it owns.
//!
//! The member fetches nothing; the [inbox](super::inbox) does, with a client of its own. So a
//! partition starts from the offset its state was restored for, with no seeking, and a rebalance
//! neither pauses nor rewinds the partitions that stay.

use std::time::Duration;

use rdkafka::consumer::{Consumer as _, ConsumerGroupMetadata, RebalanceProtocol};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::{Offset, TopicPartitionList};
use tracing::debug;

use super::client::{Clients, Consumer};
use super::error::{Doing, Error};
use super::statistics::Statistics;

/// Under KIP-848 librdkafka does not report an empty assignment. A member that its coordinator has
/// neither refused nor given anything for two of Kafka's default heartbeats is a spare.
const SPARE_AFTER_MS: u64 = 10_000;

/// One step of a rebalance.
#[derive(Clone)]
pub(super) enum Change {
    Assigned(Vec<i32>),
    Revoked(Vec<i32>),
}

pub(super) struct Member {
    consumer: Consumer,
    group: String,
    topic: String,
    /// Handed to the owner and not yet acknowledged.
    pending: Option<Change>,
    assigned: bool,
    uses_kip_848: bool,
}

impl Member {
    pub fn join(clients: &Clients, group: &str, topic: &str) -> Result<Self, Error> {
        let consumer = clients.member(group)?;
        consumer.subscribe(&[topic]).doing("join the consumer group")?;
        Ok(Self {
            consumer,
            group: group.into(),
            topic: topic.into(),
            pending: None,
            assigned: false,
            uses_kip_848: clients.uses_kip_848(),
        })
    }

    /// The next change, which holds up the group until it is [acknowledged](Self::acknowledge).
    pub fn poll(&mut self) -> Result<Option<Change>, Error> {
        serve(&self.consumer, || format!("read {} in the group {}", self.topic, self.group))?;
        self.check_session()?;
        self.pending = self.consumer.context().open().changes.pop_front();
        self.assigned |= self.pending.is_some();
        Ok(self.pending.clone())
    }

    /// Whether the group has given it its partitions, which may be none, and is within reach.
    pub fn has_joined(&self) -> bool {
        match self.consumer.context().open().statistics.as_ref().map(Statistics::coordinated_ms) {
            None => self.assigned,
            Some(None) => false,
            Some(Some(ms)) => self.assigned || self.uses_kip_848 && ms >= SPARE_AFTER_MS,
        }
    }

    pub fn acknowledge(&mut self) -> Result<(), Error> {
        let Some(change) = self.pending.take() else { return Ok(()) };
        let (Change::Assigned(partitions) | Change::Revoked(partitions)) = &change;
        let list = list(&self.topic, partitions.iter().map(|&partition| (partition, Offset::End)))?;
        apply(&self.consumer, &change, &list).doing("rebalance")
    }

    /// The proof of membership that the broker checks when a transaction is given its offsets.
    pub fn credentials(&self) -> Result<ConsumerGroupMetadata, Error> {
        let credentials = self.consumer.group_metadata();
        // Checked afterwards: an expelled member's are blank, and the broker lets blank ones pass.
        self.check_session()?;
        credentials.ok_or_else(|| Error::interrupted("commit", "not a member of the group"))
    }

    fn check_session(&self) -> Result<(), Error> {
        if self.consumer.assignment_lost() || self.consumer.context().open().session_expired {
            return Err(Error::interrupted("keep the partitions", "the group session expired"));
        }
        Ok(())
    }
}

impl Drop for Member {
    /// Closing the consumer waits for every change to be acknowledged.
    fn drop(&mut self) {
        let mut mail = self.consumer.context().open();
        mail.closing = true;
        let waiting = std::mem::take(&mut mail.changes);
        drop(mail);
        for change in self.pending.take().into_iter().chain(waiting) {
            self.pending = Some(change);
            if let Err(error) = self.acknowledge() {
                debug!(%error, "while leaving the group");
            }
        }
    }
}

pub(super) fn acknowledge_while_closing(
    consumer: &Consumer,
    change: &Change,
    list: &TopicPartitionList,
) {
    if let Err(error) = apply(consumer, change, list) {
        debug!(%error, "while leaving the group");
    }
}

fn apply(consumer: &Consumer, change: &Change, list: &TopicPartitionList) -> KafkaResult<()> {
    let cooperative = matches!(consumer.rebalance_protocol(), RebalanceProtocol::Cooperative);
    match (change, cooperative) {
        (Change::Assigned(_), true) => consumer.incremental_assign(list)?,
        (Change::Assigned(_), false) => consumer.assign(list)?,
        (Change::Revoked(_), true) => return consumer.incremental_unassign(list),
        (Change::Revoked(_), false) => return consumer.unassign(),
    }
    consumer.pause(list)
}

/// Serves a consumer's callbacks. Errors that librdkafka recovers from by itself are let go.
pub(super) fn serve(consumer: &Consumer, doing: impl Fn() -> String) -> Result<(), Error> {
    loop {
        match consumer.poll(Duration::ZERO) {
            Some(Err(error)) => tolerate(&error, &doing)?,
            None if !consumer.context().was_called() => return Ok(()),
            _ => {}
        }
    }
}

/// Fails on an error from `poll` unless librdkafka recovers from it by itself.
pub(super) fn tolerate(error: &KafkaError, doing: impl Fn() -> String) -> Result<(), Error> {
    use rdkafka::error::RDKafkaErrorCode as Code;
    let stuck = matches!(
        error,
        KafkaError::MessageConsumptionFatal(_)
            | KafkaError::MessageConsumption(
                Code::Fatal
                    | Code::AutoOffsetReset
                    // librdkafka skips a batch that it cannot unpack, and we must not.
                    | Code::BadCompression
                    | Code::BadMessage
                    | Code::NotImplemented
            )
    );
    match Error::kafka(doing(), error) {
        error if error.may_pass() && !stuck => Ok(()),
        error => Err(error),
    }
}

pub(super) fn list(
    topic: &str,
    offsets: impl IntoIterator<Item = (i32, Offset)>,
) -> Result<TopicPartitionList, Error> {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        list.add_partition_offset(topic, partition, offset).doing("list partitions")?;
    }
    Ok(list)
}
