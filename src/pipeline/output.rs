//! The records of one transaction, kept so that they can be sent a second time.

use std::ops::Range;

use crate::kafka::ProducerRecord;

/// An idle thread gives back what a backlog made it take beyond this.
const KEPT_CAPACITY_BYTES: usize = 1 << 20;

/// Where a stage puts what it writes.
#[derive(Default)]
pub(crate) struct Output {
    entries: Vec<Entry>,
    /// Every key, value and header value, end to end.
    bytes: Vec<u8>,
    headers: Vec<(&'static str, Range<usize>)>,
    /// The few topics that have been named so far.
    topics: Vec<String>,
    /// What can wait is written only up to this many bytes.
    pub(super) budget_bytes: usize,
}

/// A record, as places in the fields of [`Output`].
struct Entry {
    topic: usize,
    partition: Option<i32>,
    key: Option<Range<usize>>,
    value: Option<Range<usize>>,
    extension: Range<usize>,
    sections: Range<usize>,
    headers: Range<usize>,
    timestamp_ms: Option<i64>,
}

impl Output {
    #[cfg(test)]
    pub fn with_budget(budget_bytes: usize) -> Self {
        Self { budget_bytes, ..Self::default() }
    }

    pub fn push(&mut self, record: ProducerRecord) {
        let ProducerRecord {
            topic,
            partition,
            key,
            value,
            extension,
            sections,
            headers,
            timestamp_ms,
        } = record;
        let topic = self.topics.iter().position(|known| known == topic).unwrap_or_else(|| {
            self.topics.push(topic.into());
            self.topics.len() - 1
        });
        let mut keep = |bytes: &[u8]| {
            self.bytes.extend_from_slice(bytes);
            self.bytes.len() - bytes.len()..self.bytes.len()
        };
        let key = key.map(&mut keep);
        let value = value.map(&mut keep);
        let extension = keep(extension);
        let sections = keep(sections);
        self.headers.extend(headers.iter().map(|&(name, value)| (name, keep(value))));
        let headers = self.headers.len() - headers.len()..self.headers.len();
        self.entries.push(Entry {
            topic,
            partition,
            key,
            value,
            extension,
            sections,
            headers,
            timestamp_ms,
        });
    }

    /// Whether the transaction can take records that could also wait for a later one.
    pub fn has_room(&self) -> bool {
        // The brokers store some ten bytes more for each record, which matters for tombstones.
        self.bytes() + 10 * self.len() < self.budget_bytes
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes.len()
    }

    /// Hands over each record from the `first` on.
    pub fn try_for_each_from<E>(
        &self,
        first: usize,
        mut take: impl FnMut(ProducerRecord) -> Result<(), E>,
    ) -> Result<(), E> {
        let kept = |range: &Range<usize>| &self.bytes[range.clone()];
        self.entries[first..].iter().try_for_each(|entry| {
            let headers = self.headers[entry.headers.clone()].iter();
            take(ProducerRecord {
                topic: &self.topics[entry.topic],
                partition: entry.partition,
                key: entry.key.as_ref().map(kept),
                value: entry.value.as_ref().map(kept),
                extension: kept(&entry.extension),
                sections: kept(&entry.sections),
                headers: &headers.map(|(name, value)| (*name, kept(value))).collect::<Vec<_>>(),
                timestamp_ms: entry.timestamp_ms,
            })
        })
    }

    pub(super) fn clear(&mut self) {
        let wanted = KEPT_CAPACITY_BYTES.max(2 * self.bytes.len());
        self.entries.clear();
        self.headers.clear();
        self.bytes.clear();
        self.bytes.shrink_to(wanted);
    }
}
