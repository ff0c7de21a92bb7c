//! One loop's sign of life, for the probes.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::lock::lock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readiness {
    /// It is connecting, joining its group or restoring.
    Preparing,
    /// It has had input for some time, and has committed none of it.
    Stalled,
    Ready,
}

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

    pub fn silence(&self) -> Duration {
        lock(&self.last_beat).0.elapsed()
    }
}
