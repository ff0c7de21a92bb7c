//! OTRD by its definition, in scalar code with no pruning.

use active_ais::search::SearchSettings;
use foldhash::HashSet;

use super::geometry::{History, Xyz, chord2, dot, metres, metres_to_arc, minus, xyz};
use super::{Query, Ranking, top_k};

/// A squared chord, a trajectory and an index.
pub type Neighbour = (f64, u32, u32);

pub fn search<I: Iterator<Item = Neighbour>>(
    history: &History,
    query: &Query,
    nearest_first: impl Fn(Xyz) -> I,
) -> Ranking {
    let settings = query.settings;
    let track: Vec<_> = query.track.iter().copied().map(xyz).collect();
    let destination = query.destination.map(xyz);
    let mut scored = Vec::new();
    for (_, id, pivot) in candidates(nearest_first(track[0]), query) {
        let (points, pivot) = (&history.trajectories[id as usize], pivot as usize);
        if !goes_the_same_way(points, pivot, &track, settings) {
            continue;
        }
        let (mut htd, mut weight) = (0.0_f64, 1.0);
        for &point in &track {
            let chords = points[..=pivot].iter().map(|&other| chord2(point, other));
            htd =
                htd.max(
                    weight
                        * metres(chords.fold(
                            f64::MAX,
                            |least, chord| if chord < least { chord } else { least },
                        )),
                );
            weight *= settings.theta;
        }
        let ttd = destination.map(|to| metres_to_arc(to, points[pivot], points[points.len() - 1]));
        scored
            .push((ttd.map_or(htd, |ttd| settings.alpha * htd + (1.0 - settings.alpha) * ttd), id));
    }
    top_k(scored, settings)
}

/// Each trajectory's pivot. It reads on through a tie, which goes to the lower id and index.
fn candidates(neighbours: impl Iterator<Item = Neighbour>, query: &Query) -> Vec<Neighbour> {
    let wanted = (query.settings.k * query.settings.candidate_rate) as usize;
    let (mut seen, mut found) = (HashSet::default(), Vec::<Neighbour>::new());
    for neighbour in neighbours {
        let ties = found.last().is_some_and(|last| last.0 == neighbour.0);
        if !ties && seen.len() >= wanted {
            break;
        }
        if seen.insert(neighbour.1) || ties {
            if metres(neighbour.0) > query.settings.max_range_m {
                break;
            }
            found.push(neighbour);
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
    found.retain(|neighbour| seen.remove(&neighbour.1));
    found.truncate(wanted);
    found
}

/// The course filter.
pub fn goes_the_same_way(
    points: &[Xyz],
    pivot: usize,
    track: &[Xyz],
    settings: &SearchSettings,
) -> bool {
    let step = minus(points[(pivot + 1).min(points.len() - 1)], points[pivot.saturating_sub(1)]);
    let turn_deg = |&before| degrees_between(step, minus(track[0], before));
    track.get(1).map_or(0.0, turn_deg) <= settings.max_course_diff_deg
}

/// 0 where either step is under 20 m.
fn degrees_between(a: Xyz, b: Xyz) -> f64 {
    let (a_cm, b_cm) = (dot(a, a).sqrt(), dot(b, b).sqrt());
    if a_cm.min(b_cm) < 2000.0 {
        0.0
    } else {
        (dot(a, b) / (a_cm * b_cm)).clamp(-1.0, 1.0).acos().to_degrees()
    }
}
