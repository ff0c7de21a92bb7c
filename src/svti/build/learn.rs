//! Learns where a declared destination is from where the voyages that declared it stopped.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::Position;
use crate::gazetteer::place_key;

/// Arrivals this close together are at one place.
const AGREEMENT_M: f64 = 5000.0;
/// The fewest arrivals that make a place.
const MIN_ARRIVALS: usize = 3;
/// The search for the densest spot is quadratic, so it tries no more centres than this.
const MAX_CENTRES: usize = 200;

/// A normalised destination. Ids follow the order of the input, so they must not reach the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PlaceId(pub u32);

/// A voyage that ended in a stop.
pub(super) struct Arrival {
    pub place: PlaceId,
    pub position: Position,
}

#[derive(Default)]
pub(super) struct Places {
    ids: HashMap<String, PlaceId>,
    /// By id. `None` for text that names no place.
    keys: Vec<Option<String>>,
}

impl Places {
    pub fn id_of(&mut self, text: &str) -> PlaceId {
        if let Some(&id) = self.ids.get(text) {
            return id;
        }
        let id = PlaceId(self.keys.len() as u32);
        self.keys.push(place_key(text));
        self.ids.insert(text.to_owned(), id);
        id
    }

    pub fn key(&self, id: PlaceId) -> Option<&str> {
        self.keys[id.0 as usize].as_deref()
    }

    pub fn learn(&self, arrivals: Vec<Arrival>) -> BTreeMap<&str, Position> {
        let mut ends = BTreeMap::<_, Vec<_>>::new();
        for Arrival { place, position } in arrivals {
            if let Some(key) = self.key(place) {
                ends.entry(key).or_default().push(position);
            }
        }
        ends.into_iter().filter_map(|(key, ends)| Some((key, consensus(&ends)?))).collect()
    }
}

/// The most central end, if at least two thirds of them are near it. Voyages also stop at locks
/// and anchorages on the way, and a wrong destination is worse than none.
fn consensus(ends: &[Position]) -> Option<Position> {
    let points: Vec<_> = ends.iter().map(|end| end.point()).collect();
    let support = |centre: usize| {
        let near = points
            .iter()
            .map(|point| point.distance_m(points[centre]))
            .filter(|&metres| metres <= AGREEMENT_M);
        let (count, total_m) =
            near.fold((0, 0.0), |(count, total), metres| (count + 1, total + metres));
        (count, -(total_m as i64), ends[centre])
    };
    let (count, _, centre) =
        (0..ends.len()).step_by(ends.len().div_ceil(MAX_CENTRES)).map(support).max()?;
    (count >= MIN_ARRIVALS && count * 3 >= ends.len() * 2).then_some(centre)
}
