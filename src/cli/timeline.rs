//! Turns stored reports back into a feed: in order of time, and at a pace.

use std::time::{Duration, Instant};

use crate::{Report, Time};

/// A longer silence is cut to this, so that one stray date cannot stall a replay for years.
const MAX_SILENCE_S: i64 = 600;

/// Interleaves vessels by time. Each vessel's own reports keep their order, even where that is
/// wrong, because its results depend on it.
pub(super) fn interleave(reports: Vec<Report>) -> impl Iterator<Item = Report> {
    let mut latest = foldhash::HashMap::<u32, Time>::default();
    let mut last_seen = Time::default();
    let with_due_time = |report: Report| {
        last_seen = report.time.unwrap_or(last_seen);
        let own = latest.entry(report.mmsi).or_default();
        *own = last_seen.max(*own);
        (*own, report)
    };
    let mut timed: Vec<_> = reports.into_iter().map(with_due_time).collect();
    timed.sort_by_key(|&(due, _)| due);
    timed.into_iter().map(|(_, report)| report)
}

/// Says how long to wait so that event time runs at a multiple of real time.
pub(super) struct Pace {
    /// 0 never waits.
    speed: f64,
    /// When the first report was due, and the latest time since.
    clock: Option<(Instant, Time)>,
    played_s: i64,
}

impl Pace {
    pub fn new(speed: f64) -> Self {
        Self { speed, clock: None, played_s: 0 }
    }

    pub fn wait_for(&mut self, report: &Report) -> Duration {
        let Some(time) = report.time.filter(|_| self.speed > 0.0) else { return Duration::ZERO };
        let (started, latest) = self.clock.get_or_insert_with(|| (Instant::now(), time));
        self.played_s += time.seconds_since(*latest).clamp(0, MAX_SILENCE_S);
        *latest = time.max(*latest);
        Duration::from_secs_f64(self.played_s as f64 / self.speed).saturating_sub(started.elapsed())
    }
}

/// Reads `--speed`.
pub(super) fn speed(text: &str) -> Result<f64, &'static str> {
    let allowed = |speed: &f64| *speed == 0.0 || (0.001..=1e9).contains(speed);
    text.parse().ok().filter(allowed).ok_or("give 0, or a number from 0.001 to 1000000000")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report((mmsi, time): (u32, u32)) -> Report {
        Report { mmsi, time: Some(Time(time)), ..Report::default() }
    }

    #[test]
    fn vessels_are_interleaved_and_each_keeps_its_own_order() {
        let stored = [(1, 10), (1, 40), (1, 5), (1, 50), (2, 20), (2, 45)].map(report);
        let reports: Vec<_> = interleave(stored.into()).collect();
        assert_eq!(reports, [(1, 10), (2, 20), (1, 40), (1, 5), (2, 45), (1, 50)].map(report));
    }

    #[test]
    fn a_stray_date_stalls_the_replay_for_minutes_at_most() {
        let mut pace = Pace::new(1.0);
        assert_eq!(pace.wait_for(&report((1, 0))), Duration::ZERO);
        assert!((1..=600).contains(&pace.wait_for(&report((1, u32::MAX))).as_secs()));
        assert_eq!(Pace::new(0.0).wait_for(&report((1, 60))), Duration::ZERO);
    }
}
