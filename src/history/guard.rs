//! Keeps a mapped snapshot whole when its file is overwritten in place, as `cp` does.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::thread;
use std::time::Duration;

use tracing::{debug, error, warn};

use crate::os::Lease;
use crate::svti::{Snapshot, SnapshotError};

const CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// Opens a snapshot, and watches its file on a thread for as long as the snapshot is in use.
pub(crate) fn open_guarded(path: &Path) -> Result<Snapshot, SnapshotError> {
    let (snapshot, file) = Snapshot::open_with_file(path)?;
    let guarded = snapshot.clone();
    let watch = move || {
        if let Err(error) = guard(&guarded, &file) {
            debug!(%error, "no lease on the snapshot, so it must not be overwritten in place");
        }
    };
    if let Err(error) = thread::Builder::new().name("guard".into()).spawn(watch) {
        warn!(%error, "cannot watch the snapshot's file");
    }
    Ok(snapshot)
}

fn guard(snapshot: &Snapshot, file: &File) -> io::Result<()> {
    let mut lease = None;
    while snapshot.has_clones() {
        match &lease {
            None => match Lease::take(file) {
                // The file's builder has yet to close it.
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                taken => lease = Some(taken?),
            },
            Some(lease) if lease.has_writer_waiting() => {
                let path = snapshot.path().display();
                match move_to_copy(snapshot, file) {
                    Ok(()) => {
                        warn!(%path, "the snapshot is being overwritten in place, so a copy of it serves; use mv next time")
                    }
                    Err(error) => {
                        error!(%path, %error, "the snapshot is being overwritten in place, and cannot be copied first")
                    }
                }
                break;
            }
            Some(_) => {}
        }
        thread::sleep(CHECK_INTERVAL);
    }
    Ok(())
}

fn move_to_copy(snapshot: &Snapshot, mut file: &File) -> io::Result<()> {
    let beside = Path::new(".").join(snapshot.path()).with_file_name("");
    let mut copy = tempfile::tempfile_in(beside).or_else(|_| tempfile::tempfile())?;
    io::copy(&mut file, &mut copy)?;
    snapshot.move_to(&copy)
}
