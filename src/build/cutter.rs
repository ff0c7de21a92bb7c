//! From all that a build knows of one vessel to what a snapshot stores of it.

use super::events::{Follower, Step};
use super::outcome::BuildSummary;
use super::places::Places;
use super::settings::IndexSettings;
use super::sort::Row;
use super::sources::{Description, Heard, Stored, VesselSources};
use super::timeline::Timeline;
use super::voyage::{Declaration, Piece, Voyage};
use crate::Mmsi;
use crate::Time;
use crate::svti::SnapshotError;
use crate::svti::continuation::{OpenVoyage, RecentVessel};
use crate::track::{Ending, Progress, TrackSettings};

pub(super) struct NewTrajectory<'a> {
    pub piece: Piece<'a>,
    pub ending: Option<Ending>,
    pub bound_for: Option<&'a str>,
}

pub(super) struct VesselHistory<'a> {
    /// In order of time.
    pub trajectories: Vec<NewTrajectory<'a>>,
    /// It has the name and type even if there are trajectories.
    pub vessel: RecentVessel,
}

pub(super) struct Cutter<'a> {
    pub track: &'a TrackSettings,
    pub index: &'a IndexSettings,
    pub places: &'a Places,
}

/// What a vessel's snapshots and events give, before its reports are looked at.
#[derive(Default)]
struct Known<'a> {
    voyages: Vec<Voyage<'a>>,
    /// The time of the last point of the voyage that it was on.
    open_at: Option<Time>,
    heard: Option<Time>,
    declared: Option<Declaration<'a>>,
    description: Description,
}

impl<'a> Cutter<'a> {
    pub fn cut(
        &self,
        mmsi: Mmsi,
        sources: VesselSources<'a>,
        rows: &mut [Row],
    ) -> Result<(VesselHistory<'a>, BuildSummary), SnapshotError> {
        let Heard { reported, streamed, steps } = sources.heard;
        let mut known = Known { description: reported, ..Known::default() };
        sources.stored.iter().try_for_each(|stored| self.load(mmsi, stored, &mut known))?;
        let reports = known.voyages.iter().map(|voyage| voyage.len() as u64).sum();
        let mut summary = BuildSummary { reports, ..BuildSummary::default() };
        known.description.overwrite(streamed);
        self.follow(&steps, &mut known, &mut summary);

        let Known { voyages, open_at, heard, declared, description } = known;
        let timeline = Timeline::of(self.track, self.places, voyages, rows, declared);
        timeline.count_into(&mut summary);
        let Timeline { mut voyages, declared, .. } = timeline;
        let mut trajectories = Vec::new();
        voyages.iter().for_each(|voyage| self.store(voyage, &mut trajectories, &mut summary));

        // A stream may go back in time, so the voyage that it is on need not be the latest.
        let open_at = open_at.filter(|_| rows.is_empty());
        let open = voyages.iter_mut().rfind(|it| open_at.is_none_or(|at| it.first_time() <= at));
        let times = [
            heard,
            rows.last().map(Row::time),
            open.as_ref().map(|voyage| voyage.last_time()),
            declared.map(|(_, since)| since),
            description.latest(),
        ];
        let vessel = RecentVessel {
            mmsi,
            heard: times.into_iter().flatten().max().unwrap_or_default().0,
            name: description.name.map(|(_, name)| name),
            ship_type: description.ship_type.map(|(_, code)| code),
            declared: declared.map(|(place, since)| (place.into(), since.0)),
            voyage: open.map(|voyage| self.leave_open(voyage)),
        };
        Ok((VesselHistory { trajectories, vessel }, summary))
    }

    fn load(
        &self,
        mmsi: Mmsi,
        stored: &Stored<'a>,
        known: &mut Known<'a>,
    ) -> Result<(), SnapshotError> {
        let blame = |damaged| stored.snapshot.blame(damaged);
        let open_at = stored.load(self.index, &mut known.voyages).map_err(blame)?;
        known.open_at = known.open_at.max(open_at);
        stored.describe(mmsi, &mut known.description).map_err(blame)?;
        if let Some(RecentVessel { heard, declared, .. }) = stored.recent {
            known.heard = known.heard.max(Some(Time(*heard)));
            let declared = declared.as_ref().map(|(place, since)| (&**place, Time(*since)));
            known.declared = known.declared.into_iter().chain(declared).max_by_key(|it| it.1);
        }
        Ok(())
    }

    fn follow(&self, steps: &[Step], known: &mut Known<'a>, summary: &mut BuildSummary) {
        let Known { voyages, declared, open_at, .. } = known;
        let rule = self.track;
        let places = self.places;
        let mut follower = Follower { rule, places, voyages, declared, summary };
        for &step in steps {
            follower.apply(step);
            if let Step::Kept(kept) = step {
                *open_at = Some(kept.time);
            }
        }
    }

    fn store(
        &self,
        voyage: &Voyage<'a>,
        trajectories: &mut Vec<NewTrajectory<'a>>,
        summary: &mut BuildSummary,
    ) {
        if !voyage.goes_somewhere(self.index) {
            return summary.count_dropped("goes_nowhere", voyage.len());
        }
        let mut pieces = voyage.pieces(self.index).peekable();
        while let Some(piece) = pieces.next() {
            let ending = if pieces.peek().is_some() { Some(Ending::Cut) } else { voyage.ending };
            trajectories.push(NewTrajectory { piece, ending, bound_for: voyage.bound_for });
        }
    }

    fn leave_open(&self, voyage: &mut Voyage) -> OpenVoyage {
        let may_yet_be_stored =
            voyage.ending != Some(Ending::Stopped) && !voyage.goes_somewhere(self.index);
        let (fixes, bound_for) = match may_yet_be_stored {
            true => (std::mem::take(&mut voyage.fixes), voyage.bound_for),
            false => (vec![voyage.last()], None),
        };
        OpenVoyage {
            progress: Progress { fixes, tracker: voyage.tracker.take() }.encode(),
            ending: voyage.ending.map_or(0, |ending| ending as u8),
            bound_for: bound_for.map(Into::into),
        }
    }
}
