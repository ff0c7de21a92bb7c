//! What a snapshot says about itself.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Time;
use crate::track::TrackSettings;

/// A hash of a snapshot's content. It prints as sixteen hexadecimal digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SnapshotId(pub(crate) u64);

impl fmt::Display for SnapshotId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// A snapshot's counts, extent and settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Info {
    /// How many MMSIs have a trajectory.
    pub vessels: u64,
    /// Trajectory ids run from 0 up to this.
    pub trajectories: u32,
    /// How many segments the trajectories have in all.
    pub segments: u64,
    /// How many points they have in all. Only a growing history can have none, and then the times
    /// and the extent are zero.
    pub points: u64,
    /// How many declared destinations have a position learned from the voyages' ends.
    pub destinations: u64,
    /// The time of the earliest point.
    pub first_time: Time,
    /// The time of the latest point.
    pub last_time: Time,
    /// Where the points lie.
    pub extent: Extent,
    /// The rule that the points were kept by.
    pub track: TrackSettings,
    /// The `index` settings that shaped the file.
    pub index: Shape,
    /// What it holds of a stream, if a worker grew it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub growth: Option<Growth>,
}

/// How far a worker had read the history topic when it wrote a snapshot.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Growth {
    /// Kafka's id of the topic. The offset means nothing in a topic recreated under the same name.
    pub topic_id: String,
    /// The offset after the last record that the snapshot holds.
    pub offset: i64,
    /// The id of the seed snapshot that was last taken in.
    pub seed: Option<String>,
    /// The `history.keep_days` that it was held to. Release 2 did not record it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keep_days: Option<u32>,
    /// The `history.max_points` that it was held to, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_points: Option<u64>,
}

/// Those of the [`IndexSettings`](super::IndexSettings) that decide a snapshot's bytes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the setting of the same name")]
pub struct Shape {
    pub min_segment_points: u16,
    pub max_segment_points: u16,
    pub max_trajectory_points: u16,
    pub min_voyage_extent_m: f64,
    pub point_tree: bool,
}

/// A range of latitudes and longitudes. It crosses the antimeridian when `west > east`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "each is an edge, in degrees")]
pub struct Extent {
    pub south: f64,
    pub west: f64,
    pub north: f64,
    pub east: f64,
}
