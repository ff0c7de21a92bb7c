//! The position at one horizon.
//!
//! Each match proposes one. Going straight on and standing still propose two more. The forecast is
//! their weighted geometric median, so at a fork it takes the likelier branch and not the land
//! between.

use fearless_simd::Simd;

use super::aligned::AlignedMatch;
use super::motion::{Motion, SHORT_SPAN_S};
use super::plane::Xy;
use super::proposals::Proposals;
use super::scales::Scales;
use super::subject::Situation;
use crate::Position;
use crate::svti::Damaged;
use crate::voyages::Past;

/// Weights are in units of one match that disagrees with the vessel by a kilometre. These are for
/// an hour ahead at [`USUAL_SPEED_M_PER_S`]: first on a steady course, then when manoeuvring.
const STRAIGHT_ON_WEIGHT: [f32; 2] = [0.59, 0.13];
const STANDING_WEIGHT: [f32; 2] = [0.21, 0.93];
/// Going straight on loses weight with the horizon, by this power.
const STRAIGHT_ON_DECAY: f32 = -0.6;
/// Both gain on the matches as the vessel slows, by this power of its speed.
const SLOWNESS: f32 = -0.83;
pub(super) const USUAL_SPEED_M_PER_S: f32 = 5.0;
/// With matches, the radius is this many times the proposals' mean distance from the forecast,
/// and grows at this speed besides.
const SPREAD_FACTOR: f32 = 1.5;
const DRIFT_M_PER_S: f32 = 0.077;

/// With no match, each unit of unsteadiness shortens an hour's run by this much, as a divisor.
const WANDERING: f32 = 0.7;
/// The radius an hour ahead is then a share of the run, on a steady course and for each unit of
/// unsteadiness, and grows at this speed besides.
const STEADY_RUN_SHARE: f32 = 0.03;
const UNSTEADY_RUN_SHARE: f32 = 3.0;
const LONE_DRIFT_M_PER_S: f32 = 0.16;
/// A one-point track shows no unsteadiness, so it is taken to have this much.
const UNSEEN_UNSTEADINESS: f32 = 0.15;

/// A vessel's expected position at one horizon.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// How long after the result's time.
    pub minutes: u16,
    /// The best guess.
    pub position: Position,
    /// The truth is within this of it about four times in five.
    pub radius_m: f32,
}

impl Forecast {
    #[inline(always)]
    pub(super) fn at<'a, S: Simd>(
        simd: S,
        minutes: u16,
        situation: &Situation,
        matches: &mut [Option<AlignedMatch<'a>>],
        past: &Past<'a>,
        scales: &Scales,
    ) -> Result<Self, Damaged> {
        let seconds = f32::from(minutes) * 60.0;
        let mut proposals = Proposals::default();
        // All seek before any proposes, so that their points load together.
        for found in matches.iter_mut().flatten() {
            found.seek(simd, seconds);
        }
        for found in matches.iter().flatten() {
            let (place, weight) = found.propose(simd, past, situation, seconds)?;
            proposals.add(place, weight);
        }
        let (place, radius_m) = if proposals.is_empty() {
            alone(&situation.motion, seconds)
        } else {
            consensus(proposals, &situation.motion, seconds)
        };
        let position = situation.plane.position(place);
        Ok(Self { minutes, position, radius_m: radius_m * scales.radius_at(minutes) })
    }
}

#[inline(always)]
fn consensus(mut proposals: Proposals, motion: &Motion, seconds: f32) -> (Xy, f32) {
    let slowness = (motion.velocity.length() / USUAL_SPEED_M_PER_S + 0.01).powf(SLOWNESS);
    let weight = |[steady, unsteady]: [f32; 2]| {
        (unsteady + (steady - unsteady) * motion.steadiness) * slowness
    };
    let decay = (seconds / 3600.0).powf(STRAIGHT_ON_DECAY);
    proposals.add(motion.velocity * seconds, weight(STRAIGHT_ON_WEIGHT) * decay);
    proposals.add(Xy::default(), weight(STANDING_WEIGHT));
    let median = proposals.median();
    (median, SPREAD_FACTOR * proposals.spread_m(median) + DRIFT_M_PER_S * seconds)
}

/// Dead reckoning. An unsteady vessel seldom gets as far as its speed would take it.
fn alone(motion: &Motion, seconds: f32) -> (Xy, f32) {
    let run = motion.velocity * seconds;
    let hours = seconds / 3600.0;
    let unseen = UNSEEN_UNSTEADINESS * (1.0 - motion.short.seconds / SHORT_SPAN_S);
    let share = STEADY_RUN_SHARE + UNSTEADY_RUN_SHARE * (motion.unsteadiness + unseen);
    let radius_m = (run.length() * share + LONE_DRIFT_M_PER_S * seconds) * hours.sqrt();
    (run * (1.0 + WANDERING * motion.unsteadiness * hours).recip(), radius_m)
}
