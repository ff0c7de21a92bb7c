//! Searches a sample of a snapshot's own points as if they were live.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::gates::{self, GateTrial};
use crate::forecast::{Basis, CALIBRATED_MIN};
use crate::report::Declared;
use crate::search::{Answer, Deviation, Engine, EngineSettings, Matcher, Memo};
use crate::sphere::Point;
use crate::svti::{Damaged, Snapshot, Trajectory, TrajectoryId};
use crate::track::{Fix, Vessel};
use crate::voyages::{Past, VoyageEnd, Whereabouts};
use crate::{Mmsi, Report, Time};

/// The sample is evenly spaced, with at most this many points and no closer together than this.
const MAX_SAMPLES: u64 = 5000;
const MIN_SPACING: u64 = 16;
/// Only a vessel with this many points, which made good this speed over this long, is judged.
/// Anything forecasts one that is at rest.
const MIN_TRACK_POINTS: usize = 10;
const UNDER_WAY_M_PER_S: f64 = 1.0;
const UNDER_WAY_S: i64 = 300;
/// The truth is not interpolated across a longer gap, unless the vessel moved less than this.
const MAX_GAP_S: i64 = 900;
const STILL_M: f64 = 750.0;

/// One answer, set against what the vessel did next.
pub(super) struct Trial {
    pub mmsi: Mmsi,
    pub basis: Basis,
    /// The error over the radius at each of [`CALIBRATED_MIN`], where the truth is known.
    pub errors: [Option<f32>; CALIBRATED_MIN.len()],
    pub arrival: Option<ArrivalTrial>,
    pub gate: Option<GateTrial>,
    pub deviation: Deviation,
}

pub(super) struct ArrivalTrial {
    pub probability: f32,
    /// This is how late the vessel came, or `None` if it ended somewhere else.
    pub lateness: Option<(f32, f32)>,
}

/// The trials in order of trajectory, so that the same snapshot always gives the same.
pub(super) fn trials(snapshot: Snapshot, ends: Vec<VoyageEnd>) -> Result<Vec<Trial>, Damaged> {
    let samples = samples(&snapshot)?;
    let mut settings = EngineSettings::default();
    settings.forecast.horizons_min = CALIBRATED_MIN.into();
    settings.search.incremental = false;
    // Loading the ports takes longer than calibrating a small snapshot.
    let bound_for: Result<Vec<_>, _> =
        samples.iter().map(|&(id, _)| snapshot.bound_for(id)).collect();
    settings.destination.gazetteer = bound_for?.iter().any(Option::is_some);
    let engine = Engine::for_replay(snapshot, &settings, ends);
    let start = || (engine.matcher(), Memo::default());
    let trial = |(matcher, memo): &mut (Matcher, Memo), (id, index)| {
        trial(&engine, matcher, memo, id, index).transpose()
    };
    samples.into_par_iter().map_init(start, trial).flatten_iter().collect()
}

/// Each is a trajectory and the index of a point in it.
fn samples(snapshot: &Snapshot) -> Result<Vec<(TrajectoryId, usize)>, Damaged> {
    let spacing = snapshot.info().points.div_ceil(MAX_SAMPLES).max(MIN_SPACING) as usize;
    let view = snapshot.view()?;
    let mut samples = Vec::new();
    let mut index = spacing / 2;
    for (id, entry) in (0..).map(TrajectoryId).zip(view.trajectories.all()?) {
        while index < entry.points.into() {
            samples.extend((index + 1 >= MIN_TRACK_POINTS).then_some((id, index)));
            index += spacing;
        }
        index -= usize::from(entry.points);
    }
    Ok(samples)
}

fn trial(
    engine: &Engine,
    matcher: &mut Matcher,
    memo: &mut Memo,
    id: TrajectoryId,
    index: usize,
) -> Result<Option<Trial>, Damaged> {
    let view = engine.snapshot().view()?;
    let voyage =
        Replayed { past: engine.past(&view)?, id, trajectory: view.trajectory(id)?, index };
    if !voyage.is_under_way() {
        return Ok(None);
    }
    let (vessel, report) = voyage.as_live(engine)?;
    let answer = matcher.search(&report, &vessel, memo)?;
    let Some(basis) = answer.basis else { return Ok(None) };
    let mut errors = [None; CALIBRATED_MIN.len()];
    for (error, forecast) in errors.iter_mut().zip(&answer.forecast) {
        let then = answer.time.unix() + i64::from(forecast.minutes) * 60;
        let truth = voyage.place_at(then, engine.snapshot().info().last_time)?;
        *error = truth
            .map(|truth| truth.distance_m(forecast.position.point()) as f32 / forecast.radius_m);
    }
    let arrival = voyage.judge_arrival(answer)?;
    let gate = gates::trial(engine, &voyage.past, id, answer)?;
    Ok(Some(Trial {
        mmsi: Mmsi(answer.mmsi),
        basis,
        errors,
        arrival,
        gate,
        deviation: answer.deviation,
    }))
}

/// A stored voyage at one of its points.
struct Replayed<'a> {
    past: Past<'a>,
    id: TrajectoryId,
    trajectory: Trajectory<'a>,
    index: usize,
}

impl Replayed<'_> {
    fn is_under_way(&self) -> bool {
        let Self { trajectory, index, .. } = *self;
        let age_s = |earlier: usize| trajectory.time(index).seconds_since(trajectory.time(earlier));
        let earlier = (0..index).rfind(|&earlier| age_s(earlier) >= UNDER_WAY_S).unwrap_or(0);
        let run_m = trajectory.point(earlier).distance_m(trajectory.point(index));
        run_m >= UNDER_WAY_M_PER_S * age_s(earlier) as f64
    }

    /// The state that the vessel had at this point, as far as the snapshot tells.
    fn as_live(&self, engine: &Engine) -> Result<(Vessel, Report), Damaged> {
        let Self { trajectory, index, .. } = *self;
        let fix = |index| trajectory.fix(index);
        let first = (index + 1).saturating_sub(engine.settings().search.window.into());
        let end = self.past.end(self.id)?;
        let now = fix(index);
        let report = Report {
            ship_type: Some(end.ship_type).filter(|&code| code != 0),
            destination: engine
                .snapshot()
                .bound_for(self.id)?
                .map(|text| Declared::Text(text.into())),
            ..Report::fix(trajectory.mmsi(), now.time, now.position)
        };
        let departure = Fix::new(trajectory.time(0), end.origin.position());
        let vessel = Vessel::under_way(departure, (first..=index).map(fix).collect(), &report);
        Ok((vessel, report))
    }

    fn place_at(&self, unix: i64, history_end: Time) -> Result<Option<Point>, Damaged> {
        let past = &self.past;
        let from = (self.id, self.trajectory);
        let found = dispatch!(Level::new(), simd => past.whereabouts(simd, from, self.index, unix, &Range::default()))?;
        Ok(match found {
            Whereabouts::Between([(from, start), (to, end)]) => {
                let gap_s = end.seconds_since(start);
                let share = (unix - start.unix()) as f64 / gap_s.max(1) as f64;
                let along = |axis: usize| {
                    from.0[axis] + (f64::from(to.0[axis] - from.0[axis]) * share) as i32
                };
                (gap_s <= MAX_GAP_S || from.distance_m(to) <= STILL_M)
                    .then(|| Point(std::array::from_fn(along)))
            }
            Whereabouts::After(id, last) => {
                let has_stopped = past.end(id)?.is_stop();
                (has_stopped && unix <= history_end.unix()).then_some(last.record.end)
            }
        })
    }

    fn judge_arrival(&self, answer: &Answer) -> Result<Option<ArrivalTrial>, Damaged> {
        let end = self.past.end(self.id)?;
        let kind = end.kind().filter(|_| end.time() > answer.time);
        Ok(answer.arrival.as_ref().zip(kind).map(|(said, kind)| {
            let is_right = said.is_right(end.place, kind);
            let lateness = is_right.then(|| said.lateness(answer.time, end.time()));
            ArrivalTrial { probability: said.probability, lateness }
        }))
    }
}
