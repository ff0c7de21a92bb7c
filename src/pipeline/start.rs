//! Where to start reading a partition, given what was committed and what has become of the topic.

use std::collections::BTreeMap;
use std::ops::Range;

use tracing::{info, warn};

use super::stage::{StageConfig, StorageFormat};
use crate::kafka::{CommittedOffset, TopicInfo, now_ms};

/// For this long after taking a partition from release 1, a worker writes what that can read. So a
/// rolling upgrade stops no old worker, and can be undone.
const UPGRADE_MS: i64 = 24 * 3600 * 1000;

/// What goes with each committed offset, as `ID PARTITIONS UNTIL`. Release 1 wrote nothing there,
/// and tools that move offsets erase it.
struct Provenance<'a> {
    /// The topic that the offset belongs to, or empty if the brokers give no ids.
    topic_id: &'a str,
    /// How many partitions the topic had when the group began. Later ones have no past to skip.
    first_partitions: usize,
    /// The Unix time in milliseconds until which release 1 must be able to read what is stored, or 0.
    upgrading_until_ms: i64,
}

impl<'a> Provenance<'a> {
    fn of(committed: &'a CommittedOffset) -> Option<Self> {
        let mut parts = committed.metadata.split(' ');
        Some(Self {
            topic_id: parts.next()?,
            first_partitions: parts.next()?.parse().ok()?,
            upgrading_until_ms: parts.next()?.parse().ok()?,
        })
    }
}

/// The format to write in at this time, in a partition that started from this offset.
pub(super) fn storage_format(start: &CommittedOffset, now_ms: i64) -> StorageFormat {
    let is_upgrading = Provenance::of(start).is_some_and(|it| now_ms < it.upgrading_until_ms);
    if is_upgrading { StorageFormat::Release1 } else { StorageFormat::Newest }
}

/// All that decides where a stage's partitions start.
pub(super) struct StartOffsets<'a> {
    pub config: &'a StageConfig,
    pub input: &'a TopicInfo,
    /// The topic has been recreated since this thread first saw it.
    pub recreated: bool,
    /// It may cover more partitions than those that are starting.
    pub committed: &'a BTreeMap<i32, CommittedOffset>,
}

impl StartOffsets<'_> {
    /// Whether a committed offset lies past the end of the topic that it belongs to.
    pub fn is_truncated(&self, partition: i32, watermarks: &Range<i64>) -> bool {
        let committed = self.committed.get(&partition);
        committed.is_some_and(|it| it.offset > watermarks.end && !self.is_of_old_topic(it))
    }

    /// The offset to start from, as it is to be committed. Whatever is passed over is reported.
    pub fn start(&self, partition: i32, watermarks: Range<i64>) -> CommittedOffset {
        let topic = &self.input.name;
        let metrics = &self.config.metrics;
        let low = watermarks.start;
        let high = watermarks.end;
        let first_partitions = self.first_partitions();
        let offset = match self.committed.get(&partition) {
            Some(committed) if self.is_of_old_topic(committed) => {
                warn!(topic, partition, "the topic has been recreated; reading it from its start");
                metrics.topics_recreated.inc_by((!self.recreated).into());
                low
            }
            Some(&CommittedOffset { offset, .. }) if offset > high => {
                warn!(topic, partition, offset, high, "the log has lost its tail; reading on");
                metrics.logs_truncated.inc();
                high
            }
            Some(&CommittedOffset { offset, .. }) if offset < low => {
                warn!(
                    topic,
                    partition,
                    from = offset,
                    to = low,
                    "retention deleted unread records"
                );
                metrics.offsets_skipped.inc_by((low - offset) as u64);
                low
            }
            Some(committed) => committed.offset,
            None if self.config.starts_at_end && (partition as usize) < first_partitions => {
                let skipped = high - low;
                info!(topic, partition, skipped, "no offset is committed; starting at the end");
                high
            }
            None => low,
        };
        let topic_id = self.input.id.as_deref().unwrap_or_default();
        let until_ms = self.upgrading_until_ms(partition);
        CommittedOffset { offset, metadata: format!("{topic_id} {first_partitions} {until_ms}") }
    }

    /// Release 1 committed nothing for a partition that had no records, so that goes by the others.
    fn upgrading_until_ms(&self, partition: i32) -> i64 {
        let until_ms = |committed| {
            Provenance::of(committed).map_or(now_ms() + UPGRADE_MS, |it| it.upgrading_until_ms)
        };
        let of_others = || self.committed.values().map(until_ms).max().unwrap_or(0);
        self.committed.get(&partition).map_or_else(of_others, until_ms)
    }

    fn is_of_old_topic(&self, committed: &CommittedOffset) -> bool {
        match (Provenance::of(committed), &self.input.id) {
            (Some(Provenance { topic_id, .. }), Some(id)) if !topic_id.is_empty() => topic_id != id,
            _ => self.recreated,
        }
    }

    /// Every partition of a topic that was recreated is a later one.
    fn first_partitions(&self) -> usize {
        if self.recreated || self.committed.values().any(|it| self.is_of_old_topic(it)) {
            return 0;
        }
        let noted = self.committed.values().filter_map(Provenance::of);
        noted.map(|it| it.first_partitions).min().unwrap_or(self.input.partitions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_format_returns_when_the_upgrade_has_had_its_time() {
        let start = CommittedOffset { offset: 0, metadata: "id 6 5000".into() };
        let formats = [4999, 5000].map(|now_ms| storage_format(&start, now_ms));
        assert_eq!(formats, [StorageFormat::Release1, StorageFormat::Newest]);
    }
}
