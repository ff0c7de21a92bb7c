//! What one vessel's updates leave for the next.

use std::ops::Range;

use super::Engine;
use super::csts::Hints;
use super::destination::Lookup;
use super::unusual::Surveys;
use crate::svti::{Damaged, View};
use crate::track::Fix;

/// What speeds up one vessel's next update. Keep one beside each [`Vessel`](crate::track::Vessel).
/// It is only a cache: a fresh, outdated or mismatched one gives the same results.
#[derive(Clone, Debug, Default)]
pub struct Memo {
    engine: u64,
    /// The MMSI and kept point that the rest is for.
    after: Option<(u32, Fix)>,
    pub(super) own: OwnTrajectories,
    pub(super) hints: Hints,
    pub(super) lookup: Option<Lookup>,
    pub(super) surveys: Surveys,
}

/// The ids of a vessel's own trajectories. The second range follows the first.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct OwnTrajectories {
    /// Those that ended before its track begins.
    pub earlier: Range<u32>,
    /// A snapshot grown from the live feed holds the very voyage that the vessel is on.
    pub in_progress: Range<u32>,
}

impl Memo {
    /// Forgets whatever was not learned at the point just before the track's newest.
    pub(super) fn follow(
        &mut self,
        engine: &Engine,
        view: &View,
        mmsi: u32,
        track: &[Fix],
    ) -> Result<(), Damaged> {
        if self.engine != engine.serial() {
            *self = Self { engine: engine.serial(), ..Self::default() };
        }
        let after = self.after.take();
        let ids = match after {
            Some((known, _)) if known == mmsi => self.own.earlier.start..self.own.in_progress.end,
            _ => engine.snapshot().trajectories_of(mmsi)?,
        };
        let entries = view.trajectories.slice(ids.start as usize..ids.end as usize)?;
        let split = ids.start + entries.partition_point(|it| it.end_time < track[0].time.0) as u32;
        let own = OwnTrajectories { earlier: ids.start..split, in_progress: split..ids.end };

        let before = track.last_chunk().map(|&[before, _]| (mmsi, before));
        let is_next = before.is_some() && before == after;
        if !is_next {
            self.hints.buffer = Default::default();
        }
        if !is_next || own != self.own {
            self.surveys.clear();
        }
        let params = engine.parameters();
        if before.is_some() && params.settings.incremental {
            self.hints.buffer.advance(params.k);
        }
        (self.own, self.after) = (own, track.last().map(|&now| (mmsi, now)));
        Ok(())
    }
}
