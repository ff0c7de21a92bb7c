//! The second stage: reports to results, with each vessel's state.

use std::time::Instant;

use prometheus::local::LocalHistogram;
use tracing::warn;

use super::meetings::{send_events, send_paths};
use super::memos::Memos;
use super::places::PlacesFile;
use super::recorder::Recorder;
use super::reject::Rejecter;
use super::state::StateWriter;
use super::wire;
use crate::events::{Event, Logbook, Lookout, MaybeLogbook, MeetingRule, Paths};
use crate::history::SharedEngine;
use crate::kafka::{
    ConsumerRecord, KnownTopics, ProducerRecord, StageTopics, TopicSettings, now_ms,
};
use crate::metrics::{CORRUPT_REPORT, GaugePart, Metrics, Pending, TOO_MANY_VESSELS};
use crate::pipeline::{Cadence, Error, Output, Stage, StageConfig, StorageFormat, Unreadable};
use crate::search::{Answer, Matcher, Outcome, ResultSettings};
use crate::svti::Damaged;
use crate::track::{DropReason, Fleet, Parts};
use crate::{Time, rate_limit};

/// What all the search threads of a worker share.
#[derive(Clone, Copy)]
pub(crate) struct SearchSetup<'a> {
    pub engine: &'a SharedEngine,
    pub topics: &'a TopicSettings,
    pub results: ResultSettings,
    /// For each thread.
    pub cached_vessels: usize,
    /// For the whole deployment.
    pub max_vessels: usize,
    /// The deployment's `kafka.id_prefix`, if its history grows.
    pub grows_as: Option<&'a str>,
    /// There is one if events are on.
    pub places: Option<&'a PlacesFile>,
    pub meetings: Option<MeetingRule>,
    pub metrics: &'a Metrics,
}

pub(crate) struct Search<'a> {
    setup: SearchSetup<'a>,
    matcher: Matcher,
    memos: Memos,
    lookout: Option<Lookout>,
    events: Vec<Event>,
    /// A limit for each partition drops the same reports however the partitions are shared out.
    max_partition_vessels: usize,
    rejecter: Rejecter,
    recorder: Option<Recorder<'a>>,
    vessels: GaugePart,
    durations: LocalHistogram,
    uncommitted: Uncommitted,
    buffer: Vec<u8>,
    parts: Parts<Vec<u8>>,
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
    events: Pending,
    received_ms: Vec<i64>,
    latest_time: Option<Time>,
}

impl<'a> Search<'a> {
    pub fn config(setup: SearchSetup, cadence: Cadence) -> StageConfig {
        let TopicSettings { reports, state, matches, rejected, history, events, paths, .. } =
            setup.topics.clone();
        let outputs = [matches, rejected]
            .into_iter()
            .chain(setup.grows_as.map(|_| history))
            .chain(setup.places.map(|_| events))
            .chain(setup.meetings.map(|_| paths));
        StageConfig {
            name: "search",
            topics: StageTopics { input: reports, state, outputs: outputs.collect() },
            merges_by_time: false,
            starts_at_end: false,
            cadence: cadence.following(),
            metrics: setup.metrics.stage("search"),
        }
    }

    pub fn new(setup: SearchSetup<'a>, known: &KnownTopics) -> Self {
        let SearchSetup { topics, metrics, .. } = setup;
        Self {
            setup,
            matcher: setup.engine.current().matcher(),
            memos: Memos::new(setup.cached_vessels),
            lookout: setup.places.map(PlacesFile::lookout),
            events: Vec::new(),
            max_partition_vessels: setup.max_vessels.div_ceil(known.input().partitions),
            rejecter: Rejecter::new(&topics.rejected, known),
            recorder: setup.grows_as.map(|id_prefix| Recorder::new(&topics.history, id_prefix)),
            vessels: GaugePart::of(&metrics.vessels),
            durations: metrics.search_duration.local(),
            uncommitted: Uncommitted::default(),
            buffer: Vec::new(),
            parts: Parts::default(),
        }
    }

    fn send_events(&mut self, output: &mut Output) {
        send_events(
            &mut self.events,
            &self.setup.topics.events,
            &mut self.uncommitted.events,
            output,
        );
    }

    fn blame(&self, damaged: Damaged) -> Error {
        Error::Stage(self.matcher.engine().snapshot().blame(damaged).into())
    }
}

impl Stage for Search<'_> {
    type State = Fleet<MaybeLogbook>;

    fn process(
        &mut self,
        record: &ConsumerRecord,
        fleet: &mut Self::State,
        _: StorageFormat,
        output: &mut Output,
    ) -> Result<(), Error> {
        let (report, received_ms) = match wire::decode(record) {
            Ok(decoded) => decoded,
            Err(Unreadable::TooNew) => {
                let ConsumerRecord { partition, offset, .. } = *record;
                let topic = self.setup.topics.reports.clone();
                return Err(Error::TooNew { topic, partition, offset });
            }
            Err(Unreadable::Corrupt) => {
                self.uncommitted.corrupt.add(CORRUPT_REPORT, 1);
                self.rejecter.send(record, CORRUPT_REPORT, output);
                return Ok(());
            }
        };
        let Some((vessel, logbook)) = fleet.hear(&report, self.max_partition_vessels) else {
            self.uncommitted.dropped.add(TOO_MANY_VESSELS, 1);
            if rate_limit::allows(TOO_MANY_VESSELS) {
                let mmsi = report.mmsi;
                let partition = record.partition;
                warn!(mmsi, partition, "dropping new vessels: worker.max_vessels is reached");
            }
            return Ok(());
        };

        let started = Instant::now();
        let meetings = self.setup.meetings.map(|rule| (rule, self.matcher.engine().clone()));
        let memo = self.memos.of(report.vessel());
        let step = match &mut self.lookout {
            Some(lookout) => lookout.step(
                &mut self.matcher,
                (vessel, logbook.get_or_insert_default()),
                memo,
                &report,
                &mut self.events,
            ),
            None => self
                .matcher
                .step(vessel, memo, &report)
                .map(|(effect, outcome, _)| (effect, outcome)),
        };
        let (effect, outcome) = match step {
            Ok(step) => step,
            Err(damaged) => return Err(self.blame(damaged)),
        };
        match outcome {
            Outcome::Answer(answer) => {
                self.durations.observe(started.elapsed().as_secs_f64());
                self.uncommitted.count(answer, received_ms);
                self.buffer.clear();
                self.setup.results.write(answer, &mut self.buffer);
                let mut key = itoa::Buffer::new();
                let key = key.format(report.mmsi).as_bytes();
                output.push(ProducerRecord::new(&self.setup.topics.matches, key, &self.buffer));
                if let Some((rule, engine)) = &meetings {
                    let paths = Paths::of(engine, answer, rule).map_err(|it| self.blame(it))?;
                    send_paths(&paths, rule, &self.setup.topics.paths, output);
                }
            }
            Outcome::Dropped(reason) => {
                self.uncommitted.dropped.add(reason.label(), 1);
                if reason == DropReason::Stopped {
                    self.memos.release(report.vessel());
                }
            }
            Outcome::Noted => {}
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.note(report.vessel(), vessel, effect, output);
        }
        self.send_events(output);
        Ok(())
    }

    fn advance(
        &mut self,
        now: Time,
        fleet: &mut Self::State,
        output: &mut Output,
    ) -> Result<(), Error> {
        let engine = self.matcher.engine();
        if let Some(lookout) = &self.lookout {
            lookout
                .advance_fleet(engine, now, fleet, &mut self.events)
                .map_err(|it| self.blame(it))?;
        }
        let is_open = |logbook: &_| self.lookout.is_some() && Logbook::is_open(logbook);
        let expired = fleet.sweep(now, Time::now(), engine.expiry_s(), is_open);
        expired.iter().for_each(|&mmsi| self.memos.release(mmsi));
        self.uncommitted.expired += expired.len() as u64;
        self.send_events(output);
        Ok(())
    }

    fn save(
        &mut self,
        partition: i32,
        fleet: &mut Self::State,
        format: StorageFormat,
        output: &mut Output,
    ) {
        self.recorder.iter_mut().for_each(|recorder| recorder.flush(output));
        let topic = &self.setup.topics.state;
        let mut writer = StateWriter { topic, partition, format, parts: &mut self.parts, output };
        let saved = fleet.save(|mmsi, vessel, base| writer.write(mmsi, vessel, base));
        // Vessels then leave the topic as fast as they can join it, however full transactions are.
        writer.delete_forgotten(fleet, saved);
    }

    fn committed(&mut self) {
        self.durations.flush();
        std::mem::take(&mut self.uncommitted).publish(self.setup.metrics);
    }

    fn revoked(&mut self) {
        self.memos.clear();
    }

    fn refresh<'s>(&mut self, fleets: impl Iterator<Item = &'s Self::State>) {
        self.vessels.set(fleets.map(Fleet::len).sum::<usize>() as i64);
        if let Some(engine) = self.setup.engine.successor_of(self.matcher.engine()) {
            self.matcher = engine.matcher();
        }
        if let Some((file, lookout)) = self.setup.places.zip(self.lookout.as_mut())
            && file.current().hash() != lookout.places().hash()
        {
            *lookout = file.lookout();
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
        self.events.publish(&metrics.events);
        self.corrupt.publish(&metrics.messages_dropped);
        metrics.candidates.inc_by(self.candidates);
        metrics.vessels_expired.inc_by(self.expired);
        metrics.results.inc_by(self.results);
    }
}
