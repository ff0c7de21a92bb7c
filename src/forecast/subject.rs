//! What is known of the live vessel, and how like it a past voyage is.

use super::motion::{Motion, falling};
use super::plane::{Offset, Plane};
use super::weights::Weights;
use crate::Report;
use crate::sphere::Point;
use crate::svti::{Checked, Damaged, EndingEntry, TrajectoryId};
use crate::track::{Fix, Vessel};
use crate::voyages::{OwnTrajectories, Past, VoyageEnd};

/// Two voyages that set out this far apart count as half alike in that.
const SAME_ORIGIN_CM: f32 = 150_000.0;
/// A declared place counts for nothing when the cosine of its bearing from the bow is below this.
const ASTERN: f32 = -0.75;
/// A way of this length says half as much of where it leads as a long one.
const SHORT_WAY_M: f32 = 5000.0;

/// The vessel that a forecast is for.
pub(crate) struct Subject<'a> {
    /// This is the report that was just kept.
    pub report: &'a Report,
    /// Its track is not empty.
    pub vessel: &'a Vessel,
    pub own: &'a OwnTrajectories,
    pub declaration: Declaration,
}

/// What the forecast can use of a vessel's declared destination.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Declaration {
    /// The snapshot numbers the texts that its voyages declared. Even one that is stale, or that
    /// names no known place, tells which of them this voyage is like.
    pub text: Option<usize>,
    pub bound: Option<(Bound, Point)>,
}

/// How exactly a declared place is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bound {
    /// A report gave its coordinates.
    Given,
    /// A text names it, and the history reaches it.
    Near,
    /// A text names it, and it lies beyond the history.
    Far,
}

/// A subject whose motion is known, with what every step works from.
pub(super) struct Situation<'a> {
    pub subject: &'a Subject<'a>,
    pub past: Past<'a>,
    pub weights: &'a Weights,
    pub now: Fix,
    pub plane: Plane,
    pub motion: Motion,
    pub bound: Option<(Bound, Offset)>,
    /// This is how far the declared place is trusted, from 0 to 1.
    pub trust: f32,
    /// If the vessel's is not known, this is the Earth's centre, which is near no other.
    origin: Point,
    /// They are looked up only for a vessel whose text the snapshot knows.
    endings: Option<Checked<'a, EndingEntry>>,
}

/// How a past voyage is like the vessel's, apart from its path. Each is at most 1.
#[derive(Clone, Copy)]
pub(super) struct Likeness {
    /// It set out from the same place.
    pub origin: f32,
    /// It ended at the declared place.
    pub there: f32,
    /// This share of its way from here led towards the declared place. It is -1 for the reverse.
    pub towards: f32,
}

impl<'a> Situation<'a> {
    pub fn of(
        subject: &'a Subject<'a>,
        past: Past<'a>,
        endings: Option<Checked<'a, EndingEntry>>,
        weights: &'a Weights,
    ) -> Result<Option<Self>, Damaged> {
        let track = subject.vessel.track();
        let now = track[track.len() - 1];
        let plane = Plane::at(now.point);
        let Some(motion) = Motion::of(&plane, track, subject.report, &weights.motion) else {
            return Ok(None);
        };
        let origin = subject.vessel.departures().last().map(|it| it.point()).unwrap_or_default();
        let bound = subject.declaration.bound.map(|(bound, point)| (bound, plane.offset(point)));
        let heading =
            bound.map_or(1.0, |(_, place)| plane.heading_for(place, motion.long.velocity));
        // Many crews leave one text up for months, such as the name of their home port.
        let last = TrajectoryId::each(subject.own.earlier.clone()).next_back();
        let declared =
            endings.zip(last).map(|(endings, id)| endings.get(id.index())).transpose()?;
        let is_habit = declared.is_some_and(|it| it.place() == subject.declaration.text);
        let loss = &weights.declaration;
        let trust = ((heading - ASTERN) / (1.0 - ASTERN)).max(0.0).powf(loss.doubt)
            * (-loss.habit * f32::from(is_habit)).exp();
        Ok(Some(Self { trust, subject, past, weights, now, plane, motion, bound, origin, endings }))
    }

    #[inline(always)]
    pub fn likeness(&self, end: &VoyageEnd) -> Likeness {
        Likeness {
            origin: self.likeness_of_origin(end.origin),
            ..self.likeness_of_place(self.plane.offset(end.place))
        }
    }

    #[inline(always)]
    pub fn likeness_of_origin(&self, other: Point) -> f32 {
        (1.0 + self.origin.chord2(other) / SAME_ORIGIN_CM.powi(2)).recip()
    }

    /// Whether a trajectory's voyage declared the vessel's text.
    #[inline(always)]
    pub fn shares_text(&self, id: TrajectoryId) -> Result<bool, Damaged> {
        let Some(endings) = self.endings else { return Ok(false) };
        Ok(endings.get(id.index())?.place() == self.subject.declaration.text)
    }

    /// Gives the likeness of a voyage of which only the end is known.
    #[inline(always)]
    pub fn likeness_of_place(&self, place: Offset) -> Likeness {
        let mut likeness = Likeness { origin: 0.0, there: 0.0, towards: 0.0 };
        if let Some((_, declared)) = self.bound {
            let left_m = declared.distance2(place).sqrt();
            likeness.there = self.trust * falling(left_m / self.weights.declaration.reach_m);
            likeness.towards =
                self.trust * (declared.length() - left_m) / (place.length() + SHORT_WAY_M);
        }
        likeness
    }

    /// Whether an AIS ship type is of the vessel's kind. From 60 up, the tens give the kind of
    /// ship and the units only its cargo.
    #[inline(always)]
    pub fn shares_type(&self, other: u8) -> bool {
        let kind = |code: u8| if code >= 60 { code - code % 10 } else { code };
        other != 0 && self.subject.vessel.ship_type().map(kind) == Some(kind(other))
    }
}
