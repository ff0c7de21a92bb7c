//! Close meetings, foreseen from the ways that vessels really go.
//!
//! Each result gives its vessel's [`Paths`]: where its guides went next, and a straight line. An
//! [`Area`] keeps the latest of each vessel, sets new ones against their neighbours', and follows
//! one episode for each pair.

mod approach;
mod area;
mod episode;
mod paths;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use serde::Deserialize;

pub use self::area::Area;
pub(crate) use self::area::Key;
pub use self::paths::Paths;
use super::EventSettings;

/// Two vessels meet only while each makes this speed.
pub(crate) const UNDER_WAY_M_PER_S: f32 = 1.5;
/// A vessel that gives no result for this long has stopped, or is not heard.
pub(crate) const STALE_S: i64 = 300;

/// What counts as a meeting, and how it is foreseen.
#[derive(Clone, Copy, Debug)]
pub struct MeetingRule {
    pub(crate) distance_m: f32,
    pub(crate) look_ahead_s: u16,
    #[doc(hidden)]
    pub weights: MeetingWeights,
}

impl EventSettings {
    /// Gives the rule for meetings, if they are told.
    pub fn meeting_rule(&self) -> Option<MeetingRule> {
        (self.meetings && self.is_on()).then(|| MeetingRule::new(self))
    }
}

impl MeetingRule {
    /// Takes `meeting_distance_m` and `meeting_look_ahead_min`.
    pub fn new(settings: &EventSettings) -> Self {
        static FITTED: LazyLock<MeetingWeights> = LazyLock::new(|| {
            serde_json::from_str(include_str!("../../../assets/events/meetings.json"))
                .expect("the bundled file has every weight")
        });
        Self {
            distance_m: settings.meeting_distance_m.into(),
            look_ahead_s: settings.meeting_look_ahead_min.clamp(1, 60) * 60,
            weights: *FITTED,
        }
    }
}

/// The fitted numbers of meetings. The benchmark `fit` finds them, with one set for all waters.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MeetingWeights {
    /// A guide's weight has a logarithm that gains by its kinship, and loses by its disagreement.
    kinship: f32,
    disagreement: f32,
    /// The straight line has the first weight, and the second too on a steady course.
    straight: f32,
    straight_steady: f32,
    /// A guide is followed at this power of the two speeds' ratio.
    pace: f32,
    /// The vessel's own velocity gives way to a guide's in this time, and its offset from the
    /// guide's track in this time.
    own_velocity_s: f32,
    own_offset_s: f32,
    /// A miss is uncertain by this distance, and by these shares of each vessel's run. The last
    /// grows as the vessel is unsteady.
    blur_m: f32,
    guide_blur: f32,
    straight_blur: f32,
    unsteady_blur: f32,
    /// Each look moves a pair's chance this far towards its own.
    smoothing: f32,
    /// An expectation is raised at this chance five minutes ahead, and at more for each further
    /// five minutes. It is kept down to `keep`.
    raise: f32,
    raise_later: f32,
    keep: f32,
    /// This multiplies the odds of a chance, to give those of its expectation coming true.
    odds: f32,
    /// The window's half is the spread of the paths' times by the first, and this share of the time
    /// to go.
    window_spread: f32,
    window_share: f32,
}
