//! OTRD as a capable programmer would write it over a point index: candidates nearest first until
//! none can enter the top k, and each HTD given up as soon as it is hopeless.

use foldhash::HashSet;

use super::geometry::{History, Xyz, chord2, metres, metres_to_arc, xyz};
use super::otrd::{Neighbour, goes_the_same_way};
use super::{Query, Ranking};

pub fn search<I: Iterator<Item = Neighbour>>(
    history: &History,
    query: &Query,
    nearest_first: impl Fn(Xyz) -> I,
) -> Ranking {
    let (settings, k) = (query.settings, query.settings.k as usize);
    let track: Vec<_> = query.track.iter().copied().map(xyz).collect();
    let destination = query.destination.map(xyz);
    let alpha = if destination.is_some() { settings.alpha } else { 1.0 };
    let (mut seen, mut best) = (HashSet::default(), Ranking::new());
    for (chord2, id, pivot) in in_order_of_key(nearest_first(track[0])) {
        if !seen.insert(id) {
            continue;
        }
        let (pivot_m, bound_m) = (metres(chord2), best.get(k - 1).map_or(f64::INFINITY, |it| it.0));
        let is_candidate =
            seen.len() <= k * settings.candidate_rate as usize && pivot_m <= settings.max_range_m;
        if !is_candidate || alpha * pivot_m > bound_m {
            break;
        }
        let (points, pivot) = (&history.trajectories[id as usize], pivot as usize);
        if !goes_the_same_way(points, pivot, &track, settings) {
            continue;
        }
        let ttd_m =
            destination.map(|to| metres_to_arc(to, points[pivot], points[points.len() - 1]));
        let otrd_m = |htd_m: f64| alpha * htd_m + (1.0 - alpha) * ttd_m.unwrap_or(0.0);
        let is_hopeless = |htd_m| otrd_m(htd_m) > bound_m;
        if let Some(htd_m) = htd_m(&track, &points[..=pivot], pivot_m, settings.theta, is_hopeless)
        {
            let found = (otrd_m(htd_m), id);
            best.insert(best.partition_point(|&known| known < found), found);
            best.truncate(k);
        }
    }
    best
}

/// Each track point's scan starts where the last one's ended, and stops at any point that is too
/// near to raise HTD.
fn htd_m(
    track: &[Xyz],
    past: &[Xyz],
    pivot_m: f64,
    theta: f64,
    is_hopeless: impl Fn(f64) -> bool,
) -> Option<f64> {
    let (mut htd_m, mut weight, mut from) = (pivot_m, 1.0, past.len() - 1);
    for &point in &track[1..] {
        if is_hopeless(htd_m) {
            return None;
        }
        weight *= theta;
        // This chord is a little shorter than its arc, so nothing within it can matter.
        let (harmless, mut least) = ((99.9 * htd_m / weight).min(6e7).powi(2), f64::MAX);
        for index in (0..=from).rev().chain(from + 1..past.len()) {
            let chord2 = chord2(point, past[index]);
            if chord2 < least {
                (least, from) = (chord2, index);
                if least <= harmless {
                    break;
                }
            }
        }
        if least > harmless {
            htd_m = htd_m.max(weight * metres(least));
        }
    }
    (!is_hopeless(htd_m)).then_some(htd_m)
}

/// Puts points at the same distance in order of trajectory and index, which is how ties go.
fn in_order_of_key(points: impl Iterator<Item = Neighbour>) -> impl Iterator<Item = Neighbour> {
    let (mut points, mut tied) = (points.peekable(), Vec::<Neighbour>::new());
    std::iter::from_fn(move || {
        if tied.is_empty() {
            let first = points.next()?;
            tied.push(first);
            tied.extend(std::iter::from_fn(|| points.next_if(|next| next.0 == first.0)));
            tied.sort_unstable_by_key(|&(_, id, index)| std::cmp::Reverse((id, index)));
        }
        tied.pop()
    })
}
