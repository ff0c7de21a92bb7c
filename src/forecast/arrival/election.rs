//! Finds the place that the most weight of votes would count as right.

use super::votes::{Clue, MAX_VOTES, Vote};
use crate::forecast::plane::{Offset, Plane};
use crate::sphere::Point;
use crate::voyages::ArrivalKind;

/// Votes are counted this many at a time, so that the loops vectorise.
const GROUP: usize = 8;
const ROOM: usize = MAX_VOTES.next_multiple_of(GROUP);
/// The weight of the voyage ending where no vote says.
const ELSEWHERE: f32 = 1.0;
/// A vote within this many tolerances of the winner has a say in its time.
const BACKING: f32 = 1.2;

pub(crate) struct Election {
    votes: [Vote; MAX_VOTES],
    count: usize,
    /// These are the votes again, by column. Unused places weigh nothing.
    places: [[f32; ROOM]; 3],
    weights: [f32; ROOM],
    /// This is one over each vote's squared tolerance.
    strictness: [f32; ROOM],
}

pub(super) struct Winner {
    pub place: Offset,
    pub kind: ArrivalKind,
    /// Its share of all the weight is its probability before calibration.
    pub share: f32,
}

impl Winner {
    pub fn is_backed_by(&self, vote: &Vote) -> bool {
        self.place.distance2(vote.place) <= (BACKING * vote.kind.tolerance_m()).powi(2)
    }
}

impl Default for Election {
    fn default() -> Self {
        let blank = Vote {
            place: Offset::default(),
            kind: ArrivalKind::Stop,
            weight: 0.0,
            clue: Clue::None,
        };
        let zeros = [0.0; ROOM];
        Self {
            votes: [blank; MAX_VOTES],
            count: 0,
            places: [zeros; 3],
            weights: zeros,
            strictness: zeros,
        }
    }
}

impl Election {
    #[inline(always)]
    pub(super) fn add(&mut self, vote: Vote) {
        let at = self.count;
        for (column, along) in self.places.iter_mut().zip(vote.place.0) {
            column[at] = along;
        }
        (self.weights[at], self.strictness[at]) = (vote.weight, vote.kind.tolerance_m().powi(-2));
        self.votes[at] = vote;
        self.count += 1;
    }

    pub(super) fn votes(&self) -> &[Vote] {
        &self.votes[..self.count]
    }

    /// Gives the share of all the weight that foretold an end, for a vessel that was `here`.
    pub fn share_for(&self, here: Point, end: Point, kind: ArrivalKind) -> f32 {
        let place = Plane::at(here).offset(end);
        let ratio2 = |vote: &Vote| place.distance2(vote.place) / kind.tolerance_m().powi(2);
        let support: f32 =
            self.votes().iter().map(|it| it.weight / (1.0 + ratio2(it).powi(2))).sum();
        // "Elsewhere" is many places, of which the end is one.
        (support + 0.03 * ELSEWHERE) / (self.weights.iter().sum::<f32>() + ELSEWHERE)
    }

    /// Takes the vote with the most support around it, and moves to the middle of that support.
    #[inline(always)]
    pub(super) fn winner(&self) -> Winner {
        let mut leader = Offset::default();
        let mut most = 0.0;
        for vote in self.votes() {
            let support = self.support(vote.place, |ratio2| ratio2 * ratio2);
            if support > most {
                (leader, most) = (vote.place, support);
            }
        }
        let mut centre = leader;
        let mut near = 0.0_f32;
        let mut exits = 0.0;
        for vote in self.votes() {
            if leader.distance2(vote.place) <= vote.kind.tolerance_m().powi(2) {
                near += vote.weight;
                exits += if vote.kind == ArrivalKind::Exit { vote.weight } else { 0.0 };
                centre = centre.towards(vote.place, vote.weight / near.max(f32::MIN_POSITIVE));
            }
        }
        Winner {
            place: self.widest_cover(centre),
            kind: if 2.0 * exits > near { ArrivalKind::Exit } else { ArrivalKind::Stop },
            share: most / (self.weights.iter().sum::<f32>() + ELSEWHERE),
        }
    }

    /// Halfway to a guide's end that is just out of reach, a place may be right for both.
    #[inline(always)]
    fn widest_cover(&self, centre: Offset) -> Offset {
        // The edge is sharper than when choosing the leader, as it is when a place is judged.
        let sharply = |ratio2: f32| (ratio2 * 0.9).powi(4);
        let mut best = centre;
        let mut most = self.support(centre, sharply);
        for vote in self.votes() {
            let ratio2 = centre.distance2(vote.place) / vote.kind.tolerance_m().powi(2);
            if matches!(vote.clue, Clue::Passage { .. }) && (0.5..5.0).contains(&ratio2) {
                let halfway = centre.towards(vote.place, 0.5);
                let support = self.support(halfway, sharply);
                if support > most {
                    (best, most) = (halfway, support);
                }
            }
        }
        best
    }

    /// The weight of the votes around a place. Each is divided by one plus `falloff` of its squared
    /// distance in tolerances. The sum is in one fixed order on every instruction set.
    #[inline(always)]
    fn support(&self, Offset(place): Offset, falloff: impl Fn(f32) -> f32) -> f32 {
        let mut sums = [0.0; GROUP];
        for first in (0..ROOM).step_by(GROUP).take(self.count.div_ceil(GROUP)) {
            for (lane, sum) in sums.iter_mut().enumerate() {
                let along = |axis: usize| (self.places[axis][first + lane] - place[axis]).powi(2);
                let ratio2 = (along(0) + along(1) + along(2)) * self.strictness[first + lane];
                *sum += self.weights[first + lane] / (1.0 + falloff(ratio2));
            }
        }
        sums.iter().sum()
    }
}
