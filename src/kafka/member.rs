//! A thread's place in its consumer group, which decides the partitions that it owns.
//!
//! The member fetches nothing; the [fetcher](super::fetcher) does, with a client of its own. So a
//! partition starts from the offset its state was restored for, with no seeking, a rebalance
//! neither pauses nor rewinds the partitions that stay, and the member outlives a failed commit.

use rdkafka::consumer::{Consumer as _, ConsumerGroupMetadata};
use rdkafka::error::RDKafkaErrorCode as Code;

use super::callbacks::{self, Consumer, RebalanceEvent, Statistics};
use super::clients::{Clients, LOCAL_TIMEOUT};
use super::deadline::{self, Bounded};
use super::error::Error;
use super::refusal;

/// Under KIP-848 librdkafka does not report an empty assignment. A member that its coordinator has
/// neither refused nor given anything for two of Kafka's default heartbeats is a spare.
const SPARE_AFTER_MS: u64 = 10_000;

pub(super) struct Member {
    consumer: Bounded<Consumer>,
    group: String,
    topic: String,
    /// The step that the owner has been shown, and has not acknowledged yet.
    pending: Option<RebalanceEvent>,
    was_assigned: bool,
    uses_kip_848: bool,
}

impl Member {
    pub fn join(clients: &Clients, group: &str, topic: &str) -> Result<Self, Error> {
        let consumer = clients.member(group)?;
        let wanted = topic.to_owned();
        consumer.call("join the group", LOCAL_TIMEOUT, move |it| it.subscribe(&[&wanted]))?;
        Ok(Self {
            consumer,
            group: group.into(),
            topic: topic.into(),
            pending: None,
            was_assigned: false,
            uses_kip_848: clients.uses_kip_848(),
        })
    }

    /// The next step of a rebalance, which holds up the group until it is acknowledged. After an
    /// error the member owns nothing, and is of no more use.
    pub fn poll(&mut self) -> Result<Option<&RebalanceEvent>, Error> {
        debug_assert!(self.pending.is_none(), "the last step must have been acknowledged");
        self.check_session()?;
        self.pending = self.consumer.context().events().rebalances.pop_front();
        self.was_assigned |= self.pending.is_some();
        Ok(self.pending.as_ref())
    }

    pub fn acknowledge(&mut self) -> Result<(), Error> {
        let Some(event) = self.pending.take() else { return Ok(()) };
        self.consumer.call("rebalance", LOCAL_TIMEOUT, move |consumer| event.apply(consumer))
    }

    /// Whether the group has given it its partitions, which may be none, and is within reach.
    pub fn has_joined(&self) -> bool {
        let events = self.consumer.context().events();
        match events.statistics.as_ref().map(Statistics::coordinated_ms) {
            None => self.was_assigned,
            Some(None) => false,
            Some(Some(ms)) => self.was_assigned || self.uses_kip_848 && ms >= SPARE_AFTER_MS,
        }
    }

    /// The proof of membership that the broker checks when a transaction is given its offsets.
    pub fn group_metadata(&self) -> Result<ConsumerGroupMetadata, Error> {
        let metadata = self.consumer.call("commit", LOCAL_TIMEOUT, |it| Ok(it.group_metadata()))?;
        // The session is checked afterwards, because an expelled member's proof is blank or is for
        // a later membership, and the broker lets both pass.
        self.check_session()?;
        metadata.ok_or_else(|| Error::interrupted("commit", "not a member of the group"))
    }

    fn check_session(&self) -> Result<(), Error> {
        let doing = || format!("read {} in the group {}", self.topic, self.group);
        let served = callbacks::serve(&self.consumer, doing);
        if let Some((code, reason)) = self.consumer.client().fatal_error() {
            let unknown = matches!(code, Code::UnsupportedVersion | Code::UnsupportedFeature);
            if unknown && self.uses_kip_848 {
                return Err(refusal::no_kip_848());
            }
            return served.and(Err(Error::interrupted(doing(), reason)));
        }
        served?;
        let is_lost = self.consumer.assignment_lost();
        let events = self.consumer.context().events();
        if is_lost || events.assignment_lost || events.session_timed_out {
            return Err(Error::interrupted("keep the partitions", "the group session expired"));
        }
        Ok(())
    }
}

impl Drop for Member {
    /// Closing the consumer waits for every step to be acknowledged.
    fn drop(&mut self) {
        let mut events = self.consumer.context().events();
        events.closing = true;
        let steps: Vec<_> =
            self.pending.take().into_iter().chain(events.rebalances.drain(..)).collect();
        drop(events);
        let consumer = self.consumer.clone();
        deadline::detach(move || steps.iter().for_each(|it| it.apply_while_closing(&consumer)));
    }
}

#[cfg(test)]
mod tests {
    use rdkafka::mocking::MockCluster;

    use super::*;
    use crate::kafka::KafkaSettings;
    use crate::testing::wait_until;

    #[test]
    fn a_session_that_times_out_is_noticed_in_the_log() {
        let brokers = MockCluster::new(1).unwrap();
        brokers.create_topic("topic", 1, 1).unwrap();
        let mut settings =
            KafkaSettings { brokers: brokers.bootstrap_servers(), ..Default::default() };
        settings.properties.set("session.timeout.ms", "4000");
        let mut member = Member::join(&Clients::new(&settings).unwrap(), "group", "topic").unwrap();
        wait_until(|| member.poll().unwrap().is_some());
        member.acknowledge().unwrap();
        brokers.broker_down(1).unwrap();
        wait_until(|| member.group_metadata().is_err());
        assert!(member.consumer.context().events().session_timed_out);
    }
}
