//! A stored trajectory as GeoJSON, for `active export` and the HTTP API.

use serde_json::{Value, json};

use crate::svti::{SnapshotId, Trajectory};

/// A line whose `times` property has an entry for each coordinate. It is never split, not even at
/// the antimeridian, so that a match's `pivot.index` is an index into it.
pub(crate) fn feature(snapshot: SnapshotId, id: u32, trajectory: &Trajectory) -> Value {
    let (times, coordinates): (Vec<_>, Vec<_>) =
        trajectory.points().map(|(time, place)| (time, [place.lon(), place.lat()])).unzip();
    let geometry = match coordinates.as_slice() {
        [only] => json!({"type": "Point", "coordinates": only}),
        _ => json!({"type": "LineString", "coordinates": coordinates}),
    };
    let properties = json!({"trajectory": id, "mmsi": trajectory.mmsi(), "snapshot": snapshot.to_string(), "times": times});
    json!({"type": "Feature", "id": id, "geometry": geometry, "properties": properties})
}
