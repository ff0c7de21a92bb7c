//! Ranks candidates: by a cheap lower bound of OTRD first, so that few need their HTD.

use fearless_simd::Simd;

use super::Work;
use super::buffer::Buffer;
use super::course::CourseFilter;
use super::htd::{Htd, Query};
use super::pivots::Pivot;
use super::plan::Plan;
use crate::sphere::{Point, arc_m, distance_to_arc_m};
use crate::svti::{Damaged, View};
use crate::track::Fix;

/// A candidate's points are asked for this many turns before it is screened, and its past this
/// many before it is measured. So the wait for memory overlaps the work on others.
const SCREEN_LAG: usize = 4;
const MEASURE_LAG: usize = 2;

/// One vessel at one moment.
pub(super) struct Question<'a> {
    pub mmsi: u32,
    /// Not empty.
    pub track: &'a [Fix],
    pub destination: Option<Point>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Candidate {
    pub trajectory: u32,
    pub pivot: u16,
    /// A snapshot refreshed from the live feed may hold the very voyage that the vessel is on.
    pub own_voyage: bool,
    /// It has been through the course filter.
    screened: bool,
    /// Until it is measured, the distance to the pivot, which HTD cannot be under.
    pub htd_m: f32,
    pub ttd_m: Option<f32>,
    pub otrd_m: f64,
}

#[derive(Debug, Default)]
pub(super) struct Findings {
    /// Ascending.
    pub best: Vec<Candidate>,
    /// To the nearest pivot that passes the course filter. This and the count of those that fail
    /// it leave out the vessel's own voyage.
    pub off_route_m: Option<f32>,
    /// Complete only when none passes.
    pub other_ways: usize,
    pub work: Work,
}

#[derive(Debug, Default)]
pub(super) struct Ranker {
    query: Query,
    course: Option<CourseFilter>,
    candidates: Vec<Candidate>,
    /// A lower bound's bits above an index into `candidates`, which sorts faster than they would.
    order: Vec<u64>,
    /// Indexes of those in the batch that passed the course filter.
    passed: Vec<usize>,
    pub findings: Findings,
}

impl Findings {
    /// A candidate further than this cannot enter the top k (S2). One exactly this far may, on a tie.
    #[inline(always)]
    pub fn bound_m(&self, plan: &Plan) -> f64 {
        let last = self.best.get(plan.k - 1).filter(|_| plan.settings.k_bound_pruning);
        last.map_or(f64::INFINITY, |last| last.otrd_m)
    }

    #[inline(always)]
    fn insert(&mut self, new: Candidate, k: usize) {
        let ahead = |old: &Candidate| (old.otrd_m, old.trajectory) < (new.otrd_m, new.trajectory);
        let place = self.best.iter().rposition(ahead).map_or(0, |index| index + 1);
        self.best.insert(place, new);
        self.best.truncate(k);
    }
}

impl Ranker {
    pub fn reset(&mut self, plan: &Plan, question: &Question) {
        self.query.set(question.track);
        self.course = CourseFilter::new(question.track, plan.settings.max_course_diff_deg);
        let mut best = std::mem::take(&mut self.findings.best);
        best.clear();
        self.findings = Findings { best, ..Findings::default() };
    }

    /// Takes one ring's pivots into the findings.
    #[inline(always)]
    pub fn rank<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        plan: &Plan,
        question: &Question,
        pivots: &[Pivot],
        buffer: &mut Buffer,
    ) -> Result<(), Damaged> {
        self.bound(view, plan, question, pivots)?;
        let (filtered_before, mut measured) = (self.findings.work.course_filtered, 0);
        while let size @ 1.. = self.sort_batch(plan) {
            measured += self.run_batch(simd, view, plan, size, buffer)?;
        }
        // A candidate pruned for its TTD may still be the nearest that goes the vessel's way.
        for index in 0..self.candidates.len() {
            let Candidate { htd_m, screened, .. } = self.candidates[index];
            if self.findings.off_route_m.is_none_or(|least_m| htd_m < least_m) && !screened {
                self.screen(view, index)?;
            }
        }
        let work = &mut self.findings.work;
        work.candidates += pivots.len() as u64;
        work.k_bound_pruned +=
            pivots.len() as u64 - measured - (work.course_filtered - filtered_before);
        Ok(())
    }

    /// Bounds each OTRD from below by the pivot's distance and TTD, which need none of its points.
    #[inline(always)]
    fn bound(
        &mut self,
        view: &View,
        plan: &Plan,
        question: &Question,
        pivots: &[Pivot],
    ) -> Result<(), Damaged> {
        for pivot in pivots {
            view.trajectories.preload(view.keys.trajectory(pivot.key()) as usize);
        }
        self.candidates.clear();
        self.order.clear();
        for (place, pivot) in (0..).zip(pivots) {
            let (trajectory, index) =
                (view.keys.trajectory(pivot.key()), view.keys.index(pivot.key()));
            let record = view.trajectories.get(trajectory as usize)?;
            if index >= usize::from(record.points) {
                return Err(view.point_leaves.damaged());
            }
            let ttd_m = match question.destination {
                Some(destination) => {
                    Some(distance_to_arc_m(destination, pivot.point(view)?, record.end))
                }
                None => None,
            };
            let htd_m = arc_m(pivot.chord2());
            let otrd_m = plan.otrd_m(htd_m, ttd_m);
            let own_voyage =
                record.mmsi == question.mmsi && record.end_time >= question.track[0].time.0;
            self.candidates.push(Candidate {
                trajectory,
                pivot: index as u16,
                own_voyage,
                screened: false,
                htd_m,
                ttd_m,
                otrd_m,
            });
            self.order.push(u64::from((otrd_m as f32).to_bits()) << 32 | place);
        }
        Ok(())
    }

    /// Puts the most promising of those left first, and returns how many. The rest are seldom reached.
    fn sort_batch(&mut self, plan: &Plan) -> usize {
        // Rounding keeps the order, so this drops none that is within the bound.
        let bound = u64::from((self.findings.bound_m(plan) as f32).to_bits());
        self.order.retain(|place| place >> 32 <= bound);
        let size = self.order.len().min(plan.k + 64);
        if size < self.order.len() {
            self.order.select_nth_unstable(size);
        }
        self.order[..size].sort_unstable();
        size
    }

    /// Returns how many it measured in full.
    #[inline(always)]
    fn run_batch<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        plan: &Plan,
        size: usize,
        buffer: &mut Buffer,
    ) -> Result<u64, Damaged> {
        self.passed.clear();
        let (mut turn, mut next, mut measured) = (0, 0, 0);
        while turn < size + SCREEN_LAG || next < self.passed.len() {
            let bound_m = self.findings.bound_m(plan);
            let hopeful = |place: usize| {
                let index = *self.order[..size].get(place)? as u32 as usize;
                Some((index, self.candidates[index]))
                    .filter(|(_, candidate)| candidate.otrd_m <= bound_m)
            };
            if let Some((_, coming)) = hopeful(turn) {
                view.prefetch_around(coming.trajectory, coming.pivot.into());
            }
            if let Some((index, due)) = hopeful(turn.wrapping_sub(SCREEN_LAG))
                && self.screen(view, index)?
            {
                view.prefetch_past(due.trajectory, due.pivot.into());
                self.passed.push(index);
            }
            turn += 1;
            let lag = if turn < size + SCREEN_LAG { MEASURE_LAG } else { 0 };
            if next + lag < self.passed.len() {
                measured += u64::from(self.measure(simd, view, plan, self.passed[next], buffer)?);
                next += 1;
            }
        }
        self.order.drain(..size);
        Ok(measured)
    }

    /// Applies the course filter.
    #[inline(always)]
    fn screen(&mut self, view: &View, index: usize) -> Result<bool, Damaged> {
        let (candidate, findings) = (&mut self.candidates[index], &mut self.findings);
        candidate.screened = true;
        let passes = match &self.course {
            Some(course) => {
                course.passes(&view.trajectory(candidate.trajectory)?, candidate.pivot.into())
            }
            None => true,
        };
        findings.work.course_filtered += u64::from(!passes);
        findings.other_ways += usize::from(!passes && !candidate.own_voyage);
        if findings.off_route_m.is_none_or(|least_m| candidate.htd_m < least_m)
            && passes
            && !candidate.own_voyage
        {
            findings.off_route_m = Some(candidate.htd_m);
        }
        Ok(passes)
    }

    /// Returns false if S2 cut it short.
    #[inline(always)]
    fn measure<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        plan: &Plan,
        index: usize,
        buffer: &mut Buffer,
    ) -> Result<bool, Damaged> {
        let (candidate, bound_m) = (self.candidates[index], self.findings.bound_m(plan));
        if candidate.otrd_m > bound_m {
            return Ok(false);
        }
        let (id, pivot) = (candidate.trajectory, candidate.pivot.into());
        let (trajectory, otrd_m) =
            (view.trajectory(id)?, |htd_m| plan.otrd_m(htd_m, candidate.ttd_m));
        let htd = Htd::new(simd, plan, &self.query, trajectory, pivot, &mut self.findings.work);
        let (htd_m, finding) = htd.measure(buffer.recall(id), |htd_m| otrd_m(htd_m) > bound_m);
        buffer.keep(id, finding);
        let Some(htd_m) = htd_m else { return Ok(false) };
        // The result will give the pivot's time.
        trajectory.prefetch_times(pivot, 0, 0);
        self.findings.insert(Candidate { htd_m, otrd_m: otrd_m(htd_m), ..candidate }, plan.k);
        Ok(true)
    }
}
