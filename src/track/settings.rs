use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How reports become tracks. Decay counts points, so history and live tracks must be sampled
/// alike: a snapshot records these settings, and a search uses the snapshot's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TrackSettings {
    /// The least time between kept points.
    #[schemars(range(min = 0, max = 3600))]
    pub min_interval_s: u32,
    /// The least distance between kept points.
    #[schemars(range(min = 0, max = 100_000))]
    pub min_step_m: f64,
    /// A report that the vessel could reach only by going faster is dropped.
    #[schemars(range(min = 1, max = 100_000))]
    pub max_speed_kn: f64,
    /// A longer silence ends the voyage.
    #[schemars(range(min = 1, max = 604_800))]
    pub max_gap_s: u32,
    /// A longer stay within `stop_radius_m` ends the voyage. 0 turns this off.
    #[schemars(range(min = 0, max = 604_800))]
    pub max_stop_s: u32,
    /// How far a vessel may drift or swing and still be stopped.
    #[schemars(range(min = 0, max = 10_000))]
    pub stop_radius_m: f64,
    /// This many reports in a row that agree with each other start a new track, if they are out of
    /// the track's reach or show that its last point's time was ahead.
    #[schemars(range(min = 2, max = 100))]
    pub restart_after_reports: u8,
}

impl Default for TrackSettings {
    fn default() -> Self {
        Self {
            min_interval_s: 30,
            min_step_m: 50.0,
            max_speed_kn: 60.0,
            max_gap_s: 3600,
            max_stop_s: 1200,
            stop_radius_m: 250.0,
            restart_after_reports: 3,
        }
    }
}

impl TrackSettings {
    /// The first of the keys that `matter` whose values differ, with the value here and in `other`.
    pub(crate) fn difference(
        &self,
        other: &Self,
        matters: impl Fn(&str) -> bool,
    ) -> Option<[String; 3]> {
        let [ours, theirs] = [self, other].map(|track| serde_json::json!(track));
        let key = ours.as_object()?.keys().find(|&key| matters(key) && ours[key] != theirs[key])?;
        Some([key.clone(), ours[key].to_string(), theirs[key].to_string()])
    }
}
