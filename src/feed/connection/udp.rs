//! A UDP port that any number of receivers send to.

use std::net::UdpSocket;
use std::time::{Duration, Instant};
use std::{fs, io};

use tracing::info;

use super::{Connection, READ_BYTES, Received, unless_blocked, wait_readable};

/// Room for a burst. The system may allow less.
const SOCKET_BUFFER_BYTES: usize = 8 << 20;
const OVERRUN_CHECK_INTERVAL: Duration = Duration::from_secs(1);

pub(in crate::feed) struct UdpConnection {
    socket: UdpSocket,
    bytes: Vec<u8>,
    overruns: u64,
    overruns_checked: Instant,
}

impl UdpConnection {
    pub fn open(address: &str) -> io::Result<Self> {
        let socket = UdpSocket::bind(address)?;
        info!("listening on udp://{}", socket.local_addr()?);
        socket.set_nonblocking(true)?;
        rustix::net::sockopt::set_socket_recv_buffer_size(&socket, SOCKET_BUFFER_BYTES).ok();
        let bytes = vec![0; READ_BYTES];
        let overruns_checked = Instant::now();
        Ok(Self { socket, bytes, overruns: 0, overruns_checked })
    }

    /// Linux lists each socket with its inode in the tenth column and its drops in the last.
    fn overruns_so_far(&self) -> Option<u64> {
        let table = if self.socket.local_addr().ok()?.is_ipv4() {
            "/proc/net/udp"
        } else {
            "/proc/net/udp6"
        };
        let inode = rustix::fs::fstat(&self.socket).ok()?.st_ino.to_string();
        fs::read_to_string(table).ok()?.lines().find_map(|row| {
            let mut columns = row.split_whitespace();
            columns.nth(9).filter(|&column| column == inode)?;
            columns.last()?.parse().ok()
        })
    }
}

impl Connection for UdpConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        let mut datagram = unless_blocked(self.socket.recv_from(&mut self.bytes))?;
        if datagram.is_none() && wait_readable(&self.socket, timeout)? {
            datagram = unless_blocked(self.socket.recv_from(&mut self.bytes))?;
        }
        Ok(datagram.map_or(Received::Nothing, |(length, sender)| {
            Received::Datagram(&self.bytes[..length], sender)
        }))
    }

    fn take_overruns(&mut self) -> u64 {
        if self.overruns_checked.elapsed() < OVERRUN_CHECK_INTERVAL {
            return 0;
        }
        self.overruns_checked = Instant::now();
        let so_far = self.overruns_so_far().unwrap_or(self.overruns);
        so_far.saturating_sub(std::mem::replace(&mut self.overruns, so_far))
    }
}
