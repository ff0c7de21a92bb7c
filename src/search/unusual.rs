//! Decides from a track's steps whether a vessel is unusual now.
//!
//! The alarm is raised by a run of steps that are all beyond the limit, and lasts until several in
//! a row are well within it. It is worked out afresh from the track, so it needs no stored state
//! and never depends on an earlier snapshot.

use super::survey::Deviation;
use crate::svti::Damaged;
use crate::track::Fix;

/// A run that raises the alarm has two steps or more, and lasts this long or has this many.
const RAISING_S: i64 = 100;
const MAX_RAISING_STEPS: usize = 5;
/// This many steps in a row within this share of the limit clear it.
const CLEARING_STEPS: usize = 3;
pub(super) const CLEARING_SHARE: f32 = 0.5;

/// How a vessel departs from what the history would expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unusual {
    /// It is in well-travelled waters, but far from any voyage that went its way.
    OffRoute,
    /// Nearly all the voyages around it went the opposite way.
    AgainstTraffic,
}

impl Unusual {
    /// The name used in results.
    pub fn label(self) -> &'static str {
        match self {
            Self::OffRoute => "off_route",
            Self::AgainstTraffic => "against_traffic",
        }
    }

    /// A vessel against the traffic is often off route too, and the first says more.
    pub(super) fn beyond(sustained: Deviation, limits: Deviation) -> Option<Self> {
        if sustained.opposed > limits.opposed {
            Some(Self::AgainstTraffic)
        } else {
            (sustained.off_route_m > limits.off_route_m).then_some(Self::OffRoute)
        }
    }
}

/// The surveys of a vessel's latest steps, newest first. It is only a cache.
#[derive(Clone, Debug, Default)]
pub(super) struct Surveys(Vec<Deviation>);

impl Surveys {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// For each kind of deviation, the greatest limit under which the alarm would be on now. That
    /// is exact where it is above `limits`.
    ///
    /// The cache must be empty or end at the step before the track's last. `survey` is given the
    /// steps that it lacks, and whether each is the last.
    pub fn sustained(
        &mut self,
        track: &[Fix],
        limits: Deviation,
        mut survey: impl FnMut(&[Fix; 2], bool) -> Result<Deviation, Damaged>,
    ) -> Result<Deviation, Damaged> {
        let Some(last) = track.last_chunk() else { return Ok(Deviation::default()) };
        self.0.insert(0, survey(last, true)?);
        let mut oldest_used = 0;
        let mut at_age = |age: usize| {
            while self.0.len() <= age {
                let end = track.len() - 1 - self.0.len();
                self.0.push(survey(&[track[end - 1], track[end]], false)?);
            }
            oldest_used = oldest_used.max(age);
            Ok::<_, Damaged>(self.0[age])
        };
        let sustained = Deviation {
            off_route_m: peak(track, limits.off_route_m, |age| Ok(at_age(age)?.off_route_m))?,
            opposed: peak(track, limits.opposed, |age| Ok(at_age(age)?.opposed))?,
        };
        self.0.truncate(oldest_used + 1);
        Ok(sustained)
    }
}

/// Walks back through the steps for as long as an alarm raised there could still be on.
fn peak(
    track: &[Fix],
    limit: f32,
    mut level: impl FnMut(usize) -> Result<f32, Damaged>,
) -> Result<f32, Damaged> {
    let steps = track.len() - 1;
    // Under a limit of `cleared` or more, the steps since `age` have cleared any earlier alarm.
    let mut peak = 0.0_f32;
    let mut cleared = f32::INFINITY;
    let mut latest = [f32::INFINITY; CLEARING_STEPS];
    for age in 0..steps {
        latest[age % CLEARING_STEPS] = level(age)?;
        cleared = cleared.min(latest.into_iter().fold(0.0, f32::max) / CLEARING_SHARE);
        if cleared <= limit.max(peak) {
            break;
        }
        // The least level of the run that ends here, which matters only if it is a new peak.
        let mut least = cleared;
        for older in age..steps {
            least = least.min(level(older)?);
            if least <= limit.max(peak) {
                break;
            }
            let run_s = track[steps - age].time.seconds_since(track[steps - older].time);
            if run_s >= RAISING_S || older + 1 - age == MAX_RAISING_STEPS {
                peak = least;
                break;
            }
        }
    }
    Ok(peak)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Position, Time};

    /// Whether the alarm is on after each step, with a limit of 100.
    fn alarms(levels: &[f32], interval_s: u32) -> String {
        let times = (0..=levels.len() as u32).map(|step| Time(step * interval_s));
        let track: Vec<_> = times.map(|time| Fix::new(time, Position::default())).collect();
        let alarm = |newest: usize| {
            let peak = peak(&track[..newest + 2], 100.0, |age| Ok(levels[newest - age])).unwrap();
            if peak > 100.0 { '#' } else { '.' }
        };
        (0..levels.len()).map(alarm).collect()
    }

    #[test]
    fn it_takes_a_run_to_raise_the_alarm_and_a_run_to_clear_it() {
        let levels =
            [0, 900, 900, 0, 101, 101, 101, 0, 0, 51, 0, 0, 0, 99, 99, 99].map(|it| it as f32);
        assert_eq!(alarms(&levels, 60), "......######....");
        assert_eq!(alarms(&levels, 600), "..##########....");
    }

    #[test]
    fn a_fast_feed_needs_no_more_steps_than_a_track_holds() {
        assert_eq!(alarms(&[200.0; 7], 1), "....###");
    }
}
