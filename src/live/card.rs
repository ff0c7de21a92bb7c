//! What is shown of one vessel, kept small: there may be 200,000, and few are ever read whole.

use serde::{Deserialize, Serialize};

use crate::search::{Answer, Match, Visit};
use crate::sphere::Point;
use crate::track::Fix;
use crate::{Position, Time};

#[derive(Clone)]
pub(crate) struct Card {
    pub name: Option<Box<str>>,
    /// The result without its matches.
    pub headline: Answer,
    /// The kept point before the result's.
    pub previous: Option<(Time, Position)>,
    /// The track and the matches as differences in varints, which halves them.
    packed: Box<[u8]>,
}

/// A point's time, latitude and longitude, less those of the point before.
type PackedFix = [i32; 3];
/// An index, then the time and the three coordinates less the vessel's own.
type PackedVisit = (u32, [i32; 4]);

#[derive(Serialize, Deserialize)]
struct PackedMatch {
    trajectory: u32,
    mmsi: u32,
    /// None when it is the HTD, as it is with no destination.
    distance_m: Option<f64>,
    htd_m: f32,
    ttd_m: Option<f32>,
    visits: [PackedVisit; 2],
}

impl Card {
    pub(super) fn new(
        name: Option<&str>,
        track: &[Fix],
        answer: &Answer,
        scratch: &mut Vec<u8>,
    ) -> Self {
        let mut before = [0; 3];
        let pack_fix = |fix: &Fix| {
            let [lat, lon] = fix.position.microdegrees();
            let this = [fix.time.0.cast_signed(), lat, lon];
            minus(this, std::mem::replace(&mut before, this))
        };
        let origin = origin(answer);
        let pack_match = |found: &Match| PackedMatch {
            trajectory: found.trajectory,
            mmsi: found.mmsi,
            distance_m: Some(found.distance_m).filter(|&otrd| otrd != f64::from(found.htd_m)),
            htd_m: found.htd_m,
            ttd_m: found.ttd_m,
            visits: [found.pivot, found.end]
                .map(|visit| (visit.index, minus(numbers(visit.time, visit.point), origin))),
        };
        let fixes: Vec<PackedFix> = track.iter().map(pack_fix).collect();
        let matches: Vec<_> = answer.matches.iter().map(pack_match).collect();
        scratch.clear();
        postcard::to_io(&(fixes, matches), &mut *scratch).expect("a Vec takes any bytes");

        let (destination, forecast) = (answer.destination.clone(), answer.forecast.clone());
        Self {
            name: name.map(Box::from),
            headline: Answer { matches: Vec::new(), destination, forecast, ..*answer },
            previous: track.last_chunk().map(|[fix, _]| (fix.time, fix.position)),
            packed: scratch.as_slice().into(),
        }
    }

    /// The track, oldest point first, and the whole result, both exactly as they were given.
    pub fn unpack(&self) -> (Vec<(Time, Position)>, Answer) {
        let (fixes, matches): (Vec<PackedFix>, Vec<PackedMatch>) =
            postcard::from_bytes(&self.packed).expect("they were packed in this process");
        let mut sum = [0; 3];
        let unpack_fix = |step| {
            sum = plus(sum, step);
            let [time, lat, lon] = sum;
            Some((Time(time.cast_unsigned()), Position::from_microdegrees([lat, lon])?))
        };
        let origin = origin(&self.headline);
        let unpack_match = |PackedMatch { trajectory, mmsi, distance_m, htd_m, ttd_m, visits }| {
            let [pivot, end] = visits.map(|(index, offset)| {
                let [time, point @ ..] = plus(origin, offset);
                Visit { index, time: Time(time.cast_unsigned()), point: Point(point) }
            });
            let distance_m = distance_m.unwrap_or(htd_m.into());
            Match { trajectory, mmsi, distance_m, htd_m, ttd_m, pivot, end }
        };
        let matches = matches.into_iter().map(unpack_match).collect();
        (
            fixes.into_iter().filter_map(unpack_fix).collect(),
            Answer { matches, ..self.headline.clone() },
        )
    }
}

fn origin(answer: &Answer) -> [i32; 4] {
    numbers(answer.time, answer.position.point())
}

fn numbers(time: Time, Point([x, y, z]): Point) -> [i32; 4] {
    [time.0.cast_signed(), x, y, z]
}

fn minus<const N: usize>(a: [i32; N], b: [i32; N]) -> [i32; N] {
    std::array::from_fn(|at| a[at].wrapping_sub(b[at]))
}

fn plus<const N: usize>(a: [i32; N], b: [i32; N]) -> [i32; N] {
    std::array::from_fn(|at| a[at].wrapping_add(b[at]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::Declared;
    use crate::search::{Engine, EngineSettings, Memo, Outcome};
    use crate::testing::{Built, Chart, wander};
    use crate::track::Vessel;

    #[test]
    fn a_card_gives_back_the_track_and_the_very_result() {
        let (chart, mut rng) = (Chart { origin: (-17.0, 180.0) }, fastrand::Rng::with_seed(1));
        let mut voyage = |mmsi| chart.voyage(mmsi, 0, wander(&mut rng, 60, 300.0, false));
        let history = Built::whole(&(1..40).flat_map(&mut voyage).collect::<Vec<_>>());
        let mut matcher =
            Engine::new(history.open(), &EngineSettings::default()).unwrap().matcher();
        let (mut vessel, mut memo, mut live) = (Vessel::default(), Memo::default(), voyage(99));
        live[30].destination = Some(Declared::Position(chart.at((5000.0, 0.0))));
        for report in live {
            let outcome = matcher.update(&mut vessel, &mut memo, &report).unwrap();
            let Outcome::Answer(answer) = outcome else { panic!("every point is kept") };
            let (track, unpacked) =
                Card::new(None, vessel.track(), answer, &mut Vec::new()).unpack();
            assert!(!answer.matches.is_empty());
            assert_eq!(format!("{unpacked:?}"), format!("{answer:?}"));
            assert!(vessel.track().iter().map(|fix| (fix.time, fix.position)).eq(track));
        }
    }
}
