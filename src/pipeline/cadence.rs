//! When to commit: soon enough for latency, seldom enough for the brokers.
//!
//! A stage that keeps up lets records gather, takes them all and commits at once. Writing each as it
//! came would show it to no reader sooner, and cost the brokers many times the requests.

use std::time::Duration;

#[derive(Clone, Copy)]
pub(crate) struct Cadence {
    /// The time from one commit to the next, in a stage that keeps up.
    pub spacing: Duration,
    /// The longest transaction, while there are more records.
    pub interval: Duration,
    /// The same behind a backlog, where latency is already lost and fewer commits clear it sooner.
    pub catch_up: Duration,
    /// The brokers abort a transaction that stays open this long.
    pub transaction_timeout: Duration,
}

impl Cadence {
    pub fn new(interval: Duration, transaction_timeout: Duration) -> Self {
        let catch_up = (transaction_timeout / 10).clamp(interval, 10 * interval);
        Self { spacing: interval, interval, catch_up, transaction_timeout }
    }

    /// For input that comes in bursts, one for each commit of the stage before. With the same
    /// spacing as that stage, this one could fall out of step and make every burst wait.
    pub fn following(self) -> Self {
        Self { spacing: self.spacing / 4, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn catching_up_stays_well_within_the_transaction_timeout() {
        let catch_up_ms = |interval, timeout| {
            let [interval, timeout] = [interval, timeout].map(Duration::from_millis);
            Cadence::new(interval, timeout).catch_up.as_millis()
        };
        assert_eq!(catch_up_ms(100, 60_000), 1000);
        assert_eq!(catch_up_ms(100, 3000), 300);
        assert_eq!(catch_up_ms(2000, 10_000), 2000);
    }
}
