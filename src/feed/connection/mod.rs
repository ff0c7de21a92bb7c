//! The ways that bytes arrive, behind one trait.

pub(super) mod stream;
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

pub(super) enum Received<'a> {
    /// The next bytes of a stream, cut anywhere.
    Bytes(&'a [u8]),
    /// A datagram or WebSocket message. No line goes on beyond it.
    Packet {
        bytes: &'a [u8],
        sender: Option<SocketAddr>,
    },
    Nothing,
    /// A named pipe has no writer. Whatever comes next is from another.
    NoWriter,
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

/// Waits until a read would not block, and returns false if it still would.
fn wait_readable(file: &impl AsFd, timeout: Duration) -> io::Result<bool> {
    let timespec = Timespec::try_from(timeout).map_err(io::Error::other)?;
    let mut watched = [PollFd::new(file, PollFlags::IN)];
    match rustix::event::poll(&mut watched, Some(&timespec)) {
        // macOS cannot poll a device.
        Ok(_) if watched[0].revents().contains(PollFlags::NVAL) => {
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
