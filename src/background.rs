//! Threads in the background neither slow the stream nor hold up a stop.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

const STEP: Duration = Duration::from_millis(20);

/// Sleeps for this long, or until the worker is stopping.
pub(crate) fn sleep_unless(stopping: &AtomicBool, time: Duration) {
    let started = Instant::now();
    while started.elapsed() < time && !stopping.load(Relaxed) {
        std::thread::sleep(STEP.min(time));
    }
}

/// Lets the stream's threads have nine tenths of a core that this thread contests. Threads that it
/// starts inherit that. Only Linux has a priority for each thread.
pub(crate) fn lower_priority() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(10) {
        tracing::warn!(%error, "cannot lower a background thread's priority");
    }
}
