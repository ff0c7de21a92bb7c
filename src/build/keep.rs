//! Which trajectories a history keeps. This is the whole policy, and it reads no file and no clock.
//!
//! The thousandth crossing of a ferry adds nothing, while a lone voyage to a small port is all that
//! is known of that way. So a voyage is worth less as it ages, and far less for each newer one
//! that has gone its way. `cargo bench --bench search -- budget` measures what that costs.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64;

use crate::sphere::Point;
use crate::{Mmsi, Time};

const DAY_S: u32 = 86_400;
/// A day holds traffic if this many vessels sailed on it, so that stray dates use up no days.
const VESSELS_A_DAY: usize = 3;
/// Two voyages go the same way where they cross one cube of the first size in the same direction,
/// and end in one cube of the second.
const WATERS_CM: i32 = 1_000_000;
const END_CM: i32 = 500_000;
/// One part in this many of either limit is set aside for rare ways, however old.
const PARTS: u64 = 10;
/// Waters are far wider than this many steps.
const POINTS_A_SAMPLE: usize = 8;

pub(super) struct Limits {
    pub max_points: u64,
    pub max_trajectories: usize,
    /// How many days that hold traffic are kept, and the time after which no day can count yet.
    pub days: Option<(u32, Time)>,
}

/// Why a trajectory leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Removal {
    Expired,
    OverBudget,
    TooManyTrajectories,
}

impl Removal {
    pub const ALL: [Self; 3] = [Self::Expired, Self::OverBudget, Self::TooManyTrajectories];

    pub fn label(self) -> &'static str {
        match self {
            Self::Expired => "expired",
            Self::OverBudget => "over_budget",
            Self::TooManyTrajectories => "too_many_trajectories",
        }
    }

    /// What the user can do to keep more.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Expired => "raise history.keep_days",
            Self::OverBudget => "raise history.max_points",
            Self::TooManyTrajectories => "halve index.max_trajectory_points",
        }
    }
}

/// How a trajectory follows the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
    SameVoyage,
    /// The vessel stopped, and a forecast can follow it through the stop into this trajectory.
    AfterStop,
    Apart,
}

/// What the policy knows of a trajectory.
pub(super) struct Candidate {
    pub mmsi: Mmsi,
    pub first_time: Time,
    pub last_time: Time,
    pub points: u16,
    pub link: Link,
    pub end: Point,
    pub waters: Box<[Waters]>,
}

/// A cube of sea and a rough direction through it, as a hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Waters(u32);

impl Waters {
    /// Those that a trajectory of so many points crosses.
    pub fn along(points: usize, point: impl Fn(usize) -> Point) -> Box<[Self]> {
        let sample = |start: usize| {
            let from = point(start).0;
            let to = point((start + POINTS_A_SAMPLE).min(points - 1)).0;
            Self(hash(&[0, 1, 2].map(|axis| {
                let cube = from[axis].midpoint(to[axis]).div_euclid(WATERS_CM);
                2 * cube + i32::from(to[axis] > from[axis])
            })))
        };
        let mut waters: Vec<_> = (0..points).step_by(POINTS_A_SAMPLE).map(sample).collect();
        waters.dedup();
        waters.as_slice().into()
    }
}

fn hash(numbers: &[i32]) -> u32 {
    xxh3_64(bytemuck::cast_slice(numbers)) as u32
}

/// Says of each candidate why it leaves, if it does. They come in order of MMSI and then of time.
pub(super) fn removals(candidates: &[Candidate], limits: &Limits) -> Vec<Option<Removal>> {
    let first_day = limits.days.map_or(0, |(days, now)| first_day_kept(candidates, days, now));
    let has_expired = |it: &Candidate| day_of(it.last_time) < first_day;
    let mut removals: Vec<_> =
        candidates.iter().map(|it| has_expired(it).then_some(Removal::Expired)).collect();
    if points_in(candidates) <= limits.max_points && candidates.len() <= limits.max_trajectories {
        return removals;
    }

    let mut points = 0;
    let mut trajectories = 0;
    let mut excess = None;
    for outing in rare_first(candidates, by_worth(candidates), limits) {
        for index in outing.clone().rev() {
            if removals[index].is_none() {
                points += u64::from(candidates[index].points);
                trajectories += 1;
                let is_too_many = trajectories > limits.max_trajectories;
                excess = excess
                    .or((points > limits.max_points).then_some(Removal::OverBudget))
                    .or(is_too_many.then_some(Removal::TooManyTrajectories));
                removals[index] = excess;
            }
        }
        // An outing that does not fit leaves whole, unless it is most of the history.
        if excess.is_some() && points_in(&candidates[outing.clone()]) <= limits.max_points / 2 {
            removals[outing].iter_mut().for_each(|removal| *removal = removal.or(excess));
        }
    }
    removals
}

fn points_in(candidates: &[Candidate]) -> u64 {
    candidates.iter().map(|it| u64::from(it.points)).sum()
}

fn day_of(time: Time) -> u32 {
    time.0 / DAY_S
}

/// The latest day with traffic may have only just begun, so it is kept besides `days` whole ones.
fn first_day_kept(candidates: &[Candidate], days: u32, now: Time) -> u32 {
    let mut vessels = BTreeMap::<u32, (usize, Option<Mmsi>)>::new();
    for Candidate { mmsi, first_time, last_time, .. } in candidates {
        for day in day_of(*first_time)..=day_of(now.min(*last_time)) {
            let (count, latest) = vessels.entry(day).or_default();
            *count += usize::from(latest.replace(*mmsi) != Some(*mmsi));
        }
    }
    // In the quietest waters, no day has so many vessels.
    let enough = vessels.values().map(|&(count, _)| count).max().unwrap_or(0).min(VESSELS_A_DAY);
    let mut with_traffic = vessels.into_iter().filter(|&(_, (count, _))| count >= enough);
    with_traffic.nth_back(days as usize).map_or(0, |(day, _)| day)
}

/// Trajectories that leave together: a vessel's voyages for a day, or until it is long unheard.
///
/// A forecast follows a past vessel from one trajectory into the next. If a single crossing left,
/// its ferry would seem to drift from the end of the one before to the start of the one after.
fn outings(candidates: &[Candidate]) -> Vec<Range<usize>> {
    let mut outings = Vec::<Range<usize>>::new();
    for (index, candidate) in candidates.iter().enumerate() {
        let goes_on = |outing: &&mut Range<usize>| {
            let age_s = candidate.first_time.seconds_since(candidates[outing.start].first_time);
            candidate.link == Link::SameVoyage
                || candidate.link == Link::AfterStop && age_s < DAY_S.into()
        };
        match outings.last_mut().filter(goes_on) {
            Some(outing) => outing.end = index + 1,
            None => outings.push(index..index + 1),
        }
    }
    outings
}

/// The ways that an outing goes. Each is there twice, as anyone's and as this vessel's, because
/// a vessel's own past says most of where it will arrive.
fn ways(outing: &[Candidate]) -> Vec<u32> {
    let mut ways = Vec::new();
    for voyage in outing.chunk_by(|_, next| next.link == Link::SameVoyage) {
        let [x, y, z] = voyage[voyage.len() - 1].end.0.map(|axis| axis.div_euclid(END_CM));
        for waters in voyage.iter().flat_map(|it| &it.waters) {
            let key = [waters.0.cast_signed(), x, y, z, voyage[0].mmsi.0.cast_signed()];
            ways.extend([hash(&key[..4]), hash(&key)]);
        }
    }
    ways.sort_unstable();
    ways.dedup();
    ways
}

/// The outings, with those that are worth most for each of their points first.
fn by_worth(candidates: &[Candidate]) -> Vec<Range<usize>> {
    #[derive(Default)]
    struct Traffic {
        all: f32,
        newer: f32,
    }
    let mut outings = outings(candidates);
    outings.sort_by_key(|outing| Reverse(candidates[outing.end - 1].last_time));
    let mut traffic = HashMap::<u32, Traffic>::default();
    for way in outings.iter().flat_map(|outing| ways(&candidates[outing.clone()])) {
        traffic.entry(way).or_default().all += 1.0;
    }
    // Age is counted in newer points, so neither an outage nor a wrong date makes much of it.
    let mut age = 0;
    let with_worth = |range: Range<usize>| {
        let outing = &candidates[range.clone()];
        let worth_of = |way| {
            // A busy way is asked about more often, but its newest few voyages answer for it.
            let Traffic { all, newer } = traffic.entry(way).or_default();
            *newer += 1.0;
            *all / ((*newer + 1.0) * (*newer + 1.0) * (*newer + 1.0))
        };
        let worth: f32 = ways(outing).into_iter().map(worth_of).sum();
        age += points_in(outing);
        (worth / points_in(outing) as f32 / age as f32, range)
    };
    let mut worths: Vec<_> = outings.into_iter().map(with_worth).collect();
    worths.sort_by(|a, b| b.0.total_cmp(&a.0));
    worths.into_iter().map(|(_, outing)| outing).collect()
}

/// Moves to the front, as far as their part goes, the outings that cross waters in which none that
/// is worth more has been. Age alone would otherwise take the only voyage to a small port.
fn rare_first(
    candidates: &[Candidate],
    outings: Vec<Range<usize>>,
    limits: &Limits,
) -> Vec<Range<usize>> {
    let mut known = HashSet::default();
    let mut points = 0;
    let mut trajectories = 0;
    let mut spent = [0, 0];
    let (rare, others): (Vec<_>, Vec<_>) = outings.into_iter().partition(|range| {
        let outing = &candidates[range.clone()];
        let crossed = outing.iter().flat_map(|it| &it.waters);
        let is_rare = crossed.fold(false, |is_rare, waters| known.insert(waters.0) | is_rare);
        points += points_in(outing);
        trajectories += outing.len();
        // Those that are well within the limits need no help.
        let is_safe = points <= limits.max_points - limits.max_points / PARTS
            && trajectories <= limits.max_trajectories - limits.max_trajectories / PARTS as usize;
        let with_it = [spent[0] + points_in(outing), spent[1] + outing.len() as u64];
        let has_room = with_it[0] <= limits.max_points / PARTS
            && with_it[1] <= limits.max_trajectories as u64 / PARTS;
        let moves = is_rare && !is_safe && has_room;
        if moves {
            spent = with_it;
        }
        moves
    });
    [rare, others].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Chart;

    const NO_LIMITS: Limits =
        Limits { max_points: u64::MAX, max_trajectories: usize::MAX, days: None };

    /// Half an hour's voyage of 30 points, along one of many lanes that lie far apart.
    fn voyage(mmsi: u32, hour: u32, lane: u32) -> Candidate {
        let point =
            |step: usize| Chart::EQUATOR.at((f64::from(lane) * 1e5, step as f64 * 300.0)).point();
        Candidate {
            mmsi: Mmsi(mmsi),
            first_time: Time(hour * 3600),
            last_time: Time(hour * 3600 + 1800),
            points: 30,
            link: Link::Apart,
            end: point(29),
            waters: Waters::along(30, point),
        }
    }

    fn kept(candidates: &[Candidate], limits: Limits) -> Vec<usize> {
        let removals = removals(candidates, &limits);
        (0..candidates.len()).filter(|&index| removals[index].is_none()).collect()
    }

    /// The days that are left of these, each with so many vessels, when two are to be kept.
    fn days_kept(days: &[(u32, u32)]) -> Vec<u32> {
        let on_day =
            |&(day, vessels): &(u32, u32)| (0..vessels).map(move |it| voyage(it, 24 * day, 0));
        let mut candidates: Vec<_> = days.iter().flat_map(on_day).collect();
        candidates.sort_by_key(|it| it.mmsi);
        let kept = kept(&candidates, Limits { days: Some((2, Time(1000 * DAY_S))), ..NO_LIMITS });
        let days = kept.into_iter().map(|index| day_of(candidates[index].last_time));
        Vec::from_iter(std::collections::BTreeSet::from_iter(days))
    }

    #[test]
    fn only_days_that_hold_traffic_count() {
        assert_eq!(days_kept(&[(1, 5), (2, 5), (3, 5), (4, 5)]), [2, 3, 4]);
        assert_eq!(days_kept(&[(1, 5), (2, 5), (900, 5)]), [1, 2, 900], "an outage");
        assert_eq!(days_kept(&[(1, 5), (7, 2), (8, 1), (9, 2)]), [1, 7, 8, 9], "stray dates");
        assert_eq!(days_kept(&[(1, 5), (2000, 5), (2001, 5), (2002, 5)])[0], 1, "the future");
        assert_eq!(days_kept(&[(1, 1), (2, 1), (3, 1), (4, 1)]), [2, 3, 4], "quiet waters");
    }

    #[test]
    fn the_oldest_of_a_crowded_way_leave_and_a_rare_way_stays_under_either_limit() {
        let mut candidates = vec![voyage(0, 0, 1)];
        candidates.extend((1..=1000).map(|number| voyage(number, number, 0)));
        let by_points = Limits { max_points: 50 * 30 + 29, ..NO_LIMITS };
        let by_count = Limits { max_trajectories: 50, ..NO_LIMITS };
        assert_eq!(removals(&candidates, &by_points)[1], Some(Removal::OverBudget));
        assert_eq!(removals(&candidates, &by_count)[1], Some(Removal::TooManyTrajectories));
        for limits in [by_points, by_count] {
            assert_eq!(
                kept(&candidates, limits),
                Vec::from_iter([0].into_iter().chain(952..=1000))
            );
        }
    }

    #[test]
    fn what_has_expired_takes_none_of_the_budget() {
        let candidates = [(0, 1), (24, 0), (48, 0)].map(|(hour, lane)| voyage(1, hour, lane));
        let limits = Limits { max_points: 60, days: Some((1, Time(u32::MAX))), ..NO_LIMITS };
        assert_eq!(removals(&candidates, &limits), [Some(Removal::Expired), None, None]);
    }

    #[test]
    fn no_voyage_loses_its_end_and_no_hole_is_short_enough_to_be_followed_across() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut next = |hour| {
            let link = if hour > 0 && random.bool() { Link::SameVoyage } else { Link::AfterStop };
            Candidate { link, ..voyage(1, hour, if random.u8(..50) == 0 { hour % 40 } else { 0 }) }
        };
        let candidates: Vec<_> = (0..1000).map(&mut next).collect();
        let mut holes = 0;
        for max_points in (3000..30_000).step_by(1000) {
            let kept = kept(&candidates, Limits { max_points, ..NO_LIMITS });
            assert!((max_points / 30 - 40..=max_points / 30).contains(&(kept.len() as u64)));
            let gaps = kept.windows(2).filter(|pair| pair[1] > pair[0] + 1);
            assert!(gaps.clone().all(|pair| candidates[pair[0] + 1].link == Link::AfterStop));
            assert!(gaps.clone().all(|pair| pair[1] - pair[0] > 24));
            holes += gaps.count();
        }
        assert!(holes > 20, "{holes}");
    }
}
