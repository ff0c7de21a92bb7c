//! A live feed: a thread for each source, and one that sends.

use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::buffer::Buffer;
use super::connection::Connection;
use super::error::FeedError;
use super::reader::Reader;
use super::sender::Sender;
use super::settings::FeedSettings;
use super::shared::{Progress, Shared};
use super::source::{self, Endpoint};
use crate::input::{Decoder, InputSettings};
use crate::kafka::{Clients, TopicSettings, now_ms};
use crate::lock::lock;
use crate::metrics::{FeedMetrics, Metrics};

const STUCK_AFTER: Duration = Duration::from_secs(120);

/// Sources that have been checked, and are not being read yet.
pub(crate) struct LiveFeed {
    shared: Arc<Shared>,
    readers: Vec<(Reader, Option<Box<dyn Connection>>)>,
}

/// Watches and stops a live feed from other threads.
#[derive(Clone)]
pub(crate) struct FeedHandle(Arc<Shared>);

impl LiveFeed {
    /// Checks the sources as the user wrote them, and binds those that listen. The feed's metrics
    /// join those of a `worker` in the same process.
    pub fn open(
        sources: &[String],
        (settings, input): (&FeedSettings, &InputSettings),
        worker: Option<&Metrics>,
    ) -> Result<Self, FeedError> {
        let sources = source::parse_all(sources, settings)?;
        let metrics = FeedMetrics::new(sources.iter().map(|it| it.name.as_str()), worker);
        metrics.sources.iter().for_each(|source| source.last_message.set(now_ms() / 1000));
        let all_can_wait = sources.iter().all(|source| source.endpoint.can_wait());
        let shared = Arc::new(Shared {
            settings: settings.clone(),
            decoder: Decoder::new(input)?,
            buffer: Buffer::new(settings.buffer_mb as usize * 1_000_000, all_can_wait),
            metrics,
            progress: Mutex::new(Progress { at: Instant::now(), has_brokers: false }),
            stops: Mutex::new(0),
        });
        let readers = sources.into_iter().enumerate().map(|(place, source)| {
            // A port that is taken is a mistake to report, where an absent server is waited for.
            let listens = matches!(source.endpoint, Endpoint::Udp(_));
            let reader = Reader::new(Arc::clone(&shared), place, source);
            let opened = listens.then(|| reader.open()).transpose();
            opened.map_err(|cause| reader.failure(cause)).map(|opened| (reader, opened))
        });
        Ok(Self { readers: readers.collect::<Result<_, _>>()?, shared })
    }

    pub fn handle(&self) -> FeedHandle {
        FeedHandle(Arc::clone(&self.shared))
    }

    /// Sends to the raw topic, which it creates if it is missing, until it is stopped or every
    /// source has ended. It then waits for the brokers to acknowledge all that it has read.
    pub fn run(self, clients: &Clients, topics: &TopicSettings) -> Result<(), FeedError> {
        let handle = self.handle();
        let Self { shared, readers } = self;
        // They are not scoped, since a stop does not wait for one that is still connecting.
        let spawn = |(reader, opened): (Reader, _)| thread::spawn(move || reader.run(opened));
        let threads: Vec<_> = readers.into_iter().map(spawn).collect();
        let sources_are_done = || {
            threads.iter().all(JoinHandle::is_finished)
                || (shared.is_stopping() && !shared.has_open_source())
        };
        let sent = Sender::new(&shared, (clients, topics), &sources_are_done).run();
        handle.stop();
        sent?;
        for thread in threads.into_iter().filter(JoinHandle::is_finished) {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(())
    }
}

impl FeedHandle {
    /// The feed closes its sources and flushes, for 20 seconds at most. A second call makes it 2.
    pub fn stop(&self) {
        *lock(&self.0.stops) += 1;
        self.0.buffer.lift_bound();
    }

    pub fn metrics(&self) -> &FeedMetrics {
        &self.0.metrics
    }

    /// Passes while the sender's loop turns, with or without brokers and sources.
    pub fn check_alive(&self) -> Result<(), String> {
        let is_stuck = lock(&self.0.progress).at.elapsed() > STUCK_AFTER;
        if is_stuck { Err("the sender is stuck".into()) } else { Ok(()) }
    }

    /// Passes while a message could get from some source to the raw topic.
    pub fn check_ready(&self) -> Result<(), String> {
        self.check_alive()?;
        if !lock(&self.0.progress).has_brokers {
            Err("waiting for the brokers".into())
        } else if !self.0.has_open_source() {
            Err("no source is open".into())
        } else {
            Ok(())
        }
    }
}
