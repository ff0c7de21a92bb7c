//! When to commit: soon enough for latency, seldom enough for the brokers.

use std::time::Duration;

/// How a run of records ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flow {
    /// There are no more for now.
    Idle,
    Busy,
    /// There are more, and they are already old.
    Behind,
}

#[derive(Clone, Copy)]
pub(super) struct Cadence {
    /// The least time from one commit to the next, when there is nothing left to read.
    spacing: Duration,
    interval: Duration,
    /// Behind a backlog latency is already lost, and fewer commits clear it sooner.
    catch_up: Duration,
}

impl Cadence {
    pub fn new(interval: Duration, transaction_timeout: Duration) -> Self {
        let catch_up = (transaction_timeout / 10).clamp(interval, 10 * interval);
        Self { spacing: interval, interval, catch_up }
    }

    /// For input that comes in bursts, one for each commit of the stage before. With the same
    /// spacing as that stage, this one could fall out of step and make every burst wait.
    pub fn following(self) -> Self {
        Self { spacing: self.spacing / 2, ..self }
    }

    /// How much longer the open transaction may stay open.
    pub fn time_left(&self, flow: Flow, open_for: Duration, since_commit: Duration) -> Duration {
        match flow {
            Flow::Idle => self.spacing.saturating_sub(since_commit),
            Flow::Busy => self.interval.saturating_sub(open_for),
            Flow::Behind => self.catch_up.saturating_sub(open_for),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn ms(count: u64) -> Duration {
        Duration::from_millis(count)
    }

    #[test]
    fn a_lone_record_is_committed_at_once_but_a_trickle_once_an_interval() {
        let cadence = Cadence::new(ms(100), ms(10_000));
        assert_eq!(cadence.time_left(Flow::Idle, ms(0), ms(5000)), ms(0));
        assert_eq!(cadence.time_left(Flow::Idle, ms(0), ms(30)), ms(70));
        assert_eq!(cadence.time_left(Flow::Busy, ms(10), ms(5000)), ms(90));
    }

    #[test]
    fn catching_up_stays_well_within_the_transaction_timeout() {
        let longest = |interval, timeout| {
            Cadence::new(ms(interval), ms(timeout)).time_left(Flow::Behind, ms(0), ms(0))
        };
        assert_eq!([longest(100, 60_000), longest(100, 3000)], [ms(1000), ms(300)]);
        assert_eq!(longest(2000, 10_000), ms(2000));
    }
}
