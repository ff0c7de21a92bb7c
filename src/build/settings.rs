use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::svti::Shape;

/// How `active build` makes a snapshot.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct IndexSettings {
    /// The fewest points in a segment. A trajectory that cannot be cut otherwise gets one shorter.
    #[schemars(range(min = 1, max = 1000))]
    pub min_segment_points: u16,
    /// The most points in a segment.
    #[schemars(range(min = 1, max = 1000))]
    pub max_segment_points: u16,
    /// A longer voyage is cut into several trajectories. A snapshot holds up to 2^32 divided by
    /// this (rounded up to a power of two) trajectories, and leaves out the rest as a budget does.
    #[schemars(range(min = 2, max = 32_768))]
    pub max_trajectory_points: u16,
    /// A voyage that never gets this far from its first point goes nowhere and is left out.
    #[schemars(range(min = 0, max = 1_000_000))]
    pub min_voyage_extent_m: f64,
    /// Index every point as well as every segment: twice the size, the same matches, and a much
    /// faster search in busy waters.
    pub point_tree: bool,
    /// Memory for sorting reports. More input than this spills to disk beside the snapshot. A
    /// growing history takes in at most this much of its topic at each rebuild.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub sort_memory_mb: u32,
}

impl Default for IndexSettings {
    fn default() -> Self {
        Self {
            min_segment_points: 30,
            max_segment_points: 50,
            max_trajectory_points: 2048,
            min_voyage_extent_m: 1000.0,
            point_tree: true,
            sort_memory_mb: 1024,
        }
    }
}

impl IndexSettings {
    /// Whether these settings give the trajectories and segments that `shape` gave.
    pub(super) fn cuts_like(&self, shape: &Shape) -> bool {
        (self.min_segment_points, self.max_segment_points, self.max_trajectory_points)
            == (shape.min_segment_points, shape.max_segment_points, shape.max_trajectory_points)
    }

    pub(super) fn shape(&self) -> Shape {
        Shape {
            min_segment_points: self.min_segment_points,
            max_segment_points: self.max_segment_points,
            max_trajectory_points: self.max_trajectory_points,
            min_voyage_extent_m: self.min_voyage_extent_m,
            point_tree: self.point_tree,
        }
    }
}
