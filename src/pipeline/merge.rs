//! Takes records from the partitions that a thread owns, oldest first.
//!
//! Left alone, a consumer delivers a backlog in large runs from one partition at a time. In an
//! unkeyed topic most of a vessel's reports would then arrive after a later one, and be dropped.

use std::time::{Duration, Instant};

use crate::kafka::{Connection, ConsumerRecord, Error, Fetched, TopicPartition, now_ms};

/// A record younger than this is live traffic, which never waits for another partition.
const LIVE_MS: i64 = 250;
/// A partition that is behind and delivers nothing holds up the others for this long at most.
const MAX_WAIT: Duration = Duration::from_secs(5);

pub(super) struct Merge {
    cursors: Vec<Cursor>,
    waits_for_laggards: bool,
    /// The cursor whose record was handed out last, and has yet to be replaced.
    taken: Option<usize>,
}

/// One partition, with its next record in view if that has arrived.
struct Cursor {
    partition: i32,
    head: ConsumerRecord,
    /// Whether `head` holds a record, and if not, why.
    fetched: Fetched,
    /// When it last had a record, or was opened.
    dry_since: Instant,
}

impl Merge {
    pub fn new(waits_for_laggards: bool) -> Self {
        Self { cursors: Vec::new(), waits_for_laggards, taken: None }
    }

    pub fn open(
        &mut self,
        connection: &mut impl Connection,
        partition: i32,
        offset: i64,
    ) -> Result<(), Error> {
        connection.assign(TopicPartition::Input(partition), offset)?;
        self.cursors.push(Cursor {
            partition,
            head: ConsumerRecord::default(),
            fetched: Fetched::Nothing { position: offset, at_end: false },
            dry_since: connection.now(),
        });
        Ok(())
    }

    pub fn close(&mut self, connection: &mut impl Connection, partition: i32) -> Result<(), Error> {
        self.replace_taken(connection)?;
        self.cursors.retain(|cursor| cursor.partition != partition);
        connection.unassign(TopicPartition::Input(partition))
    }

    /// Looks for records in the partitions that had run dry.
    pub fn poll(&mut self, connection: &mut impl Connection) -> Result<(), Error> {
        self.replace_taken(connection)?;
        let mut dry = self.cursors.iter_mut().filter(|cursor| !cursor.has_record());
        dry.try_for_each(|cursor| cursor.fetch(connection))
    }

    /// The oldest record in view, unless an older one may be on its way.
    pub fn next(
        &mut self,
        connection: &mut impl Connection,
    ) -> Result<Option<&ConsumerRecord>, Error> {
        self.replace_taken(connection)?;
        let ready = self.cursors.iter().enumerate().filter(|(_, cursor)| cursor.has_record());
        let Some((index, oldest)) = ready.min_by_key(|(_, cursor)| cursor.head.timestamp_ms) else {
            return Ok(None);
        };
        if self.waits_for_laggards
            && self.cursors.iter().any(|cursor| cursor.is_awaited(connection))
            && oldest.head.timestamp_ms.is_some_and(|stamp| stamp < now_ms() - LIVE_MS)
        {
            return Ok(None);
        }
        self.taken = Some(index);
        Ok(Some(&oldest.head))
    }

    /// Whether the brokers have said, of every partition, that there is no more.
    pub fn is_at_end(&self) -> bool {
        self.cursors.iter().all(Cursor::is_at_end)
    }

    /// For each partition, the offset before which every record has been handed out. It is past any
    /// transaction markers, or retention would seem to have deleted unread records with them.
    pub fn positions(&self) -> impl Iterator<Item = (i32, i64)> {
        debug_assert!(self.taken.is_none(), "a poll must come between a record and its commit");
        self.cursors.iter().map(|cursor| (cursor.partition, cursor.position()))
    }

    /// How many offsets each partition is behind.
    pub fn lags(&self, connection: &impl Connection) -> impl Iterator<Item = (i32, i64)> {
        self.cursors.iter().filter_map(|cursor| {
            let end = connection.stable_offset(TopicPartition::Input(cursor.partition))?;
            let behind = if cursor.is_at_end() { 0 } else { (end - cursor.position()).max(0) };
            Some((cursor.partition, behind))
        })
    }

    fn replace_taken(&mut self, connection: &mut impl Connection) -> Result<(), Error> {
        self.taken.take().map_or(Ok(()), |index| self.cursors[index].fetch(connection))
    }
}

impl Cursor {
    fn fetch(&mut self, connection: &mut impl Connection) -> Result<(), Error> {
        let had_record = self.has_record();
        self.fetched = connection.fetch(TopicPartition::Input(self.partition), &mut self.head)?;
        if had_record && !self.has_record() {
            self.dry_since = connection.now();
        }
        Ok(())
    }

    fn has_record(&self) -> bool {
        self.fetched == Fetched::Record
    }

    fn is_at_end(&self) -> bool {
        matches!(self.fetched, Fetched::Nothing { at_end: true, .. })
    }

    fn is_awaited(&self, connection: &impl Connection) -> bool {
        !self.has_record() && !self.is_at_end() && connection.now() - self.dry_since < MAX_WAIT
    }

    fn position(&self) -> i64 {
        match self.fetched {
            Fetched::Record => self.head.offset,
            Fetched::Nothing { position, .. } => position,
        }
    }
}
