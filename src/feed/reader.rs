//! Reads one source into the buffer, and opens it again whenever it fails.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::buffer::RawRecord;
use super::connection::stream::StreamConnection;
use super::connection::udp::UdpConnection;
use super::connection::websocket::WebSocketConnection;
use super::connection::{Connection, Received};
use super::error::FeedError;
use super::framing::{Framer, Message};
use super::source::{Endpoint, Source};
use super::state::{Backoff, FeedState, TICK};
use crate::kafka::now_ms;
use crate::rate_limit;

/// Senders to one UDP port that may each be in the middle of a message.
const MAX_SENDERS: usize = 256;
/// On a stop, what has already arrived is taken in, up to this many reads.
const LAST_READS: usize = 256;

pub(super) struct Reader {
    state: Arc<FeedState>,
    /// Its place among the feed's sources.
    place: usize,
    source: Source,
    can_wait: bool,
    backoff: Backoff,
}

/// A framer for each sender that is in the middle of something, so that no two are ever mixed.
type Framers<'a> = BTreeMap<Option<SocketAddr>, Framer<'a>>;

impl Reader {
    pub fn new(state: Arc<FeedState>, place: usize, source: Source) -> Self {
        let can_wait = source.endpoint.can_wait();
        Self { state, place, source, can_wait, backoff: Backoff::default() }
    }

    pub fn open(&self) -> io::Result<Box<dyn Connection>> {
        Ok(match &self.source.endpoint {
            Endpoint::Tcp(address) => Box::new(StreamConnection::tcp(address)?),
            Endpoint::Udp(address) => {
                let connection = UdpConnection::open(address)?;
                info!("listening on udp://{}", connection.address()?);
                Box::new(connection)
            }
            Endpoint::WebSocket { url, address, first_message } => {
                let first_message = first_message.as_ref().map(|secret| secret.0.as_str());
                Box::new(WebSocketConnection::open(url, address, first_message)?)
            }
            Endpoint::Path(path) => {
                Box::new(StreamConnection::open(path, self.state.settings.baud)?)
            }
            Endpoint::Stdin => Box::new(StreamConnection::stdin()?),
        })
    }

    pub fn failure(&self, cause: io::Error) -> FeedError {
        FeedError::Source { name: self.source.name.clone(), cause }
    }

    /// Runs until the feed stops, or until the end of a source that has one.
    pub fn run(mut self, mut opened: Option<Box<dyn Connection>>) -> Result<(), FeedError> {
        let is_reopened = self.source.endpoint.is_reopened();
        loop {
            let connection = opened.take().map_or_else(|| self.open(), Ok);
            let ending = connection.and_then(|mut connection| self.read(&mut *connection));
            if !is_reopened || self.state.is_stopping() {
                return ending
                    .or_else(|cause| if is_reopened { Ok(()) } else { Err(self.failure(cause)) });
            }
            let source = &self.source.name;
            let wait = self.backoff.next_wait();
            let cause = ending.map_or_else(|error| error.to_string(), |()| "closed".into());
            self.state.metrics.sources[self.place].failures.inc();
            if rate_limit::allows(&format!("{source} failed")) {
                warn!(source, cause, "trying again in {wait:?}");
            }
            if !self.state.sleep(wait) {
                return Ok(());
            }
        }
    }

    fn read(&mut self, connection: &mut dyn Connection) -> io::Result<()> {
        let state = Arc::clone(&self.state);
        let Some(_connected) = state.connect(self.place) else { return Ok(()) };
        if rate_limit::allows(&format!("{} connected", self.source.name)) {
            info!(source = self.source.name, "connected");
        }
        let mut framers = Framers::new();
        let mut messages = Vec::new();
        let ending = self.frame(connection, &state, &mut framers, &mut messages);
        framers.into_values().for_each(|framer| framer.finish(&mut messages));
        self.deliver(&mut messages);
        ending
    }

    fn frame<'a>(
        &mut self,
        connection: &mut dyn Connection,
        state: &'a FeedState,
        framers: &mut Framers<'a>,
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
            let mut push = |sender, bytes: &[u8], at_end| {
                silence = Duration::ZERO;
                metrics.bytes.inc_by(bytes.len() as u64);
                let framer = framers.entry(sender).or_insert_with(|| Framer::new(&state.decoder));
                framer.push(bytes, at_end, messages);
            };
            match received {
                Received::Bytes(bytes) => push(None, bytes, false),
                Received::Packet { bytes, sender } => push(sender, bytes, true),
                Received::Closed => break,
                Received::Nothing | Received::NoWriter if stopping => break,
                Received::Nothing => {}
                Received::NoWriter => {
                    framers.remove(&None).into_iter().for_each(|framer| framer.finish(messages));
                }
            }
            framers.retain(|sender, framer| {
                framer.waited(waited, messages);
                sender.is_none() || !framer.is_empty()
            });
            if framers.len() > MAX_SENDERS {
                framers.pop_first().into_iter().for_each(|(_, framer)| framer.finish(messages));
            }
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
        // A server that only says why it refuses us must not be asked again at once.
        if keyed > 0 {
            self.backoff = Backoff::default();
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
