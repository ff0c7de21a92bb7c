//! Reads the partitions that a thread owns, oldest record first.
//!
//! Left alone, a consumer delivers a backlog in large runs from one partition at a time. In an
//! unkeyed topic most of a vessel's reports would then arrive after a later one, and be dropped.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::consumer::base_consumer::PartitionQueue;
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset};

use super::client::{Clients, Consumer};
use super::error::{Doing, Error};
use super::mailbox::Mailbox;
use super::{member, now_ms};

/// A record younger than this is live traffic, which never waits for another partition.
const LIVE_MS: i64 = 250;
/// A partition that is behind and delivers nothing holds up the others for this long at most.
const MAX_WAIT: Duration = Duration::from_secs(5);

/// A record, copied out of librdkafka into buffers that are used again.
#[derive(Default)]
pub(super) struct Record {
    pub partition: i32,
    pub offset: i64,
    pub timestamp_ms: Option<i64>,
    /// Empty if the record has none.
    pub key: Vec<u8>,
    pub value: Vec<u8>,
}

pub(super) struct Inbox {
    lanes: Vec<Lane>,
    consumer: Arc<Consumer>,
    group: String,
    topic: String,
    waits_for_laggards: bool,
    /// The lane whose record was handed out last.
    taken: Option<usize>,
}

/// One partition, with its next record in view.
struct Lane {
    queue: PartitionQueue<Mailbox>,
    head: Record,
    next_offset: i64,
    supply: Supply,
    at_end: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Supply {
    Ready,
    EmptySince(Instant),
}

impl Inbox {
    pub fn new(clients: &Clients, group: &str, topic: &str, merge: bool) -> Result<Self, Error> {
        let consumer = Arc::new(clients.reader(group)?);
        let (group, topic) = (group.into(), topic.into());
        Ok(Self {
            lanes: Vec::new(),
            consumer,
            group,
            topic,
            waits_for_laggards: merge,
            taken: None,
        })
    }

    /// Starts reading. New records unpark the calling thread.
    pub fn open(&mut self, partition: i32, offset: i64) -> Result<(), Error> {
        let mut queue = (self.consumer.split_partition_queue(&self.topic, partition))
            .ok_or_else(|| Error::interrupted("start reading", "the partition has no queue"))?;
        let reader = thread::current();
        queue.set_nonempty_callback(move || reader.unpark());
        let list = member::list(&self.topic, [(partition, Offset::Offset(offset))])?;
        self.consumer.incremental_assign(&list).doing("start reading")?;
        self.lanes.push(Lane {
            queue,
            head: Record { partition, ..Record::default() },
            next_offset: offset,
            supply: Supply::EmptySince(Instant::now()),
            at_end: false,
        });
        Ok(())
    }

    pub fn close(&mut self, partition: i32) -> Result<(), Error> {
        let Some(index) = self.lanes.iter().position(|lane| lane.head.partition == partition)
        else {
            return Ok(());
        };
        self.advance()?;
        let list = member::list(&self.topic, [(partition, Offset::Invalid)])?;
        self.consumer.incremental_unassign(&list).doing("stop reading")?;
        // Polling frees what was fetched ahead.
        let lane = self.lanes.remove(index);
        while lane.queue.poll(Duration::ZERO).is_some() {}
        Ok(())
    }

    /// Looks for records in the lanes that had run dry.
    pub fn poll(&mut self) -> Result<(), Error> {
        member::serve(&self.consumer, || {
            format!("read {} in the group {}", self.topic, self.group)
        })?;
        self.advance()?;
        let mut dry = self.lanes.iter_mut().filter(|lane| lane.supply != Supply::Ready);
        dry.try_for_each(|lane| lane.fetch(&self.topic))
    }

    /// The oldest record in view, unless an older one may be on its way.
    pub fn next(&mut self) -> Result<Option<&Record>, Error> {
        self.advance()?;
        let ready = self.lanes.iter().enumerate().filter(|(_, lane)| lane.supply == Supply::Ready);
        let Some((index, oldest)) = ready.min_by_key(|(_, lane)| lane.head.timestamp_ms) else {
            return Ok(None);
        };
        if self.waits_for_laggards
            && self.lanes.iter().any(Lane::is_awaited)
            && oldest.head.timestamp_ms.is_some_and(|stamp| stamp < now_ms() - LIVE_MS)
        {
            return Ok(None);
        }
        self.taken = Some(index);
        Ok(Some(&oldest.head))
    }

    /// Whether the brokers have said, of every partition, that there is no more.
    pub fn is_at_end(&self) -> bool {
        self.lanes.iter().all(|lane| lane.at_end)
    }

    /// How many offsets each partition is behind, about once a second.
    pub fn lags(&self) -> Vec<(i32, i64)> {
        let Some(statistics) = self.consumer.context().open().statistics.take() else {
            return Vec::new();
        };
        let lag = |lane: &Lane| {
            let end = statistics.stable_offset(&self.topic, lane.head.partition)?;
            // Transaction markers take offsets, so the last record stops short of the end.
            let behind = if lane.at_end { 0 } else { (end - lane.next_offset).max(0) };
            Some((lane.head.partition, behind))
        };
        self.lanes.iter().filter_map(lag).collect()
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.taken.take().map_or(Ok(()), |index| self.lanes[index].fetch(&self.topic))
    }
}

impl Lane {
    /// Replaces the head with the partition's next record, if one has arrived.
    fn fetch(&mut self, topic: &str) -> Result<(), Error> {
        while let Some(event) = self.queue.poll(Duration::ZERO) {
            match event {
                Ok(message) if message.offset() < self.next_offset => {}
                Ok(message) => {
                    self.head.offset = message.offset();
                    self.head.timestamp_ms = message.timestamp().to_millis();
                    message.key().unwrap_or_default().clone_into(&mut self.head.key);
                    message.payload().unwrap_or_default().clone_into(&mut self.head.value);
                    self.next_offset = message.offset() + 1;
                    (self.supply, self.at_end) = (Supply::Ready, false);
                    return Ok(());
                }
                Err(KafkaError::PartitionEOF(_)) => self.at_end = true,
                Err(error) => member::tolerate(&error, || {
                    let partition = self.head.partition;
                    format!("read {topic} partition {partition} at offset {}", self.next_offset)
                })?,
            }
        }
        if self.supply == Supply::Ready {
            self.supply = Supply::EmptySince(Instant::now());
        }
        Ok(())
    }

    fn is_awaited(&self) -> bool {
        !self.at_end && matches!(self.supply, Supply::EmptySince(when) if when.elapsed() < MAX_WAIT)
    }
}
