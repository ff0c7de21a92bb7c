//! The open transaction: what it holds, whether it is full, and its commit.

use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};

use prometheus::IntCounter;

use super::budget::Budget;
use super::output::Output;
use crate::kafka::{Commit, CommittedOffset, Connection, ConsumerRecord, Error};

/// The waits before each try. A member usually learns of a new generation within milliseconds.
const WAITS_MS: [u64; 6] = [0, 5, 50, 200, 1000, 3000];

pub(super) struct Transaction {
    pub output: Output,
    pub budget: Budget,
    /// How many records of the output the connection has been given.
    sent: usize,
    /// When the first input record was taken. There is none if and only if `records_read` is 0.
    pub opened: Option<Instant>,
    pub records_read: u64,
    bytes_read: usize,
}

impl Transaction {
    pub fn new(budget: Budget) -> Self {
        let (output, sent, opened, records_read, bytes_read) = Default::default();
        Self { output, budget, sent, opened, records_read, bytes_read }
    }

    pub fn count_input(&mut self, record: &ConsumerRecord, now: Instant) {
        self.opened.get_or_insert(now);
        self.records_read += 1;
        self.bytes_read += record.key.len() + record.value.len();
    }

    pub fn is_full(&self) -> bool {
        self.budget.is_spent_by(self.bytes())
    }

    /// Sends what is new in the output, so that the brokers take it in while the stage works on.
    pub fn send(&mut self, connection: &mut impl Connection) -> Result<(), Error> {
        let first = std::mem::replace(&mut self.sent, self.output.len());
        self.output.try_for_each_from(first, |record| connection.send(record))
    }

    /// Commits the output with the offsets, and is then empty.
    pub fn commit(
        &mut self,
        connection: &mut impl Connection,
        offsets: &BTreeMap<i32, CommittedOffset>,
        retries: &IntCounter,
    ) -> Result<(), Error> {
        // Whenever a member comes or goes, the group passes to a new generation, and refuses a
        // commit that crosses that moment. The partitions are still ours, so nothing is redone.
        for wait_ms in WAITS_MS {
            thread::sleep(Duration::from_millis(wait_ms));
            let started = connection.now();
            let outcome = self.send(connection).and_then(|()| connection.commit(offsets));
            self.budget.learn(self.bytes(), connection.now() - started);
            self.sent = 0;
            if outcome? == Commit::Done {
                self.output.clear();
                (self.opened, self.records_read, self.bytes_read) = (None, 0, 0);
                return Ok(());
            }
            retries.inc();
        }
        Err(Error::interrupted("commit", "the group does not accept this member's generation"))
    }

    fn bytes(&self) -> usize {
        self.bytes_read + self.output.bytes()
    }
}
