//! A [`Connection`] to the broker in memory.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::broker::{Broker, Fault, Offsets};
use super::log::TransactionId;
use crate::kafka::{
    Commit, Connection, ConsumerRecord, Description, Error, Fetched, KnownTopics, ProducerRecord,
    Rebalance, Reply, TopicInfo, TopicPartition,
};

pub(crate) struct Member {
    broker: Broker,
    pub number: usize,
    positions: BTreeMap<TopicPartition, i64>,
    transaction: Option<TransactionId>,
    transaction_bytes: usize,
    /// The input topic as it was at the last open.
    input: TopicInfo,
    /// It takes itself for a member, though it may have been expelled.
    has_joined: bool,
    /// A commit has been refused for that reason.
    knows_of_expulsion: bool,
}

impl Member {
    /// The brokers' `transaction.timeout.ms`.
    pub const TRANSACTION_TIMEOUT: Duration = Duration::from_secs(10);

    pub(super) fn new(broker: Broker, number: usize) -> Self {
        Self {
            broker,
            number,
            positions: BTreeMap::new(),
            transaction: None,
            transaction_bytes: 0,
            input: TopicInfo::default(),
            has_joined: false,
            knows_of_expulsion: false,
        }
    }

    fn begin(&mut self) -> TransactionId {
        *self.transaction.get_or_insert_with(|| self.broker.cluster().next_serial())
    }

    fn end_transaction(&mut self) {
        self.transaction_bytes = 0;
        if let Some(id) = self.transaction.take() {
            self.broker.cluster().end_transaction(id);
        }
    }

    fn topics(&self) -> Vec<TopicInfo> {
        Broker::topics().all().iter().map(|name| self.broker.cluster().describe(name)).collect()
    }
}

fn failure(cause: &str) -> Error {
    Error::interrupted("go on", cause)
}

impl Connection for Member {
    fn now(&self) -> Instant {
        self.broker.now()
    }

    fn open(&mut self) -> Result<Option<KnownTopics>, Error> {
        self.end_transaction();
        if !std::mem::replace(&mut self.has_joined, true) {
            self.broker.cluster().members[self.number].is_member = true;
        }
        let known = KnownTopics { topics: self.topics(), max_record_bytes: usize::MAX };
        self.input = known.input().clone();
        Ok(Some(known))
    }

    fn close(&mut self) {
        self.positions.clear();
        if self.transaction.is_some_and(|id| !self.broker.cluster().delayed.contains_key(&id)) {
            self.end_transaction();
        }
    }

    fn leave(&mut self) {
        self.has_joined = false;
        self.broker.expel(self.number);
    }

    fn poll(&mut self) -> Result<Option<Rebalance>, Error> {
        if std::mem::take(&mut self.knows_of_expulsion) {
            self.has_joined = false;
            return Ok(Some(Rebalance::Lost(failure("the group session expired"))));
        }
        Ok(self.broker.cluster().members[self.number].steps.front().cloned())
    }

    fn acknowledge(&mut self) {
        let member = &mut self.broker.cluster().members[self.number];
        if let Some(Rebalance::Revoked(partitions)) = member.steps.pop_front() {
            member.owned.retain(|partition| !partitions.contains(partition));
        }
    }

    fn has_joined(&self) -> bool {
        self.has_joined
    }

    fn committed(&mut self, partitions: &[i32]) -> Reply<Offsets> {
        let (asker, reply) = Reply::by_hand();
        let mut cluster = self.broker.cluster();
        cluster.askers.push((partitions.into(), asker));
        cluster.answer_askers();
        reply
    }

    fn describe(&mut self, sources: &[TopicPartition]) -> Reply<Description> {
        let names = Broker::topics();
        let mut watermarks = BTreeMap::new();
        for &source in sources {
            let (topic, partition) = names.locate(source);
            if self.broker.cluster().describe(topic).partitions > partition as usize {
                watermarks.insert(source, self.broker.log(topic, partition).watermarks());
            }
        }
        let (answer, reply) = Reply::by_hand();
        answer.send(Ok(Description { topics: self.topics(), watermarks })).unwrap();
        reply
    }

    fn assign(&mut self, source: TopicPartition, offset: i64) -> Result<(), Error> {
        assert_eq!(self.positions.insert(source, offset), None, "{source:?} is assigned twice");
        Ok(())
    }

    fn unassign(&mut self, source: TopicPartition) -> Result<(), Error> {
        self.positions.remove(&source).expect("it was assigned");
        Ok(())
    }

    fn fetch(
        &mut self,
        source: TopicPartition,
        record: &mut ConsumerRecord,
    ) -> Result<Fetched, Error> {
        let names = Broker::topics();
        let position = self.positions.get_mut(&source).unwrap();
        let (topic, partition) = names.locate(source);
        self.broker.log(topic, partition).fetch(position, record).ok_or(failure("out of range"))
    }

    fn stable_offset(&self, source: TopicPartition) -> Option<i64> {
        let names = Broker::topics();
        let (topic, partition) = names.locate(source);
        Some(self.broker.log(topic, partition).stable_offset())
    }

    fn send(&mut self, record: ProducerRecord) -> Result<(), Error> {
        let id = self.begin();
        self.transaction_bytes += record.value.map_or(0, <[u8]>::len);
        self.broker.cluster().append(record, Some(id));
        Ok(())
    }

    fn commit(&mut self, offsets: &Offsets) -> Result<Commit, Error> {
        let id = self.begin();
        let quota = self.broker.cluster().quota_bytes_per_s.unwrap_or(usize::MAX);
        let took = Duration::from_secs_f64(self.transaction_bytes as f64 / quota as f64);
        self.broker.pass(took.min(Self::TRANSACTION_TIMEOUT));
        // Like Kafka, it checks that this is a member, and not which partitions the member owns.
        self.knows_of_expulsion = !self.broker.is_member(self.number);
        if self.knows_of_expulsion {
            return Err(failure("unknown member"));
        } else if took > Self::TRANSACTION_TIMEOUT {
            return Err(failure("timed out"));
        } else if self.topics()[0].id != self.input.id {
            return Err(failure("the input has been recreated"));
        }
        let fault = self.broker.cluster().faults.pop_front();
        if matches!(fault, None | Some(Fault::AnswerLost | Fault::Delayed)) {
            self.broker.cluster().delayed.insert(id, offsets.clone());
        }
        if !matches!(fault, Some(Fault::Refused | Fault::Delayed)) {
            self.end_transaction();
        }
        match fault {
            None => Ok(Commit::Done),
            Some(Fault::StaleGeneration) => Ok(Commit::StaleGeneration),
            Some(fault) => Err(failure(&format!("{fault:?}"))),
        }
    }
}
