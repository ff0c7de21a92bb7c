//! Rebuilds the state of newly assigned partitions, a little at each turn of the loop, so that the
//! partitions already owned keep flowing.
//!
//! The order matters. The last owner may be in the middle of a commit, so first wait until its
//! offsets are settled, then ask where the state topic ends, then read committed records up to there.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::error::{Error, Unreadable};
use super::request::Request;
use super::stage::{StageConfig, State};
use super::start::StartOffsets;
use crate::kafka::{
    self, CommittedOffset, Connection, ConsumerRecord, Description, Fetched, KnownTopics,
    TopicPartition,
};
use crate::metrics::GaugePart;
use crate::rate_limit;

/// State records read from one partition at each turn.
const RUN_LENGTH: usize = 2048;
/// A broker that has just lost its leadership may give an old watermark, so a log that seems to
/// have lost its tail is looked at again after this long.
const SECOND_LOOK_AFTER: Duration = Duration::from_secs(2);

type Offsets = BTreeMap<i32, CommittedOffset>;

/// What a restore works from. It does not change during a session.
pub(super) struct Context<'a> {
    pub config: &'a StageConfig,
    pub known: KnownTopics,
    /// The input topic has been recreated since this thread first saw it.
    pub input_recreated: bool,
}

/// A partition that is ready to be read from `start` on.
pub(super) struct Restored<S> {
    pub partition: i32,
    pub start: CommittedOffset,
    /// Whether the group already has `start` as the partition's offset.
    pub is_committed: bool,
    pub state: S,
}

pub(super) struct Restore {
    pub partitions: Vec<i32>,
    started: Instant,
    step: Step,
    committed: Offsets,
    starts: Offsets,
    /// The latest record of each key in each partition.
    latest: BTreeMap<i32, foldhash::HashMap<Vec<u8>, ConsumerRecord>>,
    remaining: GaugePart,
}

enum Step {
    Offsets {
        request: Request<Offsets>,
        of_whole_topic: bool,
    },
    Watermarks {
        request: Request<Description>,
        is_second_look: bool,
    },
    /// The state partitions still being read, each with the offset to reach.
    Records(BTreeMap<i32, i64>),
}

impl Restore {
    pub fn new(partitions: Vec<i32>, config: &StageConfig, now: Instant) -> Self {
        Self {
            partitions,
            started: now,
            step: Step::Offsets { request: Request::at(now), of_whole_topic: false },
            committed: Offsets::new(),
            starts: Offsets::new(),
            latest: BTreeMap::new(),
            remaining: GaugePart::of(&config.metrics.restore_remaining),
        }
    }

    /// Does what can be done without waiting, and returns whether that was anything.
    pub fn advance(
        &mut self,
        connection: &mut impl Connection,
        context: &Context,
    ) -> Result<bool, kafka::Error> {
        let now = connection.now();
        match &mut self.step {
            Step::Offsets { request, of_whole_topic } => {
                let whole_topic = || (0..context.known.input().partitions as i32).collect();
                let wanted = if *of_whole_topic { whole_topic() } else { self.partitions.clone() };
                let answer = request.poll(now, || connection.committed(&wanted))?;
                let Some(committed) = answer else { return Ok(false) };
                // Only the other partitions' offsets can tell whether one with none was added later,
                // and whether an upgrade is under way.
                let needs_others = !*of_whole_topic
                    && self.partitions.iter().any(|partition| !committed.contains_key(partition));
                self.committed = committed;
                self.step = match needs_others {
                    true => Step::Offsets { request: Request::at(now), of_whole_topic: true },
                    false => Step::Watermarks { request: Request::at(now), is_second_look: false },
                };
            }
            Step::Watermarks { request, is_second_look } => {
                let both = |&partition: &i32| {
                    [TopicPartition::Input(partition), TopicPartition::State(partition)]
                };
                let partitions: Vec<_> = self.partitions.iter().flat_map(both).collect();
                let answer = request.poll(now, || connection.describe(&partitions))?;
                let (Some(description), is_second_look) = (answer, *is_second_look) else {
                    return Ok(false);
                };
                self.step = self.locate(connection, context, &description, is_second_look)?;
            }
            Step::Records(unread) => {
                let mut unread = std::mem::take(unread);
                let read = self.read_state(connection, &mut unread)?;
                context.config.metrics.restored_records.inc_by(read);
                self.step = Step::Records(unread);
                return Ok(read > 0);
            }
        }
        Ok(true)
    }

    pub fn is_finished(&self) -> bool {
        matches!(&self.step, Step::Records(unread) if unread.is_empty())
    }

    pub fn finish<S: State>(
        mut self,
        config: &StageConfig,
        now: Instant,
    ) -> Result<Vec<Restored<S>>, Error> {
        debug_assert!(self.is_finished());
        let mut restored = Vec::new();
        for (partition, start) in self.starts {
            let latest = self.latest.remove(&partition).unwrap_or_default();
            let mut records: Vec<_> = latest.into_values().collect();
            records.sort_unstable_by_key(|record| record.offset);
            let is_committed = self.committed.get(&partition) == Some(&start);
            restored.push(Restored {
                partition,
                start,
                is_committed,
                state: decode(records, config)?,
            });
        }
        let seconds = (now - self.started).as_secs_f64();
        config.metrics.restore_duration.observe(seconds);
        info!(stage = config.name, partitions = ?self.partitions, seconds, "restored");
        Ok(restored)
    }

    pub fn cancel(self, connection: &mut impl Connection) -> Result<(), kafka::Error> {
        let Step::Records(unread) = self.step else { return Ok(()) };
        unread
            .into_keys()
            .try_for_each(|partition| connection.unassign(TopicPartition::State(partition)))
    }

    /// Settles where each partition's input starts, and begins to read its state.
    fn locate(
        &mut self,
        connection: &mut impl Connection,
        context: &Context,
        Description { topics, watermarks }: &Description,
        is_second_look: bool,
    ) -> Result<Step, kafka::Error> {
        let Context { config, known, input_recreated } = context;
        known.check(topics)?;
        let input = known.input();
        let committed = &self.committed;
        let starts = StartOffsets { config, input, recreated: *input_recreated, committed };
        let mut inputs = Vec::new();
        for &partition in &self.partitions {
            let unknown = || format!("{} has gained partition {partition}", input.name);
            let found = watermarks.get(&TopicPartition::Input(partition)).cloned();
            inputs.push((
                partition,
                found.ok_or_else(|| kafka::Error::interrupted("go on", unknown()))?,
            ));
        }
        if !is_second_look && inputs.iter().any(|(at, offsets)| starts.is_truncated(*at, offsets)) {
            let request = Request::at(connection.now() + SECOND_LOOK_AFTER);
            return Ok(Step::Watermarks { request, is_second_look: true });
        }
        let mut unread = BTreeMap::new();
        for (partition, offsets) in inputs {
            self.starts.insert(partition, starts.start(partition, offsets));
            let state = watermarks.get(&TopicPartition::State(partition));
            if let Some(offsets) = state.filter(|offsets| !offsets.is_empty()) {
                connection.assign(TopicPartition::State(partition), offsets.start)?;
                unread.insert(partition, offsets.end);
            }
        }
        Ok(Step::Records(unread))
    }

    /// Returns how many records it read.
    fn read_state(
        &mut self,
        connection: &mut impl Connection,
        unread: &mut BTreeMap<i32, i64>,
    ) -> Result<u64, kafka::Error> {
        let mut record = ConsumerRecord::default();
        let mut read = 0;
        let mut remaining = 0;
        for (partition, target) in unread.clone() {
            let state = TopicPartition::State(partition);
            let latest = self.latest.entry(partition).or_default();
            let mut fetched = Fetched::Record;
            for _ in 0..RUN_LENGTH {
                fetched = connection.fetch(state, &mut record)?;
                if fetched != Fetched::Record {
                    break;
                }
                read += 1;
                match latest.get_mut(&record.key) {
                    _ if record.is_tombstone => drop(latest.remove(&record.key)),
                    Some(known) => known.clone_from(&record),
                    None => drop(latest.insert(record.key.clone(), record.clone())),
                }
            }
            match fetched {
                // An end before the target is where some open transaction begins.
                Fetched::Nothing { position, at_end: true } if position >= target => {
                    connection.unassign(state)?;
                    unread.remove(&partition);
                }
                Fetched::Nothing { position, .. } => remaining += (target - position).max(0),
                Fetched::Record => remaining += (target - record.offset - 1).max(0),
            }
        }
        self.remaining.set(remaining);
        Ok(read)
    }
}

fn decode<S: State>(records: Vec<ConsumerRecord>, config: &StageConfig) -> Result<S, Error> {
    let topic = &config.topics.state;
    let mut state = S::default();
    for record in records {
        let ConsumerRecord { partition, offset, .. } = record;
        match state.restore(&record) {
            Ok(()) => {}
            Err(Unreadable::TooNew) => {
                return Err(Error::TooNew { topic: topic.clone(), partition, offset });
            }
            Err(Unreadable::Corrupt) => {
                config.metrics.corrupt_state.inc();
                if rate_limit::allows("corrupt state") {
                    warn!(topic, partition, offset, "ignoring a corrupt state record");
                }
            }
        }
    }
    Ok(state)
}
