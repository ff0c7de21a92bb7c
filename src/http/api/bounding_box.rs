//! The `bbox` parameter.

use serde::Deserialize;

use crate::Position;

/// As in GeoJSON, a box crosses the antimeridian when its west is east of its east.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct BoundingBox {
    south_west: Position,
    north_east: Position,
}

impl BoundingBox {
    pub fn contains(self, position: Position) -> bool {
        let [south, west] = self.south_west.microdegrees();
        let [north, east] = self.north_east.microdegrees();
        let [lat, lon] = position.microdegrees();
        let between =
            if west <= east { west <= lon && lon <= east } else { west <= lon || lon <= east };
        between && (south..=north).contains(&lat)
    }
}

impl TryFrom<String> for BoundingBox {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let edges: Result<Vec<f64>, _> = text.split(',').map(|edge| edge.trim().parse()).collect();
        let Ok(&[west, south, east, north]) = edges.as_deref() else {
            return Err("give four numbers, as WEST,SOUTH,EAST,NORTH in degrees");
        };
        match (Position::new(south, west), Position::new(north, east)) {
            (Some(south_west), Some(north_east)) if south <= north => {
                Ok(Self { south_west, north_east })
            }
            (Some(_), Some(_)) => Err("SOUTH is north of NORTH in WEST,SOUTH,EAST,NORTH"),
            _ => Err("in WEST,SOUTH,EAST,NORTH, longitudes are within 180 and latitudes within 90"),
        }
    }
}
