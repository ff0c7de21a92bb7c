//! The usual ways from one waypoint to another, and how long they take.

use std::ops::Range;

use serde::Serialize;
use serde_json::{Value, json};

use super::catalogue::Voyages;
use super::line::{steps_m, without_stairs};
use super::naming::QueryError;
use super::passages::Mark;
use super::selection::Selection;
use super::waypoint::Waypoint;
use super::ways::{Course, sort_into_ways};
use crate::sphere::Point;
use crate::svti::{Damaged, TrajectoryId};
use crate::{Position, Time};

/// A way is usual if it has one passage in this many, and is not a lone one.
const USUAL_ONE_IN: usize = 25;
/// Even a lone one is, among as few as this.
const FEW_PASSAGES: usize = 10;
/// A way is not known if each of its passages has a gap of more than this share of its length.
const MAX_UNHEARD_SHARE: f64 = 0.25;
/// In choosing a way's line, a metre that was not heard weighs this much against a metre astray.
/// The line through a gap in reception is straight, and may cross land.
const UNHEARD_WEIGHT: f64 = 2.0;

/// The usual ways from one waypoint to another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The name of the waypoint that it leaves.
    pub from: String,
    /// The name of the one that it comes to.
    pub to: String,
    /// How many voyages passed the one and then the other, by the usual ways or by any other.
    pub voyages: usize,
    /// The commonest comes first, and there is at least one.
    pub ways: Vec<Way>,
}

/// One usual way, as a line that was really sailed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Way {
    /// How many voyages went this way.
    pub voyages: usize,
    /// The length of the line, which is close to their median.
    pub length_m: f64,
    /// How long they took, with any waits.
    pub duration_s: Spread,
    /// The track of a typical voyage that was well heard.
    pub line: Vec<Position>,
    /// The vessel that sailed the line.
    pub mmsi: u32,
    /// When it set out.
    pub sailed: Time,
}

/// The middle of some durations, and the range that holds four in five of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the percentile that it names")]
pub struct Spread {
    pub p10: u32,
    pub median: u32,
    pub p90: u32,
}

struct Passage {
    run: Range<TrajectoryId>,
    marks: [Mark; 2],
    length_m: f64,
    longest_step_m: f64,
    course: Course,
}

impl Voyages<'_> {
    /// The usual ways of the voyages that passed `from` and then `to`, whether or not they stopped
    /// at either. A wait on the way does not cut a voyage, and a call at a port does.
    ///
    /// It reads every segment's box, and the points of the voyages that come near both ends. The
    /// [module's documentation](super) has an example.
    ///
    /// # Errors
    /// If no voyage did so, or a block that it reads is corrupt.
    pub fn route(
        &self,
        from: &Waypoint,
        to: &Waypoint,
        selection: &Selection,
    ) -> Result<Route, QueryError> {
        self.route_within(from, to, selection, usize::MAX)
    }

    /// Refuses to read more than `limit` points.
    pub(crate) fn route_within(
        &self,
        from: &Waypoint,
        to: &Waypoint,
        selection: &Selection,
        limit: usize,
    ) -> Result<Route, QueryError> {
        if from.is_same(to) {
            return Err(QueryError::SamePlace(from.to_string()));
        }
        let near = [self.near(from)?, self.near(to)?];
        let runs = self.runs_near(&near, selection)?;
        let entries = self.view.trajectories.all()?;
        let ids = runs.iter().cloned().flat_map(TrajectoryId::each);
        let points = ids.map(|id| usize::from(entries[id.index()].points)).sum();
        if points > limit {
            return Err(QueryError::TooLarge { points, limit });
        }

        let mut passages = Vec::new();
        for run in runs {
            let chain = self.chain(run.clone())?;
            for marks in chain.passages(from, to, self) {
                if selection.takes_departure(marks[0].time) {
                    passages.extend(Passage::new(
                        run.clone(),
                        marks,
                        chain.line(marks),
                        [from, to],
                    ));
                }
            }
        }
        if passages.is_empty() {
            return Err(QueryError::NoVoyage(self.why_none([from, to], &near, selection)?));
        }

        let courses: Vec<_> = passages.iter().map(|passage| &passage.course).collect();
        let usual_length_m = quantile(passages.iter().map(|passage| passage.length_m), 0.5);
        let is_usual = |(rank, way): &(usize, Vec<usize>)| {
            let is_common = way.len() > 1 && way.len() * USUAL_ONE_IN >= passages.len();
            let is_heard = |&index: &usize| {
                passages[index].longest_step_m <= MAX_UNHEARD_SHARE * passages[index].length_m
            };
            *rank == 0 || (is_common || passages.len() <= FEW_PASSAGES) && way.iter().any(is_heard)
        };
        let ways =
            sort_into_ways(&courses, usual_length_m).into_iter().enumerate().filter(is_usual);
        let ways =
            ways.map(|(_, way)| self.way(&way.iter().map(|&it| &passages[it]).collect::<Vec<_>>()));
        let ways = ways.collect::<Result<_, _>>()?;
        Ok(Route { from: from.to_string(), to: to.to_string(), voyages: passages.len(), ways })
    }

    fn runs_near(
        &self,
        near: &[Vec<bool>; 2],
        selection: &Selection,
    ) -> Result<Vec<Range<TrajectoryId>>, Damaged> {
        let entries = self.view.trajectories.all()?;
        let is_near = |ids: &Range<TrajectoryId>| {
            near.iter().all(|near| near[ids.start.index()..ids.end.index()].contains(&true))
        };
        let mut runs = Vec::new();
        for vessel in self.vessels(selection)?.into_iter().filter(is_near) {
            for run in self.runs(vessel)?.into_iter().filter(is_near) {
                let began = self.view.trajectory(run.start)?.time(0);
                let ended = Time(entries[run.end.index() - 1].end_time);
                if selection.since.is_none_or(|since| since <= ended)
                    && selection.until.is_none_or(|until| began < until)
                {
                    runs.push(run);
                }
            }
        }
        Ok(runs)
    }

    /// The first of the passages is the middle of the way.
    fn way(&self, passages: &[&Passage]) -> Result<Way, Damaged> {
        let median_m = quantile(passages.iter().map(|passage| passage.length_m), 0.5);
        let flaws_m = |passage: &Passage| {
            (passage.length_m - median_m).abs()
                + passage.course.sketch.mean_apart_m(&passages[0].course.sketch)
                + passage.longest_step_m * UNHEARD_WEIGHT
        };
        let best =
            passages.iter().min_by_key(|passage| flaws_m(passage) as u64).unwrap_or(&passages[0]);
        let line = without_stairs(self.chain(best.run.clone())?.line(best.marks));
        let seconds =
            passages.iter().map(|it| it.marks[1].time.seconds_since(it.marks[0].time) as f64);
        let [p10, median, p90] =
            [0.1, 0.5, 0.9].map(|share| quantile(seconds.clone(), share).round() as u32);
        Ok(Way {
            voyages: passages.len(),
            length_m: best.length_m,
            duration_s: Spread { p10, median, p90 },
            line: line.into_iter().map(Point::position).collect(),
            mmsi: self.view.trajectory(best.run.start)?.mmsi(),
            sailed: best.marks[0].time,
        })
    }

    fn why_none(
        &self,
        [from, to]: [&Waypoint; 2],
        near: &[Vec<bool>; 2],
        selection: &Selection,
    ) -> Result<String, Damaged> {
        let chosen = if selection.is_all() { "" } else { " of the chosen vessels and times" };
        let mut why = format!("no voyage{chosen} passes {from:?} and then {to:?}.");
        for (waypoint, near, is_first) in [(from, &near[0], true), (to, &near[1], false)] {
            let ends = self.ends.iter().zip(near).filter(|(_, is_near)| **is_near);
            let others: Vec<_> =
                ends.map(|(end, _)| if is_first { end.place } else { end.origin }).collect();
            let mut ports = self.commonest_ports(others.into_iter());
            ports.retain(|&port| port != waypoint.to_string());
            why.push(' ');
            why += &if ports.is_empty()
                || !self.snapshot.reaches(waypoint.centre, waypoint.reach_m)?
            {
                self.nearest_traffic(waypoint)?
            } else {
                let verb = if is_first { "go to" } else { "come from" };
                format!("Voyages near {waypoint:?} most often {verb} {}.", ports.join(", "))
            };
        }
        Ok(why)
    }
}

impl Passage {
    fn new(
        run: Range<TrajectoryId>,
        marks: [Mark; 2],
        line: Vec<Point>,
        [from, to]: [&Waypoint; 2],
    ) -> Option<Self> {
        // Two berths of one port are not two ways, so the ends are left out of the comparison.
        let quarter_m = from.centre.distance_m(to.centre) / 4.0;
        let is_clear_of = |end: &Waypoint, point: &Point| {
            point.distance_m(end.centre) > end.reach_m.min(quarter_m)
        };
        let first = line.iter().position(|point| is_clear_of(from, point));
        let last = line.iter().rposition(|point| is_clear_of(to, point));
        let open = first
            .zip(last)
            .filter(|(first, last)| first < last)
            .map(|(first, last)| &line[first.saturating_sub(1)..line.len().min(last + 2)]);
        let course = Course::of(open.unwrap_or(&line))?;
        let longest_step_m = steps_m(&line).fold(0.0, f64::max);
        Some(Self {
            run,
            marks,
            course,
            longest_step_m,
            length_m: steps_m(&without_stairs(line)).sum(),
        })
    }
}

/// One more value like these falls below the result in `share` of cases. There must be some.
fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    let place = (share * (values.len() + 1) as f64 - 1.0).clamp(0.0, (values.len() - 1) as f64);
    let below = values[place as usize];
    below + (values[place.ceil() as usize] - below) * place.fract()
}

impl Route {
    /// A FeatureCollection with a LineString for each way, as `active route` prints it. Given a
    /// time to depart, each way also has the time of arrival and its window.
    pub fn to_geojson(&self, depart: Option<Time>) -> Value {
        let features: Vec<_> = self.ways.iter().map(|way| way.to_feature(depart)).collect();
        json!({"type": "FeatureCollection", "from": self.from, "to": self.to, "voyages": self.voyages, "features": features})
    }
}

impl Way {
    fn to_feature(&self, depart: Option<Time>) -> Value {
        let mut properties = json!({
            "voyages": self.voyages,
            "length_m": self.length_m.round() as u64,
            "duration_s": self.duration_s,
            "mmsi": self.mmsi,
            "sailed": self.sailed,
        });
        if let Some(depart) = depart {
            let Spread { p10, median, p90 } = self.duration_s;
            let after = |seconds| Time(depart.0.saturating_add(seconds));
            properties["arrival"] =
                json!({"time": after(median), "earliest": after(p10), "latest": after(p90)});
        }
        let coordinates: Vec<_> = self.line.iter().map(|at| [at.lon(), at.lat()]).collect();
        json!({"type": "Feature", "geometry": {"type": "LineString", "coordinates": coordinates}, "properties": properties})
    }
}
