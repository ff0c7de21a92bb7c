//! Measures results against what held-out vessels really did next.

mod alarms;
mod arrivals;
pub mod cases;
mod events;
mod meetings;
mod quality;
mod share;
mod truth;

use std::collections::BTreeMap;

pub(crate) use quality::Quality;
use rayon::prelude::*;

use self::events::{EventSamples, HeldOut};
use self::meetings::HeldOutFeed;
use self::quality::{Errors, Samples};
use self::truth::Truth;
use crate::events::{Lookout, MeetingRule};
use crate::forecast::{Method, dead_reckoning};
use crate::report::Declared;
use crate::search::{Answer, Engine, Matcher, Memo, Outcome};
use crate::svti::{Damaged, Snapshot, TrajectoryId};
use crate::track::{Fix, Vessel};
use crate::{Position, Report, Time};

/// Which results count, and what the search may know.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub min_track_points: usize,
    /// This is the speed of dead reckoning. Anything forecasts a vessel at rest.
    pub min_speed_m_per_s: f64,
    /// Take each voyage's last point as its destination, as the paper does.
    pub true_destination: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { min_track_points: 10, min_speed_m_per_s: 1.0, true_destination: false }
    }
}

impl Options {
    /// Whether the result for a track's last point, which came from `report`, counts.
    fn judges(&self, track: &[Fix], report: &Report) -> bool {
        let run_m = dead_reckoning(track, report, 1)
            .zip(report.position)
            .map(|(to, from)| to.distance_m(from));
        track.len() >= self.min_track_points
            && run_m.is_some_and(|run_m| run_m / 60.0 >= self.min_speed_m_per_s)
    }
}

/// `nearest` must be the same snapshot, set to find the k nearest trajectories.
pub(crate) fn evaluate(
    engine: &Engine,
    nearest: &Engine,
    reports: Vec<Report>,
    options: Options,
    (lookout, rule): (Option<Lookout>, Option<MeetingRule>),
) -> Result<Quality, Damaged> {
    let last_time = reports.iter().filter_map(|report| report.time).max().unwrap_or_default();
    let mut vessels = BTreeMap::<_, Vec<_>>::new();
    for report in reports {
        vessels.entry(report.vessel()).or_default().push(report);
    }
    let mut vessels: Vec<_> = vessels.into_values().collect();
    vessels.iter_mut().for_each(|reports| reports.sort_by_key(|report| report.time));
    let judge_events = |mut lookout: Lookout| {
        let mut samples = EventSamples::default();
        for reports in &vessels {
            HeldOut::of(engine, lookout.places(), reports)?.judge(
                engine,
                &mut lookout,
                last_time,
                &mut samples,
            )?;
        }
        Ok(samples.summarise())
    };
    let events = lookout.map(judge_events).transpose()?;
    let meetings = rule
        .map(|rule| HeldOutFeed::of(engine, &rule, &vessels)?.judge(engine, &rule))
        .transpose()?;
    let judge =
        || Judge { matcher: engine.matcher(), nearest: nearest.matcher(), options, last_time };
    let samples: Result<Vec<_>, _> =
        vessels.into_par_iter().map_init(judge, Judge::vessel).collect();
    let mut all = Samples::new(engine.settings().forecast.horizons_min.len());
    samples?.into_iter().for_each(|samples| all.append(samples));
    Ok(all.summarise(engine.settings(), events, meetings))
}

struct Judge {
    matcher: Matcher,
    nearest: Matcher,
    options: Options,
    /// When the held-out reports end.
    last_time: Time,
}

impl Judge {
    fn vessel(&mut self, mut reports: Vec<Report>) -> Result<Samples, Damaged> {
        let engine = self.matcher.engine().clone();
        let truth = Truth::of(&reports, &engine.snapshot().info().track);
        let mut samples = Samples::new(engine.settings().forecast.horizons_min.len());
        let [mut followed, mut shadowed] = <[(Vessel, Memo); 2]>::default();
        // The last result's matches and k nearest, which the next kept point judges.
        let mut awaiting: Option<[Vec<u32>; 2]> = None;
        // Whether each result of the present track was unusual.
        let mut alarms = Vec::new();
        let mut last_arrival = None;

        for report in &mut reports {
            if self.options.true_destination {
                report.destination =
                    report.time.and_then(|time| truth.voyage_end(time)).map(Declared::Position);
            }
            let answer = self.matcher.update(&mut followed.0, &mut followed.1, report)?;
            report.destination = None;
            let nearest = self.nearest.update(&mut shadowed.0, &mut shadowed.1, report)?;
            let (Outcome::Answer(answer), Outcome::Answer(nearest)) = (answer, nearest) else {
                continue;
            };
            let ids = |answer: &Answer| {
                answer.matches.iter().map(|found| found.trajectory).collect::<Vec<_>>()
            };

            samples.results += 1;
            let is_own = |found: &crate::search::Match| {
                found.mmsi == answer.mmsi && found.pivot.time == answer.time
            };
            samples.in_history += u64::from(nearest.matches.iter().any(is_own));
            if let Some(earlier) = awaiting.take().filter(|_| answer.track_points > 1) {
                samples.count_hits(&ids(nearest), &earlier);
            }
            if answer.track_points == 1 {
                samples.unusual.count_alarms(&std::mem::take(&mut alarms));
            }
            alarms.push(answer.unusual.is_some());
            let track = followed.0.track();
            if self.options.judges(track, report) {
                awaiting = Some([ids(answer), ids(nearest)]);
                judge_forecast(answer, (track, report), &truth, &mut samples);
                judge_courses(answer, track, engine.snapshot(), &mut samples)?;
                samples.unusual.judge(answer.unusual);
                if let (Some(before), Some(after)) = (&last_arrival, &answer.arrival) {
                    samples.arrival.count_jump(before, after);
                }
                if let Some(end) = truth.arrival_after(answer.time, self.last_time) {
                    samples.arrival.judge(answer.arrival.as_ref(), end);
                }
            }
            last_arrival.clone_from(&answer.arrival);
        }
        samples.unusual.count_alarms(&alarms);
        Ok(samples)
    }
}

fn judge_forecast(
    answer: &Answer,
    (track, report): (&[Fix], &Report),
    truth: &Truth,
    samples: &mut Samples,
) {
    samples.judged += 1;
    samples.reckoned += u64::from(answer.forecast_method == Some(Method::DeadReckoning));
    for (forecast, errors) in answer.forecast.iter().zip(&mut samples.errors) {
        let actual = truth.position_after(answer.time, i64::from(forecast.minutes) * 60);
        if let (Some(actual), Some(reckoned)) =
            (actual, dead_reckoning(track, report, forecast.minutes))
        {
            let error_m = |guess: Position| guess.distance_m(actual) as f32;
            errors.push(Errors {
                forecast_m: error_m(forecast.position),
                reckoned_m: error_m(reckoned),
                radius_m: forecast.radius_m,
            });
        }
    }
}

/// Counts the matches whose course at the pivot is within 90 degrees of the vessel's.
fn judge_courses(
    answer: &Answer,
    track: &[Fix],
    snapshot: &Snapshot,
    samples: &mut Samples,
) -> Result<(), Damaged> {
    let Some([before, now]) = track.last_chunk() else { return Ok(()) };
    let view = snapshot.view()?;
    for found in &answer.matches {
        let step =
            view.trajectory(TrajectoryId(found.trajectory))?.step_at(found.pivot.index as usize);
        samples
            .same_way
            .count(u64::from(step.dot(now.point.vector() - before.point.vector()) > 0.0), 1);
    }
    Ok(())
}
