//! The second stage: reports to results, with each vessel's state.

use std::time::Instant;

use prometheus::local::LocalHistogram;
use tracing::warn;

use super::memos::Memos;
use super::reject::Rejecter;
use super::wire;
use crate::history::SharedEngine;
use crate::kafka::{
    ConsumerRecord, KnownTopics, ProducerRecord, StageTopics, TopicSettings, now_ms,
};
use crate::metrics::{CORRUPT_REPORT, GaugePart, Metrics, Pending, TOO_MANY_VESSELS};
use crate::pipeline::{Cadence, Error, Output, Stage, StageConfig, State, Unreadable};
use crate::search::{Answer, Matcher, Outcome};
use crate::track::{DropReason, Fleet, StateError, Vessel};
use crate::{Time, rate_limit};

/// What bounds a search thread's memory.
#[derive(Clone, Copy)]
pub(crate) struct SearchLimits {
    /// For each thread.
    pub cached_vessels: usize,
    /// For the whole deployment.
    pub max_vessels: usize,
}

pub(crate) struct Search<'a> {
    engine: &'a SharedEngine,
    matcher: Matcher,
    memos: Memos,
    /// A limit for each partition drops the same reports however the partitions are shared out.
    max_partition_vessels: usize,
    topics: &'a TopicSettings,
    rejecter: Rejecter,
    metrics: &'a Metrics,
    vessels: GaugePart,
    durations: LocalHistogram,
    uncommitted: Uncommitted,
    buffer: Vec<u8>,
}

/// What the open transaction will add to the metrics.
#[derive(Default)]
struct Uncommitted {
    results: u64,
    candidates: u64,
    expired: u64,
    pruned: Pending,
    destinations: Pending,
    dropped: Pending,
    corrupt: Pending,
    received_ms: Vec<i64>,
    latest_time: Option<Time>,
}

impl<'a> Search<'a> {
    pub fn config(topics: &TopicSettings, cadence: Cadence, metrics: &Metrics) -> StageConfig {
        let TopicSettings { reports, state, matches, rejected, .. } = topics.clone();
        StageConfig {
            name: "search",
            topics: StageTopics { input: reports, state, outputs: vec![matches, rejected] },
            merges_by_time: false,
            starts_at_end: false,
            cadence: cadence.following(),
            metrics: metrics.stage("search"),
        }
    }

    pub fn new(
        engine: &'a SharedEngine,
        limits: SearchLimits,
        topics: &'a TopicSettings,
        known: &KnownTopics,
        metrics: &'a Metrics,
    ) -> Self {
        Self {
            engine,
            matcher: engine.current().matcher(),
            memos: Memos::new(limits.cached_vessels),
            max_partition_vessels: limits.max_vessels.div_ceil(known.input().partitions),
            topics,
            rejecter: Rejecter::new(&topics.rejected, known),
            metrics,
            vessels: GaugePart::of(&metrics.vessels),
            durations: metrics.search_duration.local(),
            uncommitted: Uncommitted::default(),
            buffer: Vec::new(),
        }
    }
}

impl Stage for Search<'_> {
    type State = Fleet;

    fn process(
        &mut self,
        record: &ConsumerRecord,
        fleet: &mut Fleet,
        output: &mut Output,
    ) -> Result<(), Error> {
        let (report, received_ms) = match wire::decode(&record.value, &record.extension) {
            Ok(decoded) => decoded,
            Err(Unreadable::TooNew) => {
                let ConsumerRecord { partition, offset, .. } = *record;
                let topic = self.topics.reports.clone();
                return Err(Error::TooNew { topic, partition, offset });
            }
            Err(Unreadable::Corrupt) => {
                self.uncommitted.corrupt.add(CORRUPT_REPORT, 1);
                self.rejecter.send(record, CORRUPT_REPORT, output);
                return Ok(());
            }
        };
        let Some(vessel) = fleet.hear(&report, self.max_partition_vessels) else {
            self.uncommitted.dropped.add(TOO_MANY_VESSELS, 1);
            if rate_limit::allows(TOO_MANY_VESSELS) {
                let (mmsi, partition) = (report.mmsi, record.partition);
                warn!(mmsi, partition, "dropping new vessels: worker.max_vessels is reached");
            }
            return Ok(());
        };
        let started = Instant::now();
        let outcome = self.matcher.update(vessel, self.memos.of(report.mmsi), &report);
        match outcome {
            Ok(Outcome::Answer(answer)) => {
                self.durations.observe(started.elapsed().as_secs_f64());
                self.uncommitted.count(answer, received_ms);
                self.buffer.clear();
                answer.write_json(&mut self.buffer);
                let mut key = itoa::Buffer::new();
                let key = key.format(report.mmsi).as_bytes();
                output.push(ProducerRecord::new(&self.topics.matches, key, &self.buffer));
            }
            Ok(Outcome::Dropped(reason)) => {
                self.uncommitted.dropped.add(reason.label(), 1);
                if reason == DropReason::Stopped {
                    self.memos.release(report.mmsi);
                }
            }
            Ok(Outcome::Noted) => {}
            Err(damaged) => {
                return Err(Error::Stage(self.matcher.engine().snapshot().blame(damaged).into()));
            }
        }
        Ok(())
    }

    fn save(&mut self, partition: i32, fleet: &mut Fleet, output: &mut Output) {
        let mut write = |mmsi: u32, value: Option<&[u8]>, extension: &[u8]| {
            output.push(ProducerRecord {
                topic: &self.topics.state,
                partition: Some(partition),
                key: Some(itoa::Buffer::new().format(mmsi).as_bytes()),
                value,
                extension,
                ..ProducerRecord::default()
            });
        };
        fleet.save(|mmsi, vessel| {
            self.buffer.clear();
            vessel.encode_version_1(&mut self.buffer);
            let value_bytes = self.buffer.len();
            vessel.encode_extension(&mut self.buffer);
            let (value, extension) = self.buffer.split_at(value_bytes);
            write(mmsi, Some(value), extension);
        });
        let expired = fleet.sweep(self.matcher.engine().expiry_s());
        for &mmsi in &expired {
            self.memos.release(mmsi);
            write(mmsi, None, &[]);
        }
        self.uncommitted.expired += expired.len() as u64;
    }

    fn committed(&mut self) {
        self.durations.flush();
        std::mem::take(&mut self.uncommitted).publish(self.metrics);
    }

    fn revoked(&mut self) {
        self.memos.clear();
    }

    fn tend<'s>(&mut self, fleets: impl Iterator<Item = &'s Fleet>) {
        self.vessels.set(fleets.map(Fleet::len).sum::<usize>() as i64);
        if let Some(engine) = self.engine.successor_of(self.matcher.engine()) {
            self.matcher = engine.matcher();
        }
    }
}

impl State for Fleet {
    fn restore(&mut self, record: &ConsumerRecord) -> Result<(), Unreadable> {
        let mmsi = mmsi_of(record).ok_or(Unreadable::Corrupt)?;
        let vessel = vessel_of(record).map_err(|error| match error {
            StateError::TooNew(_) => Unreadable::TooNew,
            StateError::Corrupt => Unreadable::Corrupt,
        })?;
        self.insert_restored(mmsi, vessel);
        Ok(())
    }
}

/// Reads the key of a record in the state topic or the matches topic.
pub(crate) fn mmsi_of(record: &ConsumerRecord) -> Option<u32> {
    super::number_in(&record.key)
}

/// Reads a record in the state topic.
pub(crate) fn vessel_of(record: &ConsumerRecord) -> Result<Vessel, StateError> {
    let mut vessel = Vessel::decode(&record.value)?;
    vessel.decode_extension(&record.extension)?;
    Ok(vessel)
}

impl Uncommitted {
    fn count(&mut self, answer: &Answer, received_ms: Option<i64>) {
        self.results += 1;
        self.candidates += answer.work.candidates;
        for (strategy, count) in answer.work.pruned() {
            self.pruned.add(strategy, count);
        }
        self.destinations.add(answer.resolution.label(), 1);
        self.received_ms.extend(received_ms);
        self.latest_time = Some(answer.time);
    }

    fn publish(mut self, metrics: &Metrics) {
        let now_ms = now_ms();
        let seconds_since = |ms: i64| now_ms.saturating_sub(ms).max(0) as f64 / 1000.0;
        let latencies = metrics.result_latency.local();
        self.received_ms.iter().for_each(|&ms| latencies.observe(seconds_since(ms)));
        latencies.flush();
        if let Some(time) = self.latest_time {
            metrics.event_time_lag.set(seconds_since(time.unix() * 1000));
        }
        self.pruned.publish(&metrics.pruned);
        self.destinations.publish(&metrics.destinations);
        self.dropped.publish(&metrics.reports_dropped);
        self.corrupt.publish(&metrics.messages_dropped);
        metrics.candidates.inc_by(self.candidates);
        metrics.vessels_expired.inc_by(self.expired);
        metrics.results.inc_by(self.results);
    }
}
