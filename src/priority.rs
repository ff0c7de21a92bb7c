//! For work that must not slow the stream.

/// Lets the stream's threads have nine tenths of a core that this thread contests. Threads that it
/// starts inherit that. Only Linux has a priority for each thread.
pub(crate) fn lower_priority() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(10) {
        tracing::warn!(%error, "cannot lower a background thread's priority");
    }
}
