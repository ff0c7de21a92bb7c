//! Times the product's updates, one thread, in the order of the feed.

use std::time::Instant;

use active_ais::input::Declared;
use active_ais::search::{Answer, Engine, EngineSettings, Memo, Outcome};
use active_ais::track::Vessel;
use active_ais::{Position, Report};
use anyhow::Result;
use foldhash::HashMap;

use crate::data::{Built, Setup};

/// The live reports, and what is known in advance of the updates that they lead to.
pub struct Feed {
    reports: Vec<Report>,
    pub updates: Vec<Update>,
}

pub struct Update {
    pub position: Position,
    pub destination: Option<Position>,
    /// The updates before and after it on the same track.
    pub previous: Option<usize>,
    pub next: Option<usize>,
}

/// Microseconds for each update.
pub struct Times(pub Vec<f64>);

impl Times {
    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    pub fn percentile(&self, percent: usize) -> f64 {
        let rank = self.0.len() * percent / 100;
        *self.0.clone().select_nth_unstable_by(rank, f64::total_cmp).1
    }
}

/// Settings under which the matches are simply the k nearest trajectories.
pub fn k_nearest(k: u32) -> EngineSettings {
    let mut settings = EngineSettings::default();
    let search = &mut settings.search;
    (search.k, search.candidate_rate, search.theta, search.alpha) = (k, 1, 0.0, 1.0);
    (search.max_course_diff_deg, settings.forecast.enabled) = (180.0, false);
    settings
}

impl Feed {
    pub fn new(reports: &[Report], built: &Built, setup: &Setup) -> Result<Self> {
        let mut feed = Self { reports: reports.to_vec(), updates: Vec::new() };
        let (mut updates, mut sources, mut latest) =
            (Vec::<Update>::new(), Vec::new(), HashMap::default());
        feed.replay(&built.engine(&k_nearest(1))?, |source, answer| {
            let previous =
                latest.insert(answer.mmsi, updates.len()).filter(|_| answer.track_points > 1);
            if let Some(previous) = previous {
                updates[previous].next = Some(updates.len());
            }
            updates.push(Update {
                position: answer.position,
                destination: None,
                previous,
                next: None,
            });
            sources.push(source);
        })?;
        for report in &mut feed.reports {
            report.destination = None;
        }
        for index in (0..updates.len()).rev().filter(|_| setup.destination) {
            let end = updates[index]
                .next
                .and_then(|next| updates[next].destination)
                .unwrap_or(updates[index].position);
            updates[index].destination = Some(end);
            feed.reports[sources[index]].destination = Some(Declared::Position(end));
        }
        Ok(Self { updates, ..feed })
    }

    /// The last `window` positions up to an update, newest first.
    pub fn track(&self, update: usize, window: u16) -> Vec<Position> {
        let back = std::iter::successors(Some(update), |&update| self.updates[update].previous);
        back.take(window.into()).map(|update| self.updates[update].position).collect()
    }

    /// Calls `each` with the index of every report that gives a result. That call is not timed.
    pub fn replay(&self, engine: &Engine, mut each: impl FnMut(usize, &Answer)) -> Result<Times> {
        let (mut matcher, mut times) = (engine.matcher(), Vec::with_capacity(self.updates.len()));
        let mut vessels = HashMap::<u32, (Vessel, Memo)>::default();
        for (index, report) in self.reports.iter().enumerate() {
            let started = Instant::now();
            let (vessel, memo) = vessels.entry(report.mmsi).or_default();
            if let Outcome::Answer(answer) = matcher.update(vessel, memo, report)? {
                times.push(started.elapsed().as_secs_f64() * 1e6);
                each(index, answer);
            }
        }
        Ok(Times(times))
    }

    pub fn time(&self, engine: &Engine) -> Result<Times> {
        self.replay(engine, |_, _| {})
    }

    /// The times, and each update's trajectory ids.
    pub fn matches(&self, engine: &Engine) -> Result<(Times, Vec<Vec<u32>>)> {
        let mut ids = Vec::new();
        let times = self.replay(engine, |_, answer| {
            ids.push(answer.matches.iter().map(|found| found.trajectory).collect())
        })?;
        Ok((times, ids))
    }

    /// The share of the k trajectories nearest to each update's next point that its matches hold.
    pub fn strict_hit_rate<'a>(
        &self,
        matches: impl Iterator<Item = (usize, &'a Vec<u32>)>,
        nearest: &[Vec<u32>],
    ) -> f64 {
        let (mut hits, mut total) = (0, 0);
        for (update, ids) in matches {
            let truth = self.updates[update].next.map_or(&[][..], |next| &nearest[next]);
            hits += truth.iter().filter(|id| ids.contains(id)).count();
            total += truth.len();
        }
        hits as f64 / total as f64
    }
}
