//! What the benchmark that fits the forecast needs. Nothing here is stable.

pub use super::events::{EventQuality, EventSamples, HeldOut};
pub use super::meetings::{HeldOutFeed, MeetingQuality};
use super::truth::Truth;
pub use crate::forecast::Weights;
use crate::forecast::{Arrival, Declaration, Forecast, Passer, Subject};
use crate::search::{Engine, Memo};
use crate::svti::Damaged;
use crate::track::{Fix, Verdict, Vessel};
use crate::voyages::{ArrivalKind, OwnTrajectories};
use crate::{Position, Report, Time};

/// A held-out vessel at one kept point. Its search is done, so only the forecast is made again.
pub struct Case {
    /// This is the report that was kept.
    pub report: Report,
    /// This is where the vessel really was at each of the engine's horizons.
    pub truths: Vec<Option<Position>>,
    end: Option<(Fix, ArrivalKind)>,
    vessel: Vessel,
    own: OwnTrajectories,
    declaration: Declaration,
    passers: Vec<Passer>,
}

/// What some weights make of a case.
pub struct Attempt {
    /// There is one for each of the engine's horizons.
    pub forecasts: Vec<Forecast>,
    /// This is the arrival that a result would give.
    pub arrival: Option<Arrival>,
    /// This is the share of the votes that went to the true end, if that is known.
    pub likelihood: Option<f32>,
    /// This is when the voyage really ended, if the arrival's place is right.
    pub arrived: Option<Time>,
}

impl Case {
    /// Follows one vessel, whose reports are in order of time and end by `last_time`. Of each
    /// `spacing` results that `active eval` would judge, the first two become cases.
    ///
    /// # Errors
    /// If the snapshot is corrupt.
    pub fn all(
        engine: &Engine,
        reports: &[Report],
        last_time: Time,
        spacing: usize,
    ) -> Result<Vec<Self>, Damaged> {
        let truth = Truth::of(reports, engine.track());
        let mut matcher = engine.matcher();
        let mut vessel = Vessel::default();
        let mut memo = Memo::default();
        let mut cases = Vec::new();
        let mut judged = 0;
        for report in reports {
            let effect = vessel.hear(report, engine.track(), engine.retention());
            let is_kept =
                effect.transition.is_some_and(|it| !matches!(it.verdict, Verdict::Drop(_)));
            if !is_kept || !super::Options::default().judges(vessel.track(), report) {
                continue;
            }
            if judged % spacing < 2 {
                let answer = matcher.search(report, &vessel, &mut memo)?;
                let time = answer.time;
                let then = |it: &Forecast| truth.position_after(time, i64::from(it.minutes) * 60);
                cases.push(Self {
                    report: report.clone(),
                    truths: answer.forecast.iter().map(then).collect(),
                    end: truth.arrival_after(time, last_time),
                    vessel: vessel.clone(),
                    own: memo.own.clone(),
                    declaration: answer.declaration,
                    passers: matcher.passers.clone(),
                });
            }
            judged += 1;
        }
        Ok(cases)
    }

    /// Forecasts with these weights and the default calibration. It leaves positions ashore.
    ///
    /// # Errors
    /// If the snapshot is corrupt.
    pub fn attempt(&self, engine: &Engine, weights: &Weights) -> Result<Attempt, Damaged> {
        let Self { report, vessel, own, declaration, .. } = self;
        let view = engine.snapshot().view()?;
        let mut forecaster = engine.forecaster(&view)?;
        let scales = Default::default();
        (forecaster.weights, forecaster.scales) = (weights, &scales);
        let subject = Subject { report, vessel, own, declaration: *declaration };
        let mut forecasts = Vec::new();
        let said = forecaster.predict(&subject, &self.passers, &mut forecasts, &mut Vec::new())?;
        let (arrival, election) =
            said.map(|said| (said.arrival, said.election)).unwrap_or_default();
        let here = vessel.track()[vessel.track().len() - 1].point;
        let is_right = |&(end, kind): &(Fix, ArrivalKind)| {
            arrival.as_ref().is_some_and(|said| said.is_right(end.point, kind))
        };
        Ok(Attempt {
            likelihood: self.end.map(|(end, kind)| election.share_for(here, end.point, kind)),
            arrived: self.end.filter(is_right).map(|(end, _)| end.time),
            forecasts,
            arrival,
        })
    }
}
