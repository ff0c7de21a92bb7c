//! Where and when the voyage will end: a weighted vote among the places that it might.

mod election;
mod timing;
mod votes;

use std::sync::Arc;

pub(crate) use self::election::Election;
use self::timing::{Timing, logarithm};
use super::guide::Guide;
use super::scales::Scales;
use super::subject::Situation;
use crate::sphere::Point;
use crate::svti::Damaged;
use crate::voyages::ArrivalKind;
use crate::{Position, Time};

/// A place that is less likely than this is not worth naming.
const MIN_PROBABILITY: f32 = 0.03;

/// Where and when a voyage will end.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Arrival {
    /// Whether the vessel will stop there, or pass out of coverage.
    pub kind: ArrivalKind,
    /// The likeliest place.
    pub position: Position,
    /// The name of a port close by.
    pub name: Option<Arc<str>>,
    /// That port's UN/LOCODE.
    pub locode: Option<Arc<str>>,
    /// The best guess at when.
    pub time: Time,
    /// When the place is right, the true time is between this and `latest` four times in five.
    pub earliest: Time,
    /// The end of that window.
    pub latest: Time,
    /// The chance that the place is right to within 2 km, or 10 km for an exit.
    pub probability: f32,
}

impl Arrival {
    /// Says how late `truth` is, in the logarithm of the time to go and in standard errors. This
    /// must have been said at `now` with neutral scales, so that its window ends one of those late.
    pub(crate) fn lateness(&self, now: Time, truth: Time) -> (f32, f32) {
        let [said, latest, truth] =
            [self.time, self.latest, truth].map(|time| logarithm(time.seconds_since(now) as f32));
        (truth - said, (truth - said) / (latest - said).max(1e-3))
    }

    /// Whether the place is right, for a voyage that really ended so.
    pub(crate) fn is_right(&self, end: Point, kind: ArrivalKind) -> bool {
        self.position.point().distance_m(end) <= kind.tolerance_m().into()
    }

    pub(super) fn is_stop_within(&self, now: Time, minutes: u16) -> bool {
        self.kind == ArrivalKind::Stop && self.time.seconds_since(now) <= i64::from(minutes) * 60
    }

    /// Takes an election in which nothing has voted yet.
    #[inline(always)]
    pub(super) fn of(
        situation: &Situation,
        guides: &[Guide],
        election: &mut Election,
        scales: &Scales,
    ) -> Result<Option<Self>, Damaged> {
        votes::cast(situation, guides, |vote| election.add(vote))?;
        let winner = election.winner();
        let odds = winner.share / (1.0 - winner.share).max(1e-3) * scales.odds;
        let probability = odds / (1.0 + odds);
        if probability < MIN_PROBABILITY {
            return Ok(None);
        }
        let timing = Timing::of(situation, &winner, election.votes());
        let late = (scales.late * timing.standard_error).min(scales.max_late);
        let [earliest, time, latest] = [-scales.early * timing.standard_error, 0.0, late]
            .map(|lateness| timing.after(situation.now.time, lateness));
        Ok(Some(Self {
            kind: winner.kind,
            position: situation.plane.position_at(winner.place),
            name: None,
            locode: None,
            time,
            earliest,
            latest,
            probability,
        }))
    }
}
