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

pub(super) struct Shared {
    pub settings: FeedSettings,
    pub decoder: Decoder,
    pub buffer: Buffer,
    pub metrics: FeedMetrics,
    pub progress: Mutex<Progress>,
    /// How often it has been told to stop.
    pub stops: Mutex<u32>,
}

/// The sender's latest word, for the probes.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    pub at: Instant,
    pub has_brokers: bool,
}

impl Shared {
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
