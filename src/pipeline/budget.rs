//! How many bytes one transaction may hold.
//!
//! Under a quota or on a slow link, a large transaction times out, and would do so at every retry.
//! The rate that the brokers allow cannot be asked for, so it is learned from how long commits take.

use std::time::Duration;

const FIRST_BYTES: usize = 512 << 10;
const MIN_BYTES: usize = 4 << 10;
/// A transaction is kept in memory until it is committed.
const MAX_BYTES: usize = 16 << 20;

/// It counts bytes read as well as written, since state is written for input that gives no output.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    bytes: usize,
    /// How long a commit should take. It grows while commits take up to twice that, and shrinks only
    /// past four times, because busy brokers are slow at any size.
    aim: Duration,
}

impl Budget {
    pub fn new(transaction_timeout: Duration) -> Self {
        Self { bytes: FIRST_BYTES, aim: transaction_timeout / 8 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn is_spent_by(&self, bytes: usize) -> bool {
        bytes >= self.bytes
    }

    /// Takes in how long a transaction of some size took to commit, or to fail.
    pub fn learn(&mut self, bytes: usize, took: Duration) {
        let was_full = self.is_spent_by(bytes);
        if took > 4 * self.aim {
            let in_time = bytes as f64 * self.aim.div_duration_f64(took);
            // When a broker dies even a tiny transaction times out, which says little of the rate.
            let least = if was_full { 0 } else { self.bytes / 4 };
            self.bytes = (in_time as usize).clamp(least.max(MIN_BYTES), self.bytes);
        } else if was_full && took <= 2 * self.aim {
            // A quota lets a first burst through at full speed, so doubling would soon overshoot.
            let doubled = FIRST_BYTES.min(2 * self.bytes);
            self.bytes = MAX_BYTES.min(self.bytes + self.bytes / 4).max(doubled);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(10);
    const QUICK: Duration = Duration::from_millis(20);

    #[test]
    fn it_grows_only_while_it_is_what_limits_quick_commits() {
        let mut budget = Budget::new(TIMEOUT);
        budget.learn(1000, QUICK);
        assert_eq!(budget.bytes, FIRST_BYTES);
        (0..20).for_each(|_| budget.learn(budget.bytes, QUICK));
        assert_eq!(budget.bytes, MAX_BYTES);
    }

    #[test]
    fn brokers_that_are_slow_at_any_size_do_not_hold_it_down() {
        let mut budget = Budget::new(TIMEOUT);
        (0..10).for_each(|_| budget.learn(budget.bytes, Duration::from_secs(4)));
        assert_eq!(budget.bytes, FIRST_BYTES);
    }

    #[test]
    fn it_is_whole_again_two_commits_after_an_outage() {
        let mut budget = Budget::new(TIMEOUT);
        budget.learn(1000, TIMEOUT);
        (0..2).for_each(|_| budget.learn(budget.bytes, Duration::from_secs(2)));
        assert_eq!(budget.bytes, FIRST_BYTES);
    }

    #[test]
    fn timeouts_shrink_it_until_it_limits_what_is_tried() {
        let mut budget = Budget::new(TIMEOUT);
        budget.learn(budget.bytes, TIMEOUT);
        assert_eq!(budget.bytes, FIRST_BYTES / 8);
        (0..2).for_each(|_| budget.learn(10_000, TIMEOUT));
        assert_eq!(budget.bytes, MIN_BYTES);
    }
}
