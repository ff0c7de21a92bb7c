//! Finding things in a snapshot by MMSI, which outlasts a rebuild as trajectory ids do not.

use std::ops::Range;

use super::format::{VesselEntry, named};
use super::{Damaged, Snapshot, TrajectoryId};
use crate::{Mmsi, Time};

/// What a vessel last said about itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Particulars<'a> {
    /// Its name, as the crew typed it.
    pub name: Option<&'a str>,
    /// Its AIS ship type, as in [`Report::ship_type`](crate::Report::ship_type).
    pub ship_type: Option<u8>,
}

impl Snapshot {
    /// The name and type of a vessel that has a trajectory, if it gave either. A version 1 file
    /// holds neither. It costs a binary search.
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v2.svti");
    /// let snapshot = active_ais::svti::Snapshot::open(path)?;
    /// let ferry = snapshot.vessel(219_000_001)?.unwrap();
    /// assert_eq!((ferry.name, ferry.ship_type), (Some("GRAVEL MAID"), Some(60)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If a block that the search reads is corrupt.
    pub fn vessel(&self, mmsi: u32) -> Result<Option<Particulars<'_>>, Damaged> {
        let vessels = self.appended::<VesselEntry>(named::VESSELS)?;
        let index = vessels.partition_point(|entry| entry.mmsi.0 < mmsi)?;
        let entry = (index < vessels.len()).then(|| vessels.get(index)).transpose()?;
        let Some(entry) = entry.filter(|entry| entry.mmsi.0 == mmsi) else { return Ok(None) };

        let names = self.appended::<u8>(named::NAMES)?;
        let start = entry.name_offset as usize;
        let name = names.slice(start..start + usize::from(entry.name_bytes))?;
        let name = str::from_utf8(name).map_err(|_| names.damaged())?;
        Ok(Some(Particulars {
            name: Some(name).filter(|name| !name.is_empty()),
            ship_type: Some(entry.ship_type).filter(|&code| code != 0),
        }))
    }

    /// The id of the trajectory that a vessel was on at a time, such as a match's `mmsi` and
    /// `pivot.time`. Those two still find the voyage after a rebuild. It costs a binary search.
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v1.svti");
    /// let snapshot = active_ais::svti::Snapshot::open(path)?;
    /// let voyage = snapshot.trajectory(2)?.unwrap();
    /// let (time, _) = voyage.points().nth(10).unwrap();
    /// assert_eq!(snapshot.trajectory_at(voyage.mmsi(), time)?, Some(2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If a block that the search reads is corrupt.
    pub fn trajectory_at(&self, mmsi: u32, time: Time) -> Result<Option<u32>, Damaged> {
        let entries = self.view()?.trajectories;
        let id = entries.partition_point(|it| (it.mmsi.0, it.end_time) < (mmsi, time.0))? as u32;
        let found = self.trajectory(id)?.filter(|it| it.mmsi() == mmsi && it.time(0) <= time);
        Ok(found.map(|_| id))
    }

    /// The ids of a vessel's trajectories, which are in order of time.
    pub(crate) fn trajectories_of(&self, mmsi: Mmsi) -> Result<Range<TrajectoryId>, Damaged> {
        let entries = self.view()?.trajectories;
        let start = entries.partition_point(|entry| entry.mmsi < mmsi)?;
        let end = entries.partition_point(|entry| entry.mmsi <= mmsi)?;
        Ok(TrajectoryId(start as u32)..TrajectoryId(end as u32))
    }
}
