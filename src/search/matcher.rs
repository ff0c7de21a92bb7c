//! One report in, at most one result out. Every command that searches goes through here.

use super::afloat::refloat;
use super::destination::Resolved;
use super::pivots::PivotFinder;
use super::rank::{Candidate, Query, Ranker, Ranking};
use super::survey::{ABEAM_M, ENOUGH_COMPANY, MAX_SURVEYED, SAME_WAY_DEG, Scope, survey};
use super::unusual::CLEARING_SHARE;
use super::{Answer, Deviation, Engine, Match, Memo, Unusual, Visit};
use super::{csts, passers};
use crate::forecast::{Method, Passer, Subject};
use crate::svti::{Damaged, View};
use crate::track::{DropReason, Effect, Verdict, Vessel};
use crate::{Report, Time};

/// With this many candidates and none going its way, a vessel is against the traffic.
const MANY_CANDIDATES: usize = 20;

/// What a report led to.
#[derive(Clone, Copy, Debug)]
pub enum Outcome<'a> {
    /// It was kept, and this is its result.
    Answer(&'a Answer),
    /// It had no position. Its name and destination were noted.
    Noted,
    /// The track rule dropped its position.
    Dropped(DropReason),
}

/// Searches for any number of vessels, on one thread.
pub struct Matcher {
    engine: Engine,
    /// These are reused, so that a search allocates nothing.
    finder: PivotFinder,
    ranker: Ranker,
    pub(crate) passers: Vec<Passer>,
    answer: Answer,
}

impl Engine {
    /// A matcher for one thread.
    pub fn matcher(&self) -> Matcher {
        let (finder, ranker, passers, answer) = Default::default();
        Matcher { engine: self.clone(), finder, ranker, passers, answer }
    }
}

impl Matcher {
    /// The engine that it came from.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Gives a vessel its next report and, if the track rule keeps that, searches. A search takes
    /// some tens of microseconds at the default settings, and a dropped report well under one. The
    /// [crate documentation](crate) has an example.
    ///
    /// # Errors
    /// If the search needs a part of the snapshot that is corrupt.
    pub fn update(
        &mut self,
        vessel: &mut Vessel,
        memo: &mut Memo,
        report: &Report,
    ) -> Result<Outcome<'_>, Damaged> {
        self.step(vessel, memo, report).map(|(_, outcome, _)| outcome)
    }

    /// Does an [`update`](Self::update), and says too what the report did to the vessel.
    /// It lends its engine too, since the outcome keeps it borrowed.
    pub(crate) fn step(
        &mut self,
        vessel: &mut Vessel,
        memo: &mut Memo,
        report: &Report,
    ) -> Result<(Effect, Outcome<'_>, &Engine), Damaged> {
        let effect = vessel.hear(report, self.engine.track(), self.engine.retention());
        let outcome = match effect.transition.map(|transition| transition.verdict) {
            Some(Verdict::Drop(reason)) => Outcome::Dropped(reason),
            Some(_) => {
                self.search(report, vessel, memo)?;
                Outcome::Answer(&self.answer)
            }
            None if report.time.is_none() => Outcome::Dropped(DropReason::NoTime),
            None => Outcome::Noted,
        };
        Ok((effect, outcome, &self.engine))
    }

    /// The result for a vessel's latest kept point, which came from `report`. The track must not
    /// be empty.
    pub(crate) fn search(
        &mut self,
        report: &Report,
        vessel: &Vessel,
        memo: &mut Memo,
    ) -> Result<&Answer, Damaged> {
        let Self { engine, finder, ranker, passers, answer } = self;
        let params = engine.parameters();
        let view = engine.snapshot().view()?;
        let track = vessel.track();
        let now = track[track.len() - 1];
        memo.follow(engine, report.vessel(), vessel)?;

        Resolved {
            destination: answer.destination,
            resolution: answer.resolution,
            declaration: answer.declaration,
        } = engine.resolver().resolve(vessel, now.position, &mut memo.lookup)?;
        let query = Query {
            track,
            destination: answer.destination.as_ref().map(|bound| bound.position.point()),
            own_voyage: memo.own.in_progress.clone(),
        };
        csts::search(&view, params, &query, (finder, ranker), &mut memo.hints)?;
        let ranking = &ranker.ranking;

        (answer.mmsi, answer.time, answer.position) = (report.mmsi, now.time, now.position);
        answer.name.clone_from(&vessel.name);
        answer.ship_type = vessel.ship_type();
        answer.speed_kn = report.speed_kn;
        answer.course_deg = report.course_deg;
        answer.track_points = track.len();
        answer.snapshot = engine.snapshot().id();
        answer.matches.clear();
        for found in &ranking.best {
            answer.matches.push(describe(&view, found)?);
        }
        answer.off_route_m = ranking.off_route_m;
        answer.against_traffic = ranking.off_route_m.is_none()
            && ranking.other_ways >= MANY_CANDIDATES.min(params.candidates);
        answer.work = ranking.work;

        let limits = engine.calibration()?.unusual;
        let scope = Scope {
            ignored: query.own_voyage.clone(),
            on_route_m: limits.off_route_m * CLEARING_SHARE,
        };
        answer.deviation = memo.surveys.sustained(track, limits, |step, is_last| {
            if is_last && shows_no_deviation(ranking, engine, &scope) {
                return Ok(Deviation::default());
            }
            survey(params.simd, &view, finder, step, &scope)
        })?;
        answer.unusual = Unusual::beyond(answer.deviation, limits);

        answer.forecast.clear();
        answer.guides.clear();
        answer.motion = None;
        (answer.basis, answer.forecast_method, answer.arrival) = (None, None, None);
        if engine.settings().forecast.enabled {
            let own = &memo.own;
            memo.hints.passers_chord2 =
                passers::find(&engine.past(&view)?, params, (&query, own), finder, passers)?;
            let subject = Subject { report, vessel, own, declaration: answer.declaration };
            predict(engine, &view, finder, passers, &subject, answer)?;
        }
        Ok(answer)
    }
}

/// Whether the matches prove that a survey would find nothing, as they do for most results.
fn shows_no_deviation(ranking: &Ranking, engine: &Engine, scope: &Scope) -> bool {
    let params = engine.parameters();
    // A pivot is no further than its HTD.
    let abeam = ranking.best.iter().filter(|found| !found.own_voyage && found.htd_m <= ABEAM_M);
    params.candidates <= MAX_SURVEYED
        && params.settings.max_course_diff_deg <= SAME_WAY_DEG
        && ranking.off_route_m.is_some_and(|metres| metres <= scope.on_route_m)
        && abeam.count() >= ENOUGH_COMPANY
}

/// Puts the forecast and the arrival into the answer.
fn predict(
    engine: &Engine,
    view: &View,
    finder: &mut PivotFinder,
    passers: &[Passer],
    subject: &Subject,
    answer: &mut Answer,
) -> Result<(), Damaged> {
    let forecaster = engine.forecaster(view)?;
    if let Some(said) =
        forecaster.predict(subject, passers, &mut answer.forecast, &mut answer.guides)?
    {
        answer.forecast_method = answer.forecast.first().map(|_| Method::from(said.basis));
        answer.basis = Some(said.basis);
        answer.motion = Some(said.motion);
        answer.arrival = said.arrival;
    }
    for forecast in &mut answer.forecast {
        refloat(forecaster.simd, view, finder, answer.position, forecast)?;
    }
    if let Some(arrival) = &mut answer.arrival {
        answer.forecast.iter_mut().for_each(|forecast| forecast.take_in(arrival, answer.time));
        if let Some((name, locode)) = engine.gazetteer().and_then(|it| it.port_at(arrival.position))
        {
            (arrival.name, arrival.locode) = (Some(name.clone()), locode.cloned());
        }
    }
    Ok(())
}

fn describe(view: &View, found: &Candidate) -> Result<Match, Damaged> {
    let trajectory = view.trajectory(found.trajectory)?;
    let record = trajectory.record;
    let pivot = usize::from(found.pivot);
    Ok(Match {
        trajectory: found.trajectory.0,
        mmsi: record.mmsi.0,
        distance_m: found.otrd_m,
        htd_m: found.htd_m,
        ttd_m: found.ttd_m,
        pivot: Visit {
            index: found.pivot.into(),
            time: trajectory.time(pivot),
            point: trajectory.point(pivot),
        },
        end: Visit {
            index: u32::from(record.points) - 1,
            time: Time(record.end_time),
            point: record.end,
        },
    })
}
