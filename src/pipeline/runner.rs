//! Keeps one thread of a stage going: follows its group, and starts over after any failure.
//!
//! An abort rewinds neither memory nor the reader, and after a timeout nobody knows whether the
//! commit happened. So there is one way to recover, the same as after a crash: forget everything
//! and ask Kafka. Only the place in the group is kept, which spares the others a rebalance.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::budget::Budget;
use super::error::Error;
use super::health::{Pulse, Readiness};
use super::restore::Context;
use super::session::{IDLE_PAUSE, Pause, SHORT_PAUSE, Session};
use super::stage::{Stage, StageConfig};
use crate::kafka::{Connection, KnownTopics, Rebalance};
use crate::metrics::GaugePart;

const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const MAX_BACKOFF: Duration = Duration::from_secs(2);
/// A failure this long after the one before is a new trouble, and not more of the same.
const FORGIVEN_AFTER: Duration = Duration::from_secs(30);
/// A thread that has kept failing for this long leaves its partitions to others.
const LEAVE_AFTER: Duration = Duration::from_secs(60);
/// A thread that has had input for this long, and has committed none, is not ready.
const STALLED_AFTER: Duration = Duration::from_secs(15);

pub(crate) struct Runner<'a, C, S: Stage, F> {
    connection: C,
    config: &'a StageConfig,
    pulse: &'a Pulse,
    new_stage: F,
    /// What the group has given this member, and not taken back.
    assigned: BTreeSet<i32>,
    /// There is one exactly while the connection is open.
    session: Option<Session<'a, S>>,
    budget: Budget,
    /// The topics as the first session and the latest found them.
    first_and_latest: Option<(KnownTopics, KnownTopics)>,
    failures: Option<Failures>,
    /// Since when there has been input, with none committed.
    waiting_since: Option<Instant>,
    stalled_gauge: GaugePart,
}

/// Failures that have followed each other with no record committed in between.
struct Failures {
    since: Instant,
    backoff: Duration,
    retry_at: Instant,
}

impl<'a, C: Connection, S: Stage, F: FnMut(&KnownTopics) -> S> Runner<'a, C, S, F> {
    pub fn new(connection: C, config: &'a StageConfig, pulse: &'a Pulse, new_stage: F) -> Self {
        Self {
            connection,
            config,
            pulse,
            new_stage,
            assigned: BTreeSet::new(),
            session: None,
            budget: Budget::new(config.cadence.transaction_timeout),
            first_and_latest: None,
            failures: None,
            waiting_since: None,
            stalled_gauge: GaugePart::of(&config.metrics.stalled_threads),
        }
    }

    /// Runs until it is told to stop, or meets an error that is not retriable.
    pub fn run(mut self, stopping: &AtomicBool) -> Result<(), Error> {
        while !stopping.load(Relaxed) {
            match self.step()? {
                Pause::None => {}
                Pause::ForRecords(longest) => thread::park_timeout(longest),
                Pause::For(time) => thread::sleep(time),
            }
        }
        self.stop()
    }

    /// Commits what it has, and leaves the group.
    pub(super) fn stop(mut self) -> Result<(), Error> {
        self.pulse.beat(self.connection.now(), Readiness::Preparing);
        let committed = self.session.as_mut().map_or(Ok(()), |it| it.commit(&mut self.connection));
        self.connection.close();
        self.connection.leave();
        match committed {
            Err(error) if error.is_retriable() => {
                warn!(stage = self.config.name, %error, "the next owner will redo the last work");
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// One turn of the loop, which waits for nothing but a commit.
    pub(super) fn step(&mut self) -> Result<Pause, Error> {
        let committed =
            |runner: &Self| runner.session.as_ref().map_or(0, |it| it.records_committed);
        let before = committed(self);
        let outcome = self.turn();
        if committed(self) > before {
            (self.failures, self.waiting_since) = (None, None);
        }
        let pause = match outcome {
            Err(error) if error.is_retriable() => self.start_over(&error),
            outcome => outcome?,
        };
        self.report();
        Ok(pause)
    }

    fn turn(&mut self) -> Result<Pause, Error> {
        while let Some(step) = self.connection.poll()? {
            self.rebalance(step)?;
        }
        if let Some(session) = &mut self.session {
            return session.turn(&mut self.connection, &self.assigned);
        } else if self.failures.as_ref().is_some_and(|it| self.connection.now() < it.retry_at) {
            return Ok(Pause::For(IDLE_PAUSE));
        }
        let Some(known) = self.connection.open()? else { return Ok(Pause::For(SHORT_PAUSE)) };
        let input_recreated = self.note_new_topics(&known);
        let stage = (self.new_stage)(&known);
        let context = Context { config: self.config, known, input_recreated };
        self.session = Some(Session::new(context, stage, self.budget, self.connection.now()));
        Ok(Pause::None)
    }

    fn rebalance(&mut self, step: Rebalance) -> Result<(), Error> {
        let stage = self.config.name;
        let mut outcome = Ok(());
        match step {
            Rebalance::Assigned(partitions) => {
                info!(stage, ?partitions, "assigned");
                self.assigned.extend(partitions);
            }
            Rebalance::Revoked(partitions) => {
                info!(stage, ?partitions, "revoked");
                self.assigned.retain(|partition| !partitions.contains(partition));
                if let Some(session) = &mut self.session {
                    outcome = session.revoke(&mut self.connection, &partitions);
                }
            }
            Rebalance::Lost(error) => {
                self.assigned.clear();
                return Err(error.into());
            }
        }
        self.config.metrics.rebalances.inc();
        self.connection.acknowledge();
        outcome
    }

    /// Reports the topics that have been recreated since the last session. Returns whether the
    /// input has been since the first.
    fn note_new_topics(&mut self, known: &KnownTopics) -> bool {
        let (first, latest) =
            self.first_and_latest.get_or_insert_with(|| (known.clone(), known.clone()));
        for (now, before) in known.topics.iter().zip(&latest.topics) {
            if now.id != before.id {
                warn!(topic = now.name, "the topic has been recreated, and what it held is gone");
                self.config.metrics.topics_recreated.inc();
            }
        }
        latest.clone_from(known);
        first.input().id != known.input().id
    }

    fn start_over(&mut self, error: &Error) -> Pause {
        let stage = self.config.name;
        let now = self.connection.now();
        if let Some(session) = self.session.take() {
            warn!(stage, %error, "starting over from the last commit");
            self.config.metrics.aborts.inc();
            self.budget = session.budget();
            if session.has_input() {
                self.waiting_since.get_or_insert(now);
            }
        } else {
            warn!(stage, %error, "connecting again");
        }
        self.connection.close();

        let recent = self.failures.take().filter(|it| now < it.retry_at + FORGIVEN_AFTER);
        let (mut since, backoff) =
            recent.map_or((now, FIRST_BACKOFF), |it| (it.since, MAX_BACKOFF.min(2 * it.backoff)));
        // With the coordinator out of reach, leaving would only make it wait for a member that is gone.
        if now - since >= LEAVE_AFTER && self.connection.has_joined() {
            warn!(stage, "leaving the partitions to other workers for now");
            self.connection.leave();
            self.assigned.clear();
            since = now;
        }
        self.failures = Some(Failures { since, backoff, retry_at: now + backoff });
        Pause::None
    }

    fn report(&mut self) {
        let now = self.connection.now();
        let serving = (self.session.as_ref())
            .filter(|session| session.has_restored(&self.assigned) && self.connection.has_joined());
        match serving.map(Session::has_input) {
            Some(true) => drop(self.waiting_since.get_or_insert(now)),
            Some(false) => self.waiting_since = None,
            // Starting over does not make the input go away.
            None => {}
        }
        let stalled = self.waiting_since.is_some_and(|since| now - since >= STALLED_AFTER);
        self.stalled_gauge.set(stalled.into());
        let readiness = match serving {
            _ if stalled => Readiness::Stalled,
            Some(_) => Readiness::Ready,
            None => Readiness::Preparing,
        };
        self.pulse.beat(now, readiness);
    }
}
