//! Reads one source into the buffer, and opens it again whenever it fails.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::backoff::{Backoff, LONGEST_WAIT};
use super::buffer::RawRecord;
use super::connection::file::FileConnection;
use super::connection::http::HttpConnection;
use super::connection::link::LineConnection;
use super::connection::listener::ListenerConnection;
use super::connection::mqtt::MqttConnection;
use super::connection::udp::UdpConnection;
use super::connection::websocket::WebSocketConnection;
use super::connection::{Connection, Received, Refusal};
use super::error::FeedError;
use super::framing::Message;
use super::login::Login;
use super::source::{Endpoint, Protocol, Source};
use super::state::{FeedState, TICK};
use super::stations::Stations;
use crate::kafka::now_ms;
use crate::rate_limit;

/// On a stop, what has already arrived is taken in, up to this many reads.
const LAST_READS: usize = 256;

pub(super) struct Reader {
    state: Arc<FeedState>,
    /// Its place among the feed's sources.
    place: usize,
    source: Source,
    login: Login,
    can_wait: bool,
    /// Whether the latest connection has given a message with an MMSI.
    has_heard: bool,
}

impl Reader {
    pub fn new(state: Arc<FeedState>, place: usize, source: Source, login: Login) -> Self {
        let can_wait = source.endpoint.can_wait();
        Self { state, place, source, login, can_wait, has_heard: false }
    }

    pub fn open(&mut self) -> io::Result<Box<dyn Connection>> {
        let settings = &self.state.settings;
        let max_silence = Duration::from_secs(settings.max_silence_s.into());
        Ok(match &self.source.endpoint {
            Endpoint::Server(server, protocol) => {
                let greeting = self.login.greeting(server, protocol)?;
                match protocol {
                    Protocol::Lines => Box::new(LineConnection::open(server, greeting)?),
                    Protocol::Http => {
                        Box::new(HttpConnection::open(server, greeting, max_silence)?)
                    }
                    Protocol::WebSocket => Box::new(WebSocketConnection::open(server, greeting)?),
                    Protocol::Mqtt { topic, over_websocket } => {
                        Box::new(MqttConnection::open(server, greeting, topic, *over_websocket)?)
                    }
                }
            }
            Endpoint::Udp(address) => Box::new(UdpConnection::open(address)?),
            Endpoint::Listener(address) => {
                let most = settings.max_senders as usize;
                Box::new(ListenerConnection::open(address, most, max_silence)?)
            }
            Endpoint::Path(path) => Box::new(FileConnection::open(path, settings.baud)?),
            Endpoint::Stdin => Box::new(FileConnection::stdin()?),
        })
    }

    pub fn failure(&self, cause: io::Error) -> FeedError {
        FeedError::Source { name: self.source.name.clone(), cause }
    }

    /// Runs until the feed stops, or until the end of a source that has one.
    pub fn run(mut self, mut opened: Option<Box<dyn Connection>>) -> Result<(), FeedError> {
        let is_reopened = self.source.endpoint.is_reopened();
        let is_polled = self.source.endpoint.is_polled();
        let connected = self.state.metrics.sources[self.place].connected.clone();
        let mut backoff = Backoff::default();
        loop {
            let connection = opened.take().map_or_else(|| self.open(), Ok);
            let (opened_at, has_answered) = (Instant::now(), connection.is_ok());
            self.has_heard = false;
            let ending = connection.and_then(|connection| self.read(connection));
            let is_whole_reply = is_polled && ending.is_ok();
            // A source that is polled counts as open from one whole reply to the next.
            connected.set(is_whole_reply.into());
            if !is_reopened || self.state.is_stopping() {
                return ending
                    .or_else(|cause| if is_reopened { Ok(()) } else { Err(self.failure(cause)) });
            }
            // A server that says one thing and hangs up must not be called again at once.
            if is_whole_reply || (self.has_heard && opened_at.elapsed() >= LONGEST_WAIT) {
                backoff = Backoff::default();
            }
            let poll_s = if is_polled && has_answered { self.state.settings.poll_s } else { 0 };
            let next_poll = Duration::from_secs(poll_s.into()).saturating_sub(opened_at.elapsed());
            let wait = if is_whole_reply {
                next_poll
            } else {
                self.note_failure(ending.err(), &mut backoff, next_poll)
            };
            if !self.state.sleep(wait) {
                return Ok(());
            }
        }
    }

    /// Returns how long to wait, which is never less than `least`.
    fn note_failure(
        &mut self,
        error: Option<io::Error>,
        backoff: &mut Backoff,
        least: Duration,
    ) -> Duration {
        let refusal = error.as_ref().and_then(Refusal::behind);
        if refusal.is_some_and(|refusal| refusal.blames_login) {
            self.login.forget_token();
        }
        let wait = least.max(match refusal {
            Some(refusal) => backoff.after_refusal(refusal.retry_after),
            None => backoff.next_wait(),
        });
        self.state.metrics.sources[self.place].failures.inc();
        let source = &self.source.name;
        // A long silence always has its reason in the log.
        if rate_limit::allows(&format!("{source} failed")) || wait > LONGEST_WAIT {
            let cause = error.map_or("closed".into(), |error| error.to_string());
            warn!(source, cause, "trying again in {wait:.1?}");
        }
        wait
    }

    fn read(&mut self, mut connection: Box<dyn Connection>) -> io::Result<()> {
        let state = Arc::clone(&self.state);
        let Some(_reading) = state.begin_reading() else { return Ok(()) };
        let connected = &state.metrics.sources[self.place].connected;
        if connected.get() == 0 && rate_limit::allows(&format!("{} connected", self.source.name)) {
            info!(source = self.source.name, "connected");
        }
        connected.set(1);
        let mut stations = Stations::new(&state.decoder, state.settings.max_senders as usize);
        let mut messages = Vec::new();
        let ending = self.frame(&mut *connection, &state, &mut stations, &mut messages);
        stations.finish(&mut messages);
        self.deliver(&mut messages);
        // A stopping feed waits for this, which says goodbye or puts a serial port back as it was.
        drop(connection);
        ending
    }

    fn frame(
        &mut self,
        connection: &mut dyn Connection,
        state: &FeedState,
        stations: &mut Stations,
        messages: &mut Vec<Message>,
    ) -> io::Result<()> {
        let metrics = &state.metrics.sources[self.place];
        let max_silence_s = state.settings.max_silence_s;
        let watches_silence = self.source.endpoint.can_hang();
        let mut silence = Duration::ZERO;
        let mut last_reads = 0;
        while last_reads < LAST_READS {
            let stopping = state.is_stopping();
            let asked = Instant::now();
            last_reads += usize::from(stopping);
            let received = connection.receive(if stopping { Duration::ZERO } else { TICK })?;
            let waited = asked.elapsed();
            silence += waited;
            if let Received::Bytes(bytes, _)
            | Received::Datagram(bytes, _)
            | Received::Message(bytes, _) = received
            {
                silence = Duration::ZERO;
                metrics.bytes.inc_by(bytes.len() as u64);
            }
            match received {
                Received::Bytes(bytes, sender) => {
                    stations.of(sender, messages).push(bytes, false, messages);
                }
                Received::Datagram(bytes, sender) => {
                    stations.push_datagram(bytes, sender, messages)
                }
                Received::Message(bytes, mmsi) => {
                    stations.of(None, messages).push_message(bytes, mmsi, messages);
                }
                Received::Closed => break,
                Received::Nothing | Received::Ended(None) if stopping => break,
                Received::Nothing => {}
                Received::Ended(sender) => stations.end(sender, messages),
                Received::TurnedAway => self.count_drops(&metrics.too_many_senders, 1, TURNED_AWAY),
            }
            stations.waited(waited, messages);
            self.deliver(messages);
            self.count_drops(&metrics.overrun, connection.take_overruns(), OVERRUN);
            if watches_silence && silence.as_secs() >= max_silence_s.into() {
                return Err(io::Error::other(format!("silent for {max_silence_s} s")));
            }
        }
        Ok(())
    }

    fn deliver(&mut self, messages: &mut Vec<Message>) {
        if messages.is_empty() {
            return;
        }
        let FeedState { metrics, buffer, .. } = &*self.state;
        let metrics = &metrics.sources[self.place];
        let source = self.place;
        let received_ms = now_ms();
        let keyed = messages.iter().filter(|message| message.mmsi.is_some()).count();
        metrics.keyed.inc_by(keyed as u64);
        metrics.unkeyed.inc_by((messages.len() - keyed) as u64);
        if keyed > 0 {
            self.has_heard = true;
            metrics.last_message.set(received_ms / 1000);
        }
        let records = messages.drain(..).map(|message| RawRecord { message, received_ms, source });
        if self.can_wait {
            buffer.push_or_wait(records);
        } else {
            self.count_drops(&metrics.buffer_full, buffer.push_or_drop(records), BUFFER_FULL);
        }
    }

    fn count_drops(&self, counter: &prometheus::IntCounter, count: u64, complaint: &str) {
        counter.inc_by(count);
        if count > 0 && rate_limit::allows(complaint) {
            warn!(source = self.source.name, so_far = counter.get(), "{complaint}");
        }
    }
}

const BUFFER_FULL: &str = "dropping messages, as the buffer is full: see feed.buffer_mb";
const OVERRUN: &str = "the system dropped datagrams unread: raise net.core.rmem_max";
const TURNED_AWAY: &str =
    "turning stations away: see feed.max_senders, and the limit on open files";
