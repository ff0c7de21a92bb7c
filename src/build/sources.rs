//! Gathers what a build was given, apart from the reports' positions, by vessel.

use std::collections::BTreeMap;
use std::ops::Range;

use super::events::Step;
use super::settings::IndexSettings;
use super::voyage::Voyage;
use crate::Mmsi;
use crate::Time;
use crate::svti::continuation::{Continuation, OpenVoyage, RecentVessel};
use crate::svti::format::named;
use crate::svti::{Damaged, Snapshot, SnapshotError, TrajectoryId};
use crate::track::{Ending, Progress};
use crate::voyages;

/// A longer name is cut here. AIS itself carries at most 34 characters.
const MAX_NAME_BYTES: usize = 255;

/// A vessel's name and type, each with the time at which it was given.
#[derive(Clone, Default)]
pub(super) struct Description {
    pub name: Option<(Time, String)>,
    pub ship_type: Option<(Time, u8)>,
}

impl Description {
    /// The latest wins, and within one second the greatest, so that order leaves no trace.
    pub fn note(&mut self, time: Time, name: Option<&str>, ship_type: Option<u8>) {
        if let Some(name) = name.filter(|name| !name.is_empty()) {
            let name = &name[..name.floor_char_boundary(MAX_NAME_BYTES)];
            let (since, known) = self.name.get_or_insert_default();
            if (time, name) > (*since, known.as_str()) {
                *since = time;
                name.clone_into(known);
            }
        }
        self.ship_type = self.ship_type.max(ship_type.map(|code| (time, code)));
    }

    /// Takes what `later` gives, whatever its times are.
    pub fn overwrite(&mut self, later: Self) {
        self.name = later.name.or(self.name.take());
        self.ship_type = later.ship_type.or(self.ship_type);
    }

    pub fn latest(&self) -> Option<Time> {
        self.name.as_ref().map(|(time, _)| *time).max(self.ship_type.map(|(time, _)| time))
    }
}

/// What reports and events have said of one vessel, other than the reports' positions.
#[derive(Default)]
pub(super) struct Heard {
    /// From reports, which come in any order.
    pub reported: Description,
    /// From events, which come in order and after all that any snapshot holds.
    pub streamed: Description,
    pub steps: Vec<Step>,
}

/// A snapshot that a build takes in.
pub(super) struct InputSnapshot {
    pub snapshot: Snapshot,
    pub continuation: Continuation,
}

/// What one snapshot holds of one vessel.
pub(super) struct Stored<'a> {
    /// The snapshot's place among the build's sources.
    number: usize,
    pub snapshot: &'a Snapshot,
    ids: Range<TrajectoryId>,
    pub recent: Option<&'a RecentVessel>,
}

#[derive(Default)]
pub(super) struct VesselSources<'a> {
    pub stored: Vec<Stored<'a>>,
    /// How many points the snapshots hold of it.
    pub stored_points: usize,
    pub heard: Heard,
}

pub(super) fn by_vessel<'a>(
    sources: &'a [InputSnapshot],
    heard: impl IntoIterator<Item = (Mmsi, Heard)>,
) -> Result<BTreeMap<Mmsi, VesselSources<'a>>, SnapshotError> {
    let heard = heard.into_iter();
    let mut vessels: BTreeMap<_, _> =
        heard.map(|(mmsi, heard)| (mmsi, VesselSources { heard, ..Default::default() })).collect();
    for (number, InputSnapshot { snapshot, continuation }) in sources.iter().enumerate() {
        let entries = snapshot.view().and_then(|view| view.trajectories.all());
        let mut start = TrajectoryId(0);
        for run in entries.map_err(|it| snapshot.blame(it))?.chunk_by(|a, b| a.mmsi == b.mmsi) {
            let vessel = vessels.entry(run[0].mmsi).or_default();
            let end = TrajectoryId(start.0 + run.len() as u32);
            vessel.stored.push(Stored { number, snapshot, ids: start..end, recent: None });
            vessel.stored_points += run.iter().map(|it| usize::from(it.points)).sum::<usize>();
            start = end;
        }
        for recent in &continuation.vessels {
            let stored = &mut vessels.entry(recent.mmsi).or_default().stored;
            match stored.last_mut().filter(|last| last.number == number) {
                Some(last) => last.recent = Some(recent),
                None => stored.push(Stored {
                    number,
                    snapshot,
                    ids: start..start,
                    recent: Some(recent),
                }),
            }
        }
    }
    Ok(vessels)
}

impl<'a> Stored<'a> {
    /// Appends the vessel's voyages, and returns the last time of the one that it was on.
    pub fn load(
        &self,
        index: &IndexSettings,
        voyages: &mut Vec<Voyage<'a>>,
    ) -> Result<Option<Time>, Damaged> {
        let start = voyages.len();
        let view = self.snapshot.view()?;
        let mut was_cut = false;
        for id in TrajectoryId::each(self.ids.clone()) {
            if !was_cut {
                voyages.push(Voyage { was_stored: true, ..self.new_voyage() });
            }
            let last = voyages.len() - 1;
            let voyage = &mut voyages[last];
            voyage.stored.push(view.trajectory(id)?);
            voyage.ending = self.snapshot.ending(id)?;
            voyage.bound_for = self.snapshot.bound_for(id)?;
            was_cut = voyages::ending(self.snapshot, id)? == Ending::Cut;
        }
        if !index.cuts_like(&self.snapshot.info().index) {
            voyages[start..].iter_mut().for_each(Voyage::unpack_all);
        }

        let Some(open) = self.recent.and_then(|it| it.voyage.as_ref()) else { return Ok(None) };
        let OpenVoyage { progress, ending, bound_for } = open;
        let Ok(Progress { fixes, tracker }) = Progress::decode(progress) else {
            return Err(self.snapshot.appended::<u8>(named::CONTINUATION)?.damaged());
        };
        let Some(end) = fixes.last().map(|fix| fix.time) else { return Ok(None) };
        match voyages[start..].iter_mut().rfind(|voyage| voyage.last_time() == end) {
            Some(voyage) => voyage.tracker = tracker,
            None => {
                let ending = Ending::from_code(*ending);
                let bound_for = bound_for.as_deref();
                voyages.push(Voyage { fixes, tracker, ending, bound_for, ..self.new_voyage() });
            }
        }
        Ok(Some(end))
    }

    /// The file keeps no time for a name, so it counts as given at the vessel's last point.
    pub fn describe(&self, mmsi: Mmsi, description: &mut Description) -> Result<(), Damaged> {
        if let (Some(id), Some(known)) =
            (TrajectoryId::each(self.ids.clone()).next_back(), self.snapshot.vessel(mmsi.0)?)
        {
            let end = Time(self.snapshot.view()?.trajectories.get(id.index())?.end_time);
            description.note(end, known.name, known.ship_type);
        }
        if let Some(RecentVessel { heard, name, ship_type, .. }) = self.recent {
            description.note(Time(*heard), name.as_deref(), *ship_type);
        }
        Ok(())
    }

    fn new_voyage(&self) -> Voyage<'a> {
        Voyage { source: Some(self.number), ..Voyage::default() }
    }
}
