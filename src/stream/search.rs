//! The second stage: reports to results, with each vessel's state.

use std::time::Instant;

use prometheus::local::LocalHistogram;

use super::error::{Error, Unreadable};
use super::fleet::Fleet;
use super::inbox::Record;
use super::memos::Memos;
use super::outbox::{Outbox, Outgoing};
use super::reject::Rejecter;
use super::settings::TopicSettings;
use super::stage::Stage;
use super::swap::Serving;
use super::{Setup, now_ms, wire};
use crate::Time;
use crate::live::Poster;
use crate::metrics::{CORRUPT_REPORT, Metrics, Pending, Share};
use crate::search::{Answer, Matcher, Outcome};
use crate::track::DropReason;

/// Appends a result to a buffer.
pub(super) type Render = fn(&Answer, &mut Vec<u8>);

pub(super) struct Search<'a> {
    serving: &'a Serving,
    matcher: Matcher,
    memos: Memos,
    render: Render,
    topics: &'a TopicSettings,
    rejecter: &'a Rejecter,
    metrics: &'a Metrics,
    poster: Option<Poster<'a>>,
    vessels: Share,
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
    pub fn new(
        serving: &'a Serving,
        render: Render,
        setup: &'a Setup,
        rejecter: &'a Rejecter,
        metrics: &'a Metrics,
        poster: Option<Poster<'a>>,
    ) -> Self {
        Self {
            serving,
            matcher: serving.engine().matcher(),
            memos: Memos::new(setup.worker.cached_vessels as usize),
            render,
            topics: &setup.topics,
            rejecter,
            metrics,
            poster,
            vessels: Share::of(&metrics.vessels),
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
        record: &Record,
        fleet: &mut Fleet,
        outbox: &Outbox,
    ) -> Result<(), Error> {
        let (report, received_ms) = match wire::decode(&record.value) {
            Ok(decoded) => decoded,
            Err(Unreadable::TooNew) => {
                let Record { partition, offset, .. } = *record;
                return Err(Error::TooNew {
                    topic: self.topics.reports.clone(),
                    partition,
                    offset,
                });
            }
            Err(Unreadable::Corrupt) => {
                self.uncommitted.corrupt.add(CORRUPT_REPORT, 1);
                return self.rejecter.send(record, CORRUPT_REPORT, outbox);
            }
        };
        let (vessel, memo) = (fleet.hear(report.mmsi), self.memos.of(report.mmsi));
        let started = Instant::now();
        let outcome = self.matcher.update(vessel, memo, &report);
        match (&mut self.poster, &outcome) {
            (Some(poster), Ok(Outcome::Answer(answer))) => {
                poster.post(record.partition, vessel, answer)
            }
            (Some(poster), _) if report.name.is_some() => poster.rename(report.mmsi, vessel),
            _ => {}
        }
        match outcome {
            Ok(Outcome::Answer(answer)) => {
                self.durations.observe(started.elapsed().as_secs_f64());
                self.uncommitted.count(answer, received_ms);
                self.buffer.clear();
                (self.render)(answer, &mut self.buffer);
                let mut key = itoa::Buffer::new();
                let keyed =
                    Outgoing::to(&self.topics.matches).key(key.format(report.mmsi).as_ref());
                outbox.send(keyed.payload(&self.buffer))?;
            }
            Ok(Outcome::Dropped(reason)) => {
                self.uncommitted.dropped.add(reason.label(), 1);
                if reason == DropReason::Stopped {
                    self.memos.release(report.mmsi);
                }
            }
            Ok(Outcome::Noted) => {}
            Err(damaged) => return Err(self.matcher.engine().snapshot().blame(damaged).into()),
        }
        Ok(())
    }

    fn save(&mut self, partition: i32, fleet: &mut Fleet, outbox: &Outbox) -> Result<(), Error> {
        let write = |mmsi: u32, value: Option<&[u8]>| {
            let mut key = itoa::Buffer::new();
            let keyed = Outgoing::to(&self.topics.state).key(key.format(mmsi).as_ref());
            outbox.send(Outgoing { payload: value, ..keyed.partition(partition) })
        };
        fleet.save(|mmsi, vessel| {
            self.buffer.clear();
            vessel.encode(&mut self.buffer);
            write(mmsi, Some(&self.buffer))
        })?;
        let expired = fleet.sweep(self.matcher.engine().expiry_s());
        expired.iter().for_each(|&mmsi| self.memos.release(mmsi));
        self.uncommitted.expired += expired.len() as u64;
        self.poster.iter_mut().for_each(|poster| poster.expire(&expired));
        expired.into_iter().try_for_each(|mmsi| write(mmsi, None))
    }

    fn committed(&mut self) {
        self.poster.iter_mut().for_each(Poster::commit);
        self.durations.flush();
        std::mem::take(&mut self.uncommitted).publish(self.metrics);
    }

    fn revoked(&mut self, partitions: &[i32]) {
        self.memos.clear();
        self.poster.iter_mut().for_each(|poster| poster.revoke(partitions));
    }

    fn tend<'s>(&mut self, fleets: impl Iterator<Item = &'s Fleet>) {
        self.vessels.set(fleets.map(Fleet::len).sum::<usize>() as i64);
        if let Some(engine) = self.serving.successor_of(self.matcher.engine()) {
            self.matcher = engine.matcher();
        }
    }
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
