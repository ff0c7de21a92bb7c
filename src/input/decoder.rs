//! Decodes one record of a stream.

use std::sync::Mutex;

use super::ais::Impossible;
use super::binding::Layout;
use super::error::InputError;
use super::json::{Bindings, Messages};
use super::nmea::{Fragments, Lines};
use super::pieces::{Pieces, is_binary_with_schema};
use super::reason::{Decoded, Parsed, Reason};
use super::rules::{Ledger, Rules};
use super::settings::InputSettings;
use crate::lock::lock;
use crate::{Report, Time};

/// A Kafka record, or anything like one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record<'a> {
    /// NMEA or JSON: one message or several.
    pub value: &'a [u8],
    /// Keeps apart the fragments of different receivers, and stands in for a missing MMSI in JSON.
    pub key: Option<&'a [u8]>,
    /// The record's timestamp, which is the time of a report that has none of its own.
    pub received: Option<Time>,
}

/// Turns records into reports. What it must remember between them is in [`Fragments`].
/// [`decode`](Self::decode) has an example.
#[derive(Debug)]
pub struct Decoder {
    rules: Rules,
    /// A call takes one out while it works, so that calls from other threads need not wait.
    #[expect(clippy::vec_box, reason = "each is large, and is moved for every record")]
    memories: Mutex<Vec<Box<Memory>>>,
}

/// What makes later records faster to read, and what there is to tell of earlier ones.
#[derive(Debug)]
struct Memory {
    bindings: Bindings,
    ledger: Ledger,
}

/// What a [`Decoder`] has to tell since it was last asked.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    pub layouts: Vec<Layout>,
    /// What is wrong with the settings, in words: one has matched nothing yet, or two ids collide.
    pub unmatched: Vec<String>,
    pub impossible: Impossible,
}

impl Clone for Decoder {
    fn clone(&self) -> Self {
        Self { rules: self.rules.clone(), memories: Mutex::default() }
    }
}

impl Decoder {
    /// One decoder serves any number of threads.
    ///
    /// # Errors
    /// If the settings name a time zone, unit or code page that is not known.
    pub fn new(settings: &InputSettings) -> Result<Self, InputError> {
        Ok(Self { rules: Rules::new(settings)?, memories: Mutex::default() })
    }

    /// Calls `emit` for each message in the record, so at least once, and for each fragment that
    /// is given up. `fragments` belongs to the record's partition.
    ///
    /// It takes time in proportion to the record's length, and never fails: what cannot be read is
    /// emitted with its reason.
    ///
    /// ```
    /// use active_ais::input::{Decoded, Decoder, Fragments, InputSettings, Record};
    ///
    /// let value = br#"{"mmsi": 219000001, "time": "2021-03-14T15:09:26Z", "lat": 56.5, "lon": 10.25}"#;
    /// let (decoder, mut found) = (Decoder::new(&InputSettings::default())?, Vec::new());
    /// let record = Record { value, key: None, received: None };
    /// decoder.decode(record, &mut Fragments::default(), |decoded| found.push(decoded));
    /// assert!(matches!(&found[..], [Decoded::Report(report)] if report.mmsi == 219_000_001));
    /// # Ok::<(), active_ais::input::InputError>(())
    /// ```
    pub fn decode(&self, record: Record, fragments: &mut Fragments, mut emit: impl FnMut(Decoded)) {
        if is_binary_with_schema(record.value) {
            return emit(Decoded::Rejected(Reason::BinaryRecord));
        }
        let mut silent = true;
        let mut emit_checked = |parsed: Parsed| {
            silent = false;
            emit(parsed.and_then(|report| self.timed(report, record.received)).into());
        };
        let mut memory = lock(&self.memories).pop().unwrap_or_else(|| {
            Box::new(Memory { bindings: Bindings::default(), ledger: self.rules.ledger() })
        });
        let Memory { bindings, ledger } = &mut *memory;
        let mut context = self.rules.context(ledger, record.received);
        let lines = Lines::new(fragments, record.key, record.received);
        let mut messages = Messages::new(&self.rules, bindings, lines);
        let mut pieces = Pieces::default();
        let mut rest = record.value;
        while let Some((piece, length)) = pieces.next(rest, true) {
            messages.decode(piece, &rest[..length], &mut context, &mut emit_checked);
            rest = &rest[length..];
        }
        lock(&self.memories).push(memory);
        if !pieces.is_complete() {
            emit(Decoded::Rejected(Reason::BadJson));
        } else if silent {
            emit(Decoded::Skipped(Reason::Comment));
        }
    }

    pub(crate) fn take_notes(&self) -> Notes {
        let mut notes = Notes::default();
        for Memory { ledger, .. } in lock(&self.memories).iter_mut().map(Box::as_mut) {
            let Impossible { speeds, courses } = std::mem::take(&mut ledger.impossible);
            notes.impossible.speeds += speeds;
            notes.impossible.courses += courses;
            let layouts = ledger.layouts.take_new();
            if !layouts.is_empty() {
                notes.layouts.extend_from_slice(layouts);
                let unmatched = ledger.layouts.unmatched(&self.rules.vocabulary);
                notes.unmatched.extend(unmatched.map(|chosen| chosen.complaint()));
            }
            notes.unmatched.extend(ledger.ids.collision.take().map(|[first, second]| {
                format!(
                    "has the ids {first:?} and {second:?}, which give the same number, so both are \
                     rejected: change input.id_seed, for history and live data alike"
                )
            }));
        }
        notes
    }

    fn timed(&self, mut report: Report, received: Option<Time>) -> Parsed {
        if let (Some(own), Some(received)) = (report.time, received)
            && own.seconds_since(received) > i64::from(self.rules.max_ahead_s)
        {
            return Err(Reason::FutureTime);
        }
        report.time = report.time.or(received);
        Ok(report)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layout_is_told_once_with_what_it_misses() {
        let settings = InputSettings { name_column: "nme".into(), ..InputSettings::default() };
        let decoder = Decoder::new(&settings).unwrap();
        let value = br#"{"mmsi": 219000123, "when": 1615734566, "lat": 56, "lon": 10, "sog": 400}"#;
        let [first, second] = [(); 2].map(|()| {
            decoder.decode(Record { value, ..Record::default() }, &mut Fragments::default(), drop);
            decoder.take_notes()
        });
        assert!(first.layouts[0].hints[0].contains(r#"set input.time_column="when""#));
        assert_eq!(first.unmatched, [r#"has no column "nme" for input.name_column"#]);
        assert_eq!(
            (second.layouts.len(), second.unmatched.len(), second.impossible.speeds),
            (0, 0, 1)
        );
    }

    #[test]
    fn two_ids_with_one_number_are_noticed_across_threads_whichever_comes_first() {
        let settings = InputSettings { mmsi_column: "id".into(), ..InputSettings::default() };
        for [first, second] in [["ab12cd34", "708727002"], ["708727002", "ab12cd34"]] {
            let decoder = Decoder::new(&settings).unwrap();
            let decode = |id: &str, emit: &mut dyn FnMut(Decoded)| {
                let value = format!(r#"{{"id": "{id}", "lat": 56, "lon": 10}}"#).into_bytes();
                let record = Record { value: &value, ..Record::default() };
                decoder.decode(record, &mut Fragments::default(), emit);
            };
            let mut later = Vec::new();
            // A call within a call gets a memory of its own, as one on another thread does.
            decode(first, &mut |_| decode(second, &mut |decoded| later.push(decoded)));
            decode(first, &mut |decoded| later.push(decoded));
            assert_eq!(later, [const { Decoded::Rejected(Reason::IdCollision) }; 2]);
            let told = decoder.take_notes().unmatched.concat();
            assert!(told.contains(first) && told.contains("input.id_seed"), "{told}");
        }
    }
}
