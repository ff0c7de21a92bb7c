//! The vessels that have a say in the time that the API gives. A round of a small feed often
//! brings only one, whose clock may be wrong, so those heard just before it count too.

use std::time::{Duration, Instant};

use crate::{Mmsi, Time};

/// The median of this many is not moved by two wrong clocks.
const QUORUM: usize = 5;
/// Vessels that have gone hold the clock back for no longer than this.
const MEMORY: Duration = Duration::from_secs(60);

/// Oldest first.
#[derive(Default)]
pub(super) struct Witnesses(Vec<Witness>);

struct Witness {
    mmsi: Mmsi,
    time: Time,
    round: Instant,
}

impl Witnesses {
    /// `round` is when the round that brought the vessel began.
    pub fn hear(&mut self, mmsi: Mmsi, time: Time, round: Instant) {
        self.0.push(Witness { mmsi, time, round });
    }

    /// Gives the latest time of each vessel of a round, and of enough before it to make a quorum.
    /// A round that brought nobody gives none, so that the clock stops with the feed.
    pub fn times(&mut self, round: Instant) -> Vec<Time> {
        if self.0.last().is_none_or(|latest| latest.round != round) {
            return Vec::new();
        }
        let mut seen = foldhash::HashSet::default();
        self.0.reverse();
        self.0.retain(|it| {
            let is_needed = seen.len() < QUORUM && round - it.round < MEMORY;
            (it.round == round || is_needed) && seen.insert(it.mmsi)
        });
        self.0.reverse();
        self.0.iter().map(|it| it.time).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each round is its second, and the MMSIs and times that it brings. Gives the last one's times.
    fn times_after(rounds: &[(u64, &[(u32, u32)])]) -> Vec<u32> {
        let (start, mut witnesses, mut times) = (Instant::now(), Witnesses::default(), Vec::new());
        for &(second, heard) in rounds {
            let round = start + Duration::from_secs(second);
            heard.iter().for_each(|&(mmsi, time)| witnesses.hear(Mmsi(mmsi), Time(time), round));
            times = witnesses.times(round);
        }
        times.into_iter().map(|time| time.0).collect()
    }

    #[test]
    fn a_whole_round_has_a_say_and_a_small_one_is_made_up_from_those_before() {
        let six = [(1, 10), (2, 20), (3, 30), (4, 40), (5, 50), (6, 60)];
        assert_eq!(times_after(&[(0, &[(9, 0)]), (1, &six)]), [10, 20, 30, 40, 50, 60]);
        assert_eq!(times_after(&[(0, &six), (1, &[(5, 70), (5, 80)])]), [20, 30, 40, 60, 80]);
    }

    #[test]
    fn the_clock_stops_with_the_feed_and_goes_on_with_a_vessel_that_is_left_alone() {
        let two: &[_] = &[(1, 10), (2, 20)];
        assert!(times_after(&[(0, two), (1, &[])]).is_empty());
        assert_eq!(times_after(&[(0, two), (59, &[(3, 79)])]), [10, 20, 79]);
        assert_eq!(times_after(&[(0, two), (60, &[(3, 80)])]), [80]);
    }
}
