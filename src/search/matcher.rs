//! One report in, at most one result out. Every command that searches goes through here.

use super::csts::{Csts, Hints};
use super::destination::Lookup;
use super::rank::{Candidate, Query};
use super::{Answer, Engine, Match, Visit};
use crate::forecast::{ForecastSettings, MatchedVoyage, forecast};
use crate::svti::{Damaged, View};
use crate::track::{DropReason, Effect, Fix, Retention, Vessel};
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

/// What speeds up one vessel's next update. Keep one beside each [`Vessel`]. It is only a cache:
/// a fresh, outdated or mismatched one gives the same results.
#[derive(Clone, Debug, Default)]
pub struct Memo {
    engine: u64,
    /// The MMSI and kept point that `hints` are for.
    after: Option<(u32, Fix)>,
    hints: Hints,
    lookup: Option<Lookup>,
}

/// Searches for any number of vessels, on one thread.
pub struct Matcher {
    engine: Engine,
    csts: Csts,
    answer: Answer,
}

impl Matcher {
    pub(super) fn new(engine: Engine) -> Self {
        Self { engine, csts: Csts::default(), answer: Answer::default() }
    }

    /// The engine that it came from.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Gives a vessel its next report and, if the track rule keeps that, searches.
    ///
    /// # Errors
    /// If the search needs a part of the snapshot that is corrupt.
    pub fn update(
        &mut self,
        vessel: &mut Vessel,
        memo: &mut Memo,
        report: &Report,
    ) -> Result<Outcome<'_>, Damaged> {
        let settings = &self.engine.parameters().settings;
        let keep = Retention { points: settings.window.into(), expiry_s: settings.expiry_s };
        match vessel.hear(report, self.engine.track(), keep) {
            Effect::Moved => self.search(report, vessel, memo).map(Outcome::Answer),
            Effect::Noted => Ok(Outcome::Noted),
            Effect::Dropped(reason) => Ok(Outcome::Dropped(reason)),
        }
    }

    fn search(
        &mut self,
        report: &Report,
        vessel: &Vessel,
        memo: &mut Memo,
    ) -> Result<&Answer, Damaged> {
        let Self { engine, csts, answer } = self;
        let (params, view, track) =
            (engine.parameters(), engine.snapshot().view()?, vessel.track());
        let now = track[track.len() - 1];
        memo.follow(engine, report.mmsi, track);

        (answer.destination, answer.resolution) =
            engine.resolver().resolve(vessel, now.position, &mut memo.lookup)?;
        let destination =
            answer.destination.as_ref().map(|destination| destination.position.point());
        let query = Query { mmsi: report.mmsi, track, destination };
        let ranking = csts.search(&view, params, &query, &mut memo.hints)?;

        (answer.mmsi, answer.time, answer.position) = (report.mmsi, now.time, now.position);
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

        answer.forecast.clear();
        let ForecastSettings { enabled, horizons_min } = &engine.settings().forecast;
        // Describing the matches has verified their blocks, so none can fail here.
        let voyages =
            ranking.best.iter().filter_map(|found| matched_voyage(&view, report.mmsi, found));
        let forecast =
            || forecast(params.simd, horizons_min, (track, report), voyages, &mut answer.forecast);
        answer.forecast_method = (*enabled && !horizons_min.is_empty()).then(forecast).flatten();
        Ok(answer)
    }
}

impl Memo {
    /// Forgets whatever was not learned at the point just before the track's newest.
    fn follow(&mut self, engine: &Engine, mmsi: u32, track: &[Fix]) {
        if self.engine != engine.serial() {
            *self = Self { engine: engine.serial(), ..Self::default() };
        }
        let params = engine.parameters();
        let before = track.last_chunk().map(|&[before, _]| (mmsi, before));
        if before.is_none() || before != self.after {
            self.hints.buffer = Default::default();
        }
        if before.is_some() && params.settings.incremental {
            self.hints.buffer.advance(params.k);
        }
        self.after = track.last().map(|&now| (mmsi, now));
    }
}

#[inline]
fn matched_voyage<'a>(view: &View<'a>, mmsi: u32, found: &Candidate) -> Option<MatchedVoyage<'a>> {
    let trajectory = view.trajectory(found.trajectory).ok().filter(|_| !found.own_voyage)?;
    Some(MatchedVoyage {
        trajectory,
        pivot: found.pivot.into(),
        htd_m: found.htd_m,
        same_vessel: trajectory.mmsi() == mmsi,
    })
}

fn describe(view: &View, found: &Candidate) -> Result<Match, Damaged> {
    let trajectory = view.trajectory(found.trajectory)?;
    let (record, pivot) = (trajectory.record, usize::from(found.pivot));
    Ok(Match {
        trajectory: found.trajectory,
        mmsi: record.mmsi,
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
