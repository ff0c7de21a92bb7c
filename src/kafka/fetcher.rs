//! Reads partitions one by one, each through a queue of its own, so that the caller picks the order.

use std::collections::BTreeMap;
use std::thread;
use std::time::Duration;

use rdkafka::consumer::Consumer as _;
use rdkafka::consumer::base_consumer::PartitionQueue;
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset};

use super::callbacks::{self, Callbacks, Consumer};
use super::clients::{LOCAL_TIMEOUT, partition_list};
use super::deadline::Bounded;
use super::error::{Error, tolerate};
use super::ffi;
use super::record::ConsumerRecord;
use super::topic::TopicInfo;

/// What a look at a partition found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fetched {
    Record,
    /// Every committed record before `position` has been handed over. More may be on their way,
    /// unless the brokers have said that this is the end.
    Nothing {
        position: i64,
        at_end: bool,
    },
}

/// Partitions are known by a key of the caller's.
pub(super) struct Fetcher<K> {
    /// They hold the consumer too, so they go first and leave its closing to [`Bounded`].
    queues: BTreeMap<K, Queue>,
    pub consumer: Bounded<Consumer>,
}

struct Queue {
    events: PartitionQueue<Callbacks>,
    topic: String,
    partition: i32,
    position: i64,
    /// Whether the client may have passed transaction markers since it was last asked.
    position_is_stale: bool,
    at_end: bool,
    /// The client's own account, which is up to a second old.
    statistics: Option<callbacks::Partition>,
}

impl<K: Ord> Fetcher<K> {
    pub fn new(consumer: Bounded<Consumer>) -> Self {
        Self { queues: BTreeMap::new(), consumer }
    }

    /// Starts reading. New records unpark the calling thread.
    pub fn assign(
        &mut self,
        key: K,
        topic: &str,
        partition: i32,
        offset: i64,
    ) -> Result<(), Error> {
        let mut events = (self.consumer.split_partition_queue(topic, partition))
            .ok_or_else(|| Error::interrupted("start reading", "the partition has no queue"))?;
        let reader = thread::current();
        events.set_nonempty_callback(move || reader.unpark());
        let list = partition_list(topic, [(partition, Offset::Offset(offset))])?;
        self.consumer
            .call("start reading", LOCAL_TIMEOUT, move |it| it.incremental_assign(&list))?;
        let queue = Queue {
            events,
            topic: topic.into(),
            partition,
            position: offset,
            position_is_stale: false,
            at_end: false,
            statistics: None,
        };
        self.queues.insert(key, queue);
        Ok(())
    }

    pub fn unassign(&mut self, key: &K) -> Result<(), Error> {
        let Some(queue) = self.queues.remove(key) else { return Ok(()) };
        let list = partition_list(&queue.topic, [(queue.partition, Offset::Invalid)])?;
        self.consumer
            .call("stop reading", LOCAL_TIMEOUT, move |it| it.incremental_unassign(&list))?;
        // Polling frees what was fetched ahead.
        while queue.events.poll(Duration::ZERO).is_some() {}
        Ok(())
    }

    /// Serves the client's callbacks.
    pub fn poll(&mut self, doing: impl Fn() -> String) -> Result<(), Error> {
        callbacks::serve(&self.consumer, doing)?;
        if let Some(statistics) = self.consumer.context().events().statistics.take() {
            for queue in self.queues.values_mut() {
                queue.statistics = statistics.partition(&queue.topic, queue.partition);
            }
        }
        Ok(())
    }

    /// Fails if the topic is being fetched under another id, as of the last [`poll`](Self::poll).
    /// librdkafka reads on at the old offsets when a topic has been recreated.
    pub fn check_id(&self, topic: &TopicInfo) -> Result<(), Error> {
        let TopicInfo { name, id, .. } = topic;
        match (id, self.consumer.context().events().topic_ids.get(name)) {
            (Some(id), Some(fetched)) if id != fetched => {
                Err(Error::interrupted("read on", format!("{name} has been recreated")))
            }
            _ => Ok(()),
        }
    }

    /// Where the partition's committed records end, as last heard.
    pub fn stable_offset(&self, key: &K) -> Option<i64> {
        Some(self.queues.get(key)?.statistics?.ls_offset).filter(|&offset| offset >= 0)
    }

    /// Copies the partition's next record into `record`, if one has arrived.
    pub fn fetch(&mut self, key: &K, record: &mut ConsumerRecord) -> Result<Fetched, Error> {
        let queue = self.queues.get_mut(key).expect("only assigned partitions are fetched");
        while let Some(event) = queue.events.poll(Duration::ZERO) {
            match event {
                Ok(message) if message.offset() < queue.position => {}
                Ok(message) => {
                    record.copy_from(&message);
                    queue.position = record.offset + 1;
                    (queue.position_is_stale, queue.at_end) = (true, false);
                    return Ok(Fetched::Record);
                }
                Err(KafkaError::PartitionEOF(_)) => {
                    (queue.position_is_stale, queue.at_end) = (true, true);
                }
                Err(error) => tolerate(&error, || {
                    let Queue { topic, partition, position, .. } = &*queue;
                    format!("read {topic} partition {partition} at offset {position}")
                })?,
            }
        }
        if std::mem::take(&mut queue.position_is_stale) {
            let past_markers = ffi::position(self.consumer.client(), &queue.topic, queue.partition);
            queue.position = past_markers.unwrap_or(0).max(queue.position);
        }
        // Where a last marker has been removed, only this shows that its offset was passed. The
        // statistics were taken before the queue ran empty, so no record before it is still to come.
        if let Some(statistics) = queue.statistics.filter(|_| queue.at_end) {
            queue.position = statistics.eof_offset.max(queue.position);
        }
        Ok(Fetched::Nothing { position: queue.position, at_end: queue.at_end })
    }
}
