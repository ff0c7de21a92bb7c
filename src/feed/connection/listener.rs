//! A TCP port that a bounded number of stations connect to.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};
use rustix::io::Errno;
use tracing::{debug, info};

use super::{Connection, READ_BYTES, Received, unless_blocked, wait_for};

pub(in crate::feed) struct ListenerConnection {
    listener: TcpListener,
    stations: BTreeMap<SocketAddr, Station>,
    /// What the last wait found to do. All of it is done before the next, so no station is starved.
    turns: Vec<Turn>,
    max_stations: usize,
    max_silence: Duration,
    bytes: Vec<u8>,
}

struct Station {
    stream: TcpStream,
    heard: Instant,
}

enum Turn {
    Accept,
    Read(SocketAddr),
    /// A station that has vanished without closing must not keep its place for ever.
    Close(SocketAddr),
}

impl ListenerConnection {
    pub fn open(address: &str, max_stations: usize, max_silence: Duration) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        info!("listening on tcp-listen://{}", listener.local_addr()?);
        let (stations, turns) = Default::default();
        Ok(Self {
            listener,
            stations,
            turns,
            max_stations,
            max_silence,
            bytes: vec![0; READ_BYTES],
        })
    }

    fn wait(&mut self, timeout: Duration) -> io::Result<()> {
        let mut watched = vec![PollFd::new(&self.listener, PollFlags::IN)];
        watched.extend(self.stations.values().map(|it| PollFd::new(&it.stream, PollFlags::IN)));
        wait_for(&mut watched, timeout)?;
        self.turns.extend((!watched[0].revents().is_empty()).then_some(Turn::Accept));
        for ((&address, station), file) in self.stations.iter().zip(&watched[1..]) {
            if !file.revents().is_empty() {
                self.turns.push(Turn::Read(address));
            } else if station.heard.elapsed() > self.max_silence {
                self.turns.push(Turn::Close(address));
            }
        }
        Ok(())
    }

    /// Returns false if a station was turned away.
    fn accept(&mut self, timeout: Duration) -> io::Result<bool> {
        let (stream, address) = match self.listener.accept() {
            Ok(accepted) => accepted,
            // The station waits in the system's queue, and those that are in go on.
            Err(error) if Errno::from_io_error(&error) == Some(Errno::MFILE) => {
                std::thread::sleep(timeout);
                return Ok(false);
            }
            // The station has left already.
            Err(_) => return Ok(true),
        };
        let has_room =
            self.stations.len() < self.max_stations && !self.stations.contains_key(&address);
        if has_room {
            debug!(%address, "a station has connected");
            stream.set_nonblocking(true)?;
            self.stations.insert(address, Station { stream, heard: Instant::now() });
        }
        Ok(has_room)
    }

    fn close(&mut self, address: SocketAddr) -> Received<'static> {
        debug!(%address, "a station has gone");
        self.stations.remove(&address);
        Received::Ended(Some(address))
    }
}

impl Connection for ListenerConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        if self.turns.is_empty() {
            self.wait(timeout)?;
        }
        while let Some(turn) = self.turns.pop() {
            match turn {
                Turn::Accept if self.accept(timeout)? => {}
                Turn::Accept => return Ok(Received::TurnedAway),
                Turn::Close(address) => return Ok(self.close(address)),
                Turn::Read(address) => {
                    let Some(station) = self.stations.get_mut(&address) else { continue };
                    station.heard = Instant::now();
                    return Ok(match unless_blocked(station.stream.read(&mut self.bytes)) {
                        Ok(None) => continue,
                        Ok(Some(0)) | Err(_) => self.close(address),
                        Ok(Some(length)) => Received::Bytes(&self.bytes[..length], Some(address)),
                    });
                }
            }
        }
        Ok(Received::Nothing)
    }
}
