//! The shape of a track with no regard to time: its length, and how unlike another it is.

use geo::{LineString, Simplify};

use crate::sphere::{Point, RADIUS_M, arc_m};

/// Some archives round positions to so many millionths of a degree. A straight course is then a
/// staircase, and a fifth longer than it was.
const GRAINS_E6: [i32; 2] = [10_000, 1000];
/// A stair stands out from the line between two others by up to about this many grains.
const STAIR_HEIGHT: f64 = 1.0;
const GRAIN_SAMPLES: usize = 16;

/// Leaves out the corners that only rounding has made. Precise positions are all kept.
pub(super) fn without_stairs(points: Vec<Point>) -> Vec<Point> {
    let is_on_grid = |grain: &i32| {
        let mut sample = points.iter().step_by(points.len() / GRAIN_SAMPLES + 1);
        sample.all(|point| point.position().microdegrees().iter().all(|axis| axis % grain == 0))
    };
    let Some(grain) = GRAINS_E6.into_iter().find(is_on_grid) else { return points };
    let Some(first) = points.first().map(|point| point.position()) else { return points };
    let squeeze = first.lat().to_radians().cos();
    let flat = points.iter().map(|point| {
        let position = point.position();
        let east = (position.lon() - first.lon() + 540.0) % 360.0 - 180.0;
        (east * squeeze, position.lat())
    });
    let kept = LineString::from_iter(flat).simplify_idx(STAIR_HEIGHT * f64::from(grain) / 1e6);
    kept.into_iter().map(|index| points[index]).collect()
}

pub(super) fn steps_m(points: &[Point]) -> impl Iterator<Item = f64> + Clone {
    points.windows(2).map(|step| step[0].distance_m(step[1]))
}

/// Gives the point on the surface that lies so far from one point to another, from 0 to 1.
pub(super) fn between(from: Point, to: Point, share: f64) -> Point {
    let [from, to] = [from, to].map(|point| point.vector().0);
    let inside: [f64; 3] = std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * share);
    let scale = RADIUS_M * 100.0 / inside.iter().map(|axis| axis * axis).sum::<f64>().sqrt();
    Point(inside.map(|axis| (axis * scale) as i32))
}

/// A track as `N` points at equal distances along it, so that how often it reported does not matter.
#[derive(Clone, Debug)]
pub(crate) struct Sketch<const N: usize>([Point; N]);

impl<const N: usize> Sketch<N> {
    /// A track of no points has none.
    pub fn of(points: &[Point]) -> Option<Self> {
        let mut sketch = [*points.last()?; N];
        sketch[0] = points[0];
        let steps_m: Vec<_> = steps_m(points).collect();
        let spacing_m = steps_m.iter().sum::<f64>() / (N - 1) as f64;
        let mut sailed_m = 0.0;
        let mut next = 1;
        for (step, step_m) in points.windows(2).zip(steps_m) {
            while next < N - 1 && (next as f64) * spacing_m < sailed_m + step_m {
                let share = (next as f64 * spacing_m - sailed_m) / step_m;
                sketch[next] = between(step[0], step[1], share);
                next += 1;
            }
            sailed_m += step_m;
        }
        Some(Self(sketch))
    }

    /// Gives the discrete Fréchet distance as a squared chord, unless it is over `limit`. That is
    /// the shortest leash with which both can be walked from start to end, with no step back.
    pub fn frechet2(&self, other: &Self, limit: f32) -> Option<f32> {
        if self.0[N - 1].chord2(other.0[N - 1]) > limit {
            return None;
        }
        // Each cell is the shortest leash up to a pair of points. Only those within the limit can
        // lead anywhere, and in each row they lie in `open`.
        let mut row = [f32::INFINITY; N];
        let mut open = 0..0;
        for (index, own) in self.0.iter().enumerate() {
            let mut diagonal = if index == 0 { 0.0 } else { f32::INFINITY };
            let mut left = f32::INFINITY;
            let mut within = None;
            for (column, (cell, theirs)) in
                row.iter_mut().zip(&other.0).enumerate().skip(open.start)
            {
                let leash = own.chord2(*theirs).max(diagonal.min(*cell).min(left));
                left = if leash <= limit { leash } else { f32::INFINITY };
                diagonal = std::mem::replace(cell, left);
                if leash <= limit {
                    within.get_or_insert(column..column).end = column + 1;
                } else if column >= open.end {
                    break;
                }
            }
            open = within?;
        }
        Some(row[N - 1]).filter(|leash| leash.is_finite())
    }

    /// This is the leash that walking both in step needs, so the Fréchet distance is no longer.
    pub fn in_step2(&self, other: &Self) -> f32 {
        self.chords2(other).fold(0.0, f32::max)
    }

    /// Gives the mean distance between the two when they are walked in step.
    pub fn mean_apart_m(&self, other: &Self) -> f64 {
        self.chords2(other).map(|chord2| f64::from(arc_m(chord2))).sum::<f64>() / N as f64
    }

    fn chords2(&self, other: &Self) -> impl Iterator<Item = f32> {
        self.0.iter().zip(other.0).map(|(own, theirs)| own.chord2(theirs))
    }

    pub fn points(&self) -> &[Point] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Position;
    use crate::testing::Chart;

    #[test]
    fn rounded_positions_do_not_lengthen_a_track_and_a_real_corner_stays() {
        for west in [8.0, 179.7] {
            let at = |lat: f64, east: f64| {
                let round = |degrees: f64| (degrees * 100.0).round() / 100.0;
                let lon = (west + east + 180.0) % 360.0 - 180.0;
                Position::new(round(lat), round(lon)).unwrap().point()
            };
            let out =
                (0..300).map(|step| at(54.0 + f64::from(step) * 0.001, f64::from(step) * 0.002));
            let back = (0..=300)
                .map(|step| at(54.3 - f64::from(step) * 0.002, 0.6 + f64::from(step) * 0.001));
            let points: Vec<_> = out.chain(back).collect();
            let true_m: f64 = steps_m(&[points[0], points[300], points[600]]).sum();
            assert!(steps_m(&points).sum::<f64>() > 1.1 * true_m);
            let found_m: f64 = steps_m(&without_stairs(points)).sum();
            assert!((found_m / true_m - 1.0).abs() < 0.02, "{found_m} for {true_m}");
        }
    }

    #[test]
    fn a_sketch_is_evenly_spaced_however_the_track_was_sampled() {
        let at = |place| Chart { origin: (60.0, 180.0) }.at(place).point();
        let track = [(0.0, 0.0), (0.0, 0.0), (10.0, 0.0), (2000.0, 0.0), (2000.0, 2000.0)].map(at);
        let even = [(0.0, 0.0), (1000.0, 0.0), (2000.0, 0.0), (2000.0, 1000.0), (2000.0, 2000.0)];
        let sketch = Sketch::<5>::of(&track).unwrap();
        assert!(arc_m(sketch.in_step2(&Sketch(even.map(at)))) < 1.0);
        assert_eq!(Sketch::<5>::of(&track[..1]).unwrap().0, [track[0]; 5]);
    }
}
