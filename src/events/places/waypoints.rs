//! Gates and zones as the ends of routes.

use std::sync::Arc;

use super::{PlaceId, Places, coord, position};
use crate::Position;
use crate::voyages::{Outline, QueryError, Voyages, Waypoint};

/// A message names this many of the places.
const LISTED: usize = 8;
/// An edge that is straight on the map may lie a little further out than its ends.
const BULGE: f64 = 1.05;

struct Drawn(Places, PlaceId);

impl Places {
    /// Finds the place of a name, in any case, as one end of a route. Any other text means what it
    /// does to [`Voyages::waypoint`].
    ///
    /// # Errors
    /// If the text names no place or port, or several ports.
    pub fn waypoint(&self, text: &str, voyages: &Voyages) -> Result<Waypoint, QueryError> {
        let lower = text.trim().to_lowercase();
        let alike = || self.named(self.names().find(|name| name.to_lowercase() == lower)?);
        let Some(id) = self.named(text).or_else(alike) else {
            return voyages.waypoint(text).map_err(|error| match error {
                QueryError::Unknown(why) if !self.all().is_empty() => {
                    let names: Vec<_> = self.names().take(LISTED).collect();
                    QueryError::Unknown(format!("{why} The places include {names:?}."))
                }
                other => other,
            });
        };
        let place = &self[id];
        let centre = place.centre();
        let corners = place.shape.lines().flat_map(|line| line.coords());
        let reach_m = corners.map(|&at| position(at).distance_m(centre)).fold(0.0, f64::max);
        Ok(Waypoint::drawn(
            place.name.clone(),
            centre,
            reach_m * BULGE,
            Arc::new(Drawn(self.clone(), id)),
        ))
    }
}

impl Outline for Drawn {
    fn is_gate(&self) -> bool {
        !self.0[self.1].is_zone()
    }

    fn contains(&self, position: Position) -> bool {
        self.0[self.1].contains(coord(position))
    }

    fn cuts(&self, from: Position, to: Position) -> Vec<f64> {
        let mut cuts = Vec::new();
        self.0.cuts(from, to, &mut cuts);
        cuts.iter().filter(|cut| cut.place == self.1).map(|cut| cut.share).collect()
    }
}
