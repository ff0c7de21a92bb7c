//! What lets a history take up a voyage where an earlier build, or a live vessel, left it.

use super::{Fix, StateError, TrackSettings, Tracker, Vessel};
use crate::Time;

/// The end of a voyage that may yet go on.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    /// Its latest kept points, oldest first.
    pub fixes: Vec<Fix>,
    /// The rule's memory after the last report, if the reports themselves were seen.
    pub tracker: Option<Tracker>,
}

impl Progress {
    /// A vessel's stored form holds both parts, and every later release reads it.
    pub fn encode(self) -> Vec<u8> {
        let tracker = self.tracker.unwrap_or_default();
        let mut bytes = Vec::new();
        Vessel { tracker, track: self.fixes, ..Vessel::default() }.encode(&mut bytes);
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, StateError> {
        let Vessel { tracker, track, .. } = Vessel::decode(bytes)?;
        Ok(Self { fixes: track, tracker: tracker.voyage.is_some().then_some(tracker) })
    }
}

impl Tracker {
    /// The rule's memory as far as a voyage's kept points tell it, given that the vessel was then
    /// seen to linger for at least `lingered_s`.
    pub fn after(kept: &[Fix], lingered_s: u32, rule: &TrackSettings) -> Self {
        let mut tracker = Self::default();
        let Some((&first, rest)) = kept.split_first() else { return tracker };
        tracker.admit(first, false, rule);
        if let Some(voyage) = &mut tracker.voyage {
            for &fix in rest {
                voyage.kept = fix;
                if fix.point.distance_m(voyage.anchor.point) > rule.stop_radius_m {
                    voyage.anchor = fix;
                }
            }
            let lingered_until = Time(voyage.anchor.time.0.saturating_add(lingered_s));
            voyage.heard = Fix { time: voyage.kept.time.max(lingered_until), ..voyage.kept };
        }
        tracker
    }
}

/// Where a live vessel's track has got to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrackEnd {
    /// The last kept point.
    pub fix: Fix,
    pub starts_track: bool,
    /// How long the vessel has been seen to stay where it is.
    pub lingered_s: u32,
}

impl Vessel {
    pub(crate) fn track_end(&self) -> Option<TrackEnd> {
        self.tracker.voyage.as_ref().map(|voyage| TrackEnd {
            fix: voyage.kept,
            starts_track: voyage.kept.time == voyage.started,
            lingered_s: self.tracker.lingered_s().try_into().unwrap_or(0),
        })
    }
}
