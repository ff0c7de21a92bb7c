//! A question to the brokers that is asked until it is answered, without waiting in between.

use std::time::{Duration, Instant};

use tracing::info;

use crate::kafka::{Error, Reply};
use crate::rate_limit;

const RETRY_AFTER: Duration = Duration::from_millis(200);
/// A question that has failed for this long ends the session, so that the next has new clients.
const GIVE_UP_AFTER: Duration = Duration::from_secs(60);

pub(super) struct Request<T> {
    reply: Option<Reply<T>>,
    first_due: Instant,
    due: Instant,
}

impl<T: Send + 'static> Request<T> {
    /// A question to be asked no sooner than `due`.
    pub fn at(due: Instant) -> Self {
        Self { reply: None, first_due: due, due }
    }

    /// The answer, once there is one. It calls `ask` whenever it is time to.
    pub fn poll(
        &mut self,
        now: Instant,
        ask: impl FnOnce() -> Reply<T>,
    ) -> Result<Option<T>, Error> {
        if now < self.due {
            return Ok(None);
        }
        match self.reply.get_or_insert_with(ask).poll() {
            Some(Err(error)) if error.is_retriable() && now - self.first_due < GIVE_UP_AFTER => {
                if rate_limit::allows("asking again") {
                    info!(%error, "asking again");
                }
                (self.reply, self.due) = (None, now + RETRY_AFTER);
                Ok(None)
            }
            outcome => outcome.transpose(),
        }
    }
}
