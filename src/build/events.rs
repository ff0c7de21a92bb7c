//! What a live worker's track rule has decided, and how that extends a vessel's voyages.

use super::outcome::BuildSummary;
use super::places::{PlaceId, Places};
use super::voyage::{Declaration, Voyage};

use crate::track::{DropReason, Ending, Fix, TrackSettings};
use crate::{Position, Time};

/// Something that happened to a live vessel, and that its history must know.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event<'a> {
    Kept(Kept),
    /// Since its kept point of time `last`, it has stayed long enough to change the [`Ending`].
    Lingered {
        last: Time,
        seconds: u32,
    },
    /// What it has said of itself so far. `bound` is empty if it has no destination.
    Described {
        time: Time,
        name: Option<&'a str>,
        ship_type: Option<u8>,
        bound: &'a str,
    },
}

/// A point that the track rule kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Kept {
    pub time: Time,
    pub position: Position,
    /// The time of the point kept before it, if the worker remembers one. It ties the point to
    /// its voyage, and shows when points between have been lost.
    pub previous: Option<Time>,
    pub starts_track: bool,
    pub lingered_s: u32,
}

/// An [`Event`] as it waits for the build, with no text in it.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Kept(Kept),
    Lingered { last: Time, seconds: u32 },
    Declared(PlaceId, Time),
}

/// Applies one vessel's steps, in the order in which they happened, to its voyages.
pub(super) struct Follower<'a, 'b> {
    pub rule: &'a TrackSettings,
    pub places: &'a Places,
    pub voyages: &'b mut Vec<Voyage<'a>>,
    pub declared: &'b mut Option<Declaration<'a>>,
    pub summary: &'b mut BuildSummary,
}

impl Follower<'_, '_> {
    pub fn apply(&mut self, step: Step) {
        match step {
            Step::Kept(kept) => self.keep(kept),
            Step::Lingered { last, seconds } => {
                if let Some(index) = self.ending_at(last) {
                    self.note_lingering(index, seconds);
                }
            }
            Step::Declared(place, time) => {
                *self.declared = self.places.key(place).map(|key| (key, time));
            }
        }
    }

    fn keep(&mut self, Kept { time, position, previous, starts_track, lingered_s }: Kept) {
        let mut before = previous.and_then(|last| self.ending_at(last));
        if let Some(index) = before {
            // The rule goes back in time only when later reports have outvoted a wrong clock.
            let withdrawn = self.voyages[index].drop_from(time);
            self.summary.count_dropped(DropReason::Late.label(), withdrawn);
            if self.voyages[index].len() == 0 {
                self.voyages.remove(index);
                before = None;
            }
        }
        let index = before.filter(|_| !starts_track).unwrap_or_else(|| {
            // A vessel that is new to the worker may be on a voyage that a snapshot began.
            let starts_track = starts_track && previous.is_some();
            self.voyages.push(Voyage { starts_track, ..Voyage::default() });
            self.voyages.len() - 1
        });
        self.voyages[index].push(Fix::new(time, position), lingered_s, *self.declared);
        self.note_lingering(index, lingered_s);
    }

    fn note_lingering(&mut self, index: usize, seconds: u32) {
        let voyage = &mut self.voyages[index];
        voyage.ending = Some(Ending::after_lingering(seconds, self.rule));
        voyage.tracker = None;
    }

    fn ending_at(&self, time: Time) -> Option<usize> {
        self.voyages.iter().rposition(|voyage| voyage.last_time() == time)
    }
}
