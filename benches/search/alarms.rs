//! How often `unusual` is raised within ten minutes for real passages that have been made wrong.
//!
//! Each trial is a new vessel that sails a ten-minute stretch of a live one's track: as it was,
//! backwards, or 2 km to one side.

use std::collections::BTreeMap;

use active_ais::search::{Engine, Memo, Outcome};
use active_ais::svti::Snapshot;
use active_ais::track::Vessel;
use active_ais::{Position, Report, Time};
use anyhow::{Context, Result};
use geo::{Bearing, Destination, Haversine};

use crate::data::{Data, Setup};
use crate::table;

const STRETCH_S: i64 = 600;
/// A stretch has so many reports, and makes good this far.
const MIN_REPORTS: usize = 6;
const MIN_RUN_M: f64 = 1800.0;
const MAX_STRETCHES: usize = 1000;
const ASIDE_M: f64 = 2000.0;
/// A lane or a channel has so many past voyages within this distance.
const LANE_VOYAGES: usize = 20;
const LANE_M: f64 = 500.0;

type Stretch = Vec<(Time, Position)>;

pub fn measure(data: &Data) -> Result<()> {
    let engine = data.build(&Setup::defaults())?.engine(&Default::default())?;
    let (snapshot, mut rows) = (engine.snapshot(), BTreeMap::<_, [usize; 2]>::new());
    for (number, stretch) in stretches(&data.live).iter().enumerate() {
        let course_deg = course_deg(stretch[0].1, stretch[stretch.len() - 1].1);
        let (start, end) = (stretch[0].0.unix(), stretch[stretch.len() - 1].0.unix());
        let mirrored =
            |&(time, at): &(Time, _)| Some((Time::from_unix(start + end - time.unix())?, at));
        let backwards: Stretch = stretch.iter().rev().filter_map(mirrored).collect();
        let side_deg = course_deg + if number % 2 == 0 { 90.0 } else { 270.0 };
        let pushed = |&(time, at): &(_, Position)| {
            let moved = Haversine.destination(at.into(), side_deg, ASIDE_M);
            Some((time, Position::new(moved.y(), moved.x())?))
        };
        let aside: Stretch = stretch.iter().filter_map(pushed).collect();

        let [same, other] = traffic(snapshot, stretch[stretch.len() / 2].1, course_deg)?;
        let is_in_lane = same + other >= LANE_VOYAGES;
        let is_clear = traffic(snapshot, aside[aside.len() / 2].1, course_deg)? == [0, 0];
        for (row, counts, sailed) in [
            ("As it was", true, stretch),
            ("Backwards, anywhere", true, &backwards),
            ("Backwards, in a one-way lane", is_in_lane && same >= 19 * other, &backwards),
            ("Pushed aside, anywhere", true, &aside),
            ("Pushed out of a channel, into clear water", is_in_lane && is_clear, &aside),
        ] {
            let [trials, raised] = rows.entry(row).or_default();
            *trials += usize::from(counts);
            *raised += usize::from(counts && raises_alarm(&engine, sailed)?);
        }
    }
    table("Alarms within ten minutes", &["Stretch", "Trials", "Raised"]);
    for (row, [trials, raised]) in rows {
        println!("| {row} | {trials} | {:.1}% |", 100.0 * raised as f64 / trials.max(1) as f64);
    }
    Ok(())
}

/// An even sample of the live vessels' stretches.
fn stretches(live: &[Report]) -> Vec<Stretch> {
    let mut periods = BTreeMap::<_, Stretch>::new();
    for report in live {
        if let (Some(time), Some(position)) = (report.time, report.position) {
            periods
                .entry((report.mmsi, time.unix() / STRETCH_S))
                .or_default()
                .push((time, position));
        }
    }
    let is_under_way = |it: &Stretch| {
        it.len() >= MIN_REPORTS && it[0].1.distance_m(it[it.len() - 1].1) >= MIN_RUN_M
    };
    let all: Vec<_> = periods.into_values().filter(is_under_way).collect();
    all.iter().step_by(all.len().div_ceil(MAX_STRETCHES).max(1)).cloned().collect()
}

/// How many past voyages passed near a place within 90 degrees of a course, and how many did not.
fn traffic(snapshot: &Snapshot, place: Position, own_deg: f64) -> Result<[usize; 2]> {
    let mut counts = [0; 2];
    for id in snapshot.trajectories_near(place, LANE_M)? {
        let voyage = snapshot.trajectory(id)?.context("an id in range")?;
        let points: Vec<_> = voyage.points().map(|(_, position)| position).collect();
        let nearest = (1..points.len()).min_by_key(|&at| points[at].distance_m(place) as u32);
        if let Some(at) = nearest {
            let turn_deg = course_deg(points[at - 1], points[at]) - own_deg;
            counts[usize::from(turn_deg.to_radians().cos() < 0.0)] += 1;
        }
    }
    Ok(counts)
}

fn course_deg(from: Position, to: Position) -> f64 {
    Haversine.bearing(from.into(), to.into())
}

fn raises_alarm(engine: &Engine, stretch: &Stretch) -> Result<bool> {
    let (mut matcher, mut vessel, mut memo) =
        (engine.matcher(), Vessel::default(), Memo::default());
    for &(time, position) in stretch {
        let outcome = matcher.update(&mut vessel, &mut memo, &Report::fix(1, time, position))?;
        if matches!(outcome, Outcome::Answer(answer) if answer.unusual.is_some()) {
            return Ok(true);
        }
    }
    Ok(false)
}
