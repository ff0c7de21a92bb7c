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
    /// How long a commit should take. Twice that is too long, which leaves room for far longer.
    aim: Duration,
}

impl Budget {
    pub fn new(transaction_timeout: Duration) -> Self {
        Self { bytes: FIRST_BYTES, aim: transaction_timeout / 8 }
    }

    pub fn is_spent_by(&self, bytes: usize) -> bool {
        bytes >= self.bytes
    }

    /// Takes in how long a transaction of some size took to commit, or to fail.
    pub fn learn(&mut self, bytes: usize, took: Duration) {
        if took > 2 * self.aim {
            let in_time = bytes as f64 * self.aim.div_duration_f64(took);
            // Busy brokers are slow at any size, so only a near timeout is taken at its word.
            let least = if took < 4 * self.aim { self.bytes / 2 } else { 0 };
            self.bytes = (in_time as usize).clamp(least.max(MIN_BYTES), self.bytes);
        } else if self.is_spent_by(bytes) {
            // A quota lets a first burst through at full speed, so doubling would overshoot.
            self.bytes = MAX_BYTES.min(self.bytes + self.bytes / 4);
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
        budget.learn(1000, Duration::from_secs(3));
        assert_eq!(budget.bytes, FIRST_BYTES / 2);
        budget.learn(1000, TIMEOUT);
        (0..25).for_each(|_| budget.learn(budget.bytes, Duration::from_secs(2)));
        assert!(budget.bytes > FIRST_BYTES);
    }

    #[test]
    fn a_timeout_shrinks_it_to_an_eighth_of_what_was_tried() {
        let mut budget = Budget::new(TIMEOUT);
        budget.learn(80_000, TIMEOUT);
        assert_eq!(budget.bytes, 10_000);
        budget.learn(0, TIMEOUT);
        assert_eq!(budget.bytes, MIN_BYTES);
    }
}
