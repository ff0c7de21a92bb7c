//! Deadlines of our own for calls into librdkafka.
//!
//! A C call cannot be interrupted, so it runs on a thread of its own, and a caller that has waited
//! long enough abandons it there. The call keeps its client alive, and frees it when it returns.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::error::Error;

/// With this many, no more clients are opened and the process calls itself unhealthy.
pub(crate) const MAX_ABANDONED_CALLS: usize = 256;

/// This is long enough to abort a transaction and leave a group, if the brokers are there.
const FINISH_WITHIN: Duration = Duration::from_secs(3);

static ABANDONED: AtomicUsize = AtomicUsize::new(0);

/// Calls that are still running with nobody waiting for them, clients being closed included.
pub(crate) fn abandoned_calls() -> usize {
    ABANDONED.load(Relaxed)
}

/// Gives dropped clients a moment to close, before the process ends.
pub(crate) fn finish_abandoned_calls() {
    let deadline = Instant::now() + FINISH_WITHIN;
    while abandoned_calls() > 0 && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(5));
    }
}

/// A call owns this until it returns. Its caller sets it on giving up, which counts the call.
#[derive(Default)]
struct Abandoned(AtomicBool);

impl Drop for Abandoned {
    fn drop(&mut self) {
        ABANDONED.fetch_sub(self.0.load(Relaxed).into(), Relaxed);
    }
}

/// The answer to a request that is under way. Dropping it abandons the request.
pub(crate) struct Reply<T> {
    answer: Receiver<Result<T, Error>>,
    doing: String,
    limit: Duration,
    asked: Instant,
    /// The call's thread holds the one strong reference.
    call: std::sync::Weak<Abandoned>,
}

impl<T: Send + 'static> Reply<T> {
    /// Starts `call`, which fails as `doing` if it has not returned within `limit`.
    pub(super) fn start(
        doing: &str,
        limit: Duration,
        call: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Self {
        let (sender, answer) = mpsc::channel();
        let abandoned = Arc::<Abandoned>::default();
        let weak = Arc::downgrade(&abandoned);
        // If no thread can be had, the sender is dropped, which reads as a failure.
        let _ = thread::Builder::new().name("kafka-call".into()).spawn(move || {
            let _abandoned = abandoned;
            let _ = sender.send(call());
        });
        Self { answer, doing: doing.into(), limit, asked: Instant::now(), call: weak }
    }

    /// A reply that the test answers when it likes.
    #[cfg(test)]
    pub(super) fn by_hand() -> (mpsc::Sender<Result<T, Error>>, Self) {
        let (sender, answer) = mpsc::channel();
        let (doing, call) = Default::default();
        (sender, Self { answer, doing, limit: Duration::MAX, asked: Instant::now(), call })
    }

    /// The outcome, once there is one. It is given only once.
    pub fn poll(&mut self) -> Option<Result<T, Error>> {
        self.receive(Duration::ZERO)
    }

    pub(super) fn wait(mut self) -> Result<T, Error> {
        loop {
            if let Some(outcome) = self.receive(self.limit.saturating_sub(self.asked.elapsed())) {
                return outcome;
            }
        }
    }

    fn receive(&mut self, timeout: Duration) -> Option<Result<T, Error>> {
        let cause = match self.answer.recv_timeout(timeout) {
            Ok(outcome) => {
                self.call = Default::default();
                return Some(outcome);
            }
            Err(RecvTimeoutError::Timeout) if self.asked.elapsed() < self.limit => return None,
            Err(RecvTimeoutError::Timeout) => {
                format!("no answer within {:.1} s", self.limit.as_secs_f64())
            }
            Err(RecvTimeoutError::Disconnected) => "the call's thread failed".into(),
        };
        Some(Err(Error::interrupted(&self.doing, cause)))
    }
}

impl<T> Drop for Reply<T> {
    fn drop(&mut self) {
        if let Some(abandoned) = self.call.upgrade() {
            ABANDONED.fetch_add(1, Relaxed);
            abandoned.0.store(true, Relaxed);
        }
    }
}

/// Runs `call` with nobody waiting for it.
pub(super) fn detach(call: impl FnOnce() + Send + 'static) {
    drop(Reply::start("close a client", Duration::ZERO, || {
        call();
        Ok(())
    }));
}

/// A client that never holds up its owner for longer than the owner allows, even when dropped.
/// Calls that cannot wait are made on it directly.
pub(super) struct Bounded<C: Send + Sync + 'static>(Option<Arc<C>>);

impl<C: Send + Sync + 'static> Bounded<C> {
    pub fn new(client: C) -> Self {
        Self(Some(Arc::new(client)))
    }

    /// Gives a way to reach the client that does not keep it alive.
    pub fn downgrade(&self) -> impl Fn() -> Option<Self> + use<C> {
        let weak = Arc::downgrade(self);
        move || weak.upgrade().map(|client| Self(Some(client)))
    }

    /// Starts a call that may wait.
    pub fn start<T: Send + 'static>(
        &self,
        doing: &str,
        limit: Duration,
        call: impl FnOnce(&C) -> Result<T, Error> + Send + 'static,
    ) -> Reply<T> {
        let client = self.clone();
        Reply::start(doing, limit, move || {
            let outcome = call(&client);
            drop(client);
            outcome
        })
    }

    /// Makes a call that may wait.
    pub fn call<T: Send + 'static>(
        &self,
        doing: &str,
        limit: Duration,
        call: impl FnOnce(&C) -> Result<T, rdkafka::error::KafkaError> + Send + 'static,
    ) -> Result<T, Error> {
        let step = doing.to_owned();
        let sorted = move |client: &C| call(client).map_err(|error| Error::kafka(step, &error));
        self.start(doing, limit, sorted).wait()
    }
}

impl<C: Send + Sync + 'static> Clone for Bounded<C> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<C: Send + Sync + 'static> Deref for Bounded<C> {
    type Target = Arc<C>;

    fn deref(&self) -> &Arc<C> {
        self.0.as_ref().expect("it is taken only on drop")
    }
}

impl<C: Send + Sync + 'static> Drop for Bounded<C> {
    fn drop(&mut self) {
        if let Some(last) = self.0.take().and_then(Arc::into_inner) {
            detach(move || drop(last));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::RwLock;

    use super::*;
    use crate::testing::wait_until;

    /// It tells which thread closes it.
    struct Client(mpsc::Sender<thread::ThreadId>);

    impl Drop for Client {
        fn drop(&mut self) {
            self.0.send(thread::current().id()).unwrap();
        }
    }

    #[test]
    fn calls_that_hang_are_abandoned_and_counted_until_they_return() {
        // The count is the whole process's, and other tests never add so many.
        const CALLS: usize = 100;
        static GATE: RwLock<()> = RwLock::new(());
        let shut = GATE.write();
        let (closed, closer) = mpsc::channel();
        let client = Bounded::new(Client(closed));
        for _ in 0..CALLS {
            let error =
                client.call("add", Duration::ZERO, |_| Ok(GATE.read().is_ok())).unwrap_err();
            assert_eq!(error.to_string(), "could not add: no answer within 0.0 s");
            assert!(error.is_retriable());
        }
        assert!(abandoned_calls() >= CALLS);
        drop((client, shut));
        wait_until(|| closer.try_recv().is_ok());
        wait_until(|| abandoned_calls() < CALLS / 2);
    }

    #[test]
    fn a_client_is_not_closed_on_its_owners_thread() {
        let (closed, closer) = mpsc::channel();
        drop(Bounded::new(Client(closed)));
        assert_ne!(closer.recv().unwrap(), thread::current().id());
    }
}
