//! The whole fleet as it was last committed: each vessel's state, and its latest result.
//!
//! The worker fills it from the state and matches topics, and the HTTP API reads it. No result in
//! Kafka depends on it, and no thread of the stream takes its locks. It stays empty until somebody
//! asks, since most workers of a deployment are never asked.
//!
//! The state topic says which vessels there are. Their results may be missing, because they are
//! old, were skipped, or may not be read. Those are computed again from the state when asked for.

mod events;
mod result;
mod state;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::atomic::{AtomicI64, AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use dashmap::DashMap;

use crate::lock::lock;
use crate::search::{Engine, Matcher, Memo};
use crate::svti::Damaged;
use crate::{Mmsi, Report, Time, clock};

pub(crate) use self::events::{LatestEvent, LatestEvents, MAX_EVENTS};
pub(crate) use self::result::{LatestResult, ResultPacker, UnusualKind};
pub(crate) use self::state::LatestState;

/// With 200,000 vessels, a scan then holds the lock on under a thousand at a time.
const SHARDS: usize = 256;
/// The longest that one call spends on computing results again.
const RECOMPUTE_BUDGET: Duration = Duration::from_millis(250);

pub(crate) struct Live {
    entries: DashMap<Mmsi, Entry, foldhash::fast::RandomState>,
    /// In Unix seconds, and 0 before the first vessel.
    clock: AtomicU32,
    /// When the latest state came, in Unix milliseconds of the wall clock, and 0 before the first.
    pub heard_at_ms: AtomicI64,
    /// By [`Topic`].
    status: Mutex<[TopicStatus; 3]>,
    first_asked_at: OnceLock<Instant>,
    results_asked_at: Mutex<Option<Instant>>,
    pub events: LatestEvents,
}

/// A vessel's state and result come by different topics, so either may come first. Only a sweep
/// removes a result, because it may be newer than the record that takes its vessel's state away.
#[derive(Default)]
struct Entry {
    state: Option<LatestState>,
    result: Option<LatestResult>,
    /// There has been a gap since its state was read, so its tombstone may have been missed.
    may_have_expired: bool,
}

/// A vessel that has a position. Its result may be for another point than its latest.
#[derive(Clone, Copy)]
pub(crate) struct LiveVessel<'a> {
    pub mmsi: Mmsi,
    pub state: &'a LatestState,
    pub result: Option<&'a LatestResult>,
}

impl<'a> LiveVessel<'a> {
    /// The result for its latest point.
    pub fn current_result(self) -> Option<&'a LatestResult> {
        self.result.filter(|result| result.outline.time == self.state.point.0)
    }

    /// Whether it has no result as new as its latest point.
    pub fn lacks_result(self) -> bool {
        self.result.is_none_or(|result| result.outline.time < self.state.point.0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Topic {
    State,
    Matches,
    Events,
}

/// How the reading of a topic stands.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum TopicStatus {
    #[default]
    CatchingUp,
    Following,
    /// It cannot be read, and this tells the user why.
    Failing(String),
}

/// These are for those who ask.
impl Live {
    pub fn new() -> Self {
        Self {
            entries: DashMap::with_hasher_and_shard_amount(Default::default(), SHARDS),
            clock: AtomicU32::new(0),
            heard_at_ms: AtomicI64::new(0),
            status: Mutex::default(),
            first_asked_at: OnceLock::new(),
            results_asked_at: Mutex::default(),
            events: LatestEvents::default(),
        }
    }

    /// The feed's event time.
    pub fn clock(&self) -> Option<Time> {
        Some(Time(self.clock.load(Relaxed))).filter(|time| time.0 > 0)
    }

    pub fn status(&self, topic: Topic) -> TopicStatus {
        lock(&self.status)[topic as usize].clone()
    }

    /// Notes that somebody asks what a topic holds, so that it is read. Returns how long ago the
    /// first request of all was.
    pub fn ask_for(&self, topic: Topic) -> Duration {
        if topic == Topic::Matches {
            *lock(&self.results_asked_at) = Some(Instant::now());
        }
        self.first_asked_at.get_or_init(Instant::now).elapsed()
    }

    /// Looks at one vessel, under a lock.
    pub fn with<T>(&self, mmsi: Mmsi, look: impl FnOnce(LiveVessel) -> T) -> Option<T> {
        self.entries.get(&mmsi)?.vessel(mmsi).map(look)
    }

    /// Looks at every vessel, in no order and under a lock.
    pub fn for_each(&self, mut look: impl FnMut(LiveVessel)) {
        for entry in &self.entries {
            entry.vessel(*entry.key()).into_iter().for_each(&mut look);
        }
    }

    /// Computes the results that these vessels lack, or as many as [`RECOMPUTE_BUDGET`] allows.
    /// Returns whether it got to them all.
    pub fn fill_in(&self, mmsis: &[Mmsi], engine: &Engine) -> Result<bool, Damaged> {
        let started = Instant::now();
        let mut recomputer = None;
        for &mmsi in mmsis {
            let lacking = self.with(mmsi, |it| it.lacks_result().then(|| it.state.clone()));
            let Some(state) = lacking.flatten() else { continue };
            if started.elapsed() > RECOMPUTE_BUDGET {
                return Ok(false);
            }
            let recomputer = recomputer.get_or_insert_with(|| Recomputer::new(engine));
            self.offer(mmsi, recomputer.result_for(mmsi, &state)?);
        }
        Ok(true)
    }

    /// A vessel's state, and the result for its latest point.
    pub fn whole(
        &self,
        mmsi: Mmsi,
        engine: &Engine,
    ) -> Result<Option<(LatestState, LatestResult)>, Damaged> {
        let found = self.with(mmsi, |it| (it.state.clone(), it.current_result().cloned()));
        let Some((state, result)) = found else { return Ok(None) };
        let result = result.map_or_else(|| Recomputer::new(engine).result_for(mmsi, &state), Ok)?;
        self.offer(mmsi, result.clone());
        Ok(Some((state, result)))
    }

    /// Keeps a recomputed result, unless the committed one has come meanwhile.
    fn offer(&self, mmsi: Mmsi, result: LatestResult) {
        if let Some(mut entry) = self.entries.get_mut(&mmsi)
            && entry.result.as_ref().is_none_or(|kept| kept.outline.time < result.outline.time)
        {
            entry.result = Some(result);
        }
    }
}

/// These are for the threads that read the topics.
impl Live {
    /// Results are wanted for a while after each request for them. The other topics are wanted
    /// for good, because to read them again would keep a client waiting.
    pub fn wants(&self, topic: Topic, results_for: Duration) -> bool {
        match topic {
            Topic::Matches => {
                lock(&self.results_asked_at).is_some_and(|at| at.elapsed() < results_for)
            }
            Topic::State | Topic::Events => self.first_asked_at.get().is_some(),
        }
    }

    /// Returns whether that is news.
    pub fn set_status(&self, topic: Topic, status: TopicStatus) -> bool {
        let kept = &mut lock(&self.status)[topic as usize];
        std::mem::replace(kept, status) != *kept
    }

    /// Returns the time of the vessel's latest position, if that is new.
    pub fn set_state(&self, mmsi: Mmsi, state: Option<LatestState>) -> Option<Time> {
        let Some(state) = state else {
            self.entries.remove_if_mut(&mmsi, |_, entry| {
                entry.state = None;
                entry.result.is_none()
            });
            return None;
        };
        let mut entry = self.entries.entry(mmsi).or_default();
        let heard = state.heard;
        entry.may_have_expired = false;
        entry.state.replace(state).is_none_or(|old| old.heard != heard).then_some(heard.0)
    }

    pub fn set_result(&self, mmsi: Mmsi, result: LatestResult) {
        self.entries.entry(mmsi).or_default().result = Some(result);
    }

    /// Sets the clock to the median of these times, so that one wrong clock does not set it.
    pub fn set_clock(&self, times: &mut [Time]) {
        clock::median(times).into_iter().for_each(|now| self.clock.store(now.0, Relaxed));
    }

    /// Sets the clock by the few vessels heard last, when the order of records tells nothing.
    pub fn set_clock_by_fleet(&self) {
        let mut times = Vec::new();
        self.for_each(|vessel| times.push(vessel.state.heard.0));
        self.set_clock(clock::reached(times).as_mut_slice());
    }

    /// Notes a gap in reading the state topic, in which tombstones may have been compacted away.
    pub fn note_gap(&self) {
        self.entries.iter_mut().for_each(|mut entry| entry.may_have_expired = true);
    }

    /// Forgets the results that have no vessel, and the vessels whose tombstones were missed.
    pub fn sweep(&self, expiry_s: u32) {
        let clock = self.clock().unwrap_or_default();
        // The search stage, too, waits for twice the expiry time.
        let idle = |state: &LatestState| {
            clock.seconds_since(state.last_time).abs() > 2 * i64::from(expiry_s)
        };
        self.entries.retain(|_, entry| {
            entry.state.as_ref().is_some_and(|state| !(entry.may_have_expired && idle(state)))
        });
    }

    /// Makes ready to read the state topic from its start.
    pub fn forget_states(&self) {
        self.entries.iter_mut().for_each(|mut entry| entry.state = None);
    }
}

impl Entry {
    fn vessel(&self, mmsi: Mmsi) -> Option<LiveVessel<'_>> {
        Some(LiveVessel { mmsi, state: self.state.as_ref()?, result: self.result.as_ref() })
    }
}

/// Computes results from committed states. A state lacks the reported speed and course, so what is
/// forecast may differ a little from the committed result.
struct Recomputer {
    matcher: Matcher,
    packer: ResultPacker,
}

impl Recomputer {
    fn new(engine: &Engine) -> Self {
        Self { matcher: engine.matcher(), packer: ResultPacker::new() }
    }

    fn result_for(&mut self, mmsi: Mmsi, state: &LatestState) -> Result<LatestResult, Damaged> {
        let mut vessel = state.vessel();
        let (time, position) = state.point;
        let mut json = Vec::new();
        vessel.keep_latest(self.matcher.engine().settings().search.window.into());
        let report = Report::fix(mmsi.0, time, position);
        self.matcher.search(&report, &vessel, &mut Memo::default())?.write_json(&mut json);
        let mut result = self.packer.pack(&json).expect("an answer is written as a result");
        result.recomputed = true;
        Ok(result)
    }
}
