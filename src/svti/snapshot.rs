//! Opening a snapshot and finding things in it.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use fearless_simd::{Level, dispatch};
use serde::de::DeserializeOwned;

use super::checked::CheckedFile;
use super::error::Problem;
use super::format::{KeyLayout, Section};
use super::tree::Frontier;
use super::{Damaged, Info, SnapshotError, SnapshotId, Trajectory, View, mmap};
use crate::Position;
use crate::sphere::{Point, chord2_covering};

/// Past voyages and their indexes, mapped from a file that a [`Builder`](super::Builder) wrote.
///
/// Never change the file in place while it is open. Rename a new one over it instead.
pub struct Snapshot {
    path: PathBuf,
    file: CheckedFile,
    info: Info,
    destinations: BTreeMap<String, Position>,
}

impl Snapshot {
    /// Opens a snapshot of any size at once. Each block is verified when it is first used.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, SnapshotError> {
        let path = path.as_ref();
        Self::map(path).map_err(|problem| SnapshotError { path: path.to_owned(), problem })
    }

    fn map(path: &Path) -> Result<Self, Problem> {
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file").into());
        }
        let file = CheckedFile::new(mmap::read_only(&File::open(path)?)?)?;
        let (info, destinations) =
            (json(&file, Section::Info)?, json(&file, Section::Destinations)?);
        let snapshot = Self { path: path.to_owned(), file, info, destinations };
        let trajectories = snapshot.view()?.trajectories;
        if trajectories.len() != snapshot.info.trajectories as usize {
            return Err(trajectories.damaged().into());
        }
        Ok(snapshot)
    }

    /// Verifies every block now.
    pub fn verify(&self) -> Result<(), SnapshotError> {
        self.file.verify_all().map_err(|damaged| self.blame(damaged))
    }

    pub(crate) fn verify_until(
        &self,
        stop: &std::sync::atomic::AtomicBool,
    ) -> Result<bool, SnapshotError> {
        self.verify().map(|()| !stop.load(std::sync::atomic::Ordering::Relaxed))
    }

    /// Puts the file's name to damage found in it.
    pub fn blame(&self, damaged: Damaged) -> SnapshotError {
        SnapshotError { path: self.path.clone(), problem: damaged.into() }
    }

    /// The hash of its content, which every result names.
    pub fn id(&self) -> SnapshotId {
        SnapshotId(self.file.header.content_hash)
    }

    /// The version of the format that it was written in.
    pub fn format_version(&self) -> u32 {
        self.file.header.version
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        self.file.header.file_bytes
    }

    /// Its counts, extent and settings.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// The trajectory with this id, if there is one.
    pub fn trajectory(&self, id: u32) -> Result<Option<Trajectory<'_>>, Damaged> {
        (id < self.info.trajectories).then(|| self.view()?.trajectory(id)).transpose()
    }

    /// The ids, ascending, of the trajectories with a point within `radius_m` of `centre`.
    pub fn trajectories_near(&self, centre: Position, radius_m: f64) -> Result<Vec<u32>, Damaged> {
        let (view, centre, mut frontier) = (self.view()?, centre.point(), Frontier::default());
        let limit = chord2_covering(radius_m);
        dispatch!(Level::new(), simd => view.segment_tree.leaves_within(simd, centre, limit, &mut frontier))?;
        let mut ids = Vec::new();
        for &leaf in frontier.leaves() {
            let segment = view.segment_at_leaf(leaf)?;
            let trajectory = view.trajectory(segment.trajectory)?;
            if trajectory
                .span(segment)
                .any(|index| trajectory.point(index).distance_m(centre) <= radius_m)
            {
                ids.push(segment.trajectory);
            }
        }
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// Whether any segment's box comes within `radius_m`.
    pub(crate) fn reaches(&self, centre: Point, radius_m: f64) -> Result<bool, Damaged> {
        let (tree, limit) = (self.view()?.segment_tree, chord2_covering(radius_m));
        tree.any_leaf_within(Level::new(), centre, limit)
    }

    /// Where voyages that declared this destination ended.
    pub(crate) fn learned_destination(&self, place_key: &str) -> Option<Position> {
        self.destinations.get(place_key).copied()
    }

    pub(crate) fn view(&self) -> Result<View<'_>, Damaged> {
        View::of(&self.file, KeyLayout::new(self.info.index.max_trajectory_points))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Snapshot({} at {})", self.id(), self.path.display())
    }
}

fn json<T: DeserializeOwned>(file: &CheckedFile, section: Section) -> Result<T, Damaged> {
    let bytes = file.section::<u8>(section)?;
    serde_json::from_slice(bytes.all()?).map_err(|_| bytes.damaged())
}
