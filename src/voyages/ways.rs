//! Sorts the passages between two waypoints into distinct ways.

use super::line::{Sketch, steps_m};
use crate::sphere::{Point, chord2_covering};

/// Passages go the same way if they keep within this share of their usual length of each other.
const APART_SHARE: f64 = 0.06;
/// A fairway is as wide as this, however short the route.
const MIN_APART_M: f64 = 500.0;
/// This many points are a fiftieth of the length apart, which is well within `APART_SHARE`.
const POINTS: usize = 48;
/// The middle of a way is sought among this many passages, so the cost grows with their number
/// and not with its square.
const SAMPLED: usize = 48;
/// Passages are only the fringe of a way if one in this many of that way's are near to them.
const FRINGE_ONE_IN: usize = 5;
/// Passages that are left after this many rounds are too various to be usual.
const MAX_ROUNDS: usize = 12;

/// The shape of one passage.
pub(super) struct Course {
    pub sketch: Sketch<POINTS>,
    /// If it has a long gap in reception, these are some of the points at which it was heard,
    /// between its ends.
    heard: Option<Vec<Point>>,
}

impl Course {
    pub fn of(line: &[Point]) -> Option<Self> {
        let sketch = Sketch::of(line)?;
        let has_gap = steps_m(line).fold(0.0, f64::max) > APART_SHARE * steps_m(line).sum::<f64>();
        let heard = || {
            line[..line.len() - 1]
                .iter()
                .copied()
                .skip(1)
                .step_by(line.len().div_ceil(POINTS))
                .collect()
        };
        Some(Self { sketch, heard: has_gap.then(heard) })
    }

    /// The straight line through a gap was not sailed, so it does not count against a passage.
    fn follows(&self, leader: &Self, limit: f32) -> bool {
        let is_beside =
            |&point: &Point| leader.sketch.points().iter().any(|it| it.chord2(point) <= limit);
        self.sketch.in_step2(&leader.sketch) <= limit
            || self.heard.as_ref().is_some_and(|heard| heard.iter().all(is_beside))
            || self.sketch.frechet2(&leader.sketch, limit).is_some()
    }
}

/// Gives the indexes of each way's passages. The commonest way and the most typical passage are first.
///
/// It takes the passage that most others follow, makes a way of all that do, and does the same
/// with the rest.
pub(super) fn sort_into_ways(courses: &[&Course], usual_length_m: f64) -> Vec<Vec<usize>> {
    let limit = chord2_covering((APART_SHARE * usual_length_m).max(MIN_APART_M));
    let follows = |one: usize, leader: usize| courses[one].follows(courses[leader], limit);
    let sample = |all: &[usize]| -> Vec<_> {
        all.iter().copied().step_by(all.len().div_ceil(SAMPLED)).collect()
    };
    let mut left: Vec<usize> = (0..courses.len()).collect();
    let mut ways = Vec::<Vec<usize>>::new();
    for _ in 0..MAX_ROUNDS {
        if left.is_empty() {
            break;
        }
        let candidates = sample(&left);
        let support = |&leader: &usize| {
            let followers = candidates.iter().filter(|&&one| follows(one, leader));
            let apart_m =
                followers.map(|&one| courses[one].sketch.mean_apart_m(&courses[leader].sketch));
            apart_m.fold((0, 0), |(count, nearness), metres| (count + 1, nearness - metres as i64))
        };
        let Some(leader) = candidates.iter().copied().max_by_key(support) else { break };
        let mut way = vec![leader];
        way.extend(
            left.extract_if(.., |&mut one| follows(one, leader)).filter(|&one| one != leader),
        );

        let has_fringe = |earlier: &&mut Vec<usize>| {
            let members = sample(earlier);
            let near = members.iter().filter(|&&member| follows(leader, member));
            near.count() * FRINGE_ONE_IN >= members.len()
        };
        match ways.iter_mut().find(has_fringe) {
            Some(earlier) => earlier.extend(way),
            None => ways.push(way),
        }
    }
    ways.sort_by_key(|way| std::cmp::Reverse(way.len()));
    ways
}
