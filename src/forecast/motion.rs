//! How the live vessel has been moving.

use super::plane::{Plane, Xy};
use crate::Report;
use crate::sphere::KNOT_M_PER_S;
use crate::track::Fix;

/// The vessel and its matches are compared over this long. Less lets bad timestamps show.
const LOOKBACK_S: f32 = 600.0;
const RECKONING_S: f32 = 300.0;
/// At this unsteadiness, a vessel counts as half steady.
const HALF_STEADY: f32 = 0.12;
/// Slower than this, a vessel needs no course to be forecast.
const AT_REST_KN: f32 = 0.5;

pub(super) struct Motion {
    /// [`LOOKBACK_S`], or the track's age if that is less.
    pub lookback_s: f32,
    /// The mean over the lookback.
    pub velocity: Xy,
    /// The mean over the last five minutes.
    pub reckoned: Xy,
    /// How much the later half of the lookback differs from the whole: 0 to 1.
    pub unsteadiness: f32,
}

impl Motion {
    /// A one-point track has only what its report says.
    pub fn of(plane: &Plane, track: &[Fix], report: &Report) -> Option<Self> {
        let (first, now) = (track.first()?, track.last()?);
        let age_s = |fix: &Fix| now.time.seconds_since(fix.time) as f32;
        if age_s(first) <= 0.0 {
            return Self::reported(report);
        }
        let velocity_over = |seconds: f32| {
            let seconds = seconds.min(age_s(first));
            let before = track.iter().rposition(|fix| age_s(fix) >= seconds)?;
            let (older, newer) = (&track[before], track.get(before + 1)?);
            let share = (age_s(older) - seconds) / (age_s(older) - age_s(newer));
            Some(
                plane.project(older.point).towards(plane.project(newer.point), share)
                    * -seconds.recip(),
            )
        };
        let lookback_s = LOOKBACK_S.min(age_s(first));
        let (velocity, lately) = (velocity_over(lookback_s)?, velocity_over(lookback_s / 2.0)?);
        let unsteadiness =
            (lately - velocity).length() / (lately.length() + velocity.length() + 1e-3);
        Some(Self { lookback_s, velocity, reckoned: velocity_over(RECKONING_S)?, unsteadiness })
    }

    fn reported(report: &Report) -> Option<Self> {
        let speed_kn = report.speed_kn.filter(|speed| (0.0..1e3).contains(speed))?;
        let velocity = match report.course_deg.filter(|course| course.is_finite()) {
            Some(course) => {
                let (east, north) = course.to_radians().sin_cos();
                Xy { east, north } * (speed_kn * KNOT_M_PER_S as f32)
            }
            None => (speed_kn < AT_REST_KN).then(Xy::default)?,
        };
        Some(Self { lookback_s: 60.0, velocity, reckoned: velocity, unsteadiness: HALF_STEADY })
    }

    /// 1 on a straight course at a constant speed, towards 0 when manoeuvring.
    #[inline(always)]
    pub fn steadiness(&self) -> f32 {
        falling(self.unsteadiness / HALF_STEADY)
    }
}

/// 1 at 0, a half at 1, and on towards 0.
#[inline(always)]
pub(super) fn falling(ratio: f32) -> f32 {
    (1.0 + ratio * ratio).recip()
}
