//! A connection to a TCP server.

use std::io::{self, Read};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::receive::{Connection, READ_BYTES, Received, unless_blocked, wait_readable};

pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub(in crate::feed) struct TcpConnection {
    stream: TcpStream,
    bytes: Vec<u8>,
}

impl TcpConnection {
    pub fn open(address: &str) -> io::Result<Self> {
        let stream = connect(address)?;
        stream.set_nonblocking(true)?;
        Ok(Self { stream, bytes: vec![0; READ_BYTES] })
    }
}

impl Connection for TcpConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        wait_readable(&self.stream, timeout)?;
        Ok(match unless_blocked(self.stream.read(&mut self.bytes))? {
            None => Received::Nothing,
            Some(0) => Received::Closed,
            Some(length) => Received::Bytes(&self.bytes[..length]),
        })
    }
}

/// Tries each address of a host, which is looked up again as it may have moved.
pub(super) fn connect(address: &str) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("the host has no address");
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, CONNECT_TIMEOUT) {
            Ok(stream) => return Ok(stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
