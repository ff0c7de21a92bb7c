//! The past voyages most like a whole track.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Engine;
use crate::Position;
use crate::sphere::{arc_m, chord2_covering};
use crate::svti::{Damaged, TrajectoryId};
use crate::voyages::{Sketch, Voyage, Voyages};

/// The measure compares this many points of each track.
const POINTS: usize = 128;

/// A past voyage like a whole track.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Similar<'a> {
    /// The two can be followed from start to end without ever being further apart than this.
    pub distance_m: f64,
    /// The voyage.
    pub voyage: Voyage<'a>,
}

impl Engine {
    /// The snapshot's voyages, to list, to find routes among, and to compare tracks with. Their
    /// ports are those of the `destination` settings. [`voyages`](crate::voyages) has an example.
    ///
    /// # Errors
    /// If a block that it reads is corrupt.
    pub fn voyages(&self) -> Result<Voyages<'_>, Damaged> {
        Voyages::new(self.snapshot(), self.ends()?, self.gazetteer())
    }
}

impl<'a> Voyages<'a> {
    /// The `k` voyages most like a whole track, the most similar first.
    ///
    /// The measure is the discrete Fréchet distance between 128 points at equal distances along
    /// each. So direction matters, and speed and the rate of reports do not. The answer is that of
    /// a linear scan, in which the voyage stored first wins a tie. It reads every trajectory's
    /// entry, and the points only of voyages that end near enough to be among the best.
    ///
    /// # Errors
    /// If a block that it reads is corrupt.
    pub fn similar(&self, track: &[Position], k: usize) -> Result<Vec<Similar<'a>>, Damaged> {
        let points: Vec<_> = track.iter().map(|position| position.point()).collect();
        let Some(sketch) = Sketch::<POINTS>::of(&points).filter(|_| k > 0) else {
            return Ok(Vec::new());
        };
        let start = points[0];
        let end = points[points.len() - 1];

        // Squared chords are never negative, so their bits are in the same order as they are.
        let entries = self.snapshot().view()?.trajectories.all()?;
        let by_end = entries
            .iter()
            .zip(0..)
            .map(|(entry, id)| Reverse((entry.end.chord2(end).to_bits(), id)));
        let mut by_end: BinaryHeap<_> = by_end.collect();
        let mut best = BinaryHeap::new();
        let mut limit = f32::INFINITY;
        let mut end_limit = f32::INFINITY;
        while let Some(Reverse((end2, id))) = by_end.pop()
            && f32::from_bits(end2) <= end_limit
        {
            let id = TrajectoryId(id);
            if let Some(pieces) = self.ending_with(id)?
                && pieces.departure().0.chord2(start) <= limit
                && let Some(leash) =
                    Sketch::of(&pieces.line()).and_then(|other| sketch.frechet2(&other, limit))
            {
                best.push((leash.to_bits(), id));
                if best.len() > k {
                    best.pop();
                }
                if let Some(&(worst, _)) = best.peek().filter(|_| best.len() == k) {
                    limit = f32::from_bits(worst);
                    let stay_m = self.snapshot().info().track.stop_radius_m;
                    end_limit = chord2_covering(f64::from(arc_m(limit)) + stay_m);
                }
            }
        }

        let mut found = Vec::new();
        for (leash, id) in best.into_sorted_vec() {
            if let Some(pieces) = self.ending_with(id)? {
                let distance_m = arc_m(f32::from_bits(leash)).into();
                found.push(Similar { distance_m, voyage: self.describe(pieces)? });
            }
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::EngineSettings;
    use crate::sphere::Point;
    use crate::svti::IndexSettings;
    use crate::testing::{Built, Chart, short_segments, untidy_traffic, wander};
    use crate::voyages::Selection;

    /// This is Eiter and Mannila's whole table, with nothing left out.
    fn frechet2(a: &[Point], b: &[Point]) -> f32 {
        let mut table = vec![vec![f32::INFINITY; b.len() + 1]; a.len() + 1];
        table[0][0] = 0.0;
        for (i, j) in (0..a.len()).flat_map(|i| (0..b.len()).map(move |j| (i, j))) {
            let before = table[i][j].min(table[i][j + 1]).min(table[i + 1][j]);
            table[i + 1][j + 1] = a[i].chord2(b[j]).max(before);
        }
        table[a.len()][b.len()]
    }

    fn sketch(track: &[Position]) -> Sketch<POINTS> {
        Sketch::of(&track.iter().map(|at| at.point()).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn the_best_are_those_of_a_linear_scan() {
        let mut rng = fastrand::Rng::with_seed(23);
        let mut reports = untidy_traffic(&mut rng, 6, 40);
        // Twins tie.
        let twins = reports
            .iter()
            .filter(|it| it.mmsi == 1)
            .map(|it| crate::Report { mmsi: 9, ..it.clone() });
        reports.extend(twins.collect::<Vec<_>>());
        let index = IndexSettings { max_trajectory_points: 32, ..short_segments() };
        let built = Built::new(&reports, &Default::default(), &index);
        let mut settings = EngineSettings::default();
        settings.destination.gazetteer = false;
        let engine = Engine::new(built.open(), &settings).unwrap();
        let voyages = engine.voyages().unwrap();
        let all = voyages.list(None, None, &Selection::default()).unwrap();
        assert!(all.len() > 50 && all.iter().any(|it| it.trajectories.len() > 1));

        let line = |voyage: &Voyage| voyage.points().map(|(_, at)| at).collect::<Vec<_>>();
        let mut tracks: Vec<_> = all.iter().step_by(7).map(line).collect();
        for points in [1, 2, 10, 40, 200] {
            tracks.push(
                wander(&mut rng, points, 300.0, false)
                    .into_iter()
                    .map(|it| Chart::EQUATOR.at(it))
                    .collect(),
            );
        }
        for track in tracks {
            let own = sketch(&track);
            let apart = |voyage| frechet2(own.points(), sketch(&line(voyage)).points());
            let mut scanned: Vec<_> =
                all.iter().map(|it| (apart(it), it.trajectories.start)).collect();
            scanned.sort_by(|a, b| a.0.total_cmp(&b.0));
            for k in [0, 1, 5, all.len() + 1] {
                let expected =
                    scanned.iter().take(k).map(|&(leash, id)| (f64::from(arc_m(leash)), id));
                let found = voyages.similar(&track, k).unwrap();
                let found = found.iter().map(|it| (it.distance_m, it.voyage.trajectories.start));
                assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
            }
        }
    }
}
