//! Reads reports on a thread of their own, so that parsing overlaps the work done with them.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::JoinHandle;

use anyhow::anyhow;

use crate::Report;
use crate::input::{self, InputError, InputSettings, Tally};
use crate::lock::{lock, unpoisoned};

const BATCH_REPORTS: usize = 16_384;

/// Reads everything, for a command that needs every report before it can start.
pub(super) fn read_all(
    files: &[PathBuf],
    settings: &InputSettings,
) -> Result<(Vec<Report>, Tally), InputError> {
    let mut reports = Vec::new();
    let tally = input::read(files, settings, &AtomicU64::new(0), |report| {
        reports.push(report);
        ControlFlow::Continue(())
    })?;
    Ok((reports, tally))
}

/// A batch holds all that was read since the last one, so a file gives full batches and a live
/// pipe gives single reports.
pub(super) struct BatchReader {
    shared: Arc<Shared>,
    thread: JoinHandle<Result<Tally, InputError>>,
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
}

#[derive(Default)]
struct Queue {
    reports: Vec<Report>,
    ended: bool,
}

/// Ends the queue however the reader's thread ends.
struct EndOnDrop(Arc<Shared>);

impl Drop for EndOnDrop {
    fn drop(&mut self) {
        self.0.lock_when(|_| true).ended = true;
        self.0.changed.notify_all();
    }
}

impl Shared {
    fn lock_when(&self, ready: impl Fn(&Queue) -> bool) -> MutexGuard<'_, Queue> {
        unpoisoned(self.changed.wait_while(lock(&self.queue), |queue| !ready(queue)))
    }
}

impl BatchReader {
    /// The thread is detached on an early return, since it may be waiting on standard input.
    pub fn start(files: &[PathBuf], settings: &InputSettings) -> Self {
        let shared = Arc::<Shared>::default();
        let files = files.to_vec();
        let settings = settings.clone();
        let ending = EndOnDrop(Arc::clone(&shared));
        let thread = std::thread::spawn(move || {
            let ending = ending;
            let shared = &ending.0;
            input::read(&files, &settings, &AtomicU64::new(0), |report| {
                let mut queue = shared.lock_when(|queue| queue.reports.len() < BATCH_REPORTS);
                queue.reports.push(report);
                if queue.reports.len() == 1 {
                    shared.changed.notify_all();
                }
                ControlFlow::Continue(())
            })
        });
        Self { shared, thread }
    }

    /// Replaces `batch` with the next reports. Returns false when there are no more.
    pub fn next_batch(&self, batch: &mut Vec<Report>) -> bool {
        batch.clear();
        let mut queue = self.shared.lock_when(|queue| queue.ended || !queue.reports.is_empty());
        std::mem::swap(&mut queue.reports, batch);
        self.shared.changed.notify_all();
        !batch.is_empty()
    }

    pub fn finish(self) -> anyhow::Result<Tally> {
        Ok(self.thread.join().map_err(|_| anyhow!("the reader stopped unexpectedly"))??)
    }
}
