//! The paper's CSTS, best first: widen a ring around the vessel, rank what it holds, and stop
//! when nothing outside it can enter the top k.

use fearless_simd::{Simd, dispatch};

use super::buffer::Buffer;
use super::pivots::{Pivot, PivotFinder, Ring};
use super::plan::Plan;
use super::rank::{Findings, Question, Ranker};
use crate::sphere::{arc_m, chord2_covering};
use crate::svti::{Damaged, View};

/// The first ring of a vessel with no earlier update to go by.
const FIRST_RADIUS_M: f64 = 100.0;
/// A ring is this much wider than it seems to need, as a second ring costs more than the excess.
const HEADROOM: f64 = 1.15;
/// Without the point tree, any ring costs a scan of each segment whose box holds the vessel.
const SEGMENT_HEADROOM: f64 = 2.0;

/// What a vessel's last update leaves for its next. It steers the work, never the result.
#[derive(Clone, Debug, Default)]
pub(super) struct Hints {
    pub buffer: Buffer,
    radius_m: Option<f64>,
}

/// A thread's working memory, reused so that an update allocates nothing.
#[derive(Debug, Default)]
pub(super) struct Csts {
    finder: PivotFinder,
    ranker: Ranker,
}

impl Csts {
    pub fn search(
        &mut self,
        view: &View,
        plan: &Plan,
        question: &Question,
        hints: &mut Hints,
    ) -> Result<&Findings, Damaged> {
        hints.buffer.prefetch();
        self.ranker.reset(plan, question);
        dispatch!(plan.simd, simd => self.widen(simd, view, plan, question, hints))?;
        Ok(&self.ranker.findings)
    }

    #[inline(always)]
    fn widen<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        plan: &Plan,
        question: &Question,
        hints: &mut Hints,
    ) -> Result<(), Damaged> {
        let Self { finder, ranker } = self;
        let centre = question.track[question.track.len() - 1].point;
        let headroom = if view.point_tree.is_empty() { SEGMENT_HEADROOM } else { HEADROOM };
        let (mut radius_m, mut found) = (hints.radius_m.unwrap_or(FIRST_RADIUS_M), 0);
        let mut ring = Ring { inner: -1.0, outer: -1.0 };
        loop {
            ring =
                Ring { inner: ring.outer, outer: chord2_covering(radius_m).min(plan.range_chord2) };
            let pivots = finder.find(simd, view, centre, ring, plan.candidates - found)?;
            found += pivots.len();
            ranker.rank(simd, view, plan, question, pivots, &mut hints.buffer)?;

            // Anything outside the ring has an HTD of at least its radius.
            let (bound_m, off_route_m) =
                (ranker.findings.bound_m(plan), ranker.findings.off_route_m);
            let outside = |htd_m| plan.otrd_m(htd_m, question.destination.map(|_| 0.0));
            let settled = outside(arc_m(ring.outer)) > bound_m && off_route_m.is_some();
            let useful_m =
                (bound_m / outside(1.0)).max(off_route_m.map_or(f64::INFINITY, f64::from));
            if found == plan.candidates {
                radius_m = arc_m(pivots.iter().map(Pivot::chord2).fold(0.0, f32::max)).into();
            }
            if settled || found == plan.candidates || ring.outer == plan.range_chord2 {
                hints.radius_m = Some((useful_m.min(radius_m) * headroom).clamp(1.0, 1e8));
                return Ok(());
            }
            let filling = (plan.candidates as f64 / found as f64).min(2.5);
            radius_m = (radius_m * filling).min(useful_m).max(radius_m) * headroom;
        }
    }
}
