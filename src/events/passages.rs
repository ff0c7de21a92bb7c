//! Passages over gates and the edges of zones.
//!
//! A passage is told once the vessel is clear of the line. Until then, a passage back cancels it,
//! so a vessel that lies on a line tells nothing.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::event::{Cause, EventKind, Teller};
use super::places::{Cut, Places, Way, along};
use super::reckoning::Step;
use crate::track::{Fix, seconds};
use crate::{Position, Time};

/// A vessel's way between fixes further apart than this is not known.
pub(crate) const MAX_STEP_S: i64 = 1200;
/// A logbook keeps so many of the latest passages, for the boards.
const MAX_RECENT: usize = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Passage {
    pub place: Arc<str>,
    pub at: Fix,
    pub way: Way,
}

/// A zone that a vessel has been told to be in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Presence {
    pub place: Arc<str>,
    #[serde(with = "seconds")]
    pub since: Time,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Passages {
    pub inside: Vec<Presence>,
    /// These are yet to be told, and there is at most one for a place.
    pending: Vec<Passage>,
    /// These are the latest crossings and exits that were told.
    pub recent: Vec<Passage>,
}

impl Passages {
    /// Notes the lines that a step passes. `cuts` is only a buffer.
    pub(super) fn follow(
        &mut self,
        step: Step,
        places: &Places,
        cuts: &mut Vec<Cut>,
        teller: &mut Teller,
    ) {
        let Step { to, .. } = step;
        let Some(from) = step.from.filter(|_| step.seconds() <= MAX_STEP_S) else {
            return self.locate(to, places);
        };
        if from.position == to.position {
            return;
        }
        places.cuts(from.position, to.position, cuts);
        for &Cut { place: id, share, way } in cuts.iter() {
            let time = from.time.offset_by((step.seconds() as f64 * share).round() as i32);
            let at = Fix::new(time, along(from.position, to.position, share));
            let place = &places[id].name;
            // A vessel that goes through a small zone in one step is never clear inside it.
            let is_through = |earlier: &Passage| {
                earlier.at.time >= from.time
                    && earlier.way == Way::In
                    && places.is_clear_of(id, to.position)
            };
            match self.take_pending(place) {
                Some(earlier) if earlier.way != way && !is_through(&earlier) => continue,
                Some(earlier) => self.tell(earlier, teller),
                None => {}
            }
            self.pending.push(Passage { place: place.clone(), at, way });
        }
    }

    /// Finds which zones a vessel is in, when no step shows how it got there.
    pub(super) fn locate(&mut self, at: Fix, places: &Places) {
        let zones: Vec<_> =
            places.zones_at(at.position).into_iter().map(|id| &places[id].name).collect();
        let is_told = |place: &Arc<str>| self.inside.iter().any(|it| it.place == *place);
        let entered = zones.iter().filter(|place| !is_told(place)).map(|&place| (place, Way::In));
        let left = self.inside.iter().map(|it| &it.place).filter(|place| !zones.contains(place));
        let passage = |(place, way): (&Arc<str>, Way)| {
            let seen = self.pending.iter().find(|it| it.place == *place && it.way == way);
            Passage { place: place.clone(), at: seen.map_or(at, |seen| seen.at), way }
        };
        let found: Vec<_> =
            left.map(|place| (place, Way::Out)).chain(entered).map(passage).collect();
        self.pending.retain(|it| matches!(it.way, Way::Across(_)));
        self.pending.extend(found);
    }

    /// Tells the passages that the vessel is now clear of, or all of them with no position.
    pub(super) fn confirm(
        &mut self,
        position: Option<Position>,
        places: &Places,
        teller: &mut Teller,
    ) {
        let is_clear = |passage: &mut Passage| {
            position
                .zip(places.named(&passage.place))
                .is_none_or(|(at, id)| places.is_clear_of(id, at))
        };
        for passage in self.pending.extract_if(.., is_clear).collect::<Vec<_>>() {
            self.tell(passage, teller);
        }
    }

    /// Gives up all that it knows of the places that are `gone`.
    pub(super) fn abandon(
        &mut self,
        gone: impl Fn(&str) -> bool,
        last: Fix,
        cause: Cause,
        teller: &mut Teller,
    ) {
        self.pending.retain(|it| !gone(&it.place));
        self.recent.retain(|it| !gone(&it.place));
        for presence in self.inside.extract_if(.., |it| gone(&it.place)) {
            teller.tell(last.time, last.position, presence.left(last.time, Some(cause)));
        }
    }

    /// Whether a vessel is in a zone or about to be told to have passed, or passed after `since`.
    pub(super) fn is_at(&self, place: &str, since: Time) -> bool {
        let lately = self.recent.iter().filter(|it| it.at.time > since);
        self.inside.iter().any(|it| *it.place == *place)
            || self.pending.iter().chain(lately).any(|it| *it.place == *place)
    }

    fn take_pending(&mut self, place: &Arc<str>) -> Option<Passage> {
        self.pending.extract_if(.., |it| it.place == *place).next()
    }

    fn tell(&mut self, passage: Passage, teller: &mut Teller) {
        let Passage { place, at, way } = passage.clone();
        let presence = self.inside.iter().position(|it| it.place == place);
        let kind = match (way, presence) {
            (Way::Across(direction), _) => EventKind::Crossed { place, direction },
            (Way::Out, Some(index)) => self.inside.remove(index).left(at.time, None),
            (Way::In, None) => {
                self.inside.push(Presence { place: place.clone(), since: at.time });
                return teller.tell(at.time, at.position, EventKind::Entered { place });
            }
            _ => return,
        };
        teller.tell(at.time, at.position, kind);
        self.recent.drain(..(self.recent.len() + 1).saturating_sub(MAX_RECENT));
        self.recent.push(passage);
    }
}

impl Presence {
    fn left(self, time: Time, reason: Option<Cause>) -> EventKind {
        EventKind::Left {
            place: self.place,
            duration_s: time.0.saturating_sub(self.since.0),
            reason,
        }
    }
}
