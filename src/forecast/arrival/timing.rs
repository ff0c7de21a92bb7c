//! When the vessel will reach the winning place.
//!
//! Errors grow with the time that is left, so all estimates are logarithms of it.

use super::election::Winner;
use super::votes::{Clue, MAX_VOTES, Vote};
use crate::Time;
use crate::forecast::motion::{Motion, falling};
use crate::forecast::plane::Plane;

/// Added before taking a logarithm, since a few minutes are uncertain however near the end is.
const SLACK_S: f32 = 300.0;
const MAX_SECONDS: f32 = 90.0 * 86_400.0;
/// Beside a match's passage, a timetable weighs this much, and half of it this far ahead.
const TIMETABLE_WEIGHT: f32 = 7.8;
const TIMETABLE_REACH_S: f32 = 31_000.0;
/// Distance over speed speaks for the votes that are not matches, with this weight, and for this
/// share more.
const DIRECT_WEIGHT: f32 = 3.35;
const DIRECT_LEAST_SHARE: f32 = 0.02;
/// Its speed lies this far from the long span's towards the present one, plus this much.
const PRESENT_SPEED_SHARE: f32 = 0.63;
const SPEED_FLOOR_M_PER_S: f32 = 0.53;
/// A vessel that is not steadily heading there takes longer, by a share and by some seconds.
const DETOUR: f32 = 0.19;
const DELAY_S: f32 = 1370.0;
/// The standard error adds the estimates' spread, the share of distance over speed in them, and
/// a part that shrinks with the root of the time left, from this at [`NEAR_S`].
const SPREAD_ERROR: f32 = 0.92;
const DIRECT_ERROR: f32 = 1.03;
const NEAR_ERROR: f32 = 0.42;
const NEAR_S: f32 = 1100.0;
const MEDIAN_ROUNDS: usize = 4;
const MEDIAN_SOFTENING: f32 = 0.05;

pub(super) struct Timing {
    log_seconds: f32,
    standard_error: f32,
}

impl Timing {
    /// The weighted median of what the winner's backers say, and of distance over speed.
    #[inline(always)]
    pub fn of(motion: &Motion, plane: &Plane, winner: &Winner, votes: &[Vote]) -> Self {
        // Each is a logarithm and its weight. The first is kept for distance over speed.
        let mut estimates = [(0.0, 0.0); MAX_VOTES + 1];
        let mut count = 1;
        let mut backing = f32::MIN_POSITIVE;
        let mut unmatched = 0.0;
        for vote in votes.iter().filter(|vote| winner.is_backed_by(vote)) {
            backing += vote.weight;
            unmatched += if matches!(vote.clue, Clue::Passage { .. }) { 0.0 } else { vote.weight };
            let (seconds, trust) = match vote.clue {
                Clue::Passage { seconds } => (seconds, 1.0),
                Clue::Timetable { seconds } => {
                    (seconds, TIMETABLE_WEIGHT * falling(seconds / TIMETABLE_REACH_S))
                }
                Clue::None => continue,
            };
            estimates[count] = (logarithm(seconds), vote.weight * trust);
            count += 1;
        }
        let direct = DIRECT_WEIGHT * (unmatched + DIRECT_LEAST_SHARE * backing);
        estimates[0] = (logarithm(direct_seconds(motion, plane, winner)), direct);

        let estimates = &estimates[..count];
        let total: f32 = estimates.iter().map(|(_, weight)| weight).sum();
        let log_seconds = median(estimates);
        let spread: f32 =
            estimates.iter().map(|(at, weight)| weight * (at - log_seconds).abs()).sum();
        let standard_error = (SPREAD_ERROR * spread + DIRECT_ERROR * direct) / total
            + NEAR_ERROR * (NEAR_S / log_seconds.exp()).sqrt();
        Self { log_seconds, standard_error }
    }

    /// The time that lies so many standard errors from the best guess. It is never before `now`.
    pub fn after(&self, now: Time, errors: f32) -> Time {
        let seconds = (self.log_seconds + errors * self.standard_error).exp() - SLACK_S;
        Time(now.0.saturating_add((seconds.min(MAX_SECONDS) + 0.5) as u32))
    }
}

/// The scale on which times to go are compared.
pub(super) fn logarithm(seconds: f32) -> f32 {
    (seconds.max(0.0) + SLACK_S).ln()
}

fn direct_seconds(motion: &Motion, plane: &Plane, winner: &Winner) -> f32 {
    let speed = motion.long.velocity.length() * (1.0 - PRESENT_SPEED_SHARE)
        + motion.velocity.length() * PRESENT_SPEED_SHARE
        + SPEED_FLOOR_M_PER_S;
    let heading = plane.heading_for(winner.place, motion.latest);
    winner.place.length() / speed * (1.0 + DETOUR * (1.0 - heading))
        + DELAY_S * (1.0 - heading * motion.steadiness)
}

/// Weiszfeld's iteration from the mean, which moves smoothly where a plain median would jump.
fn median(estimates: &[(f32, f32)]) -> f32 {
    let mean = |pull: &dyn Fn(f32) -> f32| {
        let (sum, total) = estimates.iter().fold((0.0, 0.0), |(sum, total), &(at, weight)| {
            (sum + at * weight * pull(at), total + weight * pull(at))
        });
        sum / total
    };
    (0..MEDIAN_ROUNDS).fold(mean(&|_| 1.0), |centre, _| {
        mean(&|at| ((at - centre).abs() + MEDIAN_SOFTENING).recip())
    })
}
