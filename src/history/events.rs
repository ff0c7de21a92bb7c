//! What a report has changed in a live vessel that its history must know.

use crate::build::{Event, Kept};
use crate::track::{Effect, Transition, Verdict, Vessel};
use crate::{Declared, Time};

/// A moving vessel describes itself this often, so that its destination stays believed and a
/// history that missed its name still learns it.
const DESCRIBE_EVERY_S: u32 = 3600;

/// Gives the events of a report, in order, from its effect and the vessel as it is afterwards.
pub(crate) fn events_of(effect: Effect, vessel: &Vessel) -> impl Iterator<Item = Event<'_>> {
    let movement = effect.transition.and_then(|transition| movement(transition, vessel));
    let is_due = matches!(movement, Some(Event::Kept(kept)) if is_first_in_a_while(kept));
    let has_said_anything =
        vessel.name().is_some() || vessel.ship_type().is_some() || vessel.declared().is_some();
    let description = (effect.has_news || is_due && has_said_anything).then(|| describe(vessel));
    description.into_iter().chain(movement)
}

fn movement(transition: Transition, vessel: &Vessel) -> Option<Event<'static>> {
    let Transition { verdict, previous, lingered_s, changes_ending, .. } = transition;
    if let Verdict::Drop(_) = verdict {
        return changes_ending.then_some(Event::Lingered { last: previous?, seconds: lingered_s });
    }
    let fix = vessel.track().last()?;
    let starts_track = verdict != Verdict::Extend;
    Some(Event::Kept(Kept {
        time: fix.time,
        position: fix.position,
        previous,
        starts_track,
        lingered_s,
    }))
}

fn is_first_in_a_while(kept: Kept) -> bool {
    let period = |time: Time| time.0 / DESCRIBE_EVERY_S;
    kept.starts_track || kept.previous.map(period) != Some(period(kept.time))
}

fn describe(vessel: &Vessel) -> Event<'_> {
    let (time, bound) = match vessel.declared() {
        Some(Declared::Text(text)) => (vessel.declared_at(), text.as_str()),
        _ => (vessel.last_time(), ""),
    };
    Event::Described { time, name: vessel.name(), ship_type: vessel.ship_type(), bound }
}
