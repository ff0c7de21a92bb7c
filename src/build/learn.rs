//! Learns where a declared destination is from where the voyages that declared it ended.

use std::collections::BTreeMap;

use crate::Position;
use crate::sphere::Point;

/// Arrivals this close together are at one place.
const AGREEMENT_M: f64 = 5000.0;
/// The fewest arrivals that make a place.
const MIN_ARRIVALS: usize = 3;
/// The search for the densest spot is quadratic, so it tries no more centres than this.
const MAX_CENTRES: usize = 200;

/// Where a voyage was last heard, or came to lie.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub position: Position,
    pub has_stayed: bool,
}

/// Takes the end of every voyage that declared a destination.
pub(super) fn learn<'a>(
    voyages: impl Iterator<Item = (&'a str, End)>,
) -> BTreeMap<&'a str, Position> {
    let mut ends = BTreeMap::<_, Vec<_>>::new();
    voyages.for_each(|(key, end)| ends.entry(key).or_default().push(end));
    ends.into_iter().filter_map(|(key, ends)| Some((key, consensus(&ends)?))).collect()
}

/// Finds the most central stay, if at least two thirds of all the ends are near it. Voyages also
/// stop at locks, anchorages and other ports on the way. Those bound for a far port go on and leave
/// coverage, so they must count too.
fn consensus(ends: &[End]) -> Option<Position> {
    let stays = ends.iter().filter(|end| end.has_stayed);
    let stays: Vec<_> = stays.map(|end| (end.position, end.position.point())).collect();
    let support = |&(position, centre): &(Position, Point)| {
        let distances_m = stays.iter().map(|(_, point)| point.distance_m(centre));
        let near = distances_m.filter(|&metres| metres <= AGREEMENT_M);
        (near.clone().count(), -(near.sum::<f64>() as i64), position)
    };
    let centres = stays.iter().step_by(stays.len().div_ceil(MAX_CENTRES).max(1));
    let (count, _, centre) = centres.map(support).max()?;
    let near = ends.iter().filter(|end| end.position.distance_m(centre) <= AGREEMENT_M);
    (count >= MIN_ARRIVALS && near.count() * 3 >= ends.len() * 2).then_some(centre)
}
