//! A vessel's committed state, kept small: there may be 200,000, and few are ever read whole.

use crate::track::Vessel;
use crate::{Position, Time};

/// What a list shows of a vessel, and the rest of it still encoded.
#[derive(Clone)]
pub(crate) struct LatestState {
    /// Its latest kept point.
    pub point: (Time, Position),
    /// The kept point before that, unless the track has only one.
    pub previous: Option<(Time, Position)>,
    pub name: Option<Box<str>>,
    pub ship_type: Option<u8>,
    /// The time of its latest report of any kind.
    pub(super) last_time: Time,
    encoded: Box<[u8]>,
}

impl LatestState {
    /// A vessel with no kept point has no place on the map, and gives `None`.
    pub fn of(vessel: &Vessel, scratch: &mut Vec<u8>) -> Option<Self> {
        let mut points = vessel.track().iter().rev().map(|fix| (fix.time, fix.position));
        scratch.clear();
        vessel.encode(scratch);
        Some(Self {
            point: points.next()?,
            previous: points.next(),
            name: vessel.name().map(Box::from),
            ship_type: vessel.ship_type(),
            last_time: vessel.last_time(),
            encoded: scratch.as_slice().into(),
        })
    }

    pub fn vessel(&self) -> Vessel {
        Vessel::decode(&self.encoded).expect("it was encoded in this process")
    }
}
