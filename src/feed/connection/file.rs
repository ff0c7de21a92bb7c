//! A stream of bytes: TCP, standard input, a pipe, a serial device or a plain file.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read};
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use rustix::termios::{self, ControlModes, OptionalActions};

use super::{Connection, READ_BYTES, Received, unless_blocked, wait_readable};

/// Paths that stand for a file which this process was started with, as in `<(command)`.
const INHERITED: [&str; 3] = ["/dev/stdin", "/dev/fd", "/proc/self/fd"];
/// A named pipe with no writer cannot be waited on everywhere, so it is read this often.
const WRITER_CHECK_INTERVAL: Duration = Duration::from_millis(20);

pub(in crate::feed) struct StreamConnection {
    file: File,
    /// Its path, if it is a named pipe. That stays open from one writer to the next.
    named_pipe: Option<PathBuf>,
    bytes: Vec<u8>,
}

/// Whether there may be more to read from a path after its end.
pub(in crate::feed) fn is_reopened(path: &Path) -> bool {
    !INHERITED.iter().any(|start| path.starts_with(start)) && !path.is_file()
}

/// Whether a path is a device, or will be when it is plugged in.
pub(in crate::feed) fn is_device(path: &Path) -> bool {
    is_reopened(path) && !fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo())
}

impl StreamConnection {
    fn new(file: impl Into<OwnedFd>, named_pipe: Option<PathBuf>) -> Self {
        Self { file: file.into().into(), named_pipe, bytes: vec![0; READ_BYTES] }
    }

    pub fn stdin() -> io::Result<Self> {
        Ok(Self::new(io::stdin().as_fd().try_clone_to_owned()?, None))
    }

    pub fn tcp(address: &str) -> io::Result<Self> {
        let stream = connect(address)?;
        stream.set_nonblocking(true)?;
        Ok(Self::new(stream, None))
    }

    pub fn open(path: &Path, baud: u32) -> io::Result<Self> {
        // Without these flags, opening waits for a writer, and an unplugged device sends SIGHUP.
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        if is_device(path) && file.is_terminal() {
            set_up_serial(&file, baud)?;
        }
        Ok(Self::new(file, (is_reopened(path) && !is_device(path)).then(|| path.into())))
    }
}

impl Connection for StreamConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        // Standard input is shared with other processes, so it is left blocking.
        if !wait_readable(&self.file, timeout)? && self.named_pipe.is_none() {
            return Ok(Received::Nothing);
        }
        Ok(match (unless_blocked(self.file.read(&mut self.bytes))?, &self.named_pipe) {
            (None, _) => Received::Nothing,
            (Some(0), Some(path)) if fs::metadata(path)?.ino() == self.file.metadata()?.ino() => {
                std::thread::sleep(timeout.min(WRITER_CHECK_INTERVAL));
                Received::NoWriter
            }
            (Some(0), _) => Received::Closed,
            (Some(length), _) => Received::Bytes(&self.bytes[..length]),
        })
    }
}

/// Eight bits, no parity and no modem lines. Raw mode also keeps the input from being echoed back.
fn set_up_serial(device: &File, baud: u32) -> io::Result<()> {
    let mut modes = termios::tcgetattr(device)?;
    modes.make_raw();
    modes.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD;
    if baud > 0 {
        modes.set_speed(baud)?;
    }
    Ok(termios::tcsetattr(device, OptionalActions::Now, &modes)?)
}

pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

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
