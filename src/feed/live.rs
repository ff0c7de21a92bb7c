//! A live feed: a thread for each source, and one that sends.

use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::buffer::Buffer;
use super::connection::Connection;
use super::error::FeedError;
use super::login::Login;
use super::reader::Reader;
use super::sender::Sender;
use super::settings::FeedSettings;
use super::source;
use super::state::{FeedState, Progress};
use crate::input::{Decoder, InputSettings};
use crate::kafka::{Clients, TopicSettings, now_ms};
use crate::metrics::{FeedMetrics, Metrics};

/// Sources that have been checked, and are not being read yet.
pub(crate) struct LiveFeed {
    pub state: Arc<FeedState>,
    readers: Vec<(Reader, Option<Box<dyn Connection>>)>,
}

impl LiveFeed {
    /// Checks the sources as the user wrote them, and binds those that listen. The feed's metrics
    /// join those of a `worker` in the same process.
    pub fn open(
        sources: &[String],
        (settings, input): (&FeedSettings, &InputSettings),
        worker: Option<&Metrics>,
    ) -> Result<Self, FeedError> {
        let sources = source::parse_all(sources)?;
        let logins = Login::for_each(&sources, settings).map_err(FeedError::Usage)?;
        let metrics = FeedMetrics::new(sources.iter().map(|it| it.name.as_str()), worker);
        metrics.sources.iter().for_each(|source| source.last_message.set(now_ms() / 1000));
        let all_can_wait = sources.iter().all(|source| source.endpoint.can_wait());
        let state = Arc::new(FeedState {
            settings: settings.clone(),
            decoder: Decoder::new(input)?,
            buffer: Buffer::new(settings.buffer_mb as usize * 1_000_000, all_can_wait),
            metrics,
            progress: Mutex::new(Progress { at: Instant::now(), has_brokers: false }),
            stops: Mutex::new(0),
            reading: Arc::default(),
        });
        let readers =
            sources.into_iter().zip(logins).enumerate().map(|(place, (source, login))| {
                // A port that is taken is a mistake to report, where an absent server is waited for.
                let listens = source.endpoint.listens();
                let mut reader = Reader::new(Arc::clone(&state), place, source, login);
                let opened = listens.then(|| reader.open()).transpose();
                opened.map_err(|cause| reader.failure(cause)).map(|opened| (reader, opened))
            });
        Ok(Self { readers: readers.collect::<Result<_, _>>()?, state })
    }

    /// Sends to the raw topic, which it creates if it is missing, until it is stopped or every
    /// source has ended. It then waits for the brokers to acknowledge all that it has read.
    pub fn run(self, clients: &Clients, topics: &TopicSettings) -> Result<(), FeedError> {
        let Self { state, readers } = self;
        // The threads are not scoped, since a stop does not wait for one that is still connecting.
        let spawn = |(reader, opened): (Reader, _)| thread::spawn(move || reader.run(opened));
        let threads: Vec<_> = readers.into_iter().map(spawn).collect();
        let sources_are_done = || {
            threads.iter().all(JoinHandle::is_finished)
                || (state.is_stopping() && !state.is_reading())
        };
        let sent = Sender::new(&state, (clients, topics), &sources_are_done).run();
        state.stop();
        sent?;
        for thread in threads.into_iter().filter(JoinHandle::is_finished) {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(())
    }
}
