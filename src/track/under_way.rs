//! A vessel in the middle of a voyage.

use super::{Fix, TrackSettings, Vessel};
use crate::{Report, Time};

impl Vessel {
    /// One that set out at `departure`, has this track, and says of itself what `report` does. It
    /// is for searching a stored voyage as if it were live, and not for hearing more reports.
    pub(crate) fn under_way(departure: Fix, track: Vec<Fix>, report: &Report) -> Self {
        let mut vessel = Self {
            track,
            ship_type: report.ship_type,
            declared: report.destination.clone(),
            departures: vec![departure.position],
            ..Self::default()
        };
        vessel.tracker.admit(departure, false, &TrackSettings::default());
        vessel
    }

    /// When its voyage began, which may be long before the first point of its track.
    pub(crate) fn started(&self) -> Option<Time> {
        self.tracker.voyage.as_ref().map(|voyage| voyage.started)
    }
}
