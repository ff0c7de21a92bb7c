//! The folder of a growing history. Of the workers that share one, the holder of its lock rebuilds.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::build::TEMPORARY_PREFIX;
use crate::svti::Snapshot;

const SNAPSHOT: &str = "history.svti";
const KEPT_PREFIX: &str = "before-removal-";
const LOCK: &str = ".lock";

pub(crate) struct Folder {
    path: PathBuf,
    /// The system lets go of it however the process ends.
    held: Option<File>,
}

impl Folder {
    /// Creates it if it is missing, and makes sure that it can be written.
    pub fn open(path: &Path) -> io::Result<Self> {
        let folder = Self { path: path.into(), held: None };
        folder.open_lock()?;
        Ok(folder)
    }

    pub fn snapshot(&self) -> PathBuf {
        self.path.join(SNAPSHOT)
    }

    /// Whether the folder's file is this snapshot.
    pub(super) fn holds(&self, snapshot: &Snapshot) -> bool {
        Snapshot::open(self.snapshot()).is_ok_and(|it| it.id() == snapshot.id())
    }

    /// Gives the folder's file, which is `snapshot`, a second name that outlasts the next rebuild.
    /// Of the files that were kept earlier, only the largest stays.
    pub(super) fn keep(&self, snapshot: &Snapshot) -> io::Result<PathBuf> {
        let kept = self.path.join(format!("{KEPT_PREFIX}{}.svti", snapshot.id()));
        let mut earlier = self.files_starting(KEPT_PREFIX)?;
        earlier.retain(|path| *path != kept);
        earlier.sort_by_cached_key(|path| path.metadata().map_or(0, |file| file.len()));
        earlier.pop();
        if Snapshot::open(&kept).is_err() && fs::hard_link(self.snapshot(), &kept).is_err() {
            fs::copy(self.snapshot(), &kept)?;
        }
        earlier.iter().try_for_each(fs::remove_file)?;
        Ok(kept)
    }

    /// Whether this process is the one that rebuilds. A folder that has been deleted is made again.
    pub(super) fn claim(&mut self) -> io::Result<bool> {
        let identity = |file: io::Result<fs::Metadata>| file.map(|it| (it.dev(), it.ino())).ok();
        let in_place = identity(self.path.join(LOCK).metadata());
        self.held.take_if(|held| identity(held.metadata()) != in_place);
        if self.held.is_none() {
            let lock = self.open_lock()?;
            match lock.try_lock() {
                Ok(()) => self.held = Some(lock),
                Err(TryLockError::WouldBlock) => return Ok(false),
                Err(TryLockError::Error(error)) => return Err(error),
            }
            // A builder that is killed in its last step leaves a snapshot under a temporary name.
            self.files_starting(TEMPORARY_PREFIX)?.iter().try_for_each(fs::remove_file)?;
        }
        Ok(true)
    }

    fn open_lock(&self) -> io::Result<File> {
        fs::create_dir_all(&self.path)?;
        File::options().append(true).create(true).open(self.path.join(LOCK))
    }

    fn files_starting(&self, prefix: &str) -> io::Result<Vec<PathBuf>> {
        let mut entries = fs::read_dir(&self.path)?.collect::<io::Result<Vec<_>>>()?;
        entries.retain(|entry| entry.file_name().to_string_lossy().starts_with(prefix));
        Ok(entries.iter().map(fs::DirEntry::path).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Built, Chart};

    #[test]
    fn one_at_a_time_rebuilds_and_clears_up_after_the_last() {
        let parent = tempfile::tempdir().unwrap();
        let path = parent.path().join("history");
        let [mut first, mut second] = [(); 2].map(|()| Folder::open(&path).unwrap());
        assert!(first.claim().unwrap() && first.claim().unwrap() && !second.claim().unwrap());

        fs::remove_dir_all(&path).unwrap();
        assert!(second.claim().unwrap() && !first.claim().unwrap());

        let leftover = path.join(format!("{TEMPORARY_PREFIX}x"));
        fs::write(&leftover, "").unwrap();
        assert!(!first.claim().unwrap() && leftover.exists());
        drop(second);
        // A process that another test is starting holds a copy of the lock for a moment.
        crate::testing::wait_until(|| first.claim().unwrap());
        assert!(!leftover.exists());
    }

    #[test]
    fn the_latest_and_the_largest_of_the_kept_files_stay() {
        let parent = tempfile::tempdir().unwrap();
        let folder = Folder::open(parent.path()).unwrap();
        let kept = [100, 900, 500, 300].map(|points| {
            let path = (0..points).map(|step| (f64::from(step) * 100.0, 0.0));
            let built = Built::whole(&Chart::EQUATOR.voyage(1, 0, path));
            fs::rename(&built.path, folder.snapshot()).unwrap();
            folder.keep(&Snapshot::open(folder.snapshot()).unwrap()).unwrap()
        });
        let points = kept.map(|path| Snapshot::open(path).ok().map(|it| it.info().points));
        assert_eq!(points, [None, Some(900), None, Some(300)]);
    }
}
