//! The latest events, as the events topic has them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::Time;
use crate::events::Eta;
use crate::lock::lock;

/// So many are kept, in about 5 MB.
pub(crate) const MAX_EVENTS: usize = 10_000;

/// They are in order of `known_at`, since partitions are read in no order. The id keeps an event
/// that is read twice from being listed twice.
#[derive(Default)]
pub(crate) struct LatestEvents(Mutex<BTreeMap<(Time, String), Arc<LatestEvent>>>);

pub(crate) struct LatestEvent {
    pub outline: EventOutline,
    pub json: Box<RawValue>,
}

/// The fields that events are chosen by.
#[derive(Deserialize)]
pub(crate) struct EventOutline {
    id: String,
    pub known_at: Time,
    pub r#type: String,
    pub mmsi: u32,
    pub other: Option<u32>,
    pub place: Option<String>,
    pub eta: Option<Eta>,
}

impl LatestEvents {
    /// Gives `None` unless the bytes are an event in JSON, since they go into replies as they are.
    pub fn add(&self, json: &[u8]) -> Option<()> {
        let json: Box<RawValue> = serde_json::from_slice(json).ok()?;
        let outline: EventOutline = serde_json::from_str(json.get()).ok()?;
        let mut events = lock(&self.0);
        events.insert(
            (outline.known_at, outline.id.clone()),
            Arc::new(LatestEvent { outline, json }),
        );
        if events.len() > MAX_EVENTS {
            events.pop_first();
        }
        Some(())
    }

    /// Gives the newest first.
    pub fn latest(
        &self,
        is_wanted: impl Fn(&EventOutline) -> bool,
        most: usize,
    ) -> Vec<Arc<LatestEvent>> {
        lock(&self.0)
            .values()
            .rev()
            .filter(|it| is_wanted(&it.outline))
            .take(most)
            .cloned()
            .collect()
    }
}
