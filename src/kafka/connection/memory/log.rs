//! One partition, as a consumer with `read_committed` sees it.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::kafka::{ConsumerRecord, Fetched};

/// A transaction's place in the broker's list.
pub(super) type TransactionId = usize;

#[derive(Default)]
pub(crate) struct Log {
    start: i64,
    end: i64,
    /// Offsets that are missing here are transaction markers, or aborted records.
    records: BTreeMap<i64, ConsumerRecord>,
    /// The offsets that each open transaction has written.
    open: BTreeMap<TransactionId, Vec<i64>>,
    /// Its leader is out of reach.
    pub stalled: bool,
}

impl Log {
    pub(super) fn append(&mut self, record: ConsumerRecord, transaction: Option<TransactionId>) {
        self.records.insert(self.end, ConsumerRecord { offset: self.end, ..record });
        if let Some(id) = transaction {
            self.open.entry(id).or_default().push(self.end);
        }
        self.end += 1;
    }

    pub(super) fn end_transaction(&mut self, id: TransactionId, committed: bool) {
        if let Some(offsets) = self.open.remove(&id) {
            self.records.retain(|offset, _| committed || !offsets.contains(offset));
            self.append_marker();
        }
    }

    pub fn append_marker(&mut self) {
        self.end += 1;
    }

    /// Deletes all that it holds, as retention would.
    pub fn delete_all(&mut self) {
        self.records.clear();
        self.start = self.end;
    }

    /// Loses its last offsets, as an unclean election would make it.
    pub fn truncate(&mut self, offsets: i64) {
        self.end -= offsets;
        self.records.split_off(&self.end);
    }

    pub(super) fn watermarks(&self) -> Range<i64> {
        self.start..self.end
    }

    pub(super) fn stable_offset(&self) -> i64 {
        self.open.values().map(|offsets| offsets[0]).min().unwrap_or(self.end)
    }

    pub(super) fn committed(&self) -> impl Iterator<Item = &ConsumerRecord> {
        self.records.range(..self.stable_offset()).map(|(_, record)| record)
    }

    /// `None` if `position` is out of range.
    pub(super) fn fetch(&self, position: &mut i64, into: &mut ConsumerRecord) -> Option<Fetched> {
        if self.stalled {
            return Some(Fetched::Nothing { position: *position, at_end: false });
        } else if !(self.start..=self.end).contains(position) {
            return None;
        }
        let stable = self.stable_offset().max(*position);
        Some(match self.records.range(*position..stable).next() {
            Some((offset, record)) => {
                (*into, *position) = (record.clone(), offset + 1);
                Fetched::Record
            }
            None => {
                *position = stable;
                Fetched::Nothing { position: stable, at_end: true }
            }
        })
    }
}
