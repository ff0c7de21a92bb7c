//! What is known of the live vessel.

use super::motion::{Motion, falling};
use super::plane::Plane;
use crate::sphere::{Point, arc_m};
use crate::track::Fix;
use crate::voyages::OwnTrajectories;
use crate::{Position, Report, Time};

/// Two voyages that set out this far apart count as half alike in that.
const SAME_ORIGIN_M: f32 = 1500.0;

/// The vessel that a forecast is for.
pub(crate) struct Subject<'a> {
    /// The report that was just kept.
    pub report: &'a Report,
    /// Oldest first.
    pub track: &'a [Fix],
    /// When this voyage began.
    pub started: Time,
    /// Where its latest voyages began. This one's is the last.
    pub departures: &'a [Position],
    pub ship_type: Option<u8>,
    pub bound: Option<Bound>,
    pub own: &'a OwnTrajectories,
}

/// Where a vessel says it is bound.
#[derive(Clone, Copy)]
pub(crate) enum Bound {
    /// Coordinates that a report gave.
    Given(Point),
    /// Where past voyages that declared the same text came to lie.
    Berth(Point),
    /// A port's one position, which may be far from the berth.
    Port(Point),
}

/// A subject whose motion is known, with what every step works from.
pub(super) struct Situation<'a> {
    pub subject: &'a Subject<'a>,
    pub now: Fix,
    pub plane: Plane,
    pub motion: Motion,
    origin: Option<Point>,
}

impl<'a> Situation<'a> {
    pub fn of(subject: &'a Subject<'a>) -> Option<Self> {
        let now = *subject.track.last()?;
        let plane = Plane::at(now.point);
        let motion = Motion::of(&plane, subject.track, subject.report)?;
        let origin = subject.departures.last().map(|departure| departure.point());
        Some(Self { subject, now, plane, motion, origin })
    }

    /// 1 for a voyage that set out from where this one did, and towards 0 for any other.
    #[inline(always)]
    pub fn shares_origin(&self, other: Point) -> f32 {
        self.origin.map_or(0.0, |origin| falling(arc_m(origin.chord2(other)) / SAME_ORIGIN_M))
    }

    /// Whether an AIS ship type is of the vessel's kind. From 60 up, the tens give the kind of
    /// ship and the units only its cargo.
    #[inline(always)]
    pub fn shares_type(&self, other: u8) -> bool {
        let kind = |code: u8| if code >= 60 { code - code % 10 } else { code };
        other != 0 && self.subject.ship_type.map(kind) == Some(kind(other))
    }
}
