//! Weighted guesses at one position, and their consensus.

use super::passage::MAX_GUIDES;
use super::plane::Xy;
use crate::svti::lanes::LANES;

const ROOM: usize = LANES;
const _: () = assert!(MAX_GUIDES + 4 <= ROOM, "four proposals come from no guide");
/// Weiszfeld's iteration, softened so that it does not stick to a proposal.
const MEDIAN_ROUNDS: usize = 4;
const MEDIAN_SOFTENING_M: f32 = 50.0;

/// Columns of a fixed length let the loops vectorise. Unused places weigh nothing.
#[derive(Default)]
pub(super) struct Proposals {
    east: [f32; ROOM],
    north: [f32; ROOM],
    weights: [f32; ROOM],
    count: usize,
}

impl Proposals {
    /// The first so many places are left for [`set`](Self::set).
    pub fn after(count: usize) -> Self {
        Self { count, ..Self::default() }
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, place: Xy, weight: f32) {
        self.east[lane] = place.east;
        self.north[lane] = place.north;
        self.weights[lane] = weight;
    }

    #[inline(always)]
    pub fn add(&mut self, place: Xy, weight: f32) {
        self.set(self.count, place, weight);
        self.count += 1;
    }

    #[inline(always)]
    pub fn total_weight(&self) -> f32 {
        dot(&[1.0; ROOM], &self.weights)
    }

    #[inline(always)]
    pub fn median(&self) -> Xy {
        let mut centre = self.mean(&self.weights);
        for _ in 0..MEDIAN_ROUNDS {
            let mut pulls = self.distances_m(centre);
            for (pull, weight) in pulls.iter_mut().zip(&self.weights) {
                *pull = weight / (*pull + MEDIAN_SOFTENING_M);
            }
            centre = self.mean(&pulls);
        }
        centre
    }

    /// The proposals' mean distance from `centre`, by weight.
    #[inline(always)]
    pub fn spread_m(&self, centre: Xy) -> f32 {
        dot(&self.distances_m(centre), &self.weights) / self.total_weight()
    }

    #[inline(always)]
    fn mean(&self, weights: &[f32; ROOM]) -> Xy {
        Xy { east: dot(&self.east, weights), north: dot(&self.north, weights) }
            * dot(&[1.0; ROOM], weights).recip()
    }

    #[inline(always)]
    fn distances_m(&self, from: Xy) -> [f32; ROOM] {
        let mut distances_m = [0.0; ROOM];
        for (lane, distance_m) in distances_m.iter_mut().enumerate() {
            *distance_m = (Xy { east: self.east[lane], north: self.north[lane] } - from).length();
        }
        distances_m
    }
}

/// Sums in one fixed order, which a library's reduction does not promise across instruction sets.
#[inline(always)]
fn dot(a: &[f32; ROOM], b: &[f32; ROOM]) -> f32 {
    let mut sums = [0.0; 4];
    for lane in 0..ROOM {
        sums[lane % 4] += a[lane] * b[lane];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}
