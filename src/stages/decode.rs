//! The first stage: raw records to reports, keyed by MMSI.
//!
//! Raw NMEA cannot be keyed that way, since the second part of a message names no vessel.

use super::reject::Rejecter;
use super::wire;
use crate::Time;
use crate::input::{self, Decoded, Decoder, Fragments, Notes};
use crate::kafka::{
    Clients, ConsumerRecord, KnownTopics, ProducerRecord, StageTopics, TopicSettings,
};
use crate::metrics::{Metrics, Pending};
use crate::pipeline::{
    Cadence, Error, Output, Stage, StageConfig, State, StorageFormat, Unreadable,
};

pub(crate) struct Decode<'a> {
    decoder: &'a Decoder,
    topics: &'a TopicSettings,
    has_events: bool,
    rejecter: Rejecter,
    metrics: &'a Metrics,
    outcomes: Pending,
    reasons: Pending,
    buffer: Vec<u8>,
}

impl<'a> Decode<'a> {
    pub fn config(
        topics: &TopicSettings,
        clients: &Clients,
        cadence: Cadence,
        metrics: &Metrics,
    ) -> StageConfig {
        let TopicSettings { raw, fragments, reports, rejected, .. } = topics.clone();
        StageConfig {
            name: "decode",
            topics: StageTopics { input: raw, state: fragments, outputs: vec![reports, rejected] },
            merges_by_time: true,
            starts_at_end: clients.starts_at_end(),
            cadence,
            metrics: metrics.stage("decode"),
        }
    }

    pub fn new(
        decoder: &'a Decoder,
        topics: &'a TopicSettings,
        known: &KnownTopics,
        has_events: bool,
        metrics: &'a Metrics,
    ) -> Self {
        let rejecter = Rejecter::new(&topics.rejected, known);
        let (outcomes, reasons, buffer) = Default::default();
        Self { decoder, topics, has_events, rejecter, metrics, outcomes, reasons, buffer }
    }
}

impl Stage for Decode<'_> {
    type State = Fragments;

    fn process(
        &mut self,
        record: &ConsumerRecord,
        fragments: &mut Fragments,
        format: StorageFormat,
        output: &mut Output,
    ) -> Result<(), Error> {
        let raw = input::Record {
            value: &record.value,
            key: (!record.key.is_empty()).then_some(&record.key),
            received: record.timestamp_ms.and_then(|ms| Time::from_unix(ms.div_euclid(1000))),
        };
        let mut rejection = None;
        self.decoder.decode(raw, fragments, |decoded| match decoded {
            Decoded::Report(report) => {
                self.outcomes.add("decoded", 1);
                let (value, extension) =
                    wire::encode(&report, record.timestamp_ms, format, &mut self.buffer);
                let mut key = itoa::Buffer::new();
                let key = key.format(report.mmsi).as_bytes();
                let keyed = ProducerRecord::new(&self.topics.reports, key, value);
                let sections =
                    if self.has_events { wire::sections(&report) } else { Default::default() };
                output.push(ProducerRecord { extension, sections: sections.bytes(), ..keyed });
            }
            Decoded::Skipped(reason) => {
                self.outcomes.add("skipped", 1);
                self.reasons.add(reason.label(), 1);
            }
            Decoded::Rejected(reason) => {
                self.outcomes.add("rejected", 1);
                self.reasons.add(reason.label(), 1);
                rejection.get_or_insert(reason);
            }
        });
        // A record is copied once, however many of its messages are bad.
        if let Some(reason) = rejection {
            self.rejecter.send(record, reason.label(), output);
        }
        Ok(())
    }

    fn save(
        &mut self,
        partition: i32,
        fragments: &mut Fragments,
        _: StorageFormat,
        output: &mut Output,
    ) {
        if !fragments.take_changed() {
            return;
        }
        self.buffer.clear();
        fragments.encode(&mut self.buffer);
        output.push(ProducerRecord {
            topic: &self.topics.fragments,
            partition: Some(partition),
            key: Some(partition.to_string().as_bytes()),
            value: (!fragments.is_empty()).then_some(&self.buffer),
            ..ProducerRecord::default()
        });
    }

    fn committed(&mut self) {
        self.outcomes.publish(&self.metrics.messages);
        self.reasons.publish(&self.metrics.messages_dropped);
        let Notes { layouts, unmatched, impossible } = self.decoder.take_notes();
        for (field, count) in [("speed", impossible.speeds), ("course", impossible.courses)] {
            self.metrics.values_discarded.with_label_values(&[field]).inc_by(count);
        }
        for layout in layouts {
            tracing::info!("{} has a new layout: {}", self.topics.raw, layout.fields);
            layout.hints.iter().for_each(|hint| tracing::warn!("{hint}"));
        }
        for complaint in unmatched {
            tracing::error!("so far {} {complaint}", self.topics.raw);
        }
    }
}

impl State for Fragments {
    fn restore(&mut self, record: &ConsumerRecord) -> Result<(), Unreadable> {
        super::number_in(&record.key).ok_or(Unreadable::Corrupt)?;
        *self = Self::decode(&record.value).map_err(|error| match error {
            input::FragmentsError::TooNew(_) => Unreadable::TooNew,
            _ => Unreadable::Corrupt,
        })?;
        Ok(())
    }
}
