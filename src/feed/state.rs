//! What the threads of a live feed share.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::buffer::Buffer;
use super::settings::FeedSettings;
use crate::input::Decoder;
use crate::lock::lock;
use crate::metrics::FeedMetrics;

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
    /// Each source that is being read holds a clone.
    pub(super) reading: Arc<()>,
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
        } else if self.metrics.sources.iter().all(|source| source.connected.get() == 0) {
            Err("no source is open".into())
        } else {
            Ok(())
        }
    }

    pub fn is_stopping(&self) -> bool {
        *lock(&self.stops) > 0
    }

    /// Counts a source as being read until the result is dropped. A stopping feed waits for those
    /// sources alone, so none may begin once it is stopping.
    pub fn begin_reading(&self) -> Option<Arc<()>> {
        let stops = lock(&self.stops);
        (*stops == 0).then(|| Arc::clone(&self.reading))
    }

    pub fn is_reading(&self) -> bool {
        Arc::strong_count(&self.reading) > 1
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
