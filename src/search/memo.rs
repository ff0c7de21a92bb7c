//! What one vessel's updates leave for the next.

use super::Engine;
use super::csts::Hints;
use super::destination::Lookup;
use super::unusual::Surveys;
use crate::svti::Damaged;
use crate::track::{Fix, Vessel};
use crate::voyages::OwnTrajectories;
use crate::{Mmsi, Position, Time};

/// What speeds up one vessel's next update. Keep one beside each [`Vessel`](crate::track::Vessel).
/// It is only a cache: a fresh, outdated or mismatched one gives the same results.
#[derive(Clone, Debug, Default)]
pub struct Memo {
    engine: u64,
    /// The MMSI and kept point that the rest is for.
    after: Option<(Mmsi, Fix)>,
    /// The MMSI, and the start of its track, that `own` is for.
    departure: Option<(Mmsi, Position, Time)>,
    pub(crate) own: OwnTrajectories,
    pub(super) hints: Hints,
    pub(super) lookup: Option<Lookup>,
    pub(super) surveys: Surveys,
}

impl Memo {
    /// Forgets whatever was not learned at the point just before the track's newest.
    pub(super) fn follow(
        &mut self,
        engine: &Engine,
        mmsi: Mmsi,
        vessel: &Vessel,
    ) -> Result<(), Damaged> {
        if self.engine != engine.serial() {
            *self = Self { engine: engine.serial(), ..Self::default() };
        }
        let after = self.after.take();
        let track = vessel.track();
        let (position, time) = vessel.departure();
        if self.departure != Some((mmsi, position, time)) {
            self.own = OwnTrajectories::of(engine.snapshot(), mmsi, (position.point(), time))?;
            self.departure = Some((mmsi, position, time));
            self.surveys.clear();
        }
        let before = track.last_chunk().map(|&[before, _]| (mmsi, before));
        let is_next = before.is_some() && before == after;
        if !is_next {
            self.hints.buffer = Default::default();
            self.surveys.clear();
        }
        let params = engine.parameters();
        if before.is_some() && params.settings.incremental {
            self.hints.buffer.advance(params.k);
        }
        self.after = track.last().map(|&now| (mmsi, now));
        Ok(())
    }
}
