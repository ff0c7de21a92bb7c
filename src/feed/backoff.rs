//! How long to wait before trying again.

use std::time::Duration;

const FIRST_WAIT: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(15);

#[derive(Default)]
pub(super) struct Backoff {
    last_wait: Duration,
}

impl Backoff {
    pub fn next_wait(&mut self) -> Duration {
        self.last_wait = (2 * self.last_wait).clamp(FIRST_WAIT, LONGEST_WAIT);
        self.last_wait
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_a_limit() {
        let mut backoff = Backoff::default();
        let waits_ms: Vec<_> = (0..100).map(|_| backoff.next_wait().as_millis()).collect();
        assert_eq!((&waits_ms[..3], waits_ms[99]), (&[100, 200, 400][..], 15_000));
    }
}
