//! How a stored trajectory ends.

use crate::track::TrackSettings;

/// A voyage that ends after lingering this long ended in a stay, not at the edge of coverage.
const STAY_S: u32 = 600;

/// What the vessel did after a trajectory's last point. The numbers are stored in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Ending {
    /// The voyage was too long for one trajectory, and goes on in the next id.
    Cut = 1,
    /// It was under way when last heard.
    Moving = 2,
    /// It lay still for ten minutes or more.
    Lingered = 3,
    /// It lay still for longer than `track.max_stop_s` too, so the voyage cannot go on.
    Stopped = 4,
}

impl Ending {
    const ALL: [Self; 4] = [Self::Cut, Self::Moving, Self::Lingered, Self::Stopped];

    pub fn after_lingering(seconds: i64, rule: &TrackSettings) -> Self {
        if seconds < STAY_S.into() {
            Self::Moving
        } else if rule.max_stop_s > 0 && seconds > rule.max_stop_s.into() {
            Self::Stopped
        } else {
            Self::Lingered
        }
    }

    /// Whether the voyage ended by lying still.
    pub fn stayed(self) -> bool {
        self >= Self::Lingered
    }

    /// The shortest lingering that gives this ending.
    pub(super) fn least_lingering_s(self, rule: &TrackSettings) -> u32 {
        match self {
            Self::Cut | Self::Moving => 0,
            Self::Lingered => STAY_S,
            Self::Stopped => STAY_S.max(rule.max_stop_s.saturating_add(1)),
        }
    }

    pub(super) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|&ending| ending as u8 == code)
    }
}
