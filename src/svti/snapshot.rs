//! Opening a snapshot and finding things in it.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bytemuck::Pod;
use fearless_simd::{Level, dispatch};
use serde::de::DeserializeOwned;

use super::checked::{Checked, CheckedFile, Residence};
use super::error::Problem;
use super::format::{EndingEntry, KeyLayout, MAGIC, Section, Span, named};
use super::tree::Frontier;
use super::{Damaged, Info, SnapshotError, SnapshotId, Trajectory, TrajectoryId, View, mmap};
use crate::Position;
use crate::sphere::{Point, chord2_covering};
use crate::track::Ending;

/// Past voyages and their indexes, mapped from a file that a [`Builder`](super::Builder) wrote.
///
/// Never change the file in place while it is open. Rename a new one over it instead. Clones
/// share one mapping.
#[derive(Clone)]
pub struct Snapshot(Arc<Mapped>);

struct Mapped {
    path: PathBuf,
    file: CheckedFile,
    info: Info,
    destinations: BTreeMap<String, Position>,
    directory: BTreeMap<String, Span>,
    places: Vec<String>,
}

impl Snapshot {
    /// Opens a snapshot of any size at once. Each block is verified when it is first used.
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v2.svti");
    /// let snapshot = active_ais::svti::Snapshot::open(path)?;
    /// snapshot.verify()?;
    /// let voyage = snapshot.trajectory(0)?.expect("a built snapshot is never empty");
    /// let (_, start) = voyage.points().next().unwrap();
    /// assert!(snapshot.trajectories_near(start, 100.0)?.contains(&0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the file is missing, is no snapshot, is cut short or is from a later release.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, SnapshotError> {
        Ok(Self::open_with_file(path.as_ref())?.0)
    }

    pub(crate) fn open_with_file(path: &Path) -> Result<(Self, File), SnapshotError> {
        let open = || {
            if !path.metadata()?.is_file() {
                return Err(io::Error::other("it is not a regular file").into());
            }
            let file = File::open(path)?;
            Ok((Self::map(&file, path, Residence::Lasting)?, file))
        };
        open().map_err(|problem| SnapshotError { path: path.to_owned(), problem })
    }

    /// Makes it and its clones read from a copy of its file, so that the file itself may change.
    pub(crate) fn move_to(&self, copy: &File) -> io::Result<()> {
        mmap::move_to(&self.0.file.map, copy)
    }

    pub(crate) fn has_clones(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// Whether `path` is a regular file that begins as a snapshot does.
    pub(crate) fn is_at(path: &Path) -> bool {
        let mut magic = [0; MAGIC.len()];
        // Reading from a pipe would take bytes that its real reader needs.
        path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
            && magic == MAGIC
    }

    /// `path` serves only to name the file in errors.
    pub(crate) fn map(file: &File, path: &Path, residence: Residence) -> Result<Self, Problem> {
        let file = CheckedFile::new(mmap::read_only(file)?, residence)?;
        let info = json(file.section(Section::Info)?)?;
        let destinations = json(file.section(Section::Destinations)?)?;
        let directory: BTreeMap<String, Span> = match file.header.version {
            1 => BTreeMap::new(),
            _ => json(file.span(file.header.directory)?)?,
        };
        let places = match directory.get(named::PLACES) {
            Some(&span) => json(file.span(span)?)?,
            None => Vec::new(),
        };
        let path = path.to_owned();
        let snapshot = Self(Arc::new(Mapped { path, file, info, destinations, directory, places }));
        let trajectories = snapshot.view()?.trajectories;
        if trajectories.len() != snapshot.info().trajectories as usize {
            return Err(trajectories.damaged().into());
        }
        Ok(snapshot)
    }

    /// Verifies every block now, which reads the whole file on all cores.
    ///
    /// # Errors
    /// If any block is corrupt.
    pub fn verify(&self) -> Result<(), SnapshotError> {
        self.verify_until(&AtomicBool::new(false)).map(drop)
    }

    /// As [`verify`](Self::verify), but it gives up between blocks once `stop` is set. Returns
    /// whether it finished.
    pub(crate) fn verify_until(&self, stop: &AtomicBool) -> Result<bool, SnapshotError> {
        self.0.file.verify_until(stop).map_err(|damaged| self.blame(damaged))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0.path
    }

    /// Puts the file's name to damage found in it.
    pub fn blame(&self, damaged: Damaged) -> SnapshotError {
        SnapshotError { path: self.0.path.clone(), problem: damaged.into() }
    }

    /// The hash of its content, which every result names.
    pub fn id(&self) -> SnapshotId {
        SnapshotId(self.0.file.header.content_hash)
    }

    /// The version of the format that it was written in.
    pub fn format_version(&self) -> u32 {
        self.0.file.header.version
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        self.0.file.header.file_bytes
    }

    /// Its counts, extent and settings.
    pub fn info(&self) -> &Info {
        &self.0.info
    }

    /// The trajectory with this id, if there is one. It copies nothing.
    ///
    /// # Errors
    /// If a block that it reads is corrupt.
    pub fn trajectory(&self, id: u32) -> Result<Option<Trajectory<'_>>, Damaged> {
        (id < self.0.info.trajectories)
            .then(|| self.view()?.trajectory(TrajectoryId(id)))
            .transpose()
    }

    /// The ids, ascending, of the trajectories with a point within `radius_m` of `centre`. It
    /// reads every segment whose box comes that near.
    ///
    /// # Errors
    /// If a block that it reads is corrupt.
    pub fn trajectories_near(&self, centre: Position, radius_m: f64) -> Result<Vec<u32>, Damaged> {
        let view = self.view()?;
        let centre = centre.point();
        let mut frontier = Frontier::default();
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
                ids.push(segment.trajectory.0);
            }
        }
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// Whether any segment's box comes within `radius_m`.
    pub(crate) fn reaches(&self, centre: Point, radius_m: f64) -> Result<bool, Damaged> {
        let tree = self.view()?.segment_tree;
        let limit = chord2_covering(radius_m);
        tree.any_leaf_within(Level::new(), centre, limit)
    }

    /// Where voyages that declared this destination ended.
    pub(crate) fn learned_destination(&self, place_key: &str) -> Option<Position> {
        self.0.destinations.get(place_key).copied()
    }

    pub(crate) fn learned_destinations(&self) -> &BTreeMap<String, Position> {
        &self.0.destinations
    }

    /// How a trajectory ends. That is not known of one that was first stored in version 1.
    pub(crate) fn ending(&self, id: TrajectoryId) -> Result<Option<Ending>, Damaged> {
        Ok(self.ending_entry(id)?.and_then(EndingEntry::ending))
    }

    /// The normalised destination that a trajectory's voyage declared while last under way.
    pub(crate) fn bound_for(&self, id: TrajectoryId) -> Result<Option<&str>, Damaged> {
        let place = self.ending_entry(id)?.and_then(EndingEntry::place);
        Ok(place.and_then(|index| self.0.places.get(index)).map(String::as_str))
    }

    /// Gives the number by which [`endings`](Self::endings) know a normalised destination.
    pub(crate) fn place_number(&self, place_key: &str) -> Option<usize> {
        self.0.places.iter().position(|place| place == place_key)
    }

    /// There is one for each trajectory, or none in a version 1 file.
    pub(crate) fn endings(&self) -> Result<Checked<'_, EndingEntry>, Damaged> {
        self.appended(named::ENDINGS)
    }

    fn ending_entry(&self, id: TrajectoryId) -> Result<Option<EndingEntry>, Damaged> {
        let entries = self.endings()?;
        (entries.len() > 0).then(|| entries.get(id.index()).copied()).transpose()
    }

    /// The entries of a named section. There are none if the file lacks that section.
    pub(crate) fn appended<T: Pod>(&self, name: &str) -> Result<Checked<'_, T>, Damaged> {
        self.0.directory.get(name).map_or(Ok(Checked::ABSENT), |&span| self.0.file.span(span))
    }

    pub(crate) fn view(&self) -> Result<View<'_>, Damaged> {
        View::of(&self.0.file, KeyLayout::new(self.0.info.index.max_trajectory_points))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Snapshot({} at {})", self.id(), self.0.path.display())
    }
}

fn json<T: DeserializeOwned>(bytes: Checked<u8>) -> Result<T, Damaged> {
    serde_json::from_slice(bytes.all()?).map_err(|_| bytes.damaged())
}
