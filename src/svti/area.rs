//! A bounded sample of the traffic in an area, to draw it by.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::{Damaged, Frontier, Snapshot, Trajectory};
use crate::Position;
use crate::sphere::chord2_covering;

/// How many segments are tested to estimate the share of them that an area holds.
const PROBES: usize = 1024;
/// An area with more than one segment in this many is sampled with no walk of the tree.
const LARGE_AREA: usize = 16;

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
    /// Neighbouring leaves are neighbours on the water, so every n-th is a fair sample.
    pub(crate) fn sample_near(
        &self,
        centre: Position,
        radius_m: f64,
        limit: usize,
    ) -> Result<Sample<'_>, Damaged> {
        let (view, centre, reach) = (self.view()?, centre.point(), chord2_covering(radius_m));
        let total = view.segments.len();
        let inside_among = |count: usize| {
            let mut inside = Vec::new();
            for leaf in spread(total, count).map(|leaf| leaf as u32) {
                let near = view.segment_at_leaf(leaf)?.bounds.chord2(centre) <= reach;
                inside.extend(near.then_some(leaf));
            }
            Ok::<_, Damaged>(inside)
        };
        let hits = inside_among(PROBES)?.len();
        let (leaves, tested) = if hits * LARGE_AREA > PROBES {
            let tested = total.min(limit * PROBES / hits);
            // With all in reach of the limit, none is left out for a poor estimate.
            let tested = if 2 * tested >= total { total } else { tested };
            (inside_among(tested)?, tested)
        } else {
            let (tree, mut frontier) = (view.segment_tree, Frontier::default());
            dispatch!(Level::new(), simd => tree.leaves_within(simd, centre, reach, &mut frontier))?;
            (frontier.leaves().to_vec(), total)
        };

        let mut segments = Vec::new();
        for index in spread(leaves.len(), limit) {
            let segment = view.segment_at_leaf(leaves[index])?;
            let trajectory = view.trajectory(segment.trajectory)?;
            segments.push((trajectory, trajectory.span(segment)));
        }
        let in_area = leaves.len() as f32 * (total as f32 / tested.max(1) as f32);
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
        let (chart, mut rng) = (Chart { origin: (10.0, 180.0) }, fastrand::Rng::with_seed(1));
        let voyage = |mmsi| chart.voyage(mmsi, 0, wander(&mut rng, 100, 300.0, false));
        let built = Built::whole(&(1..400).flat_map(voyage).collect::<Vec<_>>());
        let (snapshot, centre) = (built.open(), chart.at((0.0, 0.0)));
        let view = snapshot.view().unwrap();
        // The first is small enough for the tree, and the last holds everything.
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
}
