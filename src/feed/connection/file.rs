//! A file of this machine: standard input, a pipe, a serial device or a plain file.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use rustix::termios::{self, ControlModes, OptionalActions, Termios};

use super::{Connection, READ_BYTES, Received, unless_blocked, wait_readable};

/// Paths that stand for a file which this process was started with, as in `<(command)`.
const INHERITED: [&str; 3] = ["/dev/stdin", "/dev/fd", "/proc/self/fd"];
/// A named pipe with no writer cannot be waited on everywhere, so it is read this often.
const WRITER_CHECK_INTERVAL: Duration = Duration::from_millis(20);

pub(in crate::feed) struct FileConnection {
    file: File,
    /// Its path, if it is a named pipe. That stays open from one writer to the next.
    named_pipe: Option<PathBuf>,
    /// The modes that a serial device had, which it gets back.
    modes_before: Option<Termios>,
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

impl FileConnection {
    fn new(file: impl Into<OwnedFd>, named_pipe: Option<PathBuf>) -> Self {
        Self {
            file: file.into().into(),
            named_pipe,
            modes_before: None,
            bytes: vec![0; READ_BYTES],
        }
    }

    pub fn stdin() -> io::Result<Self> {
        Ok(Self::new(io::stdin().as_fd().try_clone_to_owned()?, None))
    }

    pub fn open(path: &Path, baud: u32) -> io::Result<Self> {
        // Without these flags, opening waits for a writer, and an unplugged device sends SIGHUP.
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        let named_pipe = (is_reopened(path) && !is_device(path)).then(|| path.into());
        let mut connection = Self::new(file, named_pipe);
        if is_device(path) && connection.file.is_terminal() {
            connection.modes_before = Some(set_up_serial(&connection.file, baud)?);
        }
        Ok(connection)
    }
}

impl Drop for FileConnection {
    fn drop(&mut self) {
        if let Some(modes) = &self.modes_before {
            // This fails if the device has been unplugged, and then it does not matter.
            termios::tcsetattr(&self.file, OptionalActions::Now, modes).ok();
        }
    }
}

impl Connection for FileConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        // Standard input is shared with other processes, so it is left blocking.
        if !wait_readable(&self.file, timeout)? && self.named_pipe.is_none() {
            return Ok(Received::Nothing);
        }
        Ok(match (unless_blocked(self.file.read(&mut self.bytes))?, &self.named_pipe) {
            (None, _) => Received::Nothing,
            (Some(0), Some(path)) if fs::metadata(path)?.ino() == self.file.metadata()?.ino() => {
                std::thread::sleep(timeout.min(WRITER_CHECK_INTERVAL));
                Received::Ended(None)
            }
            (Some(0), _) => Received::Closed,
            (Some(length), _) => Received::Bytes(&self.bytes[..length], None),
        })
    }
}

/// Eight bits, no parity and no modem lines. Raw mode also keeps the input from being echoed back.
/// Returns the modes from before.
fn set_up_serial(device: &File, baud: u32) -> io::Result<Termios> {
    let before = termios::tcgetattr(device)?;
    let mut modes = before.clone();
    modes.make_raw();
    modes.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD;
    if baud > 0 {
        modes.set_speed(baud)?;
    }
    termios::tcsetattr(device, OptionalActions::Now, &modes)?;
    Ok(before)
}
