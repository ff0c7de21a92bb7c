//! Writes what a growing history needs to the history topic, in the search stage's transaction.

use crate::Mmsi;
use crate::history::{EventRecord, HISTORY_PARTITION, events_of};
use crate::kafka::ProducerRecord;
use crate::pipeline::Output;
use crate::track::{Effect, Vessel};

/// A record is ended at this size, which is far below any broker's limit.
const FULL_BYTES: usize = 16 * 1024;

pub(super) struct Recorder<'a> {
    topic: &'a str,
    record: EventRecord,
}

impl<'a> Recorder<'a> {
    pub fn new(topic: &'a str, id_prefix: &str) -> Self {
        Self { topic, record: EventRecord::new(id_prefix) }
    }

    /// Takes a vessel that has just heard a report.
    pub fn note(&mut self, mmsi: Mmsi, vessel: &Vessel, effect: Effect, output: &mut Output) {
        events_of(effect, vessel).for_each(|event| self.record.push(mmsi, event));
        if self.record.bytes().len() >= FULL_BYTES {
            self.flush(output);
        }
    }

    pub fn flush(&mut self, output: &mut Output) {
        if !self.record.is_empty() {
            output.push(ProducerRecord {
                topic: self.topic,
                partition: Some(HISTORY_PARTITION),
                value: Some(self.record.bytes()),
                ..ProducerRecord::default()
            });
            self.record.clear();
        }
    }
}
