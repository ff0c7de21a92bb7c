//! One thread's work between two failures: poll, process, then commit output, state and offsets.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::budget::Budget;
use super::cadence::Cadence;
use super::error::Error;
use super::merge::Merge;
use super::request::Request;
use super::restore::{Context, Restore, Restored};
use super::stage::{Stage, State, StorageFormat};
use super::start::storage_format;
use super::transaction::Transaction;
use crate::kafka::{CommittedOffset, Connection, Description, now_ms};
use crate::metrics::GaugePart;

/// The most records processed between two looks at the group.
const RUN_LENGTH: usize = 128;
/// Records this old are a backlog.
const BEHIND_MS: i64 = 2000;
/// The longest pause, which bounds how late a rebalance or a stop is seen.
pub(super) const IDLE_PAUSE: Duration = Duration::from_millis(25);
/// The pause while an answer from the brokers is awaited.
pub(super) const SHORT_PAUSE: Duration = Duration::from_millis(5);
/// How often the brokers are asked whether the topics are still the same.
const WATCH_INTERVAL: Duration = Duration::from_secs(5);
/// How often offsets are committed that have moved past transaction markers and nothing else.
const MARKER_INTERVAL: Duration = Duration::from_secs(1);

/// What the thread should do before the next turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pause {
    None,
    /// Wait until records arrive, or for this long.
    ForRecords(Duration),
    /// Wait this long, and let records gather.
    For(Duration),
}

pub(super) struct Session<'a, S: Stage> {
    context: Context<'a>,
    stage: S,
    /// Every partition here is open in `merge`, and in no restore.
    owned: BTreeMap<i32, Partition<S::State>>,
    owned_gauge: GaugePart,
    restore: Option<Restore>,
    merge: Merge,
    transaction: Transaction,
    watch: Request<Description>,
    /// The timestamp of the record processed last.
    latest_stamp_ms: Option<i64>,
    last_commit: Instant,
    /// Records are left to gather until then.
    rest_until: Instant,
    /// How many input records this session has committed.
    pub records_committed: u64,
}

struct Partition<S> {
    state: S,
    /// The group's offset, or `None` until the starting offset has been committed.
    committed: Option<i64>,
    /// Its metadata goes with every later offset too.
    start: CommittedOffset,
    /// As of the last commit.
    format: StorageFormat,
    /// Whether the open transaction has processed any of its records.
    changed: bool,
}

impl<'a, S: Stage> Session<'a, S> {
    pub fn new(context: Context<'a>, stage: S, budget: Budget, now: Instant) -> Self {
        Self {
            stage,
            owned: BTreeMap::new(),
            owned_gauge: GaugePart::of(&context.config.metrics.partitions),
            restore: None,
            merge: Merge::new(context.config.merges_by_time),
            transaction: Transaction::new(budget),
            watch: Request::at(now + WATCH_INTERVAL),
            latest_stamp_ms: None,
            last_commit: now,
            rest_until: now,
            records_committed: 0,
            context,
        }
    }

    /// What has been learned of the brokers' speed, which outlasts the session.
    pub fn budget(&self) -> Budget {
        self.transaction.budget
    }

    /// Whether it is reading all of these partitions.
    pub fn has_restored(&self, assigned: &BTreeSet<i32>) -> bool {
        self.owned.keys().eq(assigned)
    }

    /// Whether any record is uncommitted, or may be waiting to be read.
    pub fn has_input(&self) -> bool {
        self.transaction.opened.is_some() || !self.merge.is_at_end()
    }

    pub fn turn(
        &mut self,
        connection: &mut impl Connection,
        assigned: &BTreeSet<i32>,
    ) -> Result<Pause, Error> {
        self.watch_topics(connection)?;
        let restoring = self.advance_restore(connection, assigned)?;
        self.merge.poll(connection)?;
        self.stage.refresh(self.owned.values().map(|partition| &partition.state));
        self.owned_gauge.set(self.owned.len() as i64);
        for (partition, lag) in self.merge.lags(connection) {
            self.context.config.metrics.set_lag(partition, lag);
        }

        let resting = self.rest_until.saturating_duration_since(connection.now());
        let pause = match resting {
            Duration::ZERO => self.work(connection)?,
            _ => Pause::For(resting.min(IDLE_PAUSE)),
        };
        Ok(restoring.filter(|_| pause != Pause::None).unwrap_or(pause))
    }

    /// Commits, and lets go of some partitions.
    pub fn revoke(
        &mut self,
        connection: &mut impl Connection,
        partitions: &[i32],
    ) -> Result<(), Error> {
        self.commit(connection)?;
        self.stage.revoked();
        let affected = |restore: &mut Restore| {
            restore.partitions.iter().any(|number| partitions.contains(number))
        };
        if let Some(restore) = self.restore.take_if(affected) {
            restore.cancel(connection)?;
        }
        for &number in partitions {
            self.context.config.metrics.forget_lag(number);
            if self.owned.remove(&number).is_some() {
                self.merge.close(connection, number)?;
            }
        }
        Ok(())
    }

    /// Only partitions that were read write state, so every transaction carries offsets. One
    /// without would not be fenced.
    pub fn commit(&mut self, connection: &mut impl Connection) -> Result<(), Error> {
        let started = connection.now();
        self.merge.poll(connection)?;
        self.transaction.output.budget_bytes = self.transaction.budget.bytes();
        let mut offsets = BTreeMap::new();
        for (number, offset) in self.merge.positions() {
            let partition = self.owned.get_mut(&number).expect("only owned partitions are read");
            // A cluster may have refused to grow the state topic with the input.
            let has_state_partition = (number as usize) < self.context.known.state().partitions;
            if std::mem::take(&mut partition.changed) && has_state_partition {
                let Partition { state, format, .. } = partition;
                self.stage.save(number, state, *format, &mut self.transaction.output);
            }
            partition.format = storage_format(&partition.start, now_ms());
            if partition.committed.replace(offset) != Some(offset) {
                offsets.insert(number, CommittedOffset { offset, ..partition.start.clone() });
            }
        }
        let metrics = &self.context.config.metrics;
        let records = self.transaction.records_read;
        if offsets.is_empty() {
            debug_assert_eq!(records, 0, "each record moves an offset");
            return Ok(());
        }
        self.transaction.commit(connection, &offsets, &metrics.commit_retries)?;
        self.stage.committed();
        self.last_commit = connection.now();
        self.records_committed += records;
        metrics.records.inc_by(records);
        metrics.commits.inc();
        metrics.commit_duration.observe((self.last_commit - started).as_secs_f64());
        Ok(())
    }

    /// Processes a run of records, then commits or pauses as the [cadence](super::cadence) has it.
    fn work(&mut self, connection: &mut impl Connection) -> Result<Pause, Error> {
        let Cadence { spacing, interval, catch_up, .. } = self.context.config.cadence;
        let more = self.process(connection, catch_up)?;
        let now = connection.now();
        let behind = self.latest_stamp_ms.is_some_and(|stamp| stamp < now_ms() - BEHIND_MS)
            && !self.merge.is_at_end();
        let longest = if behind { catch_up } else { interval };
        match self.transaction.opened {
            Some(_) if !more && !behind => {
                self.rest_until = now + spacing;
                self.commit(connection)?;
            }
            Some(opened) if now - opened >= longest || self.transaction.is_full() => {
                self.commit(connection)?;
            }
            None if now - self.last_commit >= MARKER_INTERVAL => self.commit(connection)?,
            _ => {}
        }
        Ok(if more { Pause::None } else { Pause::ForRecords(IDLE_PAUSE) })
    }

    /// Returns whether more records may be waiting. One record can be large and slow, so the clock
    /// and the budget are looked at after each.
    fn process(
        &mut self,
        connection: &mut impl Connection,
        longest: Duration,
    ) -> Result<bool, Error> {
        let mut now = connection.now();
        for _ in 0..RUN_LENGTH {
            let Some(record) = self.merge.next(connection)? else { return Ok(false) };
            let partition = self.owned.get_mut(&record.partition).expect("it is being read");
            self.transaction.count_input(record, now);
            let Partition { state, format, .. } = partition;
            self.stage.process(record, state, *format, &mut self.transaction.output)?;
            if let Some(event_time) = state.tick() {
                self.stage.advance(event_time, state, &mut self.transaction.output)?;
            }
            (partition.changed, self.latest_stamp_ms) = (true, record.timestamp_ms);
            self.transaction.send(connection)?;
            now = connection.now();
            let overdue = self.transaction.opened.is_some_and(|opened| now - opened >= longest);
            if overdue || self.transaction.is_full() {
                break;
            }
        }
        Ok(true)
    }

    /// Returns the longest pause that a restore under way allows.
    fn advance_restore(
        &mut self,
        connection: &mut impl Connection,
        assigned: &BTreeSet<i32>,
    ) -> Result<Option<Pause>, Error> {
        if self.has_restored(assigned) {
            return Ok(None);
        }
        let config = self.context.config;
        let now = connection.now();
        let restore = self.restore.get_or_insert_with(|| {
            let unread = assigned.iter().filter(|number| !self.owned.contains_key(number));
            Restore::new(unread.copied().collect(), config, now)
        });
        let progressed = restore.advance(connection, &self.context)?;
        if let Some(restore) = self.restore.take_if(|restore| restore.is_finished()) {
            for Restored { partition, start, is_committed, state } in restore.finish(config, now)? {
                let committed = is_committed.then_some(start.offset);
                self.merge.open(connection, partition, start.offset)?;
                let format = storage_format(&start, now_ms());
                let owned = Partition { state, committed, start, format, changed: false };
                self.owned.insert(partition, owned);
            }
            // Until a starting offset is committed, the next restore could choose a later one.
            self.commit(connection)?;
        }
        Ok(Some(if progressed { Pause::None } else { Pause::ForRecords(SHORT_PAUSE) }))
    }

    /// Fails if a topic has been deleted, recreated or grown.
    fn watch_topics(&mut self, connection: &mut impl Connection) -> Result<(), Error> {
        let now = connection.now();
        if let Some(description) = self.watch.poll(now, || connection.describe(&[]))? {
            self.context.known.check(&description.topics)?;
            self.watch = Request::at(now + WATCH_INTERVAL);
        }
        Ok(())
    }
}

impl<S: Stage> Drop for Session<'_, S> {
    fn drop(&mut self) {
        self.owned.keys().for_each(|&partition| self.context.config.metrics.forget_lag(partition));
    }
}
