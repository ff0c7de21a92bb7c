//! The broker's topics, transactions and one consumer group, and the cues that a test gives it.

use std::cell::{RefCell, RefMut};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::log::{Log, TransactionId};
use super::member::Member;
use crate::kafka::{
    CommittedOffset, ConsumerRecord, Error, ProducerRecord, Rebalance, StageTopics, TopicInfo,
};

pub(crate) const INPUT: &str = "input";
pub(crate) const STATE: &str = "state";
pub(crate) const OUTPUT: &str = "output";

pub(super) type Offsets = BTreeMap<i32, CommittedOffset>;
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
pub(crate) struct Broker(Rc<RefCell<Cluster>>);

pub(crate) struct Cluster {
    now: Instant,
    /// Each topic's id and partitions.
    topics: BTreeMap<String, (usize, Vec<Log>)>,
    /// Numbers topics and transactions.
    serial: usize,
    pub offsets: Offsets,
    /// The offsets of commits that are under way.
    pub(super) delayed: BTreeMap<TransactionId, Offsets>,
    /// Requests for offsets that wait for those commits.
    pub(super) askers: Vec<Asker>,
    pub(super) members: Vec<Membership>,
    /// What happens to the next commits, whoever makes them.
    pub faults: VecDeque<Fault>,
    /// Commits take as long as their bytes do at this rate.
    pub quota_bytes_per_s: Option<usize>,
}

/// The group's view of one member.
#[derive(Default)]
pub(super) struct Membership {
    pub is_member: bool,
    pub owned: BTreeSet<i32>,
    /// Steps that it has yet to acknowledge.
    pub steps: VecDeque<Rebalance>,
}

impl Broker {
    pub fn new(partitions: usize) -> Self {
        let broker = Self(Rc::new(RefCell::new(Cluster {
            now: Instant::now(),
            topics: BTreeMap::new(),
            serial: 0,
            offsets: Offsets::new(),
            delayed: BTreeMap::new(),
            askers: Vec::new(),
            members: Vec::new(),
            faults: VecDeque::new(),
            quota_bytes_per_s: None,
        })));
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
        Member::new(self.clone(), number)
    }

    pub fn now(&self) -> Instant {
        self.cluster().now
    }

    pub fn pass(&self, time: Duration) {
        self.cluster().now += time;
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
    pub(super) fn next_serial(&mut self) -> usize {
        self.serial += 1;
        self.serial
    }

    pub(super) fn log(&mut self, topic: &str, partition: i32) -> &mut Log {
        &mut self.topics.get_mut(topic).unwrap().1[partition as usize]
    }

    pub(super) fn describe(&self, name: &str) -> TopicInfo {
        let (id, logs) = &self.topics[name];
        TopicInfo { name: name.into(), id: Some(id.to_string()), partitions: logs.len() }
    }

    pub(super) fn append(&mut self, record: ProducerRecord, transaction: Option<TransactionId>) {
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
    pub(super) fn end_transaction(&mut self, id: TransactionId) {
        let offsets = self.delayed.remove(&id);
        let logs = self.topics.values_mut().flat_map(|(_, logs)| logs);
        logs.for_each(|log| log.end_transaction(id, offsets.is_some()));
        self.offsets.extend(offsets.into_iter().flatten());
        self.answer_askers();
    }

    pub(super) fn answer_askers(&mut self) {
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
