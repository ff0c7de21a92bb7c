//! Learns where a declared destination is from where the voyages that declared it stopped.

use std::collections::BTreeMap;

use crate::Position;

/// Arrivals this close together are at one place.
const AGREEMENT_M: f64 = 5000.0;
/// The fewest arrivals that make a place.
const MIN_ARRIVALS: usize = 3;
/// The search for the densest spot is quadratic, so it tries no more centres than this.
const MAX_CENTRES: usize = 200;

/// From the places where the voyages bound for each destination stopped.
pub(super) fn learn<'a>(
    arrivals: impl Iterator<Item = (&'a str, Position)>,
) -> BTreeMap<&'a str, Position> {
    let mut ends = BTreeMap::<_, Vec<_>>::new();
    arrivals.for_each(|(key, position)| ends.entry(key).or_default().push(position));
    ends.into_iter().filter_map(|(key, ends)| Some((key, consensus(&ends)?))).collect()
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
