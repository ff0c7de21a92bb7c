//! Tells a vessel that has gone silent from a receiver or a feed that has, and from a known hole
//! in coverage.

use foldhash::HashMap;

use super::reckoning::{BREAK_S, Reckoning};
use crate::Time;
use crate::svti::{Damaged, Snapshot};
use crate::track::{Ending, Fix};
use crate::voyages;

/// Vessels in neighbouring cubes of this size are taken to share their receivers.
const CUBE_CM: i32 = 2_000_000;
/// No more witnesses than this are asked in one cube, so that a crowd costs no more.
const MAX_WITNESSES: usize = 64;
/// Vessels that were last heard this near in time were lost together.
const TOGETHER_S: i64 = BREAK_S / 2;
/// So many past voyages that came this near are asked whether they were lost there.
const NEAR_M: f64 = 2000.0;
const VOYAGES: std::ops::Range<usize> = 3..32;
/// A place is a hole in coverage if one voyage in so many is lost there.
const OFTEN: usize = 5;

/// When the other vessels were heard.
pub(super) struct Witnesses {
    cubes: HashMap<[i32; 3], Vec<Reception>>,
    anywhere: Vec<Reception>,
}

#[derive(Clone, Copy)]
struct Reception {
    lost_at: Time,
    since: Time,
    last: Time,
}

impl Witnesses {
    /// Makes room for the witnesses to these last fixes.
    pub fn around(lost: impl Iterator<Item = Fix>) -> Self {
        let cubes = lost.flat_map(cubes_around).map(|cube| (cube, Vec::new()));
        Self { cubes: cubes.collect(), anywhere: Vec::new() }
    }

    pub fn are_wanted(&self) -> bool {
        !self.cubes.is_empty()
    }

    /// Takes each vessel that has been heard, in a fixed order.
    pub fn add(&mut self, vessel: &Reckoning) {
        let reception = Reception {
            lost_at: vessel.lost_at,
            since: vessel.heard_since,
            last: vessel.latest.time,
        };
        let cube = self.cubes.get_mut(&cube_of(vessel.latest)).map(|it| (it, MAX_WITNESSES));
        for (list, most) in cube.into_iter().chain([(&mut self.anywhere, 16 * MAX_WITNESSES)]) {
            list.extend((list.len() < most).then_some(reception));
        }
    }

    /// Whether the feed, and the receivers around a vessel's last fix, went on working after it.
    pub fn heard_on_after(&self, last: Fix) -> bool {
        let around = cubes_around(last).filter_map(|cube| self.cubes.get(&cube)).flatten();
        // The vessel itself is among those that were lost.
        balance(self.anywhere.iter(), last.time) >= 0 && balance(around, last.time) >= -1
    }
}

/// Counts the vessels that were heard on through a time, less those that were lost then.
fn balance<'a>(witnesses: impl Iterator<Item = &'a Reception>, time: Time) -> i32 {
    let is_then = |other: Time| other.seconds_since(time).abs() <= TOGETHER_S;
    let say = |it: &Reception| {
        let was_heard_on =
            it.since.seconds_since(time) <= TOGETHER_S && it.last.seconds_since(time) > BREAK_S;
        if was_heard_on { 1 } else { -i32::from(is_then(it.last) || is_then(it.lost_at)) }
    };
    witnesses.map(say).sum()
}

fn cubes_around(fix: Fix) -> impl Iterator<Item = [i32; 3]> {
    let [x, y, z] = cube_of(fix);
    (0..27).map(move |at| [x + at % 3 - 1, y + at / 3 % 3 - 1, z + at / 9 - 1])
}

fn cube_of(fix: Fix) -> [i32; 3] {
    fix.point.0.map(|axis| axis.div_euclid(CUBE_CM))
}

/// Whether past voyages often fell silent for so long soon after passing a fix. It cannot be said
/// where few have passed.
pub(super) fn is_often_lost(
    history: &Snapshot,
    last: Fix,
    silence_s: i64,
) -> Result<Option<bool>, Damaged> {
    let mut fates = Vec::new();
    for (trajectory, span) in history.sample_near(last.position, NEAR_M, 2 * VOYAGES.end)?.segments
    {
        let is_near = |&index: &usize| trajectory.point(index).distance_m(last.point) <= NEAR_M;
        let Some(passed) = span.into_iter().find(is_near) else { continue };
        let Some(id) = history.trajectory_at(trajectory.mmsi(), trajectory.time(passed))? else {
            continue;
        };
        let is_open_ended =
            voyages::ending(history, crate::svti::TrajectoryId(id))? == Ending::Moving;
        let is_last_heard = |index: usize| match index + 1 < trajectory.len() {
            true => {
                trajectory.time(index + 1).seconds_since(trajectory.time(index)) > silence_s
                    && trajectory.point(index + 1).distance_m(trajectory.point(index))
                        > NEAR_M / 2.0
            }
            false => is_open_ended,
        };
        let is_soon = |&index: &usize| {
            trajectory.time(index).seconds_since(trajectory.time(passed)) <= silence_s
        };
        fates.push((id, (passed..trajectory.len()).take_while(is_soon).any(is_last_heard)));
    }
    fates.sort_unstable_by_key(|&(id, is_lost)| (id, !is_lost));
    fates.dedup_by_key(|(id, _)| *id);
    let lost = fates.iter().filter(|(_, is_lost)| *is_lost).count();
    Ok((fates.len() >= VOYAGES.start).then_some(lost * OFTEN >= fates.len()))
}
