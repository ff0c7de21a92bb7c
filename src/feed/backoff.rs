//! How long to wait before trying again. Providers ban clients that knock too often.

use std::time::Duration;

const FIRST_WAIT: Duration = Duration::from_millis(100);
/// A connection that lasts this long counts as good, so no server is called more often for long.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(15);
const LONGEST_AFTER_REFUSAL: Duration = Duration::from_secs(300);
/// A server's wish for a longer rest than this is taken for a mistake.
const LONGEST_REST: Duration = Duration::from_secs(86_400);

#[derive(Default)]
pub(super) struct Backoff {
    last_wait: Duration,
}

impl Backoff {
    pub fn next_wait(&mut self) -> Duration {
        self.double(LONGEST_WAIT)
    }

    /// The wait after a server has refused us, and has asked for this much rest.
    pub fn after_refusal(&mut self, rest: Duration) -> Duration {
        rest.min(LONGEST_REST) + self.double(LONGEST_AFTER_REFUSAL)
    }

    /// Up to a quarter is taken off at random, so that feeds which failed together come back apart.
    fn double(&mut self, longest: Duration) -> Duration {
        self.last_wait = (2 * self.last_wait).clamp(FIRST_WAIT, longest);
        self.last_wait.mul_f64(1.0 - fastrand::f64() / 4.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_a_limit_and_is_never_the_same_for_long() {
        let mut backoff = Backoff::default();
        let waits_ms: Vec<_> = (0..100).map(|_| backoff.next_wait().as_millis()).collect();
        for (place, most) in [(0, 100), (1, 200), (2, 400), (99, 15_000)] {
            assert!((most * 3 / 4..=most).contains(&waits_ms[place]), "{waits_ms:?}");
        }
        assert!(waits_ms[50..].iter().any(|&wait| wait != waits_ms[99]));
    }

    #[test]
    fn a_server_that_refuses_gets_the_rest_that_it_asks_for_and_more() {
        let mut backoff = Backoff::default();
        assert_eq!(backoff.after_refusal(Duration::from_secs(600)).as_secs(), 600);
        assert_eq!(backoff.after_refusal(Duration::MAX).as_secs(), 86_400);
        let last = (0..20).map(|_| backoff.after_refusal(Duration::ZERO)).last().unwrap();
        assert!((225..=300).contains(&last.as_secs()));
    }
}
