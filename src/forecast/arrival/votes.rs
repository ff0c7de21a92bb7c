//! The places where a voyage might end, and how much each counts. "None of these" weighs 1.

use crate::forecast::guide::Guide;
use crate::forecast::motion::log_speed;
use crate::forecast::passage::MAX_GUIDES;
use crate::forecast::plane::Offset;
use crate::forecast::subject::{Bound, Likeness, Situation};
use crate::svti::{Damaged, TrajectoryId};
use crate::voyages::ArrivalKind;

/// So many of the vessel's own latest voyages vote, and so many of its places of departure.
const MAX_OWN_VOYAGES: usize = 12;
const MAX_DEPARTURES: usize = 4;
/// Besides those and the guides, one vote is for just ahead and one for the declared destination.
pub(super) const MAX_VOTES: usize = MAX_GUIDES + MAX_OWN_VOYAGES + MAX_DEPARTURES + 2;
/// A vessel that is about to stop goes on for about this long.
const AHEAD_S: f32 = 300.0;
/// Coordinates in a report outweigh all other votes by this much. No history at hand has any, so
/// it is not fitted.
const GIVEN_ODDS: f32 = 2.0;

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
    /// A guide took this long from here, at the vessel's pace.
    Passage {
        seconds: f32,
        hour: f32,
    },
    None,
}

/// Gives `add` every vote. There is always at least one.
#[inline(always)]
pub(super) fn cast(
    situation: &Situation,
    guides: &[Guide],
    mut add: impl FnMut(Vote),
) -> Result<(), Damaged> {
    let Situation { subject, past, plane, motion, .. } = situation;
    let weights = &situation.weights.vote;
    let mut total = 1.0;
    let mut vote = |place, kind, weight: f32, likeness: Likeness, gain: f32, clue| {
        let gain = gain
            + weights.origin * likeness.origin
            + weights.there * likeness.there
            + weights.towards * likeness.towards;
        let weight = weight * gain.exp();
        total += weight;
        add(Vote { place, kind, weight, clue });
    };
    // A place is likelier the nearer it is, and the more the vessel heads for it.
    let way = |place: Offset| {
        weights.heading * plane.heading_for(place, motion.latest)
            - weights.distance * (0.1 + place.length() / 10_000.0).ln()
    };

    for guide in guides {
        let passage = &guide.passage;
        let end = passage.end;
        let Some(kind) = end.kind() else { continue };
        let gain = weights.guide_likeness * guide.kinship
            - weights.guide_disagreement * guide.disagreement
            + weights.company * f32::from(end.company.max(1)).ln()
            - weights.guide_steady * motion.steadiness;
        let clue = Clue::Passage { seconds: guide.seconds_to_end(situation), hour: passage.hour };
        vote(plane.offset(end.place), kind, weights.guide, passage.likeness, gain, clue);
    }

    let earlier = TrajectoryId::each(subject.own.earlier.clone()).rev();
    for id in earlier.take(MAX_OWN_VOYAGES) {
        let end = past.end(id)?;
        let Some(kind) = end.kind() else { continue };
        let place = plane.offset(end.place);
        let gain = way(place);
        let likeness = situation.likeness(end);
        vote(place, kind, weights.own, likeness, gain, Clue::None);
    }

    let mut stop = |place, weight, gain| {
        vote(
            place,
            ArrivalKind::Stop,
            weight,
            situation.likeness_of_place(place),
            gain,
            Clue::None,
        );
    };
    // Many voyages are round trips.
    let returning = weights.departure_speed * log_speed(motion.velocity)
        - weights.departure_steady * motion.steadiness;
    for from in subject.vessel.departures().iter().rev().take(MAX_DEPARTURES) {
        let place = plane.offset(from.point());
        stop(place, weights.departure, returning + way(place));
    }

    // A slow and unsteady vessel is about to stop.
    let going_on =
        weights.ahead_steady * motion.steadiness + weights.ahead_speed * log_speed(motion.latest);
    stop(plane.lift(motion.latest * AHEAD_S), weights.ahead, -going_on);

    match situation.bound {
        Some((Bound::Near, place)) => stop(place, weights.declared * situation.trust, way(place)),
        Some((Bound::Given, place)) => {
            let weight = GIVEN_ODDS * total;
            add(Vote { place, kind: ArrivalKind::Stop, weight, clue: Clue::None });
        }
        Some((Bound::Far, _)) | None => {}
    }
    Ok(())
}
