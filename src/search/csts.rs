//! The paper's CSTS, best first: widen a ring around the vessel, rank what it holds by a lower
//! bound of OTRD, and stop when nothing left can enter the top k.

use fearless_simd::{Simd, dispatch};

use super::Work;
use super::buffer::Buffer;
use super::course::CourseFilter;
use super::htd::{Htd, Query};
use super::pivots::{Pivot, PivotFinder};
use super::plan::Plan;
use crate::sphere::{Point, arc_m, chord2_covering, distance_to_arc_m};
use crate::svti::lanes::LANES;
use crate::svti::{Damaged, View};
use crate::track::Fix;

/// The first ring of a vessel with no earlier update to go by.
const FIRST_RADIUS_M: f64 = 100.0;
/// A ring is this much wider than it seems to need, as a second ring costs more than the excess.
const HEADROOM: f64 = 1.15;

/// One vessel at one moment.
pub(super) struct Question<'a> {
    pub mmsi: u32,
    /// Not empty.
    pub track: &'a [Fix],
    pub destination: Option<Point>,
}

impl Question<'_> {
    /// A snapshot refreshed from the live feed may hold the very voyage that the vessel is on.
    pub fn is_own_voyage(&self, mmsi: u32, end_time: u32) -> bool {
        mmsi == self.mmsi && end_time >= self.track[0].time.0
    }
}

/// What a vessel's last update leaves for its next. It steers the work, never the result.
#[derive(Clone, Debug, Default)]
pub(super) struct Hints {
    pub buffer: Buffer,
    radius_m: Option<f64>,
}

/// A candidate that passed the course filter.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Scored {
    pub trajectory: u32,
    pub pivot: u32,
    /// Until it is measured, the distance to the pivot, which HTD cannot be under.
    pub htd_m: f32,
    pub ttd_m: Option<f32>,
    pub otrd_m: f64,
}

#[derive(Debug, Default)]
pub(super) struct Findings {
    /// Ascending.
    pub best: Vec<Scored>,
    /// To the nearest pivot that passed the course filter. This and the count of those that failed
    /// it leave out the vessel's own voyage.
    pub off_route_m: Option<f32>,
    /// Complete only when none passed.
    pub other_ways: usize,
    pub work: Work,
}

/// A thread's working memory, reused so that an update allocates nothing.
#[derive(Debug)]
pub(super) struct Csts {
    finder: PivotFinder,
    ranker: Ranker,
}

#[derive(Debug, Default)]
struct Ranker {
    query: Query,
    waiting: Vec<Scored>,
    /// A lower bound's bits above an index into `waiting`, which sorts faster than they would.
    order: Vec<u64>,
    findings: Findings,
}

impl Csts {
    pub fn new(trajectories: usize) -> Self {
        Self { finder: PivotFinder::new(trajectories), ranker: Ranker::default() }
    }

    pub fn search(
        &mut self,
        view: &View,
        plan: &Plan,
        question: &Question,
        hints: &mut Hints,
    ) -> Result<&Findings, Damaged> {
        self.finder.reset(view);
        self.ranker.reset(question.track);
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
        let course = CourseFilter::new(question.track, plan.settings.max_course_diff_deg);
        let (mut radius_m, mut found) = (hints.radius_m.unwrap_or(FIRST_RADIUS_M), 0);
        loop {
            let limit = chord2_covering(radius_m).min(plan.range_chord2);
            let ring =
                finder.ring(simd, view, ranker.query.point(0), limit, plan.candidates - found)?;
            found += ring.len();
            ranker.screen(view, plan, question, course.as_ref(), ring)?;
            ranker.rank(simd, view, plan, &mut hints.buffer)?;

            // Anything outside the ring has an HTD of at least its radius.
            let bound_m = ranker.findings.bound_m(plan);
            let outside = |htd_m| plan.otrd_m(htd_m, question.destination.map(|_| 0.0));
            let useful_m = (bound_m / outside(1.0))
                .max(ranker.findings.off_route_m.map_or(f64::INFINITY, f64::from));
            let settled = outside(arc_m(limit)) > bound_m && ranker.findings.off_route_m.is_some();
            if found == plan.candidates {
                radius_m = arc_m(ring.iter().map(Pivot::chord2).fold(0.0, f32::max)).into();
            }
            if settled || found == plan.candidates || limit == plan.range_chord2 {
                hints.radius_m = Some((useful_m.min(radius_m) * HEADROOM).clamp(1.0, 1e8));
                return Ok(());
            }
            let filling = (plan.candidates as f64 / found as f64).min(2.5);
            radius_m = (radius_m * filling).min(useful_m).max(radius_m) * HEADROOM;
        }
    }
}

impl Findings {
    /// A candidate further than this cannot enter the top k (S2). One exactly this far may, on a tie.
    #[inline(always)]
    fn bound_m(&self, plan: &Plan) -> f64 {
        let last = self.best.get(plan.k - 1).filter(|_| plan.settings.k_bound_pruning);
        last.map_or(f64::INFINITY, |last| last.otrd_m)
    }

    #[inline(always)]
    fn insert(&mut self, scored: Scored, k: usize) {
        let ahead =
            |other: &Scored| (other.otrd_m, other.trajectory) < (scored.otrd_m, scored.trajectory);
        let place = self.best.iter().rposition(ahead).map_or(0, |index| index + 1);
        self.best.insert(place, scored);
        self.best.truncate(k);
    }
}

impl Ranker {
    fn reset(&mut self, track: &[Fix]) {
        self.query.set(track);
        let mut best = std::mem::take(&mut self.findings.best);
        best.clear();
        self.findings = Findings { best, ..Findings::default() };
    }

    /// Applies the course filter, and bounds OTRD by the pivot's distance and the cheap TTD.
    #[inline(always)]
    fn screen(
        &mut self,
        view: &View,
        plan: &Plan,
        question: &Question,
        course: Option<&CourseFilter>,
        ring: &[Pivot],
    ) -> Result<(), Damaged> {
        let Self { waiting, findings, .. } = self;
        let locate =
            |pivot: &Pivot| (view.keys.trajectory(pivot.key()), view.keys.index(pivot.key()));
        if course.is_some() {
            for (id, index) in ring.iter().map(locate) {
                let first = view.trajectories.get(id as usize)?.first_point as usize;
                view.points.prefetch((first + index) / LANES, 192);
            }
        }
        waiting.clear();
        for pivot in ring {
            let (id, index) = locate(pivot);
            let record = view.trajectories.get(id as usize)?;
            if index >= usize::from(record.points) {
                return Err(view.point_leaves.damaged());
            }
            let passes = match course {
                Some(course) => course.passes(&view.trajectory(id)?, index),
                None => true,
            };
            let own = question.is_own_voyage(record.mmsi, record.end_time);
            if !passes {
                findings.other_ways += usize::from(!own);
                continue;
            }
            let htd_m = arc_m(pivot.chord2());
            if !own {
                findings.off_route_m =
                    Some(findings.off_route_m.map_or(htd_m, |least| least.min(htd_m)));
            }
            let ttd_m =
                question.destination.map(|to| distance_to_arc_m(to, pivot.point, record.end));
            waiting.push(Scored {
                trajectory: id,
                pivot: index as u32,
                htd_m,
                ttd_m,
                otrd_m: plan.otrd_m(htd_m, ttd_m),
            });
        }
        findings.work.candidates += ring.len() as u64;
        findings.work.course_filtered += (ring.len() - waiting.len()) as u64;
        Ok(())
    }

    /// Measures the waiting candidates, the most promising first.
    #[inline(always)]
    fn rank<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        plan: &Plan,
        buffer: &mut Buffer,
    ) -> Result<(), Damaged> {
        let Self { query, waiting, order, findings } = self;
        let candidate = |place: u64| waiting[place as u32 as usize];
        order.clear();
        order.extend(
            (0..)
                .zip(&*waiting)
                .map(|(index, scored)| u64::from((scored.otrd_m as f32).to_bits()) << 32 | index),
        );
        let mut measured = 0;
        // Most will be pruned unseen, so only a batch at a time is put in order.
        while !order.is_empty() {
            let batch = order.len().min(plan.k + plan.k / 4 + 8);
            if batch < order.len() {
                order.select_nth_unstable(batch);
            }
            order[..batch].sort_unstable();
            for scored in order[..batch].iter().copied().map(candidate) {
                view.prefetch_past(scored.trajectory, scored.pivot as usize)?;
            }
            for scored in order.drain(..batch).map(candidate) {
                let bound_m = findings.bound_m(plan);
                if scored.otrd_m > bound_m {
                    continue;
                }
                let trajectory = view.trajectory(scored.trajectory)?;
                let htd = Htd::new(
                    simd,
                    plan,
                    query,
                    trajectory,
                    scored.pivot as usize,
                    &mut findings.work,
                );
                let hopeless = |htd_m| plan.otrd_m(htd_m, scored.ttd_m) > bound_m;
                let (htd_m, finding) = htd.measure(buffer.recall(scored.trajectory), hopeless);
                buffer.keep(scored.trajectory, finding);
                if let Some(htd_m) = htd_m {
                    findings.insert(
                        Scored { htd_m, otrd_m: plan.otrd_m(htd_m, scored.ttd_m), ..scored },
                        plan.k,
                    );
                    measured += 1;
                }
            }
            let bound_m = findings.bound_m(plan);
            order.retain(|&place| candidate(place).otrd_m <= bound_m);
        }
        findings.work.k_bound_pruned += waiting.len() as u64 - measured;
        Ok(())
    }
}
