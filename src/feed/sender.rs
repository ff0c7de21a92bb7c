//! Moves records from the buffer to the raw topic, however long the brokers are away.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::backoff::Backoff;
use super::buffer::RawRecord;
use super::error::FeedError;
use super::raw_topic;
use super::state::{FeedState, Progress, TICK};
use crate::kafka::{self, Clients, FeedProducer, TopicSettings};
use crate::lock::lock;
use crate::rate_limit;

/// A stop must fit in the 30 seconds that Kubernetes allows.
const STOP_WITHIN: Duration = Duration::from_secs(20);
/// A second stop still leaves time to flush, because some supervisors send one signal twice.
const HURRIED_STOP_WITHIN: Duration = Duration::from_secs(2);
/// Brokers that acknowledge nothing for this long are taken to be away.
const AWAY_AFTER: Duration = Duration::from_secs(5);
const SHORT_WAIT: Duration = Duration::from_millis(2);
/// Room for a record's key and Kafka's framing.
const OVERHEAD_BYTES: usize = 1024;
/// This much of a text that is too large goes in, so that the rejected topic shows what it was.
const EXCERPT_BYTES: usize = 256;

pub(super) struct Sender<'a> {
    state: &'a FeedState,
    clients: &'a Clients,
    topics: &'a TopicSettings,
    /// Whether the sources will add nothing more to the buffer.
    sources_are_done: &'a dyn Fn() -> bool,
    /// Records that have left the buffer, and that the producer has not taken yet.
    next: VecDeque<RawRecord>,
    /// Records that the producer has taken, and that are not yet counted as delivered or refused.
    unanswered: usize,
    has_connected: bool,
    stopping_since: Option<Instant>,
}

impl<'a> Sender<'a> {
    pub fn new(
        state: &'a FeedState,
        (clients, topics): (&'a Clients, &'a TopicSettings),
        sources_are_done: &'a dyn Fn() -> bool,
    ) -> Self {
        let (next, unanswered, has_connected, stopping_since) = Default::default();
        Self {
            state,
            clients,
            topics,
            sources_are_done,
            next,
            unanswered,
            has_connected,
            stopping_since,
        }
    }

    /// Runs until the sources are done and the brokers have answered for every record.
    pub fn run(mut self) -> Result<(), FeedError> {
        let mut backoff = Backoff::default();
        loop {
            let delivered = self.state.metrics.delivered.get();
            let cause = match self.connect().and_then(|found| self.send_all(found.as_ref())) {
                Ok(()) => return Ok(()),
                Err(Halt::GaveUp) => return Err(FeedError::Unsent(self.unsent())),
                Err(Halt::Kafka(cause)) if cause.is_retriable() => cause,
                Err(Halt::Kafka(cause)) => {
                    return Err(FeedError::Kafka { cause, unsent: self.unsent() });
                }
            };
            // What a failed producer held is gone with it.
            self.state.metrics.refused.inc_by(std::mem::take(&mut self.unanswered) as u64);
            if self.state.metrics.delivered.get() > delivered {
                backoff = Backoff::default();
            }
            warn!("{cause}; trying again, with {} records waiting", self.unsent());
            if !self.state.sleep(backoff.next_wait()) {
                thread::sleep(TICK);
            }
        }
    }

    /// Makes one attempt. Returns `None` if the sources ended meanwhile with nothing to send.
    fn connect(&mut self) -> Result<Option<FeedProducer>, Halt> {
        let clients = self.clients;
        let topics = self.topics;
        let started = Instant::now();
        let abandoned = AtomicBool::new(false);
        let (finished, attempt) = thread::scope(|scope| {
            let attempt = scope.spawn(|| {
                raw_topic::ensure(clients, topics, &abandoned)?;
                FeedProducer::new(clients, &topics.raw)
            });
            let mut finished = self.is_finished(false);
            while matches!(finished, Ok(false)) && !attempt.is_finished() {
                thread::sleep(TICK / 10);
                finished = self.is_finished(false);
            }
            abandoned.store(true, Relaxed);
            (finished, attempt.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        if finished? {
            return Ok(None);
        }
        // A failure before the timeout is a refusal, such as of a wrong password. And once the
        // sources have ended, brokers that have never answered are most likely misspelt.
        let timed_out = started.elapsed().as_secs() >= clients.settings().startup_timeout_s.into();
        let is_worth_waiting = self.has_connected || (timed_out && !(self.sources_are_done)());
        let producer = attempt.map_err(|error| match error {
            kafka::Error::Connection(why) if is_worth_waiting => {
                kafka::Error::interrupted("connect", why)
            }
            other => other,
        })?;
        self.has_connected = true;
        info!(topic = topics.raw, "sending");
        Ok(Some(producer))
    }

    fn send_all(&mut self, producer: Option<&FeedProducer>) -> Result<(), Halt> {
        let Some(producer) = producer else { return Ok(()) };
        let mut last_answer = Instant::now();
        let mut has_brokers = true;
        while !self.is_finished(has_brokers)? {
            let timeout = if has_brokers && self.unanswered > 0 { SHORT_WAIT } else { TICK };
            if self.next.is_empty() {
                self.state.buffer.pop(timeout, &mut self.next);
            } else {
                thread::sleep(timeout);
            }
            let offered = self.offer_next(producer);
            if self.count_answers(producer)? > 0 || self.unanswered == 0 {
                last_answer = Instant::now();
            }
            offered?;
            match (has_brokers, last_answer.elapsed() < AWAY_AFTER) {
                (true, false) => warn!("the brokers do not answer; buffering"),
                (false, true) => info!(waiting = self.unsent(), "the brokers are back"),
                _ => continue,
            }
            has_brokers = !has_brokers;
        }
        Ok(())
    }

    fn offer_next(&mut self, producer: &FeedProducer) -> Result<(), kafka::Error> {
        let max_bytes = self.clients.max_record_bytes.saturating_sub(OVERHEAD_BYTES);
        let mut digits = itoa::Buffer::new();
        while let Some(RawRecord { message, received_ms, source }) = self.next.front_mut() {
            if message.text.len() > max_bytes.max(EXCERPT_BYTES) {
                message.text.truncate(EXCERPT_BYTES);
                self.state.metrics.sources[*source].too_large.inc();
                if rate_limit::allows("too large a message") {
                    warn!("a message is over {max_bytes} bytes, so only its start is sent");
                }
            }
            let key = message.mmsi.map(|mmsi| digits.format(mmsi).as_bytes());
            if !producer.offer(key, &message.text, *received_ms)? {
                break;
            }
            self.next.pop_front();
            self.unanswered += 1;
        }
        Ok(())
    }

    /// Returns how many records the brokers have acknowledged since the last call.
    fn count_answers(&mut self, producer: &FeedProducer) -> Result<usize, kafka::Error> {
        let metrics = &self.state.metrics;
        match producer.take_refusals() {
            Some((_, cause @ kafka::Error::Denied { .. })) => return Err(cause),
            Some((count, cause)) => {
                self.unanswered = self.unanswered.saturating_sub(count);
                metrics.refused.inc_by(count as u64);
                if rate_limit::allows("refused records") {
                    warn!(so_far = metrics.refused.get(), "the brokers refused records: {cause}");
                }
            }
            None => {}
        }
        let delivered = self.unanswered.saturating_sub(producer.unanswered());
        self.unanswered -= delivered;
        metrics.delivered.inc_by(delivered as u64);
        Ok(delivered)
    }

    /// Reports progress, and fails if a stop can wait no longer.
    fn is_finished(&mut self, has_brokers: bool) -> Result<bool, Halt> {
        let now = Instant::now();
        let stops = *lock(&self.state.stops);
        *lock(&self.state.progress) = Progress { at: now, has_brokers };
        // The sources come first, as they may add to the buffer until they are done.
        let sources_are_done = (self.sources_are_done)();
        let unsent = self.unsent();
        self.state.metrics.unsent.set(unsent as i64);
        self.state.metrics.buffer_bytes.set(self.state.buffer.records_and_bytes().1 as i64);
        let allowed = if stops > 1 { HURRIED_STOP_WITHIN } else { STOP_WITHIN };
        let is_late = stops > 0 && now - *self.stopping_since.get_or_insert(now) > allowed;
        if is_late && unsent > 0 { Err(Halt::GaveUp) } else { Ok(sources_are_done && unsent == 0) }
    }

    fn unsent(&self) -> usize {
        self.state.buffer.records_and_bytes().0 + self.next.len() + self.unanswered
    }
}

/// Why sending ended.
enum Halt {
    Kafka(kafka::Error),
    /// The feed was stopped, and can wait for the brokers no longer.
    GaveUp,
}

impl From<kafka::Error> for Halt {
    fn from(error: kafka::Error) -> Self {
        Self::Kafka(error)
    }
}
