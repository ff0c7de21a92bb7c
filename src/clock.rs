//! What time it is in a feed. Any one vessel's time may be wrong, so several have to agree.

use crate::{Mmsi, Time};

/// This many vessels outvote one wrong time.
const WITNESSES: usize = 3;
/// A clock ticks after at least this many reports.
pub(crate) const MIN_REPORTS_PER_TICK: usize = 64;

/// The event time of one stream of reports.
#[derive(Default)]
pub(crate) struct Clock {
    /// Each vessel that was heard since the last tick has its latest time here.
    heard: foldhash::HashMap<Mmsi, Time>,
    reports: usize,
}

impl Clock {
    pub fn hear(&mut self, mmsi: Mmsi, time: Option<Time>) {
        self.reports += 1;
        self.heard.extend(time.map(|time| (mmsi, time)));
    }

    /// Now and then gives the time. A large fleet waits longer, so that a pass over all its
    /// `vessels` at each tick has a constant cost for a report.
    pub fn tick(&mut self, vessels: usize) -> Option<Time> {
        if self.reports < MIN_REPORTS_PER_TICK.max(vessels / 2) || self.heard.len() < WITNESSES {
            return None;
        }
        self.reports = 0;
        median(&mut self.heard.drain().map(|(_, time)| time).collect::<Vec<_>>())
    }
}

/// Gives the time that vessels which were heard together agree on.
pub(crate) fn median(times: &mut [Time]) -> Option<Time> {
    Some(*times.select_nth_unstable(times.len().checked_sub(1)? / 2).1)
}

/// Gives the latest time that enough of these have reached, when their order tells nothing.
pub(crate) fn reached(times: impl IntoIterator<Item = Time>) -> Option<Time> {
    let mut times: Vec<_> = times.into_iter().collect();
    let rank = times.len().saturating_sub(WITNESSES);
    (!times.is_empty()).then(|| *times.select_nth_unstable(rank).1)
}
