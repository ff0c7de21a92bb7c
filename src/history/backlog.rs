//! The part of the history topic that the snapshot does not hold yet. It is read as it arrives, so
//! that the lag is always known.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use tracing::warn;

use super::Failure;
use super::record::{self, HISTORY_PARTITION};
use crate::kafka::{Clients, ConsumerRecord, Tail};
use crate::metrics::GrowthMetrics;
use crate::pipeline::{self, Unreadable};
use crate::svti::{Builder, Snapshot, SnapshotId};

const PARTITION: usize = HISTORY_PARTITION as usize;
/// Records are read for this long before anything else is looked at.
const ROUND: Duration = Duration::from_millis(50);
/// With no answer for this long, the brokers are taken to be away.
const MAX_SILENCE: Duration = Duration::from_secs(30);

pub(super) struct Backlog {
    tail: Tail,
    id_prefix: String,
    most_events: usize,
    /// The snapshot that it follows on from.
    after: SnapshotId,
    /// What a rebuild has taken, and no snapshot holds yet.
    taken: Tally,
    /// What has been read since, and the values of those of its records that have events.
    waiting: Tally,
    values: Vec<Box<[u8]>>,
    failure: Option<String>,
}

/// What a run of records held.
#[derive(Clone, Copy, Default)]
struct Tally {
    records: i64,
    first_timestamp_ms: Option<i64>,
    events: usize,
    /// Offsets that retention deleted before they were read.
    lost: u64,
    corrupt: u64,
    /// Records of other deployments.
    foreign: u64,
}

impl Backlog {
    /// It holds about `most_events` at most.
    pub fn open(
        clients: &Clients,
        topic: &str,
        after: &Snapshot,
        most_events: usize,
    ) -> Result<Self, Failure> {
        let mut tail = Tail::open(clients, topic)?;
        let watermarks = tail.watermarks()?;
        let retained = &watermarks[PARTITION];
        // No point is stored twice, so in doubt the whole topic is read.
        let held = after.info().growth.as_ref().filter(|held| {
            held.topic_id == tail.topic().id.clone().unwrap_or_default()
                && held.offset <= retained.end
        });
        let start = held.map_or(retained.start, |held| held.offset);
        let mut starts: Vec<_> = watermarks.iter().map(|range| range.end).collect();
        starts[PARTITION] = start.max(retained.start);
        tail.seek(&starts)?;
        Ok(Self {
            tail,
            id_prefix: clients.settings().id_prefix.clone(),
            most_events,
            after: after.id(),
            taken: Tally::default(),
            waiting: Tally { lost: (retained.start - start).max(0) as u64, ..Tally::default() },
            values: Vec::new(),
            failure: None,
        })
    }

    pub fn can_follow(&self, snapshot: &Snapshot) -> bool {
        self.after == snapshot.id() && self.failure.is_none()
    }

    pub fn is_full(&self) -> bool {
        self.waiting.events >= self.most_events
    }

    pub fn has_news(&self) -> bool {
        self.waiting.records > 0 || self.waiting.lost > 0
    }

    /// The topic's id, and the offset after the last record that has been read.
    pub fn position(&self) -> (String, i64) {
        let offset = self.tail.positions().nth(PARTITION).unwrap_or_default();
        (self.tail.topic().id.clone().unwrap_or_default(), offset)
    }

    /// Reads for a moment, and shows the lag. After one failure, every call fails.
    pub fn read(&mut self, metrics: &GrowthMetrics) -> Result<(), Failure> {
        if self.failure.is_none() {
            self.failure = self.read_round().err().map(|error| error.to_string());
        }
        self.show_lag(metrics);
        self.failure.clone().map_or(Ok(()), |cause| Err(cause.into()))
    }

    fn read_round(&mut self) -> Result<(), pipeline::Error> {
        let started = Instant::now();
        while let Some(timeout) = ROUND.checked_sub(started.elapsed()) {
            if self.is_full() {
                self.tail.poll()?;
                thread::sleep(timeout);
            } else if let Some(record) = self.tail.next(timeout)? {
                let ConsumerRecord { partition, offset, timestamp_ms, .. } = *record;
                self.waiting.records += 1;
                self.waiting.first_timestamp_ms = self.waiting.first_timestamp_ms.or(timestamp_ms);
                match record::decode(&record.value) {
                    Ok(read) if read.id_prefix != self.id_prefix => self.waiting.foreign += 1,
                    Ok(read) => {
                        self.waiting.events += read.events.len();
                        self.values.push(record.value.as_slice().into());
                    }
                    Err(Unreadable::Corrupt) => self.waiting.corrupt += 1,
                    Err(Unreadable::TooNew) => {
                        let topic = self.tail.topic().name.clone();
                        return Err(pipeline::Error::TooNew { topic, partition, offset });
                    }
                }
            }
        }
        Ok(())
    }

    /// Reads all that has been committed by now, or until it is full.
    pub fn read_to_end(
        &mut self,
        metrics: &GrowthMetrics,
        stopping: &AtomicBool,
    ) -> Result<(), Failure> {
        let end = self.tail.watermarks()?[PARTITION].end;
        if self.position().1 < end {
            // Seeking forgets that the brokers last said that there was no more.
            self.tail.seek(&self.tail.positions().collect::<Vec<_>>())?;
        }
        let mut heard_at = Instant::now();
        while self.position().1 < end && !self.tail.is_at_end() && !self.is_full() {
            if stopping.load(Relaxed) || heard_at.elapsed() > MAX_SILENCE {
                return Err(format!("could not read {} to its end", self.tail.topic().name).into());
            }
            let before = self.waiting.records;
            self.read(metrics)?;
            if self.waiting.records > before {
                heard_at = Instant::now();
            }
        }
        Ok(())
    }

    /// Moves the events that wait into a build. If that build fails, open another backlog.
    pub fn give_to(&mut self, builder: &mut Builder) {
        for value in std::mem::take(&mut self.values) {
            let events = record::decode(&value).expect("it has been decoded before").events;
            events.into_iter().for_each(|(mmsi, event)| builder.add_event(mmsi, event));
        }
        self.taken = std::mem::take(&mut self.waiting);
    }

    /// Notes that a snapshot holds what was given. Reports what that passed over, and returns how
    /// many events it took in.
    pub fn note_stored(&mut self, snapshot: SnapshotId, metrics: &GrowthMetrics) -> usize {
        self.after = snapshot;
        let taken = std::mem::take(&mut self.taken);
        for (reason, count, what) in [
            ("lost", taken.lost, "retention deleted records before they were in the history"),
            ("corrupt", taken.corrupt, "passed over records that cannot be read"),
            ("foreign", taken.foreign, "passed over records with another kafka.id_prefix"),
        ] {
            if count > 0 {
                warn!(topic = self.tail.topic().name, count, "{what}");
                metrics.records_skipped.with_label_values(&[reason]).inc_by(count);
            }
        }
        self.show_lag(metrics);
        taken.events
    }

    fn show_lag(&self, metrics: &GrowthMetrics) {
        let Self { taken, waiting, tail, .. } = self;
        let since_ms = taken.first_timestamp_ms.or(waiting.first_timestamp_ms);
        metrics.set_lag(taken.records + waiting.records + tail.lag(), since_ms);
    }
}
