//! The records of the state topic. A vessel has a whole one under its MMSI, and may have a delta
//! under `+` and its MMSI. A delta counts only if it was written after the whole record.

use crate::events::{Logbook, MaybeLogbook};
use crate::kafka::{ConsumerRecord, ProducerRecord};
use crate::pipeline::{Output, State, StorageFormat, Unreadable};
use crate::track::{Base, Fleet, Parts, StateError, Vessel};
use crate::{Mmsi, Time};

/// Release 1 reads such a key as a number too, and so finds that the value is too new for it.
const DELTA_SIGN: u8 = b'+';

/// Writes vessels to one partition of the state topic.
pub(super) struct StateWriter<'a> {
    pub topic: &'a str,
    pub partition: i32,
    pub format: StorageFormat,
    pub parts: &'a mut Parts<Vec<u8>>,
    pub output: &'a mut Output,
}

impl StateWriter<'_> {
    pub fn write(
        &mut self,
        mmsi: Mmsi,
        (vessel, logbook): (&mut Vessel, &MaybeLogbook),
        base: &mut Option<Base>,
    ) {
        logbook.iter().for_each(|logbook| logbook.store_in(vessel));
        base.take_if(|_| self.format == StorageFormat::Release1);
        let is_delta = vessel.encode_parts(base, self.parts);
        self.push(mmsi, is_delta, false);
    }

    /// Writes the tombstones of forgotten vessels: at least `least`, and more while there is room.
    /// A whole fleet can expire at once, and would not fit one transaction.
    pub fn delete_forgotten(&mut self, fleet: &mut Fleet<MaybeLogbook>, least: usize) {
        for count in 0.. {
            let is_due = count < least || self.output.has_room();
            let Some(mmsi) = is_due.then(|| fleet.pop_forgotten()).flatten() else { return };
            self.push(mmsi, true, true);
            self.push(mmsi, false, true);
        }
    }

    fn push(&mut self, mmsi: Mmsi, is_delta: bool, is_tombstone: bool) {
        let mut key = [DELTA_SIGN; 11];
        let mut digits = itoa::Buffer::new();
        let digits = digits.format(mmsi.0).as_bytes();
        key[1..=digits.len()].copy_from_slice(digits);
        let Parts { body, extension, sections } =
            if is_tombstone { Parts::default() } else { self.parts.as_slices() };
        self.output.push(ProducerRecord {
            topic: self.topic,
            partition: Some(self.partition),
            key: Some(&key[usize::from(!is_delta)..=digits.len()]),
            value: (!is_tombstone).then_some(body),
            extension,
            sections,
            ..ProducerRecord::default()
        });
    }
}

/// What a record of the state topic says of its vessel.
pub(crate) enum StateRecord<'a> {
    Whole(Vessel),
    Delta(Parts<&'a [u8]>),
    Expired,
    /// The tombstone of a delta, which that of the whole record follows.
    Nothing,
}

impl<'a> StateRecord<'a> {
    pub fn of(record: &'a ConsumerRecord) -> Result<(Mmsi, Self), StateError> {
        let mmsi = super::number_in(&record.key).ok_or(StateError::Corrupt)?;
        let parts = Parts::<&[u8]> {
            body: &record.value,
            extension: &record.extension,
            sections: &record.sections,
        };
        let content = match (record.key.first() == Some(&DELTA_SIGN), record.is_tombstone) {
            (true, true) => Self::Nothing,
            (true, false) => Self::Delta(parts),
            (false, true) => Self::Expired,
            (false, false) => Self::Whole(Vessel::decode_parts(parts)?),
        };
        Ok((Mmsi(mmsi), content))
    }
}

impl State for Fleet<MaybeLogbook> {
    fn tick(&mut self) -> Option<Time> {
        Self::tick(self)
    }

    fn restore(&mut self, record: &ConsumerRecord) -> Result<(), Unreadable> {
        let mut restore = || {
            let (mmsi, content) = StateRecord::of(record)?;
            let delta = match content {
                StateRecord::Whole(vessel) => {
                    let base = Base::of(&vessel, record.value.len());
                    self.insert_restored(mmsi, vessel, base);
                    None
                }
                StateRecord::Delta(delta) => Some(delta),
                StateRecord::Expired | StateRecord::Nothing => return Ok(()),
            };
            // A delta that comes before its vessel's whole record is out of date.
            let Some((vessel, logbook)) = self.restored_mut(mmsi) else { return Ok(()) };
            delta.map_or(Ok(()), |delta| vessel.apply_delta(delta))?;
            if !vessel.sections.is_empty() {
                *logbook = Some(Logbook::stored_in(vessel)?.into());
            }
            Ok(())
        };
        restore().map_err(|error| match error {
            StateError::TooNew(_) => Unreadable::TooNew,
            StateError::Corrupt => Unreadable::Corrupt,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tombstones_of_a_whole_fleet_keep_within_the_budget_and_all_come_in_the_end() {
        let mut fleet = Fleet::default();
        (0..5000).for_each(|mmsi| fleet.insert_restored(Mmsi(mmsi), Vessel::default(), None));
        assert_eq!(fleet.sweep(Time(1000), Time(1000), 1, Logbook::is_open).len(), 5000);
        let commit = |_| {
            let output = &mut Output::with_budget(4096);
            let parts = &mut Parts::default();
            StateWriter {
                topic: "state",
                partition: 0,
                format: StorageFormat::Newest,
                parts,
                output,
            }
            .delete_forgotten(&mut fleet, 1);
            output.len()
        };
        let records: Vec<_> = (0..60).map(commit).collect();
        assert!(records.iter().all(|&count| count < 400), "{records:?}");
        assert_eq!(records.iter().sum::<usize>(), 2 * 5000);
    }
}
