//! The records of the state topic. A vessel has a whole one under its MMSI, and may have a delta
//! under `+` and its MMSI. A delta counts only if it was written after the whole record.

use crate::kafka::{ConsumerRecord, ProducerRecord};
use crate::pipeline::{Output, State, StorageFormat, Unreadable};
use crate::track::{Base, Fleet, StateError, Vessel};

/// Release 1 reads such a key as a number too, and so finds that the value is too new for it.
const DELTA_SIGN: u8 = b'+';

/// Writes vessels to one partition of the state topic.
pub(super) struct StateWriter<'a> {
    pub topic: &'a str,
    pub partition: i32,
    pub format: StorageFormat,
    pub buffer: &'a mut Vec<u8>,
    pub output: &'a mut Output,
}

impl StateWriter<'_> {
    pub fn write(&mut self, mmsi: u32, vessel: &Vessel, base: &mut Option<Base>) {
        self.buffer.clear();
        let usable = base.as_mut().filter(|_| self.format == StorageFormat::Newest);
        let is_delta = usable.is_some_and(|base| vessel.encode_delta(base, self.buffer));
        if is_delta {
            return self.push(mmsi, true, Some(self.buffer.len()));
        }
        vessel.encode_version_1(self.buffer);
        let value_bytes = self.buffer.len();
        vessel.encode_extension(self.buffer);
        *base = vessel.base(value_bytes);
        self.push(mmsi, false, Some(value_bytes));
    }

    pub fn delete(&mut self, mmsi: u32) {
        self.buffer.clear();
        self.push(mmsi, true, None);
        self.push(mmsi, false, None);
    }

    /// The buffer holds the value, if there is one, and then its extension.
    fn push(&mut self, mmsi: u32, is_delta: bool, value_bytes: Option<usize>) {
        let mut key = [DELTA_SIGN; 11];
        let mut digits = itoa::Buffer::new();
        let digits = digits.format(mmsi).as_bytes();
        key[1..=digits.len()].copy_from_slice(digits);
        let (value, extension) = self.buffer.split_at(value_bytes.unwrap_or(0));
        self.output.push(ProducerRecord {
            topic: self.topic,
            partition: Some(self.partition),
            key: Some(&key[usize::from(!is_delta)..=digits.len()]),
            value: value_bytes.map(|_| value),
            extension,
            ..ProducerRecord::default()
        });
    }
}

/// What a record of the state topic says of its vessel.
#[expect(clippy::large_enum_variant, reason = "each is taken apart at once")]
pub(crate) enum StateRecord<'a> {
    Whole(Vessel),
    Delta(&'a [u8]),
    Expired,
    /// The tombstone of a delta, which that of the whole record follows.
    Nothing,
}

impl<'a> StateRecord<'a> {
    pub fn of(record: &'a ConsumerRecord) -> Result<(u32, Self), StateError> {
        let mmsi = super::number_in(&record.key).ok_or(StateError::Corrupt)?;
        let content = match (record.key.first() == Some(&DELTA_SIGN), record.is_tombstone) {
            (true, true) => Self::Nothing,
            (true, false) => Self::Delta(&record.value),
            (false, true) => Self::Expired,
            (false, false) => {
                let mut vessel = Vessel::decode(&record.value)?;
                vessel.decode_extension(&record.extension)?;
                Self::Whole(vessel)
            }
        };
        Ok((mmsi, content))
    }
}

impl State for Fleet {
    fn restore(&mut self, record: &ConsumerRecord) -> Result<(), Unreadable> {
        let mut restore = || {
            match StateRecord::of(record)? {
                (mmsi, StateRecord::Whole(vessel)) => {
                    let base = vessel.base(record.value.len());
                    self.insert_restored(mmsi, vessel, base);
                }
                // One that comes before its vessel's whole record is out of date.
                (mmsi, StateRecord::Delta(delta)) => {
                    self.restored_mut(mmsi).map_or(Ok(()), |vessel| vessel.apply_delta(delta))?;
                }
                (_, StateRecord::Expired | StateRecord::Nothing) => {}
            }
            Ok(())
        };
        restore().map_err(|error| match error {
            StateError::TooNew(_) => Unreadable::TooNew,
            StateError::Corrupt => Unreadable::Corrupt,
        })
    }
}
