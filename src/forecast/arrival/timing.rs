//! When the vessel will reach the winning place.
//!
//! Errors grow with the time that is left, so all estimates are logarithms of it.

use super::election::Winner;
use super::votes::{Clue, MAX_VOTES, Vote};
use crate::Time;
use crate::forecast::subject::Situation;

/// This is added before taking a logarithm, since a few minutes are uncertain however near the end is.
const SLACK_S: f32 = 300.0;
const MAX_SECONDS: f32 = 90.0 * 86_400.0;
const MEDIAN_ROUNDS: usize = 4;

pub(super) struct Timing {
    log_seconds: f32,
    pub standard_error: f32,
}

impl Timing {
    /// Takes a soft median of what the winner's guides say, and of distance over speed.
    #[inline(always)]
    pub fn of(situation: &Situation, winner: &Winner, votes: &[Vote]) -> Self {
        let weights = &situation.weights.timing;
        // Each is a logarithm and its weight. The first is kept for distance over speed.
        let mut estimates = [(0.0, 0.0); MAX_VOTES + 1];
        let mut count = 1;
        let mut backing = f32::MIN_POSITIVE;
        let mut unmatched = 0.0;
        for vote in votes.iter().filter(|vote| winner.is_backed_by(vote)) {
            backing += vote.weight;
            unmatched += if matches!(vote.clue, Clue::Passage { .. }) { 0.0 } else { vote.weight };
            let (seconds, trust) = match vote.clue {
                Clue::Passage { seconds, hour } => (seconds, (weights.hour * hour).exp()),
                Clue::None => continue,
            };
            estimates[count] = (logarithm(seconds), vote.weight * trust);
            count += 1;
        }
        let direct = weights.direct * (unmatched + weights.direct_least_share * backing);
        estimates[0] = (logarithm(direct_seconds(situation, winner)), direct);

        let estimates = &estimates[..count];
        let total: f32 = estimates.iter().map(|(_, weight)| weight).sum();
        let log_seconds = median(estimates, weights.softening);
        let spread: f32 =
            estimates.iter().map(|(at, weight)| weight * (at - log_seconds).abs()).sum();
        let standard_error = (weights.spread_error * spread + weights.direct_error * direct)
            / total
            + weights.near_error * (1000.0 / log_seconds.exp()).sqrt();
        Self { log_seconds, standard_error }
    }

    /// Gives the time whose logarithm is so much greater than the best guess's. It is never before `now`.
    pub fn after(&self, now: Time, lateness: f32) -> Time {
        let seconds = (self.log_seconds + lateness).exp() - SLACK_S;
        Time(now.0.saturating_add((seconds.min(MAX_SECONDS) + 0.5) as u32))
    }
}

/// The scale on which times to go are compared.
pub(super) fn logarithm(seconds: f32) -> f32 {
    (seconds.max(0.0) + SLACK_S).ln()
}

fn direct_seconds(situation: &Situation, winner: &Winner) -> f32 {
    let Situation { motion, plane, .. } = situation;
    let weights = &situation.weights.timing;
    let speed = motion.cruising_m_per_s * (1.0 - weights.present_speed_share)
        + motion.velocity.length() * weights.present_speed_share
        + weights.speed_floor_m_per_s;
    let heading = plane.heading_for(winner.place, motion.latest);
    winner.place.length() / speed.max(0.1) + weights.delay_s * (1.0 - heading * motion.steadiness)
}

/// Weiszfeld's iteration from the mean, which moves smoothly where a plain median would jump.
fn median(estimates: &[(f32, f32)], softening: f32) -> f32 {
    let mean = |pull: &dyn Fn(f32) -> f32| {
        let (sum, total) = estimates.iter().fold((0.0, 0.0_f32), |(sum, total), &(at, weight)| {
            (sum + at * weight * pull(at), total + weight * pull(at))
        });
        sum / total.max(f32::MIN_POSITIVE)
    };
    (0..MEDIAN_ROUNDS)
        .fold(mean(&|_| 1.0), |centre, _| mean(&|at| ((at - centre).abs() + softening).recip()))
}
