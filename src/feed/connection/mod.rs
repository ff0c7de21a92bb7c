//! The ways that bytes arrive, behind one trait.

pub(super) mod file;
pub(super) mod http;
pub(super) mod link;
pub(super) mod listener;
pub(super) mod mqtt;
pub(super) mod udp;
pub(super) mod websocket;

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;

/// Room for the largest datagram.
const READ_BYTES: usize = 64 << 10;
/// This bounds a WebSocket or MQTT message, after any decompression.
const MAX_MESSAGE_BYTES: usize = 16 << 20;

/// Only a port that listens has several senders to tell apart.
pub(super) type Sender = Option<SocketAddr>;

pub(super) enum Received<'a> {
    /// The next bytes of a stream, cut anywhere.
    Bytes(&'a [u8], Sender),
    /// It mostly holds whole lines, but a serial bridge cuts them anywhere.
    Datagram(&'a [u8], SocketAddr),
    /// No line goes on beyond it. It comes with an MMSI if its topic names one.
    Message(&'a [u8], Option<u32>),
    Nothing,
    /// One stream has ended, and others may follow.
    Ended(Sender),
    /// A connection was closed unread, as there are too many.
    TurnedAway,
    Closed,
}

pub(super) trait Connection: Send {
    /// Waits no longer than `timeout`.
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>>;

    /// How many datagrams the system has thrown away since this was last asked.
    fn take_overruns(&mut self) -> u64 {
        0
    }
}

/// A server's answer that it will not serve us, as opposed to a failure to reach it.
#[derive(Debug, thiserror::Error)]
#[error("refused with {answer}")]
pub(super) struct Refusal {
    /// It never holds the server's own words, which may quote a key.
    answer: String,
    /// How long the server wants to be left alone.
    pub retry_after: Duration,
    /// The server blames our login, so another token may help.
    pub blames_login: bool,
}

impl Refusal {
    pub fn behind(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

/// Waits until a read would not block, and returns false if it still would.
fn wait_readable(file: &impl AsFd, timeout: Duration) -> io::Result<bool> {
    wait_for(&mut [PollFd::new(file, PollFlags::IN)], timeout)
}

/// Waits until one of some files is ready, and returns false if none is.
fn wait_for(watched: &mut [PollFd], timeout: Duration) -> io::Result<bool> {
    let timespec = Timespec::try_from(timeout).map_err(io::Error::other)?;
    match rustix::event::poll(watched, Some(&timespec)) {
        // macOS cannot poll a device.
        Ok(_) if watched.iter().any(|file| file.revents().contains(PollFlags::NVAL)) => {
            std::thread::sleep(timeout / 10);
            Ok(true)
        }
        Ok(ready) => Ok(ready > 0),
        Err(Errno::INTR) => Ok(false),
        Err(error) => Err(error.into()),
    }
}

/// The result of a read, or `None` if there was nothing to read yet.
fn unless_blocked<T>(read: io::Result<T>) -> io::Result<Option<T>> {
    match read {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}
