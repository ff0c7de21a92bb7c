//! What the two stages have in common, and what keeps one running.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use tracing::warn;

use super::cadence::Cadence;
use super::client::Clients;
use super::error::{Error, Unreadable};
use super::inbox::Record;
use super::outbox::Outbox;
use super::session::Session;
use crate::health::Pulse;
use crate::metrics::StageMetrics;

const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const MAX_BACKOFF: Duration = Duration::from_secs(5);

/// The logic between an input topic and its outputs. It sees no offsets and no rebalances.
pub(super) trait Stage {
    /// What is remembered about one input partition.
    type State: State;

    /// Turns a record into output, which is invisible to readers until the commit.
    fn process(
        &mut self,
        record: &Record,
        state: &mut Self::State,
        outbox: &Outbox,
    ) -> Result<(), Error>;

    /// Writes what has changed in a partition's state since the last call.
    fn save(
        &mut self,
        partition: i32,
        state: &mut Self::State,
        outbox: &Outbox,
    ) -> Result<(), Error>;

    /// Everything processed so far has been committed, and so may be counted.
    fn committed(&mut self);

    /// These partitions are no longer this thread's.
    fn revoked(&mut self, _partitions: &[i32]) {}

    /// Called between runs of records, and while idle, with the state of every owned partition.
    fn tend<'a>(&mut self, _states: impl Iterator<Item = &'a Self::State>) {}
}

/// State that can be rebuilt from a compacted topic.
pub(super) trait State: Default + Send + 'static {
    /// Takes in the latest value of one key.
    fn restore(&mut self, key: &[u8], value: &[u8]) -> Result<(), Unreadable>;
}

/// What all the threads of one stage share.
pub(super) struct Plan {
    pub stage: &'static str,
    pub group: String,
    pub input: String,
    /// The compacted topic that is partitioned like the input.
    pub state: String,
    /// Whether a backlog must be taken in order of time across partitions.
    pub merges_by_time: bool,
    /// Where a partition with no committed offset begins.
    pub starts_at_end: bool,
    pub cadence: Cadence,
    pub clients: Clients,
    pub metrics: StageMetrics,
    pub stopping: Arc<AtomicBool>,
}

impl Plan {
    pub fn is_stopping(&self) -> bool {
        self.stopping.load(Relaxed)
    }
}

/// Runs a stage until the worker stops or meets an error that will not pass.
///
/// An abort rewinds neither memory nor the reader, and after a timeout nobody knows whether the
/// commit happened. So there is one way to recover, the same as after a crash: forget everything
/// and ask Kafka.
pub(super) fn run<S: Stage>(
    plan: &Arc<Plan>,
    transactional_id: &str,
    pulse: &Pulse,
    new_stage: impl Fn() -> Result<S, Error>,
) -> Result<(), Error> {
    let mut backoff = FIRST_BACKOFF;
    while !plan.is_stopping() {
        let started = Instant::now();
        match Session::run(plan, transactional_id, pulse, new_stage()?) {
            Err(error) if error.may_pass() && plan.is_stopping() => {
                warn!(stage = plan.stage, %error, "the next owner will redo the last transaction");
            }
            Err(error) if error.may_pass() => {
                warn!(stage = plan.stage, %error, "starting over from the last commit");
                plan.metrics.aborts.inc();
                if started.elapsed() > 4 * MAX_BACKOFF {
                    backoff = FIRST_BACKOFF;
                }
                let resume = Instant::now() + backoff;
                while Instant::now() < resume && !plan.is_stopping() {
                    thread::sleep(FIRST_BACKOFF);
                }
                backoff = MAX_BACKOFF.min(2 * backoff);
            }
            outcome => return outcome,
        }
    }
    Ok(())
}
