use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What counts as a match, and how the search finds them.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SearchSettings {
    /// How many matches a result holds at most.
    #[schemars(range(min = 1, max = 1000))]
    pub k: u32,
    /// The candidates are the `k` times this many trajectories that pass nearest to the vessel.
    #[schemars(range(min = 1, max = 1000))]
    pub candidate_rate: u32,
    /// Each point back along the vessel's track weighs this much of the one after it.
    #[schemars(range(min = 0, max = 1))]
    pub theta: f64,
    /// With a known destination, the weight of the track so far (HTD) against the way ahead (TTD).
    #[schemars(range(min = 0, max = 1))]
    pub alpha: f64,
    /// Candidates whose course differs from the vessel's by more are dropped. 180 turns this off.
    #[schemars(range(min = 0, max = 180))]
    pub max_course_diff_deg: f64,
    /// How many of the vessel's latest kept points make its track.
    #[schemars(range(min = 1, max = 1024))]
    pub window: u16,
    /// A trajectory that never comes this near to the vessel is no candidate.
    #[schemars(range(min = 0, max = 21_000_000))]
    pub max_range_m: f64,
    /// Above 1, HTD uses only every so-manyth point of a trajectory, back from its pivot (the
    /// paper's S4). Unlike the switches below, this changes the matches.
    #[schemars(range(min = 1, max = 1000))]
    pub granularity: u16,
    /// Skip segments whose boxes are too far to matter (the paper's S1).
    pub segment_pruning: bool,
    /// Give up on a candidate once it cannot enter the top `k` (the paper's S2).
    pub k_bound_pruning: bool,
    /// Start from what the vessel's earlier updates found (the paper's S3).
    pub incremental: bool,
    /// Use the processor's widest vector instructions, and not only those that all of its kind have.
    pub vectorize: bool,
    /// A vessel silent for longer is forgotten, track, name and destination too.
    #[schemars(range(min = 1, max = 31_536_000))]
    pub expiry_s: u32,
}

impl Default for SearchSettings {
    fn default() -> Self {
        Self {
            k: 10,
            candidate_rate: 15,
            theta: 0.8,
            alpha: 0.5,
            max_course_diff_deg: 60.0,
            window: 32,
            max_range_m: 20_000.0,
            granularity: 1,
            segment_pruning: true,
            k_bound_pruning: true,
            incremental: true,
            vectorize: true,
            expiry_s: 6 * 3600,
        }
    }
}
