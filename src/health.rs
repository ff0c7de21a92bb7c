//! Whether the worker's loops are turning, and whether they are ready for records.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// Longer than all the waits in one failing commit, so an absent broker is not taken for a hang.
const STUCK_AFTER: Duration = Duration::from_secs(120);

/// The pulses of a worker's loops. It has none during start-up.
#[derive(Debug, Default)]
pub struct Health {
    pulses: OnceLock<Vec<Arc<Pulse>>>,
}

impl Health {
    pub(crate) fn watch(&self, pulses: Vec<Arc<Pulse>>) {
        self.pulses.get_or_init(|| pulses);
    }

    /// Fails with the name of a loop that has stopped turning.
    pub fn check_alive(&self) -> Result<(), String> {
        match self.pulses.get().into_iter().flatten().find(|pulse| pulse.silence() > STUCK_AFTER) {
            Some(pulse) => Err(format!("{} is stuck", pulse.name)),
            None => Ok(()),
        }
    }

    /// Fails unless every loop has joined its group and restored its partitions, if it has any.
    pub fn check_ready(&self) -> Result<(), String> {
        self.check_alive()?;
        let pulses = self.pulses.get().ok_or("starting")?;
        match pulses.iter().find(|pulse| !pulse.ready.load(Relaxed)) {
            Some(pulse) => Err(format!("{} is joining its group or restoring", pulse.name)),
            None => Ok(()),
        }
    }
}

/// One loop's sign of life.
#[derive(Debug)]
pub(crate) struct Pulse {
    name: String,
    born: Instant,
    last_beat_s: AtomicU64,
    ready: AtomicBool,
}

impl Pulse {
    pub fn new(name: String) -> Self {
        Self { name, born: Instant::now(), last_beat_s: 0.into(), ready: false.into() }
    }

    pub fn beat(&self, ready: bool) {
        self.last_beat_s.store(self.born.elapsed().as_secs(), Relaxed);
        self.ready.store(ready, Relaxed);
    }

    fn silence(&self) -> Duration {
        self.born.elapsed().saturating_sub(Duration::from_secs(self.last_beat_s.load(Relaxed)))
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
        pulses[0].beat(true);
        assert!(health.check_ready().unwrap_err().starts_with("search-0"));
        pulses[1].beat(true);
        assert_eq!(health.check_ready(), Ok(()));
    }

    #[test]
    fn a_silent_loop_is_unhealthy_until_it_beats() {
        let born = Instant::now() - 2 * STUCK_AFTER;
        let pulse = Arc::new(Pulse { born, ..Pulse::new("search-0".into()) });
        let health = Health::default();
        health.watch(vec![Arc::clone(&pulse)]);
        assert_eq!(health.check_alive(), Err("search-0 is stuck".into()));
        pulse.beat(false);
        assert_eq!(health.check_alive(), Ok(()));
    }
}
