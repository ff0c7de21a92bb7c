//! A bounded sample of the traffic in an area, to draw it by.

use std::ops::Range;

use fearless_simd::Level;

use super::format::Segment;
use super::{Damaged, Snapshot, Trajectory};
use crate::Position;
use crate::sphere::chord2_covering;

/// How many segments may be tested for each one that is wanted.
const TESTS_PER_SEGMENT: usize = 4;

/// Some of an area's segments, spread evenly over it.
pub(crate) struct Sample<'a> {
    /// Each one's trajectory, and the indexes of its points there.
    pub segments: Vec<(Trajectory<'a>, Range<usize>)>,
    /// How many of the area's segments each one stands for: 1 if none was left out.
    pub weight: f32,
}

impl Snapshot {
    /// At most `limit` of the segments whose boxes come within `radius_m` of `centre`.
    ///
    /// It reads at most `limit` nodes on each level of the tree, and a few times that many
    /// segments, however many the area holds. Neighbouring leaves are neighbours on the water, so
    /// every n-th is a fair sample.
    pub(crate) fn sample_near(
        &self,
        centre: Position,
        radius_m: f64,
        limit: usize,
    ) -> Result<Sample<'_>, Damaged> {
        let view = self.view()?;
        let centre = centre.point();
        let reach = chord2_covering(radius_m);
        if view.segment_tree.is_empty() {
            return Ok(Sample { segments: Vec::new(), weight: 1.0 });
        }
        let subtrees = view.segment_tree.subtrees_within(Level::new(), centre, reach, limit)?;
        let candidates: usize = subtrees.iter().map(Range::len).sum();
        let tested = candidates.min(TESTS_PER_SEGMENT * limit);

        // Every subtree but the last is as wide as the first.
        let width = subtrees.first().map_or(1, Range::len);
        let mut inside: Vec<&Segment> = Vec::new();
        for candidate in spread(candidates, tested) {
            let leaf = subtrees[candidate / width].start + candidate % width;
            let segment = view.segment_at_leaf(leaf as u32)?;
            inside.extend((segment.bounds.chord2(centre) <= reach).then_some(segment));
        }

        let mut segments = Vec::new();
        for segment in spread(inside.len(), limit).map(|index| inside[index]) {
            let trajectory = view.trajectory(segment.trajectory)?;
            segments.push((trajectory, trajectory.span(segment)));
        }
        let in_area = inside.len() as f32 * (candidates as f32 / tested.max(1) as f32);
        Ok(Sample { weight: (in_area / segments.len().max(1) as f32).max(1.0), segments })
    }
}

/// Up to `count` evenly spaced indexes under `len`.
fn spread(len: usize, count: usize) -> impl Iterator<Item = usize> {
    let count = count.min(len) as u64;
    (0..count).map(move |step| (step * len as u64 / count) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Built, Chart, wander};

    #[test]
    fn a_sample_is_whole_under_its_limit_and_weighs_the_same_over_it() {
        let chart = Chart { origin: (10.0, 180.0) };
        let mut rng = fastrand::Rng::with_seed(1);
        let voyage = |mmsi| chart.voyage(mmsi, 0, wander(&mut rng, 100, 300.0, false));
        let built = Built::whole(&(1..400).flat_map(voyage).collect::<Vec<_>>());
        let snapshot = built.open();
        let centre = chart.at((0.0, 0.0));
        let view = snapshot.view().unwrap();
        for radius_m in [200.0, 2000.0, 4000.0, 1e6] {
            let all = view.segments.all().unwrap().iter();
            let reach = chord2_covering(radius_m);
            let expected = all.filter(|it| it.bounds.chord2(centre.point()) <= reach).count();

            let whole = snapshot.sample_near(centre, radius_m, expected).unwrap();
            assert_eq!((whole.segments.len(), whole.weight), (expected, 1.0));
            let part = snapshot.sample_near(centre, radius_m, expected / 5).unwrap();
            let estimate = part.segments.len() as f32 * part.weight;
            assert!(part.segments.len() <= expected / 5);
            assert!((estimate / expected as f32 - 1.0).abs() < 0.15, "{estimate} for {expected}");
        }
    }

    #[test]
    fn the_walk_stays_bounded_when_a_small_part_of_the_history_is_crowded() {
        const LIMIT: usize = 10;
        let mut rng = fastrand::Rng::with_seed(2);
        // One voyage in twenty is in the area, and the rest are far away.
        let chart = |mmsi| Chart { origin: (0.0, f64::from(mmsi % 20)) };
        let voyage = |mmsi| chart(mmsi).voyage(mmsi, 0, wander(&mut rng, 60, 100.0, false));
        let built = Built::whole(&(1..1600).flat_map(voyage).collect::<Vec<_>>());
        let snapshot = built.open();
        let centre = Chart::EQUATOR.at((0.0, 0.0));
        let tree = snapshot.view().unwrap().segment_tree;
        let reach = chord2_covering(30e3);
        let walk = |limit| tree.subtrees_within(Level::new(), centre.point(), reach, limit);

        let all = walk(usize::MAX).unwrap();
        let bounded = walk(LIMIT).unwrap();
        assert!(all.len() > 64 * LIMIT && bounded.len() <= 16 * LIMIT, "{}", bounded.len());
        assert!(all.iter().all(|leaf| bounded.iter().any(|it| it.contains(&leaf.start))));
        let sample = snapshot.sample_near(centre, 30e3, LIMIT).unwrap();
        assert_eq!(sample.segments.len(), LIMIT);
        assert!((sample.weight * LIMIT as f32 / all.len() as f32 - 1.0).abs() < 0.2);
    }
}
