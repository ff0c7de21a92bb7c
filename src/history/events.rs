//! What a report has changed in a live vessel that its history must know.

use crate::svti::{Ending, Event, Kept};
use crate::track::{TrackEnd, TrackSettings, Vessel};
use crate::{Declared, Report, Time};

/// A moving vessel describes itself this often, so that its destination stays believed and a
/// history that missed its name still learns it.
const DESCRIBE_EVERY_S: u32 = 3600;

/// A vessel just before it hears a report.
#[derive(Clone, Copy)]
pub(crate) struct Before {
    end: Option<TrackEnd>,
    /// The report gives another name, type or destination than the vessel has.
    has_news: bool,
}

impl Before {
    pub fn of(vessel: &Vessel, report: &Report) -> Self {
        let withdraws = |said: &Declared| matches!(said, Declared::Text(text) if text.is_empty());
        let has_news = report.name.as_deref().is_some_and(|name| Some(name) != vessel.name())
            || report.ship_type.is_some_and(|code| Some(code) != vessel.ship_type())
            || (report.destination.as_ref())
                .is_some_and(|said| Some(said).filter(|it| !withdraws(it)) != vessel.declared());
        Self { end: vessel.track_end(), has_news }
    }

    /// The events that lead from here to the vessel as it is after the report, in order.
    pub fn events<'a>(
        self,
        vessel: &'a Vessel,
        rule: &TrackSettings,
    ) -> impl Iterator<Item = Event<'a>> + use<'a> {
        let movement = vessel.track_end().and_then(|end| self.movement(end, rule));
        let is_due = matches!(movement, Some(Event::Kept(kept)) if is_first_in_a_while(kept));
        let has_said_anything =
            vessel.name().is_some() || vessel.ship_type().is_some() || vessel.declared().is_some();
        let description = (self.has_news || is_due && has_said_anything).then(|| describe(vessel));
        description.into_iter().chain(movement)
    }

    fn movement(self, end: TrackEnd, rule: &TrackSettings) -> Option<Event<'static>> {
        let ending = |end: TrackEnd| Ending::after_lingering(end.lingered_s.into(), rule);
        let TrackEnd { fix, starts_track, lingered_s } = end;
        match self.end {
            Some(before) if before.fix == fix => (ending(before) != ending(end))
                .then_some(Event::Lingered { last: fix.time, seconds: lingered_s }),
            before => Some(Event::Kept(Kept {
                time: fix.time,
                position: fix.position,
                previous: before.map(|it| it.fix.time),
                starts_track,
                lingered_s,
            })),
        }
    }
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
