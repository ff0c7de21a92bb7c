//! The position at one horizon.
//!
//! Each guide proposes one. So do going straight on, standing still, making for the declared place
//! and lying where the voyage is due to have ended. The forecast is their weighted geometric median,
//! so at a fork it takes the likelier branch and not the land between.

use fearless_simd::Simd;

use super::arrival::Arrival;
use super::columns::{Columns, exp};
use super::guide::{Guide, Run};
use super::motion::{SHORT_SPAN_S, log_speed};
use super::plane::Xy;
use super::proposals::Proposals;
use super::scales::Scales;
use super::subject::Situation;
use crate::svti::Damaged;
use crate::svti::lanes::LANES;
use crate::{Position, Time};

/// A one-point track shows no unsteadiness, so it is taken to have this much.
const UNSEEN_UNSTEADINESS: f32 = 0.15;
/// Even where all the proposals agree, the radius grows at this speed.
const DRIFT_M_PER_S: f32 = 0.015;
/// A stop that is at least this probable lies within the circle of every later horizon.
const LIKELY_STOP: f32 = 0.3;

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
        situation: &Situation<'a>,
        guides: &mut [Guide<'a>],
        arrival: Option<&Arrival>,
        scales: &Scales,
    ) -> Result<Self, Damaged> {
        let seconds = f32::from(minutes) * 60.0;
        // All seek before any is followed, so that their points load together.
        for guide in guides.iter_mut() {
            guide.seek(simd, seconds);
        }
        let mut runs = Columns::<Run, 8>::ZEROS;
        for (lane, guide) in guides.iter().enumerate() {
            runs.set(lane, guide.run(simd, situation, seconds)?);
        }
        let mut proposals = Proposals::after(guides.len());
        for lane in 0..LANES {
            let run = runs.get(lane);
            let place = run.propose(situation, seconds);
            proposals.set(
                lane,
                place,
                run.share * exp(run.log_weight + progress(situation, place)),
            );
        }
        let (place, radius_m) = if guides.is_empty() {
            alone(situation, seconds)
        } else {
            let stop = arrival.filter(|it| it.is_stop_within(situation.now.time, minutes));
            consensus(proposals, situation, stop, seconds)
        };
        let position = situation.plane.position(place);
        Ok(Self { minutes, position, radius_m: radius_m * scales.radius_at(minutes) })
    }

    /// Widens the circle to take in a likely stop that is due by then, so that the two agree.
    pub(crate) fn take_in(&mut self, arrival: &Arrival, now: Time) {
        if arrival.probability >= LIKELY_STOP && arrival.is_stop_within(now, self.minutes) {
            let distance_m = self.position.distance_m(arrival.position) as f32;
            self.radius_m = self.radius_m.max(distance_m * 1.01);
        }
    }
}

#[inline(always)]
fn consensus(
    mut proposals: Proposals,
    situation: &Situation,
    stop: Option<&Arrival>,
    seconds: f32,
) -> (Xy, f32) {
    let Situation { plane, motion, .. } = situation;
    let weights = &situation.weights.position;
    let run = motion.velocity * seconds;
    let slowness = -weights.slowness * log_speed(motion.velocity);
    let straight_on = weights.straight_on_steady * motion.steadiness
        - weights.straight_on_decay * (seconds / 3600.0).ln();
    proposals
        .add(run, weights.straight_on * (slowness + straight_on + progress(situation, run)).exp());
    let standing = -weights.standing_steady * motion.steadiness;
    proposals.add(Xy::default(), weights.standing * (slowness + standing).exp());
    if let Some((_, point)) = situation.subject.declaration.bound {
        let way = plane.project(point);
        let heading = plane.heading_for(plane.offset(point), motion.velocity);
        let weight =
            weights.direct * situation.trust * (weights.direct_heading * (heading - 1.0)).exp();
        proposals.add(way * (run.length() / (way.length() + 1.0)).min(1.0), weight);
    }
    if let Some(stop) = stop {
        let weight = weights.stop * stop.probability * proposals.total_weight();
        proposals.add(plane.project(stop.position.point()), weight);
    }
    let median = proposals.median();
    (median, weights.spread * proposals.spread_m(median) + DRIFT_M_PER_S * seconds)
}

/// Gives the gain of a proposal that brings the vessel nearer to its declared place.
#[inline(always)]
fn progress(situation: &Situation, place: Xy) -> f32 {
    situation.weights.position.towards
        * situation.likeness_of_place(situation.plane.lift(place)).towards
}

/// Does dead reckoning. An unsteady vessel seldom gets as far as its speed would take it.
fn alone(Situation { motion, weights, .. }: &Situation, seconds: f32) -> (Xy, f32) {
    let weights = &weights.position;
    let run = motion.velocity * seconds;
    let hours = seconds / 3600.0;
    let unseen = UNSEEN_UNSTEADINESS * (1.0 - motion.short.seconds / SHORT_SPAN_S);
    let share = weights.lone_run_share * (motion.unsteadiness + unseen);
    let radius_m = (run.length() * share + weights.lone_drift_m_per_s * seconds) * hours.sqrt();
    (run * (1.0 + weights.wandering * motion.unsteadiness * hours).recip(), radius_m)
}
