//! Makes costly replies one at a time and off the server's thread. So any number of clients take
//! one core at most, and the probes are answered meanwhile.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::reply::{Content, Refusal};
use crate::history::SharedEngine;
use crate::http::connections::ConnectionLimits;
use crate::live::{Live, Topic, TopicStatus};
use crate::stages::PlacesFile;

/// How many requests one queue holds, with the one being answered.
const PLACES: usize = 64;
/// The memory for large replies that their clients have yet to take.
const MAX_UNSENT_BYTES: usize = 64 << 20;
/// Smaller replies are never refused for want of memory: the cap on connections bounds them.
const LARGE_REPLY_BYTES: usize = 256 << 10;
/// For this long after the first request, a reply waits for the topics to be read, and looks this often.
const FIRST_READING: Duration = Duration::from_secs(4);
const FIRST_READING_POLL: Duration = Duration::from_millis(20);

const _: () = assert!(2 * PLACES < ConnectionLimits::DEFAULT.connections);

/// What every handler gets.
#[derive(Clone)]
pub(super) struct Api {
    pub live: Arc<Live>,
    pub engine: SharedEngine,
    /// There is one if events are on.
    pub places: Option<Arc<PlacesFile>>,
    /// This queue is for all that is costly but tiles.
    pub lookups: RequestQueue,
    pub tiles: RequestQueue,
}

impl Api {
    /// Has these topics read. A worker reads none before it is asked, so the first requests wait.
    pub async fn read(&self, topics: &[Topic]) {
        let is_awaited = |&topic: &Topic| {
            self.live.ask_for(topic) < FIRST_READING
                && self.live.status(topic) == TopicStatus::CatchingUp
        };
        while topics.iter().filter(|topic| is_awaited(topic)).count() > 0 {
            tokio::time::sleep(FIRST_READING_POLL).await;
        }
    }
}

#[derive(Clone)]
pub(super) struct RequestQueue {
    places: Arc<Semaphore>,
    /// Only the first of each queue waits for the thread, so the queues take turns.
    first: Arc<Semaphore>,
    thread: Arc<Semaphore>,
    unsent_bytes: Arc<Semaphore>,
}

impl RequestQueue {
    /// Two queues that take turns at one thread, so that neither can starve the other.
    pub fn pair() -> [Self; 2] {
        let permits = |count| Arc::new(Semaphore::new(count));
        let thread = permits(1);
        let unsent_bytes = permits(MAX_UNSENT_BYTES);
        [(); 2].map(|()| Self {
            places: permits(PLACES),
            first: permits(1),
            thread: Arc::clone(&thread),
            unsent_bytes: Arc::clone(&unsent_bytes),
        })
    }

    /// Waits for its turn and makes the reply, or refuses at once if the queue is full.
    pub async fn run(
        self,
        work: impl FnOnce() -> Result<Content, Refusal> + Send + 'static,
    ) -> Result<Content, Refusal> {
        let place = self.places.try_acquire_owned().map_err(|_| Refusal::Busy)?;
        let first = self.first.acquire_owned().await.map_err(|_| Refusal::Failed)?;
        let thread = self.thread.acquire_owned().await.map_err(|_| Refusal::Failed)?;
        let done = tokio::task::spawn_blocking(move || {
            // The permits are held here because the work goes on even if its client hangs up.
            let _held = (thread, first, place);
            work()
        });
        let reply = done.await.map_err(|_| Refusal::Failed)??;
        if reply.body.len() < LARGE_REPLY_BYTES {
            return Ok(reply);
        }
        let bytes = reply.body.len().min(MAX_UNSENT_BYTES) as u32;
        let _memory = self.unsent_bytes.try_acquire_many_owned(bytes).map_err(|_| Refusal::Busy)?;
        Ok(Content { body: Bytes::from_owner(Unsent { body: reply.body, _memory }), ..reply })
    }
}

/// A body that counts against [`MAX_UNSENT_BYTES`] until it is sent or its connection closes.
struct Unsent {
    body: Bytes,
    _memory: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.body
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use axum::http::StatusCode;
    use axum::response::IntoResponse;
    use tokio::task::{JoinSet, yield_now};

    use super::*;

    fn reply_of(bytes: usize) -> Result<Content, Refusal> {
        Ok(Content::new("text/plain", vec![0; bytes]))
    }

    #[tokio::test]
    async fn a_full_queue_of_tiles_refuses_more_and_a_list_waits_for_one_tile_only() {
        let [lists, tiles] = RequestQueue::pair();
        let (release, released) = mpsc::channel::<()>();
        let (note, order) = mpsc::channel();
        let noting = |kind: &'static str| {
            let note = note.clone();
            move || reply_of(note.send(kind).map_or(0, |()| 1))
        };
        let mut requests = JoinSet::new();
        let first = noting("tile");
        requests.spawn(tiles.clone().run(move || {
            released.recv().unwrap();
            first()
        }));
        for _ in 1..PLACES {
            requests.spawn(tiles.clone().run(noting("tile")));
        }
        requests.spawn(lists.clone().run(noting("list")));
        while tiles.places.available_permits() > 0 || lists.first.available_permits() > 0 {
            yield_now().await;
        }

        let refused = tiles.clone().run(noting("refused")).await.into_response();
        assert_eq!(refused.status(), StatusCode::SERVICE_UNAVAILABLE);
        assert_eq!(refused.headers()["retry-after"], "1");

        release.send(()).unwrap();
        assert!(requests.join_all().await.iter().all(Result::is_ok));
        let order: Vec<_> = order.try_iter().collect();
        assert_eq!((&order[..3], order.len()), (&["tile", "list", "tile"][..], PLACES + 1));
    }

    #[tokio::test]
    async fn replies_that_nobody_takes_hold_bounded_memory() {
        let [queue, _] = RequestQueue::pair();
        let ask = async |bytes| queue.clone().run(move || reply_of(bytes)).await;
        let untaken = [ask(MAX_UNSENT_BYTES / 2).await, ask(MAX_UNSENT_BYTES / 2).await];
        assert!(untaken.iter().all(Result::is_ok));
        assert!(matches!(ask(LARGE_REPLY_BYTES).await, Err(Refusal::Busy)));
        assert!(ask(LARGE_REPLY_BYTES - 1).await.is_ok());
        drop(untaken);
        assert!(ask(LARGE_REPLY_BYTES).await.is_ok());
    }
}
