//! The calls into the system that neither the standard library nor rustix offers.

#![allow(unsafe_code, reason = "they are C functions")]

use std::fs::File;
use std::io;
use std::sync::OnceLock;

/// Makes a write past the limit on a file's size fail, where it would end the process.
pub(crate) fn survive_file_size_limit() {
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Exits with this message if a mapped file is cut short, where the process would end in silence.
pub(crate) fn explain_bus_errors(message: &str) {
    static LINE: OnceLock<String> = OnceLock::new();
    extern "C" fn exit(_signal: libc::c_int) {
        let line = LINE.get().map_or("", String::as_str);
        // SAFETY: the line is never freed, and both calls are allowed in a signal handler.
        unsafe {
            libc::write(libc::STDERR_FILENO, line.as_ptr().cast(), line.len());
            libc::_exit(1);
        }
    }
    LINE.get_or_init(|| format!("error: {message}\n"));
    // SAFETY: the handler has the type that is expected, and takes no lock.
    unsafe { libc::signal(libc::SIGBUS, exit as *const () as libc::sighandler_t) };
}

/// Gives freed memory back to the system. glibc would keep much of a rebuild's for good.
pub(crate) fn release_free_memory() {
    // SAFETY: the call has no preconditions.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0)
    };
}

/// While it is held, whoever opens its file for writing has to wait, by default for up to 45 s.
pub(crate) struct Lease<'a>(&'a File);

#[cfg(target_os = "linux")]
impl<'a> Lease<'a> {
    /// Fails with `WouldBlock` while the file is open for writing. Only a file's owner or root
    /// gets a lease, and not on every file system.
    pub fn take(file: &'a File) -> io::Result<Self> {
        const F_SETSIG: libc::c_int = 10;
        // The holder is told of a writer by a signal, and this one does nothing.
        control(file, F_SETSIG, libc::SIGURG)?;
        control(file, libc::F_SETLEASE, libc::F_RDLCK).map(|_| Self(file))
    }

    pub fn has_writer_waiting(&self) -> bool {
        control(self.0, libc::F_GETLEASE, 0).is_ok_and(|kind| kind == libc::F_UNLCK)
    }
}

#[cfg(target_os = "linux")]
impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // This fails only if the lease has run out.
        let _ = control(self.0, libc::F_SETLEASE, libc::F_UNLCK);
    }
}

#[cfg(target_os = "linux")]
fn control(file: &File, command: libc::c_int, number: libc::c_int) -> io::Result<libc::c_int> {
    // SAFETY: the file is open, and each command above takes a number and not a pointer.
    match unsafe { libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(file), command, number) } {
        -1 => Err(io::Error::last_os_error()),
        answer => Ok(answer),
    }
}

#[cfg(not(target_os = "linux"))]
impl<'a> Lease<'a> {
    pub fn take(_: &'a File) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn has_writer_waiting(&self) -> bool {
        false
    }
}
