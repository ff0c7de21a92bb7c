//! The `history` section of the settings.

use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Unless told otherwise, rebuilds write this many points a second over time, which spares a disk.
const POINTS_PER_S: u64 = 1000;

/// A history that grows from the stream.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HistorySettings {
    /// Where to keep `history.svti` up to date. Unset, the history does not grow. Set, it makes
    /// `worker.snapshot` an optional seed that is only read.
    pub folder: Option<PathBuf>,
    /// The least time between rebuilds. Unset, it is a second for each thousand points, from 30 s to
    /// an hour. Either way, rebuilds take at most a tenth of a core unless the history is behind.
    #[schemars(range(min = 0, max = 604_800))]
    pub refresh_s: Option<u32>,
    /// Voyages leave the history, the seed's too, when it has more than this many later days that
    /// hold traffic.
    #[schemars(range(min = 1, max = 36_500))]
    pub keep_days: u32,
    /// The most points that a history holds, whether it grows or `active build` makes it. The oldest
    /// voyages of the most crowded waters leave first. Unset, it is what the format can hold.
    #[schemars(range(min = 1))]
    pub max_points: Option<u64>,
}

impl HistorySettings {
    /// The least wait after a rebuild that gave so many points.
    pub(super) fn refresh(&self, points: u64) -> Duration {
        let by_size = (points / POINTS_PER_S).clamp(30, 3600);
        Duration::from_secs(self.refresh_s.map_or(by_size, u64::from))
    }

    pub fn keep_s(&self) -> u32 {
        self.keep_days.saturating_mul(86_400)
    }
}

impl Default for HistorySettings {
    fn default() -> Self {
        Self { folder: None, refresh_s: None, keep_days: 90, max_points: None }
    }
}
