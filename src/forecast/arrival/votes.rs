//! The places where a voyage might end, and how much each counts.
//!
//! A weight's logarithm is a sum of terms, fitted by maximum likelihood. "None of these" weighs 1.

use crate::forecast::aligned::{AlignedMatch, DAY_S, MAX_MATCHES};
use crate::forecast::motion::falling;
use crate::forecast::plane::Offset;
use crate::forecast::position::USUAL_SPEED_M_PER_S;
use crate::forecast::subject::{Bound, Situation};
use crate::sphere::Point;
use crate::svti::{Damaged, TrajectoryId};
use crate::voyages::ArrivalKind;
use crate::voyages::Past;

/// How many of the vessel's own latest voyages vote, and how many of its places of departure.
const MAX_OWN_VOYAGES: usize = 12;
const MAX_DEPARTURES: usize = 4;
/// Besides those and the matches, one vote is for just ahead and one for the declared destination.
pub(super) const MAX_VOTES: usize = MAX_MATCHES + MAX_OWN_VOYAGES + MAX_DEPARTURES + 2;

/// The terms for the end of a match's voyage.
mod matched {
    pub const BASE: f32 = -1.27;
    /// By the logarithm of its disagreement in kilometres.
    pub const DISAGREEMENT: f32 = -0.36;
    pub const LIKENESS: f32 = 0.68;
    pub const OWN: f32 = 1.23;
    pub const SAME_ORIGIN: f32 = 0.84;
    pub const EXIT: f32 = -0.38;
    /// By the logarithm of the number of voyages that end there.
    pub const COMPANY: f32 = 0.31;
    /// A steady vessel is on passage, and likelier to end somewhere that no vote names.
    pub const STEADINESS: f32 = -0.86;
}

/// The terms for the end of one of the vessel's own voyages, wherever that went.
mod own {
    pub const BASE: f32 = 0.17;
    /// By the logarithm of how many voyages ago it was.
    pub const AGE: f32 = -0.29;
    pub const SAME_ORIGIN: f32 = 1.19;
    pub const HEADING: f32 = 0.88;
    pub const DISTANCE: f32 = -0.49;
}

/// The terms for a place that the vessel set out from. Many voyages are round trips.
mod departure {
    pub const BASE: f32 = 0.49;
    pub const HEADING: f32 = 1.12;
    pub const DISTANCE: f32 = -0.9;
    pub const STEADINESS: f32 = -2.0;
    pub const SPEED: f32 = 1.09;
    pub const TIME_OUT: f32 = -0.14;
}

/// The terms for stopping just ahead, as a slow and unsteady vessel is about to.
mod ahead {
    pub const SECONDS: f32 = 300.0;
    pub const BASE: f32 = -0.44;
    pub const STEADINESS: f32 = -2.24;
    pub const SPEED: f32 = -0.93;
    pub const TIME_OUT: f32 = -0.57;
}

/// What a declared destination does. No history with declarations was at hand, so these are
/// reasoned and not fitted.
struct Declaration {
    place: Offset,
    /// The weight of its own vote is this, and this share of all the others' weight.
    weight: f32,
    share: f32,
    /// Other votes this far from it gain half of [`Self::GAIN`].
    reach_m: f32,
}

impl Declaration {
    const GAIN: f32 = 6.0;

    fn of(situation: &Situation) -> Option<Self> {
        // A port's one position is seldom the berth, so it mostly tells the other votes apart.
        let (point, weight, share, reach_m) = match situation.subject.bound? {
            Bound::Given(point) => (point, 4.0, 1.5, 2000.0),
            Bound::Berth(point) => (point, 4.0, 0.0, 2000.0),
            Bound::Port(point) => (point, 0.4, 0.0, 8000.0),
        };
        Some(Self { place: situation.plane.offset(point), weight, share, reach_m })
    }

    fn gain(&self, place: Offset) -> f32 {
        1.0 + Self::GAIN * falling(self.place.distance2(place) / (self.reach_m * self.reach_m))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Vote {
    pub place: Offset,
    pub kind: ArrivalKind,
    pub weight: f32,
    pub clue: Clue,
}

/// What a vote knows of the time that is left.
#[derive(Clone, Copy)]
pub(super) enum Clue {
    /// A match took this long from here, at the vessel's pace.
    Passage {
        seconds: f32,
    },
    /// The vessel once ended a voyage there at the time of day that is this far ahead.
    Timetable {
        seconds: f32,
    },
    None,
}

/// Gives `add` every vote, the matches' first. There is always at least one.
#[inline(always)]
pub(super) fn cast(
    situation: &Situation,
    matches: &[Option<AlignedMatch>],
    past: &Past,
    mut add: impl FnMut(Vote),
) -> Result<(), Damaged> {
    let Situation { subject, now, plane, motion, .. } = situation;
    let declaration = Declaration::of(situation);
    let mut total = 0.0;
    let mut vote = |place: Offset, kind, log_weight: f32, clue| {
        let gain = declaration.as_ref().map_or(1.0, |declared| declared.gain(place));
        let weight = log_weight.exp() * gain;
        total += weight;
        add(Vote { place, kind, weight, clue });
    };

    for found in matches.iter().flatten() {
        let end = found.end;
        let Some(kind) = end.kind() else {
            continue;
        };
        let log_weight = matched::BASE
            + matched::DISAGREEMENT * (found.disagreement_m / 1000.0).ln()
            + matched::LIKENESS * found.likeness
            + matched::OWN * f32::from(found.is_own)
            + matched::SAME_ORIGIN * situation.shares_origin(end.origin)
            + matched::EXIT * f32::from(kind == ArrivalKind::Exit)
            + matched::COMPANY * f32::from(end.company.max(1)).ln()
            + matched::STEADINESS * motion.steadiness;
        let clue = Clue::Passage { seconds: found.seconds_to_end() };
        vote(plane.offset(end.place), kind, log_weight, clue);
    }

    for (age, id) in
        (1_u8..).zip(TrajectoryId::each(subject.own.earlier.clone()).rev().take(MAX_OWN_VOYAGES))
    {
        let end = past.end(id)?;
        let Some(kind) = end.kind() else { continue };
        let way = Way::to(end.place, situation);
        let log_weight = own::BASE
            + own::AGE * f32::from(age).ln()
            + own::SAME_ORIGIN * situation.shares_origin(end.origin)
            + own::HEADING * way.heading
            + own::DISTANCE * way.log_distance;
        let seconds = end.time().seconds_since(now.time).rem_euclid(DAY_S) as f32;
        vote(way.place, kind, log_weight, Clue::Timetable { seconds });
    }

    // The offsets keep the logarithms finite, and the divisors make a usual value count as 0.
    let log_speed = |m_per_s: f32| ((m_per_s + 0.5) / USUAL_SPEED_M_PER_S).ln();
    let log_time_out =
        ((now.time.seconds_since(subject.started).max(0) + 600) as f32 / 7200.0).ln();
    let returning = departure::BASE
        + departure::STEADINESS * motion.steadiness
        + departure::SPEED * log_speed(motion.velocity.length())
        + departure::TIME_OUT * log_time_out;
    for from in subject.departures.iter().rev().take(MAX_DEPARTURES) {
        let way = Way::to(from.point(), situation);
        let log_weight =
            returning + departure::HEADING * way.heading + departure::DISTANCE * way.log_distance;
        vote(way.place, ArrivalKind::Stop, log_weight, Clue::None);
    }

    let stopping = ahead::BASE
        + ahead::STEADINESS * motion.steadiness
        + ahead::SPEED * log_speed(motion.latest.length())
        + ahead::TIME_OUT * log_time_out;
    vote(plane.lift(motion.latest * ahead::SECONDS), ArrivalKind::Stop, stopping, Clue::None);

    if let Some(Declaration { place, weight, share, .. }) = declaration {
        let weight = weight + share * total;
        add(Vote { place, kind: ArrivalKind::Stop, weight, clue: Clue::None });
    }
    Ok(())
}

/// How a place lies from the vessel.
struct Way {
    place: Offset,
    heading: f32,
    /// 0 at about ten kilometres.
    log_distance: f32,
}

impl Way {
    #[inline(always)]
    fn to(point: Point, Situation { plane, motion, .. }: &Situation) -> Self {
        let place = plane.offset(point);
        let log_distance = ((place.length() + 1000.0) / 10_000.0).ln();
        Self { place, heading: plane.heading_for(place, motion.latest), log_distance }
    }
}
