//! What the track rule says of each fix, so that nothing has to work it out afterwards.

use super::TrackSettings;
use crate::Time;

/// A voyage that ends after lingering this long ended in a stay, not at the edge of coverage.
const STAY_S: u32 = 600;

/// What one fix did to its vessel's track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transition {
    pub verdict: Verdict,
    /// The time of the last point that was kept before this fix, if the rule remembers one.
    pub previous: Option<Time>,
    /// How long the vessel has now been seen to stay where it is.
    pub lingered_s: u32,
    /// The track ends like this if nothing more is heard.
    pub ending: Ending,
    /// The vessel has just come to rest, or stopped, or got under way again.
    pub changes_ending: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// The fix is kept, as the first point of a new track.
    Start(Beginning),
    /// The fix is kept, as the next point of the track.
    Extend,
    Drop(DropReason),
}

/// Why a new track begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Beginning {
    /// The vessel is new, or was silent, or gave only long-range fixes.
    AfterGap,
    /// The vessel has left the place where it had stopped.
    MovedOff,
    /// Reports that agree have shown the old track's place or time to be wrong.
    Outvoted,
}

/// Why a report added no point to its vessel's track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DropReason {
    /// It has no time.
    NoTime,
    /// It is from the same second as the last kept point, or is one message heard twice.
    Duplicate,
    /// It is older than the last kept point.
    Late,
    /// It is within `track.min_interval_s` of the last kept point.
    TooSoon,
    /// It is within `track.min_step_m` of the last kept point.
    TooNear,
    /// The vessel is moored or at anchor.
    Stopped,
    /// It is a jump, or another ship with the same MMSI.
    Unreachable,
    /// It is a long-range fix, and the vessel has a precise track.
    Coarse,
}

impl DropReason {
    /// Every reason.
    pub const ALL: &[Self] = &[
        Self::NoTime,
        Self::Duplicate,
        Self::Late,
        Self::TooSoon,
        Self::TooNear,
        Self::Stopped,
        Self::Unreachable,
        Self::Coarse,
    ];

    /// The name used in metrics and summaries.
    pub fn label(self) -> &'static str {
        match self {
            Self::NoTime => "no_time",
            Self::Duplicate => "duplicate",
            Self::Late => "late",
            Self::TooSoon => "too_soon",
            Self::TooNear => "too_near",
            Self::Stopped => "stopped",
            Self::Unreachable => "unreachable",
            Self::Coarse => "coarse",
        }
    }
}

/// What a vessel did after its last kept point. Snapshots store the numbers.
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

    pub fn after_lingering(seconds: u32, rule: &TrackSettings) -> Self {
        if seconds < STAY_S {
            Self::Moving
        } else if rule.max_stop_s > 0 && seconds > rule.max_stop_s {
            Self::Stopped
        } else {
            Self::Lingered
        }
    }

    /// Whether the voyage ended by lying still.
    pub fn stayed(self) -> bool {
        self >= Self::Lingered
    }

    /// Whether the vessel stopped here. With `track.max_stop_s` off, any stay that ends a track counts.
    pub fn is_stop(self, rule: &TrackSettings) -> bool {
        self == Self::Stopped || self.stayed() && rule.max_stop_s == 0
    }

    /// The shortest lingering that gives this ending.
    pub(crate) fn least_lingering_s(self, rule: &TrackSettings) -> u32 {
        match self {
            Self::Cut | Self::Moving => 0,
            Self::Lingered => STAY_S,
            Self::Stopped => STAY_S.max(rule.max_stop_s.saturating_add(1)),
        }
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|&ending| ending as u8 == code)
    }
}
