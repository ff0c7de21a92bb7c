//! What the threads of a live feed share.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::buffer::Buffer;
use super::settings::FeedSettings;
use crate::input::Decoder;
use crate::lock::lock;
use crate::metrics::{FeedMetrics, GaugePart};

/// The longest that a thread waits before it looks for a stop.
pub(super) const TICK: Duration = Duration::from_millis(100);
const STUCK_AFTER: Duration = Duration::from_secs(120);

pub(crate) struct FeedState {
    pub(super) settings: FeedSettings,
    pub(super) decoder: Decoder,
    pub(super) buffer: Buffer,
    pub metrics: FeedMetrics,
    pub(super) progress: Mutex<Progress>,
    /// How many times the feed has been told to stop.
    pub(super) stops: Mutex<u32>,
}

/// What the sender last reported, for the probes.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    pub at: Instant,
    pub has_brokers: bool,
}

impl FeedState {
    /// The feed closes its sources and flushes, for 20 seconds at most. A second call makes it 2.
    pub fn stop(&self) {
        *lock(&self.stops) += 1;
        self.buffer.lift_bound();
    }

    /// Passes while the sender's loop turns, with or without brokers and sources.
    pub fn check_alive(&self) -> Result<(), String> {
        let is_stuck = lock(&self.progress).at.elapsed() > STUCK_AFTER;
        if is_stuck { Err("the sender is stuck".into()) } else { Ok(()) }
    }

    /// Passes while a message could get from some source to the raw topic.
    pub fn check_ready(&self) -> Result<(), String> {
        self.check_alive()?;
        if !lock(&self.progress).has_brokers {
            Err("waiting for the brokers".into())
        } else if !self.has_open_source() {
            Err("no source is open".into())
        } else {
            Ok(())
        }
    }

    pub fn is_stopping(&self) -> bool {
        *lock(&self.stops) > 0
    }

    /// Shows a source as open until the result is dropped. A stopping feed waits for its open
    /// sources alone, so none may open once it is stopping.
    pub fn connect(&self, source: usize) -> Option<GaugePart> {
        let stops = lock(&self.stops);
        (*stops == 0).then(|| {
            let mut connected = GaugePart::of(&self.metrics.sources[source].connected);
            connected.set(1);
            connected
        })
    }

    pub fn has_open_source(&self) -> bool {
        self.metrics.sources.iter().any(|source| source.connected.get() > 0)
    }

    /// Returns false if the feed stops first.
    pub fn sleep(&self, time: Duration) -> bool {
        let started = Instant::now();
        while !self.is_stopping() && started.elapsed() < time {
            std::thread::sleep(TICK.min(time));
        }
        !self.is_stopping()
    }
}

const FIRST_WAIT: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(15);

/// How long to wait before trying again.
#[derive(Default)]
pub(super) struct Backoff {
    last_wait: Duration,
}

impl Backoff {
    pub fn next_wait(&mut self) -> Duration {
        self.last_wait = (2 * self.last_wait).clamp(FIRST_WAIT, LONGEST_WAIT);
        self.last_wait
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_a_limit() {
        let mut backoff = Backoff::default();
        let waits_ms: Vec<_> = (0..100).map(|_| backoff.next_wait().as_millis()).collect();
        assert_eq!((&waits_ms[..3], waits_ms[99]), (&[100, 200, 400][..], 15_000));
    }
}
