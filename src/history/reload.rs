//! Swaps in a new snapshot when one is renamed onto the path of the old.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tracing::{error, info};

use super::Failure;
use super::guard::open_guarded;
use crate::kafka::now_ms;
use crate::lock::lock;
use crate::metrics::Metrics;
use crate::search::Engine;
use crate::svti::{Snapshot, SnapshotError};

/// The one handle through which every thread finds the engine in use.
///
/// Clones share one engine. Each engine is immutable, and lives until its last user lets go.
#[derive(Clone)]
pub(crate) struct SharedEngine(Arc<Mutex<Engine>>);

impl SharedEngine {
    pub fn new(engine: Engine) -> Self {
        Self(Arc::new(Mutex::new(engine)))
    }

    pub fn current(&self) -> Engine {
        lock(&self.0).clone()
    }

    /// The engine to use from now on, if it is no longer this one.
    pub fn successor_of(&self, engine: &Engine) -> Option<Engine> {
        let current = lock(&self.0);
        (!std::ptr::eq(current.snapshot(), engine.snapshot())).then(|| current.clone())
    }

    fn replace(&self, engine: Engine) {
        // Unmapping the old snapshot can be slow, so it is done after the lock is released.
        let _old = std::mem::replace(&mut *lock(&self.0), engine);
    }
}

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

/// Device, inode, size, and the second and nanosecond of the last write.
type FileIdentity = (u64, u64, u64, i64, i64);

/// A snapshot's path, and which file was there when it was last opened.
pub(crate) struct SnapshotFile {
    path: PathBuf,
    opened: Option<FileIdentity>,
    /// If that file was refused: when, and how long to wait before trying it again. The cause may
    /// pass with no change to the file, as a lack of file descriptors or of permission does.
    refused: Option<(Instant, Duration)>,
}

impl SnapshotFile {
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().into(), opened: None, refused: None }
    }

    pub fn open(&mut self) -> Result<Snapshot, SnapshotError> {
        // If the file is replaced between these two steps, it is merely opened once more.
        self.opened = self.identity();
        open_guarded(&self.path)
    }

    fn has_changed(&self) -> bool {
        self.identity().is_some_and(|now| Some(now) != self.opened)
    }

    fn identity(&self) -> Option<FileIdentity> {
        let file = self.path.metadata().ok()?;
        Some((file.dev(), file.ino(), file.size(), file.mtime(), file.mtime_nsec()))
    }
}

pub(crate) struct Reloader {
    engine: SharedEngine,
    file: Mutex<SnapshotFile>,
    reload_wanted: AtomicBool,
    rebuild_wanted: AtomicBool,
}

impl Reloader {
    /// `engine` searches what `file` gave when it was last opened, or stands in until it exists.
    pub fn new(engine: Engine, file: SnapshotFile) -> Self {
        let engine = SharedEngine::new(engine);
        let file = Mutex::new(file);
        Self { engine, file, reload_wanted: false.into(), rebuild_wanted: false.into() }
    }

    pub fn engine(&self) -> &SharedEngine {
        &self.engine
    }

    /// Asks for the file to be read again, even if it looks unchanged, and for a grower to end its rest.
    pub fn request_reload(&self) {
        self.reload_wanted.store(true, Relaxed);
        self.rebuild_wanted.store(true, Relaxed);
    }

    pub(super) fn take_rebuild_request(&self) -> bool {
        self.rebuild_wanted.swap(false, Relaxed)
    }

    /// Swaps in the file if it has changed or a reload was requested, and updates the metrics.
    pub fn refresh(&self, metrics: &Metrics, stopping: &AtomicBool) {
        // The lock is held throughout, so that no caller returns before another's swap is done.
        let mut file = lock(&self.file);
        let is_new = self.reload_wanted.swap(false, Relaxed) || file.has_changed();
        if is_new || file.refused.is_some_and(|(at, wait)| at.elapsed() >= wait) {
            let retried = file.refused.take().filter(|_| !is_new);
            match self.swap(&mut file, stopping) {
                Ok(false) => {}
                Ok(true) => {
                    metrics.snapshot_info.reset();
                    metrics.snapshot_swaps.with_label_values(&["swapped"]).inc();
                }
                Err(error) => {
                    let wait = retried.map_or(FIRST_RETRY, |(_, wait)| LONGEST_RETRY.min(2 * wait));
                    file.refused = Some((Instant::now(), wait));
                    if is_new {
                        error!(%error, "refused the new snapshot; the old one keeps serving");
                        metrics.snapshot_swaps.with_label_values(&["refused"]).inc();
                    }
                }
            }
        }
        let engine = self.engine.current();
        let snapshot = engine.snapshot();
        let info = engine.snapshot().info();
        metrics.snapshot_info.with_label_values(&[snapshot.id().to_string()]).set(1);
        let age_s = now_ms() / 1000 - info.last_time.unix();
        metrics.snapshot_age.set(if info.points > 0 { age_s } else { 0 });
        metrics.snapshot_points.set(info.points as i64);
        metrics.snapshot_bytes.set(snapshot.bytes() as i64);
    }

    /// Returns whether the content is new. A copy is taken too, to let go of the deleted file.
    fn swap(&self, file: &mut SnapshotFile, stopping: &AtomicBool) -> Result<bool, Failure> {
        let snapshot = file.open()?;
        if !snapshot.verify_until(stopping)? {
            return Ok(false);
        }
        let old = self.engine.current();
        let (from, to) = (old.snapshot().id(), snapshot.id());
        self.engine.replace(old.with_snapshot(snapshot)?);
        if from != to {
            info!(%from, %to, "swapped the snapshot");
        }
        Ok(from != to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::EngineSettings;
    use crate::testing::{Built, Chart, wait_until};

    const SNAPSHOT: &[u8] = include_bytes!("../../tests/fixtures/snapshot-v1.svti");

    #[test]
    fn a_file_is_verified_again_only_when_it_is_replaced_and_never_after_a_stop() {
        let folder = tempfile::tempdir().unwrap();
        let metrics = Metrics::new();
        let put_in_place = || {
            std::fs::write(folder.path().join("aside"), SNAPSHOT).unwrap();
            std::fs::rename(folder.path().join("aside"), folder.path().join("served")).unwrap();
        };
        put_in_place();
        let mut file = SnapshotFile::new(folder.path().join("served"));
        let engine = Engine::new(file.open().unwrap(), &EngineSettings::default()).unwrap();
        let reloader = Reloader::new(engine.clone(), file);
        let is_replaced = |stopping: bool| {
            reloader.refresh(&metrics, &stopping.into());
            reloader.engine().successor_of(&engine).is_some()
        };
        assert!(!is_replaced(false));
        put_in_place();
        assert!(!is_replaced(true));
        put_in_place();
        assert!(is_replaced(false));
    }

    #[test]
    fn a_file_that_failed_is_tried_again_though_it_looks_unchanged() {
        let built = Built::whole(&Chart::EQUATOR.voyage(1, 0, [(0.0, 0.0), (0.0, 500.0)]));
        let engine = Engine::new(built.open(), &EngineSettings::default()).unwrap();
        let path = built.path.with_extension("new");
        let reloader = Reloader::new(engine.clone(), SnapshotFile::new(&path));
        let metrics = Metrics::new();
        let whole = std::fs::read(&built.path).unwrap();
        // A copy that keeps its source's time, and takes its full size first, looks like this.
        for content in [&vec![0; whole.len()], &whole] {
            std::fs::write(&path, content).unwrap();
            std::fs::File::open(&path).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
            reloader.refresh(&metrics, &false.into());
        }
        wait_until(|| {
            reloader.refresh(&metrics, &false.into());
            reloader.engine().successor_of(&engine).is_some()
        });
        assert_eq!(metrics.snapshot_swaps.with_label_values(&["refused"]).get(), 1);
    }
}
