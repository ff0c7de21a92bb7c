//! The paper's continuous similar trajectory search (CSTS), best first: widen a ring around the
//! vessel, rank what it holds, and stop when nothing outside it can enter the top k.

use fearless_simd::{Simd, dispatch};

use super::SearchSettings;
use super::buffer::IntermediateBuffer;
use super::nearness::Nearness;
use super::parameters::Parameters;
use super::pivots::{Pivot, PivotFinder, Ring};
use super::rank::{Query, Ranker, Ranking};
use crate::sphere::{arc_m, chord2_covering};
use crate::svti::{Damaged, View};

/// The first ring of a vessel with no earlier update to go by.
const FIRST_RADIUS_M: f64 = 100.0;
/// A ring is this much wider than it seems to need, as a second ring costs more than the excess.
const HEADROOM: f64 = 1.15;
/// Without the point tree, any ring costs a scan of each segment whose box holds the vessel.
const SEGMENT_HEADROOM: f64 = 2.0;
/// A radius grows by no more than this at a time, since a busy route may lie just beyond it.
const MAX_GROWTH: f64 = 2.5;
/// With fewer than this many candidates for each match, there is too little to prune.
const CROWD: usize = 4;
/// Under a quicker decay, the last point's distances would prune too little to pay for the scan.
const MIN_THETA_TO_REMEMBER: f64 = 0.7;

/// What a vessel's last update leaves for its next. It steers the work, never the result.
#[derive(Clone, Debug, Default)]
pub(super) struct Hints {
    pub buffer: IntermediateBuffer,
    pub nearness: Nearness,
    radius_m: Option<f64>,
    /// The forecast's passers lay within this squared chord.
    pub passers_chord2: f32,
    /// The last update had many more candidates than matches.
    is_crowded: bool,
}

/// Leaves the outcome in the ranker.
pub(super) fn search(
    view: &View,
    params: &Parameters,
    query: &Query,
    (finder, ranker): (&mut PivotFinder, &mut Ranker),
    hints: &mut Hints,
) -> Result<(), Damaged> {
    hints.nearness.prepare(query.track.iter().nth_back(1).map(|fix| fix.point));
    hints.buffer.prefetch();
    ranker.reset(params, query);
    dispatch!(params.simd, simd => widen(simd, view, params, query, (finder, ranker), hints))
}

/// Invariant: after each ring, every candidate within its outer edge has been ranked, and ranked
/// once. So the radii decide how much work is done, and never what is found.
#[inline(always)]
fn widen<S: Simd>(
    simd: S,
    view: &View,
    params: &Parameters,
    query: &Query,
    (finder, ranker): (&mut PivotFinder, &mut Ranker),
    hints: &mut Hints,
) -> Result<(), Damaged> {
    let centre = query.track[query.track.len() - 1].point;
    let headroom = if view.point_tree.is_empty() { SEGMENT_HEADROOM } else { HEADROOM };
    let mut radius_m = hints.radius_m.unwrap_or(FIRST_RADIUS_M);
    let SearchSettings { incremental, k_bound_pruning, theta, .. } = params.settings;
    let remembers =
        hints.is_crowded && incremental && k_bound_pruning && theta >= MIN_THETA_TO_REMEMBER;
    // The next update will decay these distances, so they must be known that much further out.
    let reach = chord2_covering(if remembers { radius_m / theta } else { radius_m });
    // One scan serves the forecast too.
    let for_passers = hints.passers_chord2 * (HEADROOM * HEADROOM) as f32;
    finder.scan(simd, view, centre, reach.min(params.range_chord2).max(for_passers))?;
    let mut ring = Ring::EMPTY;
    let mut found = 0;
    loop {
        ring = ring.next(chord2_covering(radius_m).min(params.range_chord2));
        finder.scan(simd, view, centre, ring.outer)?;
        let pivots = finder.in_ring(ring, params.candidates - found);
        found += pivots.len();
        ranker.rank(simd, view, params, query, pivots, (&hints.nearness, &mut hints.buffer))?;

        let needed_m = needed_radius_m(&ranker.ranking, params, query);
        let has_all_candidates = found == params.candidates;
        if has_all_candidates {
            // A ring that reached the furthest of them would have been enough.
            radius_m = arc_m(pivots.iter().map(Pivot::chord2).fold(0.0, f32::max)).into();
        }
        if has_all_candidates
            || ring.outer == params.range_chord2
            || is_final(&ranker.ranking, params, query, ring)
        {
            hints.radius_m = Some((needed_m.min(radius_m) * headroom).clamp(1.0, 1e8));
            break;
        }
        // Trajectories are lines, so a ring's candidates grow in proportion to its radius.
        let growth = (params.candidates as f64 / found as f64).min(MAX_GROWTH);
        radius_m = (radius_m * growth).min(needed_m).max(radius_m) * headroom;
    }
    hints.is_crowded = found >= CROWD * params.k && ranker.ranking.best.len() == params.k;
    if remembers {
        hints.nearness.remember(view, centre, finder.all());
    }
    Ok(())
}

/// Whether nothing beyond the ring could change the matches or `off_route_m`.
#[inline(always)]
fn is_final(ranking: &Ranking, params: &Parameters, query: &Query, ring: Ring) -> bool {
    least_otrd_m(params, query, arc_m(ring.outer)) > ranking.bound_m(params)
        && ranking.off_route_m.is_some()
}

/// Estimates the radius at which the ranking, as it stands, would be final.
#[inline(always)]
fn needed_radius_m(ranking: &Ranking, params: &Parameters, query: &Query) -> f64 {
    let for_matches_m = ranking.bound_m(params) / least_otrd_m(params, query, 1.0);
    for_matches_m.max(ranking.off_route_m.map_or(f64::INFINITY, f64::from))
}

/// A lower bound of OTRD for a pivot this far away: HTD is at least that, and TTD may be 0.
#[inline(always)]
fn least_otrd_m(params: &Parameters, query: &Query, pivot_m: f32) -> f64 {
    params.otrd_m(pivot_m, query.destination.map(|_| 0.0))
}
