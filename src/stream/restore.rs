//! Rebuilds the state of newly assigned partitions, on a thread of its own so that the partitions
//! already owned keep flowing.
//!
//! The order matters. The last owner may be in the middle of a commit, so first wait until its
//! offsets are settled, then ask where the state topic ends, then read committed records up to there.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaResult;
use rdkafka::{Message, Offset};
use tracing::{debug, info, warn};

use super::client::{Consumer, PATIENCE};
use super::error::{Doing, Error, Unreadable};
use super::stage::{Plan, State};
use super::{member, throttle};
use crate::metrics::Share;

/// A partition that is ready to be read from `offset` on.
pub(super) struct Restored<S> {
    pub partition: i32,
    pub offset: i64,
    pub state: S,
}

type Outcome<S> = Result<Vec<Restored<S>>, Error>;

/// A restore under way. Dropping it calls it off.
pub(super) struct Restore<S> {
    pub partitions: Vec<i32>,
    cancelled: Arc<AtomicBool>,
    thread: Option<JoinHandle<Outcome<S>>>,
}

impl<S: State> Restore<S> {
    pub fn start(plan: &Arc<Plan>, partitions: Vec<i32>) -> Result<Self, Error> {
        let cancelled = Arc::new(AtomicBool::new(false));
        let job = Job {
            reader: plan.clients.reader(&plan.group)?,
            observer: plan.clients.observer()?,
            plan: Arc::clone(plan),
            partitions: partitions.clone(),
            cancelled: Arc::clone(&cancelled),
        };
        let thread = thread::Builder::new().name(format!("{}-restore", plan.stage));
        let thread = thread.spawn(move || job.run()).map_err(Error::no_thread)?;
        Ok(Self { partitions, cancelled, thread: Some(thread) })
    }

    /// The outcome, once there is one.
    pub fn poll(&mut self) -> Option<Outcome<S>> {
        let finished = self.thread.take_if(|thread| thread.is_finished())?;
        Some(Error::unless_panicked(finished.join()))
    }
}

impl<S> Drop for Restore<S> {
    fn drop(&mut self) {
        self.cancelled.store(true, Relaxed);
        if let Some(Ok(Err(error))) = self.thread.take().map(JoinHandle::join) {
            debug!(%error, "restore ended");
        }
    }
}

struct Job {
    plan: Arc<Plan>,
    partitions: Vec<i32>,
    reader: Consumer,
    observer: Consumer,
    cancelled: Arc<AtomicBool>,
}

/// The latest offset and value of each key.
type Latest = foldhash::HashMap<Vec<u8>, (i64, Vec<u8>)>;

impl Job {
    fn run<S: State>(self) -> Outcome<S> {
        let started = Instant::now();
        self.check_partitions()?;
        let committed = self.settled_offsets()?;
        let mut latest = self.read_state()?;
        let restore = |(partition, committed)| {
            let state = self.decode(partition, latest.remove(&partition).unwrap_or_default())?;
            Ok(Restored { partition, offset: self.first_offset(partition, committed)?, state })
        };
        let restored = committed.into_iter().map(restore).collect::<Outcome<S>>()?;
        let seconds = started.elapsed().as_secs_f64();
        self.plan.metrics.restore_duration.observe(seconds);
        info!(stage = self.plan.stage, partitions = ?self.partitions, seconds, "restored");
        Ok(restored)
    }

    /// Catches an input topic that has grown since start-up.
    fn check_partitions(&self) -> Result<(), Error> {
        let Plan { input, state, .. } = &*self.plan;
        let metadata = self.insist(&format!("describe {state}"), || {
            self.observer.fetch_metadata(Some(state), PATIENCE)
        })?;
        let count = metadata.topics().first().map_or(0, |topic| topic.partitions().len());
        match self.partitions.iter().find(|&&partition| partition as usize >= count) {
            Some(partition) if count > 0 => Err(Error::Cluster(format!(
                "{input} has gained partition {partition}, which {state} lacks: give both topics \
                 the same number of partitions"
            ))),
            _ => Ok(()),
        }
    }

    /// Under `read_committed` the broker withholds offsets that an open transaction may change.
    fn settled_offsets(&self) -> Result<Vec<(i32, Offset)>, Error> {
        let unknown = self.partitions.iter().map(|&partition| (partition, Offset::Invalid));
        let wanted = member::list(&self.plan.input, unknown)?;
        self.insist(&format!("read the offsets of the group {}", self.plan.group), || {
            let found = self.reader.committed_offsets(wanted.clone(), PATIENCE)?;
            let entries = found.elements();
            entries.iter().map(|at| at.error().map(|()| (at.partition(), at.offset()))).collect()
        })
    }

    fn first_offset(&self, partition: i32, committed: Offset) -> Result<i64, Error> {
        let topic = &self.plan.input;
        let (low, high) = self.watermarks(topic, partition)?;
        Ok(match committed {
            Offset::Offset(offset) if offset < low => {
                warn!(
                    topic,
                    partition,
                    from = offset,
                    to = low,
                    "retention deleted unread records"
                );
                self.plan.metrics.offsets_skipped.inc_by((low - offset) as u64);
                low
            }
            Offset::Offset(offset) if offset > high => {
                warn!(topic, partition, offset, "the topic was recreated; reading from its start");
                low
            }
            Offset::Offset(offset) => offset,
            _ if self.plan.starts_at_end => high,
            _ => low,
        })
    }

    fn read_state(&self) -> Result<BTreeMap<i32, Latest>, Error> {
        let topic = &self.plan.state;
        let mut unread = BTreeMap::new();
        for &partition in &self.partitions {
            let (low, high) = self.watermarks(topic, partition)?;
            unread.insert(partition, low..high);
        }
        unread.retain(|_, offsets| !offsets.is_empty());
        let starts = unread.keys().map(|&partition| (partition, Offset::Beginning));
        self.reader.assign(&member::list(topic, starts)?).doing("restore state")?;

        let mut latest = BTreeMap::<i32, Latest>::new();
        let mut remaining = Share::of(&self.plan.metrics.restore_remaining);
        while !unread.is_empty() {
            self.check_wanted()?;
            self.read_some(&mut latest)?;
            // Markers and aborted records take offsets too, so go by the reader's position.
            for entry in self.reader.position().doing("restore state")?.elements() {
                if let (Offset::Offset(position), Some(offsets)) =
                    (entry.offset(), unread.get_mut(&entry.partition()))
                {
                    offsets.start = position;
                }
            }
            unread.retain(|_, offsets| !offsets.is_empty());
            remaining.set(unread.values().map(|offsets| offsets.end - offsets.start).sum());
        }
        Ok(latest)
    }

    fn read_some(&self, latest: &mut BTreeMap<i32, Latest>) -> Result<(), Error> {
        for _ in 0..4096 {
            let message = match self.reader.poll(Duration::from_millis(10)) {
                Some(Ok(message)) => message,
                Some(Err(error)) => {
                    return member::tolerate(&error, || format!("read {}", self.plan.state));
                }
                None => break,
            };
            self.plan.metrics.restored_records.inc();
            let (key, offset) = (message.key().unwrap_or_default(), message.offset());
            let values = latest.entry(message.partition()).or_default();
            match (message.payload(), values.get_mut(key)) {
                (Some(value), Some(known)) => {
                    known.0 = offset;
                    value.clone_into(&mut known.1);
                }
                (Some(value), None) => drop(values.insert(key.into(), (offset, value.into()))),
                (None, _) => drop(values.remove(key)),
            }
        }
        Ok(())
    }

    fn decode<S: State>(&self, partition: i32, latest: Latest) -> Result<S, Error> {
        let topic = &self.plan.state;
        let mut state = S::default();
        for (key, (offset, value)) in latest {
            match state.restore(&key, &value) {
                Ok(()) => {}
                Err(Unreadable::TooNew) => {
                    return Err(Error::TooNew { topic: topic.clone(), partition, offset });
                }
                Err(Unreadable::Corrupt) => {
                    self.plan.metrics.corrupt_state.inc();
                    if throttle::allows("corrupt state") {
                        warn!(topic, partition, offset, "ignoring a corrupt state record");
                    }
                }
            }
        }
        Ok(state)
    }

    fn watermarks(&self, topic: &str, partition: i32) -> Result<(i64, i64), Error> {
        self.insist(&format!("find the end of {topic}"), || {
            self.observer.fetch_watermarks(topic, partition, PATIENCE)
        })
    }

    /// Asks until there is an answer, a permanent error, or nobody waiting.
    fn insist<T>(&self, doing: &str, ask: impl Fn() -> KafkaResult<T>) -> Result<T, Error> {
        loop {
            self.check_wanted()?;
            match ask().doing(doing) {
                Err(error) if error.may_pass() => {
                    if throttle::allows("restore waits") {
                        info!(stage = self.plan.stage, %error, "the restore is waiting");
                    }
                    member::serve(&self.reader, || doing.into())?;
                    member::serve(&self.observer, || doing.into())?;
                    thread::sleep(Duration::from_millis(100));
                }
                outcome => return outcome,
            }
        }
    }

    fn check_wanted(&self) -> Result<(), Error> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::interrupted("restore state", "the partitions were taken away"));
        }
        Ok(())
    }
}
