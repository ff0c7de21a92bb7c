//! A connection to a server, over TLS or not. Every protocol that we speak to one runs on this.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use native_tls::{HandshakeError, TlsConnector, TlsStream};
use rustix::event::{PollFd, PollFlags};
use ureq_proto::http::HeaderMap;

use super::{Connection, READ_BYTES, Received, unless_blocked, wait_for, wait_readable};

/// The limit on connecting, on each step of a handshake, and on a write.
pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(PartialEq)]
pub(in crate::feed) struct Server {
    pub host: String,
    pub port: u16,
    pub is_secure: bool,
    /// The host with any port, as it was written.
    pub authority: String,
    /// The path and query, as they were written.
    pub target: String,
}

/// What one connection tells its server, with the token in its place.
pub(in crate::feed) struct Greeting {
    /// The path and query.
    pub target: String,
    pub headers: HeaderMap,
    pub first_message: Option<String>,
    pub username: Option<String>,
    pub password: Option<String>,
}

pub(super) struct Link {
    socket: TcpStream,
    tls: Option<Box<TlsStream<TcpStream>>>,
    /// A read that finds nothing by then fails with `WouldBlock`.
    deadline: Instant,
}

impl Link {
    pub fn connect(server: &Server) -> io::Result<Self> {
        let socket = connect(server)?;
        socket.set_read_timeout(Some(CONNECT_TIMEOUT))?;
        socket.set_write_timeout(Some(CONNECT_TIMEOUT))?;
        let tls = server.is_secure.then(|| shake_hands(server, socket.try_clone()?)).transpose()?;
        socket.set_nonblocking(true)?;
        Ok(Self { socket, tls: tls.map(Box::new), deadline: Instant::now() })
    }

    /// Lets the reads that follow wait this long in all.
    pub fn allow(&mut self, timeout: Duration) {
        self.deadline = Instant::now() + timeout;
    }

    /// Adds what has arrived to `unread`, and returns false at the end of the stream.
    pub fn read_more(&mut self, unread: &mut Vec<u8>) -> io::Result<bool> {
        // This is the size of a TLS record.
        let mut bytes = [0; 16 << 10];
        let length = self.read(&mut bytes)?;
        unread.extend_from_slice(&bytes[..length]);
        Ok(length > 0)
    }
}

impl Read for Link {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            // TLS buffers, so the socket may be empty while bytes wait.
            let read = match &mut self.tls {
                Some(tls) => tls.read(bytes),
                None => self.socket.read(bytes),
            };
            if let Some(length) = unless_blocked(read)? {
                return Ok(length);
            }
            let left = self.deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Err(ErrorKind::WouldBlock.into());
            }
            wait_readable(&self.socket, left)?;
        }
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let started = Instant::now();
        while started.elapsed() < CONNECT_TIMEOUT {
            let written = match &mut self.tls {
                Some(tls) => tls.write(bytes),
                None => self.socket.write(bytes),
            };
            if let Some(length) = unless_blocked(written)? {
                return Ok(length);
            }
            wait_for(&mut [PollFd::new(&self.socket, PollFlags::OUT)], CONNECT_TIMEOUT)?;
        }
        Err(ErrorKind::TimedOut.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        if let Some(tls) = &mut self.tls {
            tls.shutdown().ok();
        }
    }
}

/// Tries each address of a host, which is looked up again as it may have moved.
fn connect(server: &Server) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("the host has no address");
    for address in format!("{}:{}", server.host, server.port).to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, CONNECT_TIMEOUT) {
            Ok(stream) => return Ok(stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

fn shake_hands(server: &Server, socket: TcpStream) -> io::Result<TlsStream<TcpStream>> {
    let connector = TlsConnector::new().map_err(io::Error::other)?;
    connector.connect(server.host.trim_matches(['[', ']']), socket).map_err(|error| match error {
        HandshakeError::Failure(error) => io::Error::other(format!("TLS error: {error}")),
        HandshakeError::WouldBlock(_) => ErrorKind::TimedOut.into(),
    })
}

/// A server that sends plain lines, after a first message if it wants one.
pub(in crate::feed) struct LineConnection {
    link: Link,
    bytes: Vec<u8>,
}

impl LineConnection {
    pub fn open(server: &Server, greeting: Greeting) -> io::Result<Self> {
        let mut link = Link::connect(server)?;
        if let Some(text) = greeting.first_message {
            link.write_all(if text.ends_with('\n') { text } else { text + "\n" }.as_bytes())?;
        }
        Ok(Self { link, bytes: vec![0; READ_BYTES] })
    }
}

impl Connection for LineConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        self.link.allow(timeout);
        Ok(match unless_blocked(self.link.read(&mut self.bytes))? {
            None => Received::Nothing,
            Some(0) => Received::Closed,
            Some(length) => Received::Bytes(&self.bytes[..length], None),
        })
    }
}
