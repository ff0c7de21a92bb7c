//! Ranks candidates: by a cheap lower bound of OTRD first, so that few need their HTD.

use std::ops::Range;

use fearless_simd::Simd;

use super::Work;
use super::buffer::IntermediateBuffer;
use super::course::CourseFilter;
use super::htd::{Htd, TrackByAge};
use super::nearness::Nearness;
use super::parameters::{Hidden, Parameters};
use super::pivots::Pivot;
use crate::order::for_each_rank;
use crate::sphere::{Point, arc_m, distance_to_arc_m};
use crate::svti::{Damaged, TrajectoryId, View};
use crate::track::Fix;

/// A candidate's points are asked for this many turns before it is screened, and its past this
/// many before it is measured. So the wait for memory overlaps the work on others.
const SCREEN_LAG: usize = 4;
const MEASURE_LAG: usize = 2;
/// A batch holds this many candidates, which at the default `k` is nearly always enough.
const BATCH: usize = 80;
/// Vessels that pass one place within this time of each other count as in company.
const COMPANY_S: i64 = 3600;

/// One vessel at one moment.
pub(super) struct Query<'a> {
    /// It is never empty, and its oldest point is first.
    pub track: &'a [Fix],
    pub destination: Option<Point>,
    /// The ids of the trajectories that hold the voyage that it is on.
    pub own_voyage: Range<TrajectoryId>,
}

impl Query<'_> {
    /// Whether a trajectory is hidden from a replayed vessel, because it passed at the same time.
    #[inline(always)]
    pub fn is_in_company(
        &self,
        view: &View,
        params: &Parameters,
        id: TrajectoryId,
        index: usize,
    ) -> Result<bool, Damaged> {
        let now = self.track[self.track.len() - 1].time;
        Ok(params.hidden == Hidden::Company
            && now.seconds_since(view.trajectory(id)?.time(index)).abs() <= COMPANY_S)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Candidate {
    pub trajectory: TrajectoryId,
    pub pivot: u16,
    /// A snapshot refreshed from the live feed may hold the very voyage that the vessel is on.
    pub own_voyage: bool,
    /// It has been through the course filter.
    screened: bool,
    /// Until the candidate is measured, this is the distance to its pivot, a lower bound of HTD.
    pub htd_m: f32,
    pub ttd_m: Option<f32>,
    pub otrd_m: f64,
}

/// What the candidates seen so far amount to.
#[derive(Debug, Default)]
pub(super) struct Ranking {
    /// There are at most `k`, in ascending order of OTRD and then of id.
    pub best: Vec<Candidate>,
    /// The distance to the nearest pivot that passes the course filter. This and `other_ways` leave
    /// out the vessel's own voyage.
    pub off_route_m: Option<f32>,
    /// How many failed the course filter. All have been through it only if none passed.
    pub other_ways: usize,
    pub work: Work,
}

#[derive(Debug, Default)]
pub(super) struct Ranker {
    track: TrackByAge,
    course: Option<CourseFilter>,
    candidates: Vec<Candidate>,
    /// The candidates still to be tried. Each is its lower bound's bits above its index in
    /// `candidates`, because integers sort faster than candidates would.
    order: Vec<u64>,
    unsorted: Vec<u64>,
    /// These are the indexes of those in the batch that passed the course filter.
    passed: Vec<usize>,
    pub ranking: Ranking,
}

impl Ranking {
    /// A candidate further than this cannot enter the top k (S2). One exactly this far may, on a tie.
    #[inline(always)]
    pub fn bound_m(&self, params: &Parameters) -> f64 {
        let last = self.best.get(params.k - 1).filter(|_| params.settings.k_bound_pruning);
        last.map_or(f64::INFINITY, |last| last.otrd_m)
    }

    #[inline(always)]
    fn insert(&mut self, new: Candidate, k: usize) {
        let ahead = |old: &Candidate| (old.otrd_m, old.trajectory) < (new.otrd_m, new.trajectory);
        let place = self.best.iter().rposition(ahead).map_or(0, |index| index + 1);
        self.best.insert(place, new);
        self.best.truncate(k);
        debug_assert!(self.best.is_sorted_by_key(|found| (found.otrd_m, found.trajectory)));
    }
}

impl Ranker {
    pub fn reset(&mut self, params: &Parameters, query: &Query) {
        self.track.set(query.track);
        self.course = CourseFilter::new(query.track, params.settings.max_course_diff_deg);
        let mut best = std::mem::take(&mut self.ranking.best);
        best.clear();
        self.ranking = Ranking { best, ..Ranking::default() };
    }

    /// Takes one ring's pivots into the ranking.
    #[inline(always)]
    pub fn rank<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        params: &Parameters,
        query: &Query,
        pivots: &[Pivot],
        (nearness, buffer): (&Nearness, &mut IntermediateBuffer),
    ) -> Result<(), Damaged> {
        self.bound(view, params, query, pivots, nearness)?;
        let filtered_before = self.ranking.work.course_filtered;
        let mut measured = 0;
        while let size @ 1.. = self.sort_batch(params) {
            measured += self.run_batch(simd, view, params, size, buffer)?;
        }
        // A candidate that was pruned may still be the nearest that goes the vessel's way.
        for index in 0..self.candidates.len() {
            let Candidate { htd_m, screened, .. } = self.candidates[index];
            if self.ranking.off_route_m.is_none_or(|least_m| htd_m < least_m) && !screened {
                self.screen(view, index)?;
            }
        }
        let work = &mut self.ranking.work;
        work.candidates += pivots.len() as u64;
        work.k_bound_pruned +=
            pivots.len() as u64 - measured - (work.course_filtered - filtered_before);
        Ok(())
    }

    /// Bounds each OTRD from below by TTD and the track's last two points, with none of the
    /// candidate's own.
    #[inline(always)]
    fn bound(
        &mut self,
        view: &View,
        params: &Parameters,
        query: &Query,
        pivots: &[Pivot],
        nearness: &Nearness,
    ) -> Result<(), Damaged> {
        for pivot in pivots {
            view.trajectories.preload(view.keys.trajectory(pivot.key()).index());
        }
        self.candidates.clear();
        self.order.clear();
        for pivot in pivots {
            let trajectory = view.keys.trajectory(pivot.key());
            let index = view.keys.index(pivot.key());
            let record = view.trajectories.get(trajectory.index())?;
            if index >= usize::from(record.points) {
                return Err(view.point_leaves.damaged());
            }
            let own_voyage = query.own_voyage.contains(&trajectory);
            if own_voyage && params.hidden != Hidden::Nothing
                || query.is_in_company(view, params, trajectory, index)?
            {
                continue;
            }
            let ttd_m = match query.destination {
                Some(destination) => {
                    Some(distance_to_arc_m(destination, pivot.point(view)?, record.end))
                }
                None => None,
            };
            let htd_m = arc_m(pivot.chord2());
            let before_m = params.weights[1] * arc_m(nearness.least_chord2(trajectory));
            let otrd_m = params.otrd_m(htd_m.max(before_m), ttd_m);
            let place = self.candidates.len() as u64;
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
    #[inline(always)]
    fn sort_batch(&mut self, params: &Parameters) -> usize {
        // Rounding keeps the order, so this drops none that is within the bound.
        let bound = u64::from((self.ranking.bound_m(params) as f32).to_bits());
        self.order.retain(|place| place >> 32 <= bound);
        let size = self.order.len().min(BATCH);
        if size < self.order.len() {
            self.order.select_nth_unstable(size);
        }
        let Self { order, unsorted, .. } = self;
        unsorted.clear();
        unsorted.extend(&order[..size]);
        for_each_rank(unsorted, |index, rank| order[rank] = unsorted[index]);
        size
    }

    /// Takes the first `size` of `order` through three steps: load the points around the pivot,
    /// screen, and measure. Each turn does each step for a different candidate, so that what one
    /// step asked of memory has come by the next. Returns how many it measured in full.
    #[inline(always)]
    fn run_batch<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        params: &Parameters,
        size: usize,
        buffer: &mut IntermediateBuffer,
    ) -> Result<u64, Damaged> {
        debug_assert!(self.order[..size].is_sorted());
        self.passed.clear();
        // Those before `next` in `passed` have had their turn to be measured.
        let mut turn = 0;
        let mut next = 0;
        let mut measured = 0;
        let screening_turns = size + SCREEN_LAG;
        while turn < screening_turns || next < self.passed.len() {
            let bound_m = self.ranking.bound_m(params);
            if let Some((_, coming)) = self.contender(turn, size, bound_m) {
                view.prefetch_around(coming.trajectory, coming.pivot.into());
            }
            if let Some(place) = turn.checked_sub(SCREEN_LAG)
                && let Some((index, due)) = self.contender(place, size, bound_m)
                && self.screen(view, index)?
            {
                view.prefetch_past(due.trajectory, due.pivot.into());
                self.passed.push(index);
            }
            turn += 1;
            // Once all are screened, there is no other work to wait behind.
            let lag = if turn < screening_turns { MEASURE_LAG } else { 0 };
            if next + lag < self.passed.len() {
                measured +=
                    u64::from(self.measure(simd, view, params, self.passed[next], buffer)?);
                next += 1;
            }
            debug_assert!(self.passed.len() - next <= MEASURE_LAG);
        }
        self.order.drain(..size);
        Ok(measured)
    }

    /// The candidate at this place of the batch, with its index, if it may still enter the top k.
    #[inline(always)]
    fn contender(&self, place: usize, size: usize, bound_m: f64) -> Option<(usize, Candidate)> {
        let index = *self.order[..size].get(place)? as u32 as usize;
        Some((index, self.candidates[index])).filter(|(_, candidate)| candidate.otrd_m <= bound_m)
    }

    /// Applies the course filter.
    #[inline(always)]
    fn screen(&mut self, view: &View, index: usize) -> Result<bool, Damaged> {
        let candidate = &mut self.candidates[index];
        let ranking = &mut self.ranking;
        candidate.screened = true;
        let passes = match &self.course {
            Some(course) => {
                course.passes(&view.trajectory(candidate.trajectory)?, candidate.pivot.into())
            }
            None => true,
        };
        ranking.work.course_filtered += u64::from(!passes);
        ranking.other_ways += usize::from(!passes && !candidate.own_voyage);
        if ranking.off_route_m.is_none_or(|least_m| candidate.htd_m < least_m)
            && passes
            && !candidate.own_voyage
        {
            ranking.off_route_m = Some(candidate.htd_m);
        }
        Ok(passes)
    }

    /// Returns false if S2 cut it short.
    #[inline(always)]
    fn measure<S: Simd>(
        &mut self,
        simd: S,
        view: &View,
        params: &Parameters,
        index: usize,
        buffer: &mut IntermediateBuffer,
    ) -> Result<bool, Damaged> {
        let candidate = self.candidates[index];
        let bound_m = self.ranking.bound_m(params);
        if candidate.otrd_m > bound_m {
            return Ok(false);
        }
        debug_assert!(candidate.screened);
        let id = candidate.trajectory;
        let pivot = candidate.pivot.into();
        let trajectory = view.trajectory(id)?;
        let otrd_m = |htd_m| params.otrd_m(htd_m, candidate.ttd_m);
        let htd = Htd::new(simd, params, &self.track, trajectory, pivot, &mut self.ranking.work);
        let (htd_m, state) = htd.measure(buffer.recall(id), |htd_m| otrd_m(htd_m) > bound_m);
        buffer.keep(id, state);
        let Some(htd_m) = htd_m else { return Ok(false) };
        // The result will give the pivot's time.
        trajectory.prefetch_times(pivot, 0, 0);
        self.ranking.insert(Candidate { htd_m, otrd_m: otrd_m(htd_m), ..candidate }, params.k);
        Ok(true)
    }
}
