//! A vessel's committed state, kept small: there may be 200,000, and few are ever read whole.

use crate::track::{Parts, Vessel};
use crate::{Position, Time};

/// What a list shows of a vessel, and the rest of it still encoded.
#[derive(Clone)]
pub(crate) struct LatestState {
    /// Its latest kept point.
    pub point: (Time, Position),
    /// The kept point before that, unless the track has only one.
    pub previous: Option<(Time, Position)>,
    /// Its latest position, which is later than `point` while it lies still.
    pub heard: (Time, Position),
    pub name: Option<Box<str>>,
    pub ship_type: Option<u8>,
    /// The time of its latest report of any kind.
    pub(super) last_time: Time,
    has_logbook: bool,
    whole: Box<[u8]>,
    /// The latest delta since that, or nothing, and that delta's sections.
    delta: [Box<[u8]>; 2],
}

impl LatestState {
    /// A vessel with no kept point has no place on the map, and gives `None`.
    pub fn of(vessel: &Vessel, scratch: &mut Vec<u8>) -> Option<Self> {
        scratch.clear();
        vessel.encode(scratch);
        Self::new(vessel, scratch.as_slice().into(), Parts::default())
    }

    /// The state after a delta, unless that follows a whole record that was skipped.
    pub fn with_delta(&self, delta: Parts<&[u8]>) -> Option<Self> {
        let mut vessel = Vessel::decode(&self.whole).ok()?;
        vessel.apply_delta(delta).ok()?;
        Self::new(&vessel, self.whole.clone(), delta)
    }

    /// Whether it would have been forgotten by now, but for a call that has yet to end.
    pub fn is_laid_up(&self, now: Time, expiry_s: u32) -> bool {
        self.has_logbook && now.seconds_since(self.last_time) > 2 * i64::from(expiry_s)
    }

    /// Whether its stored bytes hold a text, which is far cheaper to ask than to read them.
    pub fn mentions(&self, text: &memchr::memmem::Finder) -> bool {
        text.find(&self.whole).or_else(|| text.find(&self.delta[1])).is_some()
    }

    pub fn vessel(&self) -> Vessel {
        let mut vessel = Vessel::decode(&self.whole).expect("it was encoded in this process");
        let [body, sections] = self.delta.each_ref().map(|part| &**part);
        if !body.is_empty() {
            vessel
                .apply_delta(Parts { body, sections, extension: &[] })
                .expect("it has been applied before");
        }
        vessel
    }

    fn new(vessel: &Vessel, whole: Box<[u8]>, delta: Parts<&[u8]>) -> Option<Self> {
        let mut points = vessel.track().iter().rev().map(|fix| (fix.time, fix.position));
        let point = points.next()?;
        Some(Self {
            point,
            heard: vessel.last_heard().map_or(point, |fix| (fix.time, fix.position)),
            previous: points.next(),
            name: vessel.name().map(Box::from),
            ship_type: vessel.ship_type(),
            last_time: vessel.last_time(),
            has_logbook: !vessel.sections.is_empty(),
            whole,
            delta: [delta.body, delta.sections].map(Box::from),
        })
    }
}
