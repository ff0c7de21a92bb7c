//! How the live vessel has been moving.

use super::plane::{Plane, Xy};
use crate::Report;
use crate::sphere::KNOT_M_PER_S;
use crate::track::Fix;

/// The vessel and its matches are compared over these two spans. A shorter one lets bad
/// timestamps and rounded positions show.
pub(super) const SHORT_SPAN_S: f32 = 600.0;
const LONG_SPAN_S: f32 = 1800.0;
/// The span that stands in for a reported speed and course.
const LATEST_SPAN_S: f32 = 150.0;
const RECKONING_S: f32 = 300.0;
/// How much the latest velocity counts against the short span's, when it was reported and when it
/// was worked out from the track.
const REPORTED_SHARE: f32 = 0.75;
const DERIVED_SHARE: f32 = 0.2;
/// A reported speed is in the wrong unit, or noise, if it is this far above the track's.
const MAX_SPEED_GAIN_M_PER_S: f32 = 12.0;
/// At this unsteadiness, a vessel counts as half steady.
const HALF_STEADY: f32 = 0.5;
/// Slower than this, a vessel needs no course to be forecast.
const AT_REST_KN: f32 = 0.5;

/// The last stretch of a track.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub seconds: f32,
    /// The mean over it.
    pub velocity: Xy,
}

pub(super) struct Motion {
    /// Both are cut to the track's age.
    pub short: Span,
    pub long: Span,
    /// The velocity at this moment, which is the noisiest.
    pub latest: Xy,
    /// The best guess at the velocity to come.
    pub velocity: Xy,
    /// How much the latest and the long span's velocities differ from the short span's: 0 to 2.
    pub unsteadiness: f32,
    /// 1 on a straight course at a constant speed, and towards 0 when manoeuvring.
    pub steadiness: f32,
}

impl Motion {
    /// A one-point track has only what its report says.
    pub fn of(plane: &Plane, track: &[Fix], report: &Report) -> Option<Self> {
        let reported = reported_velocity(report);
        let span = |seconds| {
            span(plane, track, seconds)
                .or(reported.map(|velocity| Span { seconds: 60.0, velocity }))
        };
        let (short, long) = (span(SHORT_SPAN_S)?, span(LONG_SPAN_S)?);
        let fastest = short.velocity.length() + MAX_SPEED_GAIN_M_PER_S;
        let (latest, share) = match reported.filter(|velocity| velocity.length() <= fastest) {
            Some(velocity) => (velocity, REPORTED_SHARE),
            None => (span(LATEST_SPAN_S)?.velocity, DERIVED_SHARE),
        };
        let change = |other: Xy| {
            (other - short.velocity).length() / (other.length() + short.velocity.length() + 1e-3)
        };
        let unsteadiness = change(latest) + change(long.velocity);
        Some(Self {
            short,
            long,
            latest,
            velocity: short.velocity.towards(latest, share),
            unsteadiness,
            steadiness: falling(unsteadiness / HALF_STEADY),
        })
    }
}

/// The mean velocity of the last five minutes, or else the reported one.
pub(super) fn reckoned_velocity(plane: &Plane, track: &[Fix], report: &Report) -> Option<Xy> {
    span(plane, track, RECKONING_S).map(|span| span.velocity).or_else(|| reported_velocity(report))
}

/// The track's last so many seconds, or all of it. `None` if no time passes in it.
fn span(plane: &Plane, track: &[Fix], seconds: f32) -> Option<Span> {
    let first = track.first()?;
    let now = track.last()?;
    let age_s = |fix: &Fix| now.time.seconds_since(fix.time) as f32;
    let seconds = seconds.min(age_s(first));
    let before = track.iter().rposition(|fix| age_s(fix) >= seconds)?;
    let (older, newer) = (&track[before], track.get(before + 1)?);
    let share = (age_s(older) - seconds) / (age_s(older) - age_s(newer));
    let start = plane.project(older.point).towards(plane.project(newer.point), share);
    Some(Span { seconds, velocity: start * -seconds.recip() })
}

fn reported_velocity(report: &Report) -> Option<Xy> {
    let speed_kn = report.speed_kn.filter(|speed| (0.0..1e3).contains(speed))?;
    let Some(course) = report.course_deg.filter(|course| course.is_finite()) else {
        return (speed_kn < AT_REST_KN).then(Xy::default);
    };
    let (east, north) = course.to_radians().sin_cos();
    Some(Xy { east, north } * (speed_kn * KNOT_M_PER_S as f32))
}

/// 1 at 0, a half at 1, and on towards 0.
#[inline(always)]
pub(super) fn falling(ratio: f32) -> f32 {
    (1.0 + ratio * ratio).recip()
}
