//! The snapshot being served, and its replacement while the worker runs.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tracing::{error, info};

use super::{lock, now_ms};
use crate::metrics::Metrics;
use crate::search::Engine;
use crate::svti::Snapshot;

pub(super) struct Serving {
    engine: Mutex<Engine>,
    path: PathBuf,
    /// The file last looked at. None at first: it may have changed since the engine opened it.
    seen: Mutex<Option<FileIdentity>>,
    reload_wanted: AtomicBool,
}

/// Device, inode, size, and the second and nanosecond of the last write.
type FileIdentity = (u64, u64, u64, i64, i64);

impl Serving {
    pub fn new(engine: Engine, path: &Path) -> Self {
        let (seen, reload_wanted) = Default::default();
        Self { engine: Mutex::new(engine), path: path.into(), seen, reload_wanted }
    }

    pub fn engine(&self) -> Engine {
        lock(&self.engine).clone()
    }

    /// The engine to use from now on, if it is no longer this one.
    pub fn successor_of(&self, engine: &Engine) -> Option<Engine> {
        let current = lock(&self.engine);
        (!std::ptr::eq(current.snapshot(), engine.snapshot())).then(|| current.clone())
    }

    pub fn request_reload(&self) {
        self.reload_wanted.store(true, Relaxed);
    }

    /// Swaps in the file if it has changed or a reload was requested, and updates the metrics.
    pub fn refresh(&self, metrics: &Metrics) {
        let identity = (self.path.metadata().ok())
            .map(|file| (file.dev(), file.ino(), file.size(), file.mtime(), file.mtime_nsec()));
        let changed =
            identity.is_some() && std::mem::replace(&mut *lock(&self.seen), identity) != identity;
        if self.reload_wanted.swap(false, Relaxed) || changed {
            match self.swap() {
                Ok(false) => {}
                Ok(true) => {
                    metrics.snapshot_info.reset();
                    metrics.snapshot_swaps.with_label_values(&["swapped"]).inc();
                }
                Err(error) => {
                    error!(%error, "refused the new snapshot; the old one keeps serving");
                    metrics.snapshot_swaps.with_label_values(&["refused"]).inc();
                }
            }
        }
        let engine = self.engine();
        metrics.snapshot_info.with_label_values(&[engine.snapshot().id().to_string()]).set(1);
        metrics.snapshot_age.set(now_ms() / 1000 - engine.snapshot().info().last_time.unix());
    }

    /// Returns whether the content is new. A copy is taken too, to let go of the deleted file.
    fn swap(&self) -> Result<bool, Box<dyn std::error::Error>> {
        let snapshot = Snapshot::open(&self.path)?;
        snapshot.verify()?;
        let old = self.engine();
        let (from, to) = (old.snapshot().id(), snapshot.id());
        let new = old.with_snapshot(snapshot)?;
        *lock(&self.engine) = new;
        if from != to {
            info!(%from, %to, "swapped the snapshot");
        }
        Ok(from != to)
    }
}
