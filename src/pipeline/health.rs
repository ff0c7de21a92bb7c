//! Whether the worker's loops are turning, and whether they are ready for records.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::kafka::{MAX_ABANDONED_CALLS, abandoned_calls};
use crate::lock::lock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readiness {
    /// It is connecting, joining its group or restoring.
    Preparing,
    /// It has had input for some time, and has committed none of it.
    Stalled,
    Ready,
}

/// One loop's sign of life.
#[derive(Debug)]
pub(crate) struct Pulse {
    pub name: String,
    last_beat: Mutex<(Instant, Readiness)>,
}

impl Pulse {
    pub fn new(name: String) -> Self {
        Self { name, last_beat: Mutex::new((Instant::now(), Readiness::Preparing)) }
    }

    pub fn beat(&self, now: Instant, readiness: Readiness) {
        *lock(&self.last_beat) = (now, readiness);
    }

    pub fn readiness(&self) -> Readiness {
        lock(&self.last_beat).1
    }
}

/// This outlasts all the waits in one failing commit, so an absent broker is not taken for a hang.
const STUCK_AFTER: Duration = Duration::from_secs(120);

/// The pulses of a worker's loops. It has none during start-up.
#[derive(Debug, Default)]
pub(crate) struct Health {
    pulses: OnceLock<Vec<Arc<Pulse>>>,
}

impl Health {
    pub fn watch(&self, pulses: Vec<Arc<Pulse>>) {
        self.pulses.get_or_init(|| pulses);
    }

    /// Fails with the name of a loop that has stopped turning.
    pub fn check_alive(&self) -> Result<(), String> {
        if abandoned_calls() >= MAX_ABANDONED_CALLS {
            return Err("too many calls into the Kafka client have not returned".into());
        }
        let is_stuck = |pulse: &&Arc<Pulse>| lock(&pulse.last_beat).0.elapsed() > STUCK_AFTER;
        let stuck = self.pulses.get().into_iter().flatten().find(is_stuck);
        stuck.map_or(Ok(()), |pulse| Err(format!("{} is stuck", pulse.name)))
    }

    /// Fails unless every loop has joined its group, restored its partitions, and commits its input.
    pub fn check_ready(&self) -> Result<(), String> {
        self.check_alive()?;
        self.pulses.get().ok_or("starting")?.iter().try_for_each(|pulse| match pulse.readiness() {
            Readiness::Ready => Ok(()),
            Readiness::Preparing => {
                Err(format!("{} is joining its group or restoring", pulse.name))
            }
            Readiness::Stalled => Err(format!("{} has input and commits nothing", pulse.name)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_worker_is_ready_only_while_all_its_loops_are() {
        let health = Health::default();
        assert_eq!((health.check_alive(), health.check_ready()), (Ok(()), Err("starting".into())));
        let pulses = ["decode-0", "search-0"].map(|name| Arc::new(Pulse::new(name.into())));
        health.watch(pulses.to_vec());
        pulses[0].beat(Instant::now(), Readiness::Ready);
        assert!(health.check_ready().unwrap_err().starts_with("search-0"));
        pulses[1].beat(Instant::now(), Readiness::Ready);
        assert_eq!(health.check_ready(), Ok(()));
        pulses[0].beat(Instant::now(), Readiness::Stalled);
        assert_eq!(health.check_ready(), Err("decode-0 has input and commits nothing".into()));
    }

    #[test]
    fn a_silent_loop_is_unhealthy_until_it_beats() {
        let health = Health::default();
        let pulse = Arc::new(Pulse::new("search-0".into()));
        health.watch(vec![Arc::clone(&pulse)]);
        pulse.beat(Instant::now() - 2 * STUCK_AFTER, Readiness::Ready);
        assert_eq!(health.check_alive(), Err("search-0 is stuck".into()));
        pulse.beat(Instant::now(), Readiness::Preparing);
        assert_eq!(health.check_alive(), Ok(()));
    }
}
