//! The paper's partition of a trajectory into the segments whose boxes have the least total area.

use std::ops::RangeInclusive;

use crate::track::Fix;

/// The best way found to cut the points before some index.
#[derive(Clone, Copy)]
struct Cut {
    area: f64,
    last_length: usize,
}

const NO_CUT: Cut = Cut { area: f64::INFINITY, last_length: 0 };

/// Returns the index after each segment's last point.
///
/// Some counts have no partition into `lengths`, such as 55 into 30 to 50. Those get one shorter
/// segment, wherever it costs least.
pub(super) fn partition(points: &[[f32; 2]], lengths: RangeInclusive<usize>) -> Vec<u16> {
    let (shortest, longest) = lengths.into_inner();
    let needs_short = points.len().div_ceil(longest) * shortest > points.len();
    // The best cuts with no short segment, and with exactly one.
    let mut regular = vec![NO_CUT; points.len() + 1];
    let mut with_short = vec![NO_CUT; if needs_short { points.len() + 1 } else { 0 }];
    regular[0].area = 0.0;

    for end in 1..=points.len() {
        let (mut low, mut high) = (points[end - 1], points[end - 1]);
        let mut best = NO_CUT;
        let mut best_with_short = NO_CUT;
        for length in 1..=longest.min(end) {
            let start = end - length;
            for axis in 0..2 {
                let value = points[start][axis];
                low[axis] = if value < low[axis] { value } else { low[axis] };
                high[axis] = if value > high[axis] { value } else { high[axis] };
            }
            if length < shortest && !needs_short {
                continue;
            }
            let area = f64::from(high[0] - low[0]) * f64::from(high[1] - low[1]);
            if length >= shortest {
                best.consider(regular[start].area + area, length);
            }
            if needs_short {
                let before = if length < shortest { regular[start] } else { with_short[start] };
                best_with_short.consider(before.area + area, length);
            }
        }
        regular[end] = best;
        if needs_short {
            with_short[end] = best_with_short;
        }
    }

    let mut ends = Vec::new();
    let mut end = points.len();
    let mut short_ahead = needs_short;
    while end > 0 {
        ends.push(end as u16);
        let length = if short_ahead { with_short[end] } else { regular[end] }.last_length;
        short_ahead &= length >= shortest;
        end -= length;
    }
    ends.reverse();
    ends
}

impl Cut {
    #[inline(always)]
    fn consider(&mut self, area: f64, last_length: usize) {
        *self =
            std::hint::select_unpredictable(area < self.area, Self { area, last_length }, *self);
    }
}

/// Microdegrees north and east of the first fix, with no seam at the antimeridian. Scaling an axis
/// scales every area alike, so the best partition needs no correction for latitude.
pub(super) fn flatten(fixes: &[Fix]) -> Vec<[f32; 2]> {
    const TURN: i64 = 360_000_000;
    let [first_lat, mut last_lon] = fixes[0].position.microdegrees();
    let mut east = 0;
    let place = |fix: &Fix| {
        let [lat, lon] = fix.position.microdegrees();
        east += (i64::from(lon - last_lon) + TURN / 2).rem_euclid(TURN) - TURN / 2;
        last_lon = lon;
        [(lat - first_lat) as f32, east as f32]
    };
    fixes.iter().map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn area(points: &[[f32; 2]]) -> f64 {
        let side = |axis: usize| {
            let values = points.iter().map(|point| f64::from(point[axis]));
            values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
        };
        side(0) * side(1)
    }

    fn exhaustive(points: &[[f32; 2]], lengths: &RangeInclusive<usize>, may_be_short: bool) -> f64 {
        let rest = |length: usize| {
            exhaustive(&points[length..], lengths, may_be_short && length >= *lengths.start())
        };
        let options = (1..=points.len().min(*lengths.end()))
            .filter(|length| may_be_short || lengths.contains(length))
            .map(|length| area(&points[..length]) + rest(length));
        if points.is_empty() { 0.0 } else { options.fold(f64::INFINITY, f64::min) }
    }

    fn spans(ends: &[u16]) -> Vec<std::ops::Range<usize>> {
        let starts = [0].iter().chain(ends);
        starts.zip(ends).map(|(&start, &end)| start.into()..end.into()).collect()
    }

    #[test]
    fn equals_exhaustive_search() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..3000 {
            let points: Vec<_> =
                (0..rng.usize(1..15)).map(|_| [(); 2].map(|()| f32::from(rng.u8(..20)))).collect();
            let shortest = rng.usize(1..6);
            let lengths = shortest..=shortest + rng.usize(..3);
            let regular = exhaustive(&points, &lengths, false);
            let best =
                if regular.is_finite() { regular } else { exhaustive(&points, &lengths, true) };

            let spans = spans(&partition(&points, lengths.clone()));
            let odd = spans.iter().filter(|span| !lengths.contains(&span.len())).count();
            assert_eq!(odd, usize::from(regular.is_infinite()));
            assert_eq!(spans.into_iter().map(|span| area(&points[span])).sum::<f64>(), best);
        }
    }

    #[test]
    fn counts_that_the_paper_cannot_cut_lose_no_point() {
        for count in 1..=130 {
            let points: Vec<_> = (0..count).map(|i| [i as f32, (i * i % 17) as f32]).collect();
            let lengths: Vec<_> =
                spans(&partition(&points, 30..=50)).iter().map(|span| span.len()).collect();
            assert_eq!(lengths.iter().sum::<usize>(), count);
            assert!(lengths.iter().all(|length| (1..=50).contains(length)));
            let short = lengths.iter().filter(|&&length| length < 30).count();
            assert_eq!(short, usize::from(count < 30 || (51..=59).contains(&count)), "{count}");
        }
    }
}
