//! The folder of a growing history. Of the workers that share one, the holder of its lock rebuilds.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::build::TEMPORARY_PREFIX;

const SNAPSHOT: &str = "history.svti";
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
            self.remove_leftovers()?;
        }
        Ok(true)
    }

    fn open_lock(&self) -> io::Result<File> {
        fs::create_dir_all(&self.path)?;
        File::options().append(true).create(true).open(self.path.join(LOCK))
    }

    /// A builder that is killed in its last step leaves a whole snapshot under a temporary name.
    fn remove_leftovers(&self) -> io::Result<()> {
        for entry in fs::read_dir(&self.path)? {
            let entry = entry?;
            if entry.file_name().to_string_lossy().starts_with(TEMPORARY_PREFIX) {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
}
