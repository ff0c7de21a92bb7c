//! Reads the part of the history topic that a snapshot does not hold yet.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tracing::warn;

use super::Failure;
use super::record::{self, HISTORY_PARTITION};
use super::reload::Reloader;
use crate::kafka::{Clients, ConsumerRecord, Tail};
use crate::metrics::Metrics;
use crate::pipeline::{self, Unreadable};
use crate::svti::{Builder, Growth};

const POLL: Duration = Duration::from_millis(50);
/// With no answer for this long, the brokers are taken to be away.
const MAX_SILENCE: Duration = Duration::from_secs(30);

/// What a grower needs of its worker.
pub(crate) struct GrowerContext<'a> {
    pub clients: &'a Clients,
    pub topic: &'a str,
    pub reloader: &'a Reloader,
    pub metrics: &'a Metrics,
    pub stopping: &'a AtomicBool,
}

/// What a read found.
#[derive(Default)]
pub(super) struct Backlog {
    pub topic_id: String,
    /// The offset after the last record that was taken.
    pub offset: i64,
    pub events: usize,
    /// Offsets that retention deleted before they were read.
    pub lost: u64,
    pub corrupt: u64,
    /// Records of other deployments.
    pub foreign: u64,
}

impl Backlog {
    /// Gives `builder` the events that follow `held`, up to the topic's end or about `most_events`.
    pub fn read(
        context: &GrowerContext,
        held: Option<&Growth>,
        most_events: usize,
        builder: &mut Builder,
    ) -> Result<Self, Failure> {
        let mut tail = Tail::open(context.clients, context.topic)?;
        let watermarks = tail.watermarks()?;
        let index = HISTORY_PARTITION as usize;
        let (low, high) = (watermarks[index].start, watermarks[index].end);
        let topic_id = tail.topic().id.clone().unwrap_or_default();
        // No point is stored twice, so in doubt it reads them all.
        let held = held.filter(|held| held.topic_id == topic_id && held.offset <= high);
        let start = held.map_or(low, |held| held.offset);
        let lost = (low - start).max(0) as u64;
        let mut backlog = Self { topic_id, offset: start.max(low), lost, ..Self::default() };
        if backlog.offset == high {
            return Ok(backlog);
        }

        let mut starts: Vec<_> = watermarks.iter().map(|range| range.end).collect();
        starts[index] = backlog.offset;
        tail.seek(&starts)?;
        let mut heard_at = Instant::now();
        while backlog.offset < high && backlog.events < most_events && !tail.is_at_end() {
            if context.stopping.load(Relaxed) || heard_at.elapsed() > MAX_SILENCE {
                return Err(format!("could not read {} to its end", context.topic).into());
            }
            if let Some(record) = tail.next(POLL)? {
                backlog.take(context, record, builder)?;
                heard_at = Instant::now();
            }
            backlog.offset = tail.positions().nth(index).unwrap_or(backlog.offset);
        }
        Ok(backlog)
    }

    fn take(
        &mut self,
        context: &GrowerContext,
        record: &ConsumerRecord,
        builder: &mut Builder,
    ) -> Result<(), pipeline::Error> {
        let ConsumerRecord { partition, offset, .. } = *record;
        match record::decode(&record.value) {
            Ok(read) if read.id_prefix != context.clients.settings().id_prefix => self.foreign += 1,
            Ok(read) => {
                self.events += read.events.len();
                read.events.into_iter().for_each(|(mmsi, event)| builder.add_event(mmsi, event));
            }
            Err(Unreadable::Corrupt) => self.corrupt += 1,
            Err(Unreadable::TooNew) => {
                return Err(pipeline::Error::TooNew {
                    topic: context.topic.into(),
                    partition,
                    offset,
                });
            }
        }
        Ok(())
    }

    /// Says what was passed over, once a snapshot has gone past it.
    pub fn report(&self, context: &GrowerContext) {
        for (reason, count, what) in [
            ("lost", self.lost, "retention deleted records before they were in the history"),
            ("corrupt", self.corrupt, "passed over records that cannot be read"),
            ("foreign", self.foreign, "passed over records with another kafka.id_prefix"),
        ] {
            if count > 0 {
                warn!(topic = context.topic, count, "{what}");
                context.metrics.growth.records_skipped.with_label_values(&[reason]).inc_by(count);
            }
        }
    }
}
