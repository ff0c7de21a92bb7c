//! The first stage: raw records to reports, keyed by MMSI.
//!
//! Raw NMEA cannot be keyed that way, since the second part of a message names no vessel.

use super::error::{Error, Unreadable};
use super::inbox::Record;
use super::outbox::{Outbox, Outgoing};
use super::reject::Rejecter;
use super::settings::TopicSettings;
use super::stage::{Stage, State};
use super::wire;
use crate::Time;
use crate::input::{self, Decoded, Decoder, Fragments};
use crate::metrics::{Metrics, Pending};

pub(super) struct Decode<'a> {
    decoder: Decoder,
    topics: &'a TopicSettings,
    rejecter: &'a Rejecter,
    metrics: &'a Metrics,
    outcomes: Pending,
    reasons: Pending,
    buffer: Vec<u8>,
}

impl<'a> Decode<'a> {
    pub fn new(
        decoder: Decoder,
        topics: &'a TopicSettings,
        rejecter: &'a Rejecter,
        metrics: &'a Metrics,
    ) -> Self {
        let (outcomes, reasons, buffer) = Default::default();
        Self { decoder, topics, rejecter, metrics, outcomes, reasons, buffer }
    }
}

impl Stage for Decode<'_> {
    type State = Fragments;

    fn process(
        &mut self,
        record: &Record,
        fragments: &mut Fragments,
        outbox: &Outbox,
    ) -> Result<(), Error> {
        let raw = input::Record {
            value: &record.value,
            key: (!record.key.is_empty()).then_some(&record.key),
            received: record.timestamp_ms.and_then(|ms| Time::from_unix(ms.div_euclid(1000))),
        };
        let (mut sent, mut rejection) = (Ok(()), None);
        self.decoder.decode(raw, fragments, |decoded| match decoded {
            Decoded::Report(_) if sent.is_err() => {}
            Decoded::Report(report) => {
                self.outcomes.add("decoded", 1);
                wire::encode(&report, record.timestamp_ms, &mut self.buffer);
                let mut key = itoa::Buffer::new();
                let keyed =
                    Outgoing::to(&self.topics.reports).key(key.format(report.mmsi).as_ref());
                sent = outbox.send(keyed.payload(&self.buffer));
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
        sent?;
        // A record is copied once, however many of its messages are bad.
        rejection.map_or(Ok(()), |reason| self.rejecter.send(record, reason.label(), outbox))
    }

    fn save(
        &mut self,
        partition: i32,
        fragments: &mut Fragments,
        outbox: &Outbox,
    ) -> Result<(), Error> {
        if !fragments.take_changed() {
            return Ok(());
        }
        let key = partition.to_string();
        let tombstone = Outgoing::to(&self.topics.fragments).partition(partition).key(key.as_ref());
        if fragments.is_empty() {
            return outbox.send(tombstone);
        }
        self.buffer.clear();
        fragments.encode(&mut self.buffer);
        outbox.send(tombstone.payload(&self.buffer))
    }

    fn committed(&mut self) {
        self.outcomes.publish(&self.metrics.messages);
        self.reasons.publish(&self.metrics.messages_dropped);
    }
}

impl State for Fragments {
    fn restore(&mut self, key: &[u8], value: &[u8]) -> Result<(), Unreadable> {
        super::number_in(key).ok_or(Unreadable::Corrupt)?;
        *self = Self::decode(value).map_err(|error| match error {
            input::FragmentsError::TooNew(_) => Unreadable::TooNew,
            _ => Unreadable::Corrupt,
        })?;
        Ok(())
    }
}
