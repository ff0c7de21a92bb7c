//! The `events` section of the settings.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::places::{Places, PlacesError};
use crate::svti::Snapshot;

/// Which events are told.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct EventSettings {
    /// Write events to `topics.events`. Unset, they are on if `places` or `meetings` is set.
    pub enabled: Option<bool>,
    /// A GeoJSON file of gates and zones. The worker reads it again when it changes.
    pub places: Option<PathBuf>,
    /// A vessel is expected at a place no longer before it is due there than this.
    #[schemars(range(min = 1, max = 1440))]
    pub look_ahead_min: u16,
    /// A vessel under way is `silent` when it has given no position for this long.
    #[schemars(range(min = 900, max = 86_400))]
    pub silent_after_s: u32,
    /// Foresee close meetings of vessels under way, and tell them.
    pub meetings: bool,
    /// Two vessels meet when they come this near.
    #[schemars(range(min = 10, max = 2000))]
    pub meeting_distance_m: u16,
    /// A meeting is expected no longer before it is due than this.
    #[schemars(range(min = 2, max = 30))]
    pub meeting_look_ahead_min: u16,
}

impl Default for EventSettings {
    fn default() -> Self {
        Self {
            enabled: None,
            places: None,
            look_ahead_min: 360,
            silent_after_s: 1200,
            meetings: false,
            meeting_distance_m: 300,
            meeting_look_ahead_min: 15,
        }
    }
}

impl EventSettings {
    /// Whether a worker writes events.
    pub fn is_on(&self) -> bool {
        self.enabled.unwrap_or(self.places.is_some() || self.meetings)
    }

    /// Reads the file that `places` names. With none, there are no places.
    ///
    /// # Errors
    /// As for [`Places::read`].
    pub fn read_places(&self, history: &Snapshot) -> Result<Places, PlacesError> {
        self.places
            .as_ref()
            .map_or_else(|| Ok(Places::default()), |path| Places::read(path, history))
    }
}
