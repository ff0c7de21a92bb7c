//! The transactional loop: poll, process, then commit output, state and offsets as one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use rdkafka::Offset;
use tracing::{info, warn};

use super::cadence::Flow;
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
    /// When the last commit began.
    last_commit: Instant,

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
            last_commit: Instant::now(),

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

        let flow = self.process()?;
        let since_commit = self.last_commit.elapsed();
        let left =
            self.outbox.open_for().map(|age| self.plan.cadence.time_left(flow, age, since_commit));
        if left == Some(Duration::ZERO) {
            self.commit()?;
        } else if flow == Flow::Idle {
            thread::park_timeout(left.map_or(IDLE_NAP, |left| left.min(IDLE_NAP)));
        }
        Ok(())
    }

    fn process(&mut self) -> Result<Flow, Error> {
        let mut stamp_ms = None;
        for _ in 0..RUN_LENGTH {
            let Some(record) = self.inbox.next()? else { return Ok(Flow::Idle) };
            let Some(partition) = self.owned.get_mut(&record.partition) else { continue };
            self.outbox.begin()?;
            self.stage.process(record, &mut partition.state, &self.outbox)?;
            partition.uncommitted = Some(record.offset + 1);
            self.uncommitted_records += 1;
            stamp_ms = record.timestamp_ms;
        }
        let behind = stamp_ms.is_some_and(|stamp| stamp < now_ms() - BEHIND_MS);
        Ok(if behind { Flow::Behind } else { Flow::Busy })
    }

    /// Only partitions that were read write state, so every transaction carries offsets. One
    /// without would not be fenced.
    fn commit(&mut self) -> Result<(), Error> {
        if self.outbox.open_for().is_none() {
            return Ok(());
        }
        self.last_commit = Instant::now();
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
        self.plan.metrics.commit_duration.observe(self.last_commit.elapsed().as_secs_f64());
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
