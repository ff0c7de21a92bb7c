//! All that events remember of one vessel.
//!
//! It is stored as a section of the vessel's state, in postcard, so its types and those within it
//! are a format. Whatever is added later needs a section of its own.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::calls::{Berthing, OpenCall};
use super::expectations::Expectations;
use super::passages::Passages;
use super::reckoning::Reckoning;
use crate::track::{Fix, StateError, Tag, Vessel};
use crate::{CrewEta, NavStatus};

/// What a [`Lookout`](super::Lookout) remembers of one vessel. Start one with `Logbook::default()`,
/// and keep it beside the [`Vessel`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Logbook {
    pub(super) reckoning: Option<Reckoning>,
    pub(super) berthing: Berthing,
    pub(crate) passages: Passages,
    pub(crate) expectations: Expectations,
    pub(super) silence: Silence,
    pub(super) unusual: Option<Arc<str>>,
    pub(super) status: Option<NavStatus>,
    pub(crate) crew_eta: Option<CrewEta>,
    /// This is the hash of the places that the rest was found with.
    pub(super) places: [u8; 4],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Silence {
    #[default]
    Heard,
    /// It is unheard, and that is no news: it was at rest, or its neighbours are unheard too.
    Untold,
    Told {
        often_lost: Option<bool>,
    },
}

/// A fleet keeps this beside each vessel, so that it costs next to nothing while events are off.
pub(crate) type MaybeLogbook = Option<Box<Logbook>>;

impl Logbook {
    /// Reads the one that was [stored](Self::store_in) in a vessel, or gives a new one.
    ///
    /// # Errors
    /// If the stored one is corrupt.
    pub fn stored_in(vessel: &Vessel) -> Result<Self, StateError> {
        Ok(vessel.sections.get(Tag::Logbook).ok_or(StateError::Corrupt)?.unwrap_or_default())
    }

    /// Puts it into a vessel, so that [`Vessel::encode`] writes both.
    pub fn store_in(&self, vessel: &mut Vessel) {
        vessel.sections.set(Tag::Logbook, self);
    }

    #[inline]
    pub(crate) fn latest(&self) -> Option<Fix> {
        self.reckoning.as_ref().map(|reckoning| reckoning.latest)
    }

    pub(crate) fn call(&self) -> Option<&OpenCall> {
        self.berthing.call.as_ref()
    }

    /// Whether it has yet to tell the end of something, so that its vessel must not be forgotten.
    pub(crate) fn is_open(logbook: &MaybeLogbook) -> bool {
        logbook.as_ref().is_some_and(|it| it.reckoning.is_some())
    }
}
