//! A broker in memory, for testing the loop a step at a time. It keeps Kafka's rules on transactions
//! and fencing, has a clock of its own, and fails, stalls and rebalances when a test says so.

use std::cell::{RefCell, RefMut};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::rc::Rc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use crate::kafka::{
    Commit, CommittedOffset, Connection, ConsumerRecord, Description, Error, Fetched, KnownTopics,
    ProducerRecord, Rebalance, Reply, StageTopics, TopicInfo, TopicPartition,
};

pub(crate) const INPUT: &str = "input";
pub(crate) const STATE: &str = "state";
pub(crate) const OUTPUT: &str = "output";

type Offsets = BTreeMap<i32, CommittedOffset>;
/// Some partitions, and where to send their offsets.
type Asker = (Vec<i32>, Sender<Result<Offsets, Error>>);

/// What becomes of a commit, in place of plain success.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    /// It fails before the offsets are taken.
    Refused,
    /// It succeeds, and its answer is lost.
    AnswerLost,
    /// Its offsets are taken, and it succeeds only at [`Broker::settle`] or its member's next open.
    Delayed,
    /// It crosses a rebalance.
    StaleGeneration,
}

/// Clones are the same broker.
#[derive(Clone)]
pub(crate) struct Broker(Rc<RefCell<Cluster>>, Instant);

#[derive(Default)]
pub(crate) struct Cluster {
    elapsed: Duration,
    /// Each topic's id and partitions.
    topics: BTreeMap<String, (usize, Vec<Log>)>,
    /// Numbers topics and transactions.
    serial: usize,
    pub offsets: Offsets,
    /// The offsets of commits that are under way.
    delayed: BTreeMap<TransactionId, Offsets>,
    /// Requests for offsets that wait for those commits.
    askers: Vec<Asker>,
    members: Vec<Membership>,
    /// What happens to the next commits, whoever makes them.
    pub faults: VecDeque<Fault>,
    /// Commits take as long as their bytes do at this rate.
    pub quota_bytes_per_s: Option<usize>,
}

/// The group's view of one member.
#[derive(Default)]
struct Membership {
    pub is_member: bool,
    pub owned: BTreeSet<i32>,
    /// Steps that it has yet to acknowledge.
    pub steps: VecDeque<Rebalance>,
}

impl Broker {
    pub fn new(partitions: usize) -> Self {
        let broker = Self(Rc::default(), Instant::now());
        [INPUT, STATE, OUTPUT].into_iter().for_each(|name| broker.create(name, partitions));
        broker
    }

    pub fn topics() -> StageTopics {
        StageTopics { input: INPUT.into(), state: STATE.into(), outputs: vec![OUTPUT.into()] }
    }

    pub fn cluster(&self) -> RefMut<'_, Cluster> {
        self.0.borrow_mut()
    }

    pub fn log(&self, topic: &str, partition: i32) -> RefMut<'_, Log> {
        RefMut::map(self.cluster(), |cluster| cluster.log(topic, partition))
    }

    /// A new thread's connection. Members are numbered from 0.
    pub fn connect(&self) -> Member {
        self.cluster().members.push(Membership::default());
        let number = self.cluster().members.len() - 1;
        Member {
            broker: self.clone(),
            number,
            positions: BTreeMap::new(),
            transaction: None,
            transaction_bytes: 0,
            input: TopicInfo::default(),
            has_joined: false,
            knows_of_expulsion: false,
        }
    }

    pub fn now(&self) -> Instant {
        self.1 + self.cluster().elapsed
    }

    pub fn pass(&self, time: Duration) {
        self.cluster().elapsed += time;
    }

    /// Recreates a topic. Unlike Kafka it keeps the group's offsets, as a late commit can.
    pub fn create(&self, topic: &str, partitions: usize) {
        let mut cluster = self.cluster();
        let id = cluster.next_serial();
        cluster.topics.insert(topic.into(), (id, Vec::new()));
        drop(cluster);
        self.grow(topic, partitions);
    }

    pub fn grow(&self, topic: &str, partitions: usize) {
        self.cluster().topics.get_mut(topic).unwrap().1.resize_with(partitions, Log::default);
    }

    /// Writes a record outside any transaction.
    pub fn write(&self, record: ProducerRecord) {
        self.cluster().append(record, None);
    }

    /// The committed values of a topic, a partition at a time.
    pub fn read(&self, topic: &str) -> Vec<String> {
        let cluster = self.cluster();
        let records = cluster.topics[topic].1.iter().flat_map(Log::committed);
        records.map(|record| String::from_utf8_lossy(&record.value).into()).collect()
    }

    pub fn is_member(&self, member: usize) -> bool {
        self.cluster().members[member].is_member
    }

    /// Whether no member has a partition, or is about to.
    pub fn is_free(&self, partition: i32) -> bool {
        self.cluster().members.iter().all(|member| !member.owned.contains(&partition))
    }

    pub fn assign(&self, member: usize, partitions: &[i32]) {
        assert!(self.is_member(member) && partitions.iter().all(|&it| self.is_free(it)));
        let member = &mut self.cluster().members[member];
        member.owned.extend(partitions);
        member.steps.push_back(Rebalance::Assigned(partitions.into()));
    }

    /// The partitions are free once the member has acknowledged.
    pub fn revoke(&self, member: usize, partitions: &[i32]) {
        self.cluster().members[member].steps.push_back(Rebalance::Revoked(partitions.into()));
    }

    /// Frees its partitions at once. It finds out when a commit of its own is refused.
    pub fn expel(&self, member: usize) {
        self.cluster().members[member] = Membership::default();
    }

    /// Completes the commits that were [delayed](Fault::Delayed).
    pub fn settle(&self) {
        let delayed: Vec<_> = self.cluster().delayed.keys().copied().collect();
        delayed.into_iter().for_each(|id| self.cluster().end_transaction(id));
    }
}

impl Cluster {
    fn next_serial(&mut self) -> usize {
        self.serial += 1;
        self.serial
    }

    fn log(&mut self, topic: &str, partition: i32) -> &mut Log {
        &mut self.topics.get_mut(topic).unwrap().1[partition as usize]
    }

    fn describe(&self, name: &str) -> TopicInfo {
        let (id, logs) = &self.topics[name];
        TopicInfo { name: name.into(), id: Some(id.to_string()), partitions: logs.len() }
    }

    fn append(&mut self, record: ProducerRecord, transaction: Option<TransactionId>) {
        let partition = record.partition.unwrap_or(0);
        let stored = ConsumerRecord {
            partition,
            timestamp_ms: record.timestamp_ms,
            key: record.key.unwrap_or_default().into(),
            value: record.value.unwrap_or_default().into(),
            is_tombstone: record.value.is_none(),
            ..ConsumerRecord::default()
        };
        self.log(record.topic, partition).append(stored, transaction);
    }

    /// Commits a transaction if its offsets have been taken, and otherwise aborts it.
    fn end_transaction(&mut self, id: TransactionId) {
        let offsets = self.delayed.remove(&id);
        let logs = self.topics.values_mut().flat_map(|(_, logs)| logs);
        logs.for_each(|log| log.end_transaction(id, offsets.is_some()));
        self.offsets.extend(offsets.into_iter().flatten());
        self.answer_askers();
    }

    fn answer_askers(&mut self) {
        self.askers.retain(|(wanted, asker)| {
            let mut unsettled = self.delayed.values().flat_map(Offsets::keys);
            let must_wait = unsettled.any(|partition| wanted.contains(partition));
            if !must_wait {
                let mut offsets = self.offsets.clone();
                offsets.retain(|partition, _| wanted.contains(partition));
                asker.send(Ok(offsets)).ok();
            }
            must_wait
        });
    }
}

/// A [`Connection`] to the broker.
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

    fn describe(&mut self, partitions: &[TopicPartition]) -> Reply<Description> {
        let names = Broker::topics();
        let mut watermarks = BTreeMap::new();
        for &target in partitions {
            let (topic, partition) = names.locate(target);
            if self.broker.cluster().describe(topic).partitions > partition as usize {
                watermarks.insert(target, self.broker.log(topic, partition).watermarks());
            }
        }
        let (answer, reply) = Reply::by_hand();
        answer.send(Ok(Description { topics: self.topics(), watermarks })).unwrap();
        reply
    }

    fn assign(&mut self, target: TopicPartition, offset: i64) -> Result<(), Error> {
        assert_eq!(self.positions.insert(target, offset), None, "{target:?} is assigned twice");
        Ok(())
    }

    fn unassign(&mut self, target: TopicPartition) -> Result<(), Error> {
        self.positions.remove(&target).expect("it was assigned");
        Ok(())
    }

    fn fetch(
        &mut self,
        target: TopicPartition,
        record: &mut ConsumerRecord,
    ) -> Result<Fetched, Error> {
        let names = Broker::topics();
        let position = self.positions.get_mut(&target).unwrap();
        let (topic, partition) = names.locate(target);
        self.broker.log(topic, partition).fetch(position, record).ok_or(failure("out of range"))
    }

    fn stable_offset(&self, target: TopicPartition) -> Option<i64> {
        let names = Broker::topics();
        let (topic, partition) = names.locate(target);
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

/// A transaction's place in the broker's list.
type TransactionId = usize;

/// One partition, as a consumer with `read_committed` sees it.
#[derive(Default)]
pub(crate) struct Log {
    start: i64,
    end: i64,
    /// Offsets that are missing here are transaction markers, or aborted records.
    records: BTreeMap<i64, ConsumerRecord>,
    /// The offsets that each open transaction has written.
    open: BTreeMap<TransactionId, Vec<i64>>,
    /// Its leader is out of reach.
    pub stalled: bool,
}

impl Log {
    fn append(&mut self, record: ConsumerRecord, transaction: Option<TransactionId>) {
        self.records.insert(self.end, ConsumerRecord { offset: self.end, ..record });
        if let Some(id) = transaction {
            self.open.entry(id).or_default().push(self.end);
        }
        self.end += 1;
    }

    fn end_transaction(&mut self, id: TransactionId, committed: bool) {
        if let Some(offsets) = self.open.remove(&id) {
            self.records.retain(|offset, _| committed || !offsets.contains(offset));
            self.append_marker();
        }
    }

    pub fn append_marker(&mut self) {
        self.end += 1;
    }

    /// Deletes all that it holds, as retention would.
    pub fn delete_all(&mut self) {
        self.records.clear();
        self.start = self.end;
    }

    /// Loses its last offsets, as an unclean election would make it.
    pub fn truncate(&mut self, offsets: i64) {
        self.end -= offsets;
        self.records.split_off(&self.end);
    }

    fn watermarks(&self) -> Range<i64> {
        self.start..self.end
    }

    fn stable_offset(&self) -> i64 {
        self.open.values().map(|offsets| offsets[0]).min().unwrap_or(self.end)
    }

    fn committed(&self) -> impl Iterator<Item = &ConsumerRecord> {
        self.records.range(..self.stable_offset()).map(|(_, record)| record)
    }

    /// `None` if `position` is out of range.
    fn fetch(&self, position: &mut i64, into: &mut ConsumerRecord) -> Option<Fetched> {
        if self.stalled {
            return Some(Fetched::Nothing { position: *position, at_end: false });
        } else if !(self.start..=self.end).contains(position) {
            return None;
        }
        let stable = self.stable_offset().max(*position);
        Some(match self.records.range(*position..stable).next() {
            Some((offset, record)) => {
                (*into, *position) = (record.clone(), offset + 1);
                Fetched::Record
            }
            None => {
                *position = stable;
                Fetched::Nothing { position: stable, at_end: true }
            }
        })
    }
}
