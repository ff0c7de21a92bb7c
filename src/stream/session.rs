//! The transactional loop: poll, process, then commit output, state and offsets as one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use rdkafka::Offset;
use tracing::{info, warn};

use super::cadence::Cadence;
use super::error::Error;
use super::inbox::Inbox;
use super::member::{self, Change, Member};
use super::outbox::Outbox;
use super::restore::{Restore, Restored};
use super::stage::{Plan, Stage};
use super::{now_ms, throttle};
use crate::health::Pulse;
use crate::metrics::Share;

/// Records processed between two looks at the clock and the group.
const RUN_LENGTH: usize = 128;
/// Records this old are a backlog.
const BEHIND_MS: i64 = 2000;
const IDLE_NAP: Duration = Duration::from_millis(25);

/// One thread's time in the group, from joining until it stops or anything fails.
pub(super) struct Session<'a, S: Stage> {
    // Fields drop in order: abort the transaction before the partitions pass to someone else.
    outbox: Outbox,
    member: Member,
    inbox: Inbox,
    restore: Option<Restore<S::State>>,
    /// Assigned, and waiting for the restore under way to finish.
    unrestored: BTreeSet<i32>,
    owned: BTreeMap<i32, Partition<S::State>>,
    owned_gauge: Share,
    uncommitted_records: u64,
    /// Of the record processed last.
    latest_stamp_ms: Option<i64>,
    /// Records are left to gather until then.
    rest_until: Instant,

    stage: S,
    plan: &'a Arc<Plan>,
    pulse: &'a Pulse,
}

struct Partition<S> {
    state: S,
    /// The offset to commit, if the open transaction has read from this partition.
    uncommitted: Option<i64>,
}

impl<'a, S: Stage> Session<'a, S> {
    pub fn run(plan: &'a Arc<Plan>, id: &str, pulse: &'a Pulse, stage: S) -> Result<(), Error> {
        let outbox = Outbox::new(&plan.clients, Some(id))?;
        while !outbox.claim_id(id)? {
            pulse.beat(false);
            if plan.is_stopping() {
                return Ok(());
            }
            if throttle::allows("coordinator") {
                warn!(stage = plan.stage, "waiting for the brokers' transaction coordinator");
            }
        }
        let mut session = Self {
            outbox,
            member: Member::join(&plan.clients, &plan.group, &plan.input)?,
            inbox: Inbox::new(&plan.clients, &plan.group, &plan.input, plan.merges_by_time)?,
            restore: None,
            unrestored: BTreeSet::new(),
            owned: BTreeMap::new(),
            owned_gauge: Share::of(&plan.metrics.partitions),
            uncommitted_records: 0,
            latest_stamp_ms: None,
            rest_until: Instant::now(),

            stage,
            plan,
            pulse,
        };
        while !plan.is_stopping() {
            session.turn()?;
        }
        session.commit()
    }

    fn turn(&mut self) -> Result<(), Error> {
        while let Some(change) = self.member.poll()? {
            self.rebalance(change)?;
        }
        self.advance_restore()?;
        self.outbox.poll()?;
        self.inbox.poll()?;
        self.stage.tend(self.owned.values().map(|partition| &partition.state));
        self.report();

        let resting = self.rest_until.saturating_duration_since(Instant::now());
        if !resting.is_zero() {
            thread::sleep(resting.min(IDLE_NAP));
            return Ok(());
        }
        let more = self.process()?;
        self.pace(more)
    }

    /// Commits, or waits for records, as the [cadence](super::cadence) has it.
    fn pace(&mut self, more: bool) -> Result<(), Error> {
        let Cadence { spacing, interval, catch_up } = self.plan.cadence;
        let behind = self.latest_stamp_ms.is_some_and(|stamp| stamp < now_ms() - BEHIND_MS)
            && !self.inbox.is_at_end();
        match self.outbox.open_for() {
            Some(_) if !more && !behind => {
                self.rest_until = Instant::now() + spacing;
                self.commit()?;
            }
            Some(age) if age >= if behind { catch_up } else { interval } => self.commit()?,
            _ if !more => thread::park_timeout(IDLE_NAP),
            _ => {}
        }
        Ok(())
    }

    /// Returns whether more records may be waiting.
    fn process(&mut self) -> Result<bool, Error> {
        for _ in 0..RUN_LENGTH {
            let Some(record) = self.inbox.next()? else { return Ok(false) };
            let Some(partition) = self.owned.get_mut(&record.partition) else { continue };
            self.outbox.begin()?;
            self.stage.process(record, &mut partition.state, &self.outbox)?;
            partition.uncommitted = Some(record.offset + 1);
            self.uncommitted_records += 1;
            self.latest_stamp_ms = record.timestamp_ms;
        }
        Ok(true)
    }

    /// Only partitions that were read write state, so every transaction carries offsets. One
    /// without would not be fenced.
    fn commit(&mut self) -> Result<(), Error> {
        if self.outbox.open_for().is_none() {
            return Ok(());
        }
        let started = Instant::now();
        let mut offsets = Vec::new();
        for (&number, partition) in &mut self.owned {
            if let Some(offset) = partition.uncommitted.take() {
                self.stage.save(number, &mut partition.state, &self.outbox)?;
                offsets.push((number, Offset::Offset(offset)));
            }
        }
        self.outbox.commit(&member::list(&self.plan.input, offsets)?, &self.member)?;
        self.stage.committed();
        self.plan.metrics.records.inc_by(std::mem::take(&mut self.uncommitted_records));
        self.plan.metrics.commits.inc();
        self.plan.metrics.commit_duration.observe(started.elapsed().as_secs_f64());
        Ok(())
    }

    fn rebalance(&mut self, change: Change) -> Result<(), Error> {
        self.plan.metrics.rebalances.inc();
        match change {
            Change::Assigned(partitions) => {
                info!(stage = self.plan.stage, ?partitions, "assigned");

                self.unrestored.extend(partitions);
            }
            Change::Revoked(partitions) => {
                info!(stage = self.plan.stage, ?partitions, "revoked");
                self.commit()?;
                self.stage.revoked(&partitions);
                let affected = |restore: &mut Restore<_>| {
                    restore.partitions.iter().any(|number| partitions.contains(number))
                };
                if let Some(restore) = self.restore.take_if(affected) {
                    self.unrestored.extend(&restore.partitions);
                }
                for number in partitions {
                    self.unrestored.remove(&number);
                    self.owned.remove(&number);
                    self.inbox.close(number)?;
                    self.plan.metrics.forget_lag(number);
                }
            }
        }
        self.member.acknowledge()
    }

    fn advance_restore(&mut self) -> Result<(), Error> {
        if let Some(outcome) = self.restore.as_mut().and_then(Restore::poll) {
            self.restore = None;
            for Restored { partition, offset, state } in outcome? {
                self.inbox.open(partition, offset)?;
                self.owned.insert(partition, Partition { state, uncommitted: None });
            }
        }
        if self.restore.is_none() && !self.unrestored.is_empty() {
            let partitions = std::mem::take(&mut self.unrestored).into_iter().collect();
            self.restore = Some(Restore::start(self.plan, partitions)?);
        }
        Ok(())
    }

    fn report(&mut self) {
        self.owned_gauge.set(self.owned.len() as i64);
        for (partition, lag) in self.inbox.lags() {
            self.plan.metrics.set_lag(partition, lag);
        }
        self.pulse.beat(self.member.has_joined() && self.restore.is_none());
    }
}

impl<S: Stage> Drop for Session<'_, S> {
    fn drop(&mut self) {
        self.pulse.beat(false);
        self.owned.keys().for_each(|&partition| self.plan.metrics.forget_lag(partition));
    }
}
