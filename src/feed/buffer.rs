//! The bounded queue between the sources and the producer.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use super::framing::Message;
use crate::lock::{lock, unpoisoned};

/// What the allocator takes for a text beyond its length, and the queue's spare room.
const OVERHEAD_BYTES: usize = 48;
const POP_BYTES: usize = 128 << 10;
/// After an outage, the queue shrinks back to room for this many records.
const IDLE_CAPACITY: usize = 4096;

pub(super) struct RawRecord {
    pub message: Message,
    pub received_ms: i64,
    /// Its place among the feed's sources.
    pub source: usize,
}

impl RawRecord {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.message.text.len() + OVERHEAD_BYTES
    }
}

pub(super) struct Buffer {
    queue: Mutex<Queue>,
    has_records: Condvar,
    has_room: Condvar,
    max_bytes: usize,
    /// A source that can wait does so from here on, and leaves the rest to those that cannot.
    wait_at_bytes: usize,
}

#[derive(Default)]
struct Queue {
    records: VecDeque<RawRecord>,
    /// The sum over `records`.
    bytes: usize,
    /// The feed is stopping, so the little that the sources still hold is let in at once.
    unbounded: bool,
}

impl Queue {
    /// Any record fits an empty queue, or one larger than the bound would wait for ever.
    fn fits(&self, record: &RawRecord, bound: usize) -> bool {
        self.bytes + record.bytes() <= bound || self.records.is_empty() || self.unbounded
    }

    fn push(&mut self, record: RawRecord) {
        self.bytes += record.bytes();
        self.records.push_back(record);
    }
}

impl Buffer {
    pub fn new(max_bytes: usize, all_sources_can_wait: bool) -> Self {
        let (queue, has_records, has_room) = Default::default();
        let wait_at_bytes = if all_sources_can_wait { max_bytes } else { max_bytes / 2 };
        Self { queue, has_records, has_room, max_bytes, wait_at_bytes }
    }

    pub fn push_or_wait(&self, records: impl Iterator<Item = RawRecord>) {
        let mut queue = lock(&self.queue);
        for record in records {
            while !queue.fits(&record, self.wait_at_bytes) {
                self.has_records.notify_one();
                queue = unpoisoned(self.has_room.wait(queue));
            }
            queue.push(record);
        }
        self.has_records.notify_one();
    }

    /// Returns how many records did not fit.
    pub fn push_or_drop(&self, records: impl Iterator<Item = RawRecord>) -> u64 {
        let mut queue = lock(&self.queue);
        let mut dropped = 0;
        for record in records {
            if queue.fits(&record, self.max_bytes) { queue.push(record) } else { dropped += 1 }
        }
        self.has_records.notify_one();
        dropped
    }

    /// Moves a few of the oldest records to `out`. With none, it first waits up to `timeout`.
    pub fn pop(&self, timeout: Duration, out: &mut VecDeque<RawRecord>) {
        let is_empty = |queue: &mut Queue| queue.records.is_empty();
        let waited = self.has_records.wait_timeout_while(lock(&self.queue), timeout, is_empty);
        let mut queue = unpoisoned(waited).0;
        let before = queue.bytes;
        while before - queue.bytes < POP_BYTES
            && let Some(record) = queue.records.pop_front()
        {
            queue.bytes -= record.bytes();
            out.push_back(record);
        }
        if queue.records.is_empty() {
            queue.records.shrink_to(IDLE_CAPACITY);
        }
        self.has_room.notify_all();
    }

    pub fn lift_bound(&self) {
        lock(&self.queue).unbounded = true;
        self.has_room.notify_all();
    }

    /// How many records wait, and the memory that they take.
    pub fn records_and_bytes(&self) -> (usize, usize) {
        let queue = lock(&self.queue);
        (queue.records.len(), queue.bytes)
    }
}
