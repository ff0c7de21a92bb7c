//! Finds each time that a vessel went from one waypoint to another.
//!
//! A passage may be a part of a voyage, or may span several with waits between them, or
//! stretches beyond coverage.

use std::ops::Range;

use super::catalogue::{SHIFT_M, Voyages};
use super::line::between;
use super::link::Gap;
use super::voyage::{EndKind, Pieces};
use super::waypoint::Waypoint;
use crate::Time;
use crate::sphere::{Point, chord2_covering};
use crate::svti::{Damaged, TrajectoryId};

/// A vessel that lies for longer is laid up, and is no longer on its way anywhere.
const MAX_WAIT_S: i64 = 7 * 86_400;
/// A stay at a berth is a call once it is longer than a lock or a pilot takes.
const CALL_S: i64 = 2 * 3600;
/// A berth is a spot of this radius, in a port, at which this many voyages have come to rest.
/// Vessels at anchor are more scattered.
const BERTH_M: f64 = 50.0;
const BERTH_STOPS: usize = 3;
/// A step this long and this slow is a halt, such as a ferry's, that was too short to be a stop.
const HALT_S: i64 = 180;
const HALT_M_PER_S: f64 = 0.5;
/// A halt takes the place of another in the same port if it is this many times nearer to the
/// middle, as a berth is than the roads. Within `MIDDLE_M` of it, all are as near.
const NEARER_RATIO: f64 = 1.5;
const MIDDLE_M: f64 = 2000.0;
/// A vessel that makes good a speed in this range while out of coverage has had no time for a call.
const STEADY_M_PER_S: Range<f64> = 2.5..15.0;
/// That holds for this long.
const MAX_UNHEARD_S: i64 = 86_400;

/// A vessel's track through one or more voyages, with only waits between them.
pub(super) struct Chain {
    links: Vec<Link>,
}

#[derive(Clone, Copy)]
struct Link {
    point: Point,
    time: Time,
    /// At a stop, the vessel lay here, a little beyond the end of its voyage.
    rest: Point,
    /// A halt ends here, or the track begins.
    leaves: bool,
    /// A halt begins here, or the track ends.
    arrives: bool,
}

/// Where a vessel was at a waypoint.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    /// This is the index of the chain's last link that is not after it.
    link: usize,
    point: Point,
    pub time: Time,
    is_halt: bool,
    off_centre_m: f64,
}

impl Mark {
    /// Whether it is clearly the better of two marks of one visit.
    fn beats(self, other: Self) -> bool {
        match (self.is_halt, other.is_halt) {
            (true, true) => self.off_centre_m.max(MIDDLE_M) * NEARER_RATIO < other.off_centre_m,
            (false, false) => self.off_centre_m < other.off_centre_m,
            (is_halt, _) => is_halt,
        }
    }
}

impl Voyages<'_> {
    /// Says of each trajectory whether it may touch a waypoint. It reads boxes, and no points.
    pub(super) fn near(&self, waypoint: &Waypoint) -> Result<Vec<bool>, Damaged> {
        let entries = self.view.trajectories;
        let mut near = vec![false; entries.len()];
        let limit = chord2_covering(waypoint.reach_m + SHIFT_M);
        let segments = self.view.segments.all()?;
        for (index, segment) in segments.iter().enumerate() {
            // The step on to the next segment lies in neither box.
            let next = segments.get(index + 1).filter(|next| next.trajectory == segment.trajectory);
            let bounds = next.map_or(segment.bounds, |next| next.bounds.union(segment.bounds));
            if bounds.chord2(waypoint.centre) <= limit {
                *near.get_mut(segment.trajectory.index()).ok_or(entries.damaged())? = true;
            }
        }
        Ok(near)
    }

    /// Gives the ids of each run of a vessel's voyages that has only waits between them.
    pub(super) fn runs(
        &self,
        vessel: Range<TrajectoryId>,
    ) -> Result<Vec<Range<TrajectoryId>>, Damaged> {
        let mut runs = Vec::<Range<TrajectoryId>>::new();
        let mut before = None;
        for pieces in self.beginning_in(vessel) {
            let pieces = pieces?;
            match (runs.last_mut(), &before) {
                (Some(run), Some(before)) if self.carries_on(before, &pieces)? => {
                    run.end = pieces.ids.end
                }
                _ => runs.push(pieces.ids.clone()),
            }
            before = Some(pieces);
        }
        Ok(runs)
    }

    /// Whether a vessel only waited or went unheard between two voyages, and made no call at a port.
    fn carries_on(&self, before: &Pieces, after: &Pieces) -> Result<bool, Damaged> {
        let (rest, _) = before.rest();
        let (start, left) = after.departure();
        let stay_s = left.seconds_since(before.arrival.1);
        if before.kind != EndKind::Stop {
            let speed = rest.distance_m(start) / stay_s as f64;
            return Ok(STEADY_M_PER_S.contains(&speed) && stay_s <= MAX_UNHEARD_S);
        }
        let has_stayed = rest.distance_m(start) <= SHIFT_M && stay_s <= MAX_WAIT_S;
        let is_followed = has_stayed || Gap::between(before.rest(), (start, left)) == Gap::Bridged;
        let is_at_berth = || {
            let is_well_used = self.stops_within(rest, BERTH_M)?.nth(BERTH_STOPS - 1).is_some();
            Ok(is_well_used && self.port_at(rest).is_some())
        };
        Ok(is_followed && !(stay_s > CALL_S && is_at_berth()?))
    }

    pub(super) fn chain(&self, run: Range<TrajectoryId>) -> Result<Chain, Damaged> {
        let mut links = Vec::new();
        for pieces in self.beginning_in(run) {
            let first = links.len();
            let pieces = pieces?;
            pieces.visits().for_each(|(point, time)| {
                links.push(Link { point, time, rest: point, leaves: false, arrives: false })
            });
            let voyage = &mut links[first..];
            for index in 1..voyage.len() {
                let seconds = voyage[index].time.seconds_since(voyage[index - 1].time);
                let metres = || voyage[index].point.distance_m(voyage[index - 1].point);
                if seconds >= HALT_S && metres() < HALT_M_PER_S * seconds as f64 {
                    voyage[index - 1].arrives = true;
                    voyage[index].leaves = true;
                }
            }
            if let Some(link) = voyage.first_mut() {
                link.leaves = true;
                link.rest = self.rest_before(&pieces)?.unwrap_or(link.point);
            }
            if let Some(link) = voyage.last_mut() {
                link.arrives = true;
                link.rest = pieces.rest().0;
            }
        }
        Ok(Chain { links })
    }
}

impl Chain {
    /// Gives the departure and the arrival of each passage: from the vessel's last visit to one
    /// waypoint until its first to the other.
    pub fn passages(&self, from: &Waypoint, to: &Waypoint, voyages: &Voyages) -> Vec<[Mark; 2]> {
        let mut passages = Vec::new();
        let mut departure = None::<Mark>;
        let mut arrival = None::<Mark>;
        let mut has_left = false;
        let mut marks = Vec::new();
        for (index, link) in self.links.iter().enumerate() {
            has_left |= !from.reaches(link.point);
            if arrival.is_some() && !to.reaches(link.point) {
                passages.extend(departure.take().zip(arrival.take()).map(<[_; 2]>::from));
            }
            self.mark(index, link.arrives, [to, from], voyages, |mark| marks.push((mark, false)));
            self.mark(index, link.leaves, [from, to], voyages, |mark| marks.push((mark, true)));
            marks.sort_by_key(|(mark, _)| mark.time);
            for (mark, is_departure) in marks.drain(..) {
                if !is_departure {
                    let is_later = departure.is_some_and(|left| left.time < mark.time);
                    if is_later && arrival.is_none_or(|first| mark.beats(first)) {
                        arrival = Some(mark);
                    }
                } else if let Some(came) = arrival.take() {
                    passages.extend(departure.replace(mark).map(|left| [left, came]));
                    has_left = false;
                } else if has_left || departure.is_none_or(|earlier| !earlier.beats(mark)) {
                    departure = Some(mark);
                    has_left = false;
                }
            }
        }
        passages.extend(departure.zip(arrival).map(<[_; 2]>::from));
        passages
    }

    /// Finds a waypoint's marks at a link, and on the step that follows it.
    #[inline]
    fn mark(
        &self,
        index: usize,
        halts: bool,
        [own, other]: [&Waypoint; 2],
        voyages: &Voyages,
        mut each: impl FnMut(Mark),
    ) {
        let mut found = |point: Point, time, is_halt| {
            let off_centre_m = if own.is_drawn() { 0.0 } else { point.distance_m(own.centre) };
            // Where two ports or circles overlap, each has the waters that are nearer to it.
            if other.is_drawn() || off_centre_m <= point.distance_m(other.centre) {
                each(Mark { link: index, point, time, is_halt, off_centre_m });
            }
        };
        let link = self.links[index];
        if halts && [link.point, link.rest].iter().any(|&point| own.holds(point, voyages)) {
            found(link.point, link.time, true);
        }
        let Some(next) = self.links.get(index + 1) else { return };
        let seconds = next.time.seconds_since(link.time);
        for share in own.passes(self.links[index.saturating_sub(1)].point, link.point, next.point) {
            // Nothing is known of the way that a vessel took through a gap in reception.
            let is_heard = seconds <= voyages.snapshot.info().track.max_gap_s.into();
            if is_heard || link.point.distance_m(next.point) <= SHIFT_M {
                let time = link.time.offset_by((share * seconds as f64).round() as i32);
                found(between(link.point, next.point, share), time, false);
            }
        }
    }

    pub fn line(&self, [departure, arrival]: [Mark; 2]) -> Vec<Point> {
        let sailed = self.links[departure.link + 1..=arrival.link].iter().map(|link| link.point);
        let mut line: Vec<_> = [departure.point].into_iter().chain(sailed).collect();
        line.extend(Some(arrival.point).filter(|_| !arrival.is_halt));
        line
    }
}
