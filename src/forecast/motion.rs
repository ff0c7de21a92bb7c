//! How the live vessel has been moving.

use super::plane::{Plane, Xy};
use super::weights::MotionWeights;
use crate::Report;
use crate::sphere::KNOT_M_PER_S;
use crate::track::Fix;

/// The vessel and its guides are compared over these two spans. A shorter one lets bad
/// timestamps and rounded positions show.
pub(super) const SHORT_SPAN_S: f32 = 600.0;
const LONG_SPAN_S: f32 = 1800.0;
/// Dead reckoning uses this span, and it stands in for a reported speed and course.
const RECKONING_S: f32 = 300.0;
/// A guide is first compared with the vessel over this many steps, which lie next to its pivot.
pub(super) const RECENT_STEPS: usize = 6;
const MAX_SPEED_RATIO: f32 = 4.0;
const USUAL_SPEED_M_PER_S: f32 = 5.0;
/// A reported speed is in the wrong unit, or noise, if it is this far above the track's.
const MAX_SPEED_GAIN_M_PER_S: f32 = 12.0;
/// Slower than this, a vessel needs no course to be forecast.
const AT_REST_KN: f32 = 0.5;

/// The last stretch of a track.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub seconds: f32,
    /// This is the mean over it.
    pub velocity: Xy,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    /// Both are cut to the track's age.
    pub short: Span,
    pub long: Span,
    /// This leads from the point before the latest, and is nothing in a one-point track.
    pub last_step: Xy,
    /// This is the mean velocity of the last [`RECENT_STEPS`].
    pub recent: Xy,
    /// This is the reported velocity, or else that of the last five minutes.
    pub latest: Xy,
    /// This is the same over one minute. It shows a turn first, and is the noisiest.
    pub instant: Xy,
    /// This speed changes least from one point to the next, so times to go are reckoned by it.
    pub cruising_m_per_s: f32,
    /// This is the best guess at the velocity to come.
    pub velocity: Xy,
    /// This is how much the long span's velocity differs from the short span's, from 0 to 1.
    pub drift: f32,
    /// This is how much the latest and the long span's velocities differ from the short span's: 0 to 2.
    pub unsteadiness: f32,
    /// This is 1 on a straight course at a constant speed, and towards 0 when manoeuvring.
    pub steadiness: f32,
}

impl Motion {
    /// A one-point track has only what its report says.
    pub(super) fn of(
        plane: &Plane,
        track: &[Fix],
        report: &Report,
        weights: &MotionWeights,
    ) -> Option<Self> {
        let reported = reported_velocity(report);
        let span = |seconds| {
            span(plane, track, seconds)
                .or(reported.map(|velocity| Span { seconds: 60.0, velocity }))
        };
        let (short, long) = (span(SHORT_SPAN_S)?, span(LONG_SPAN_S)?);
        let fastest = short.velocity.length() + MAX_SPEED_GAIN_M_PER_S;
        let reported = reported.filter(|velocity| velocity.length() <= fastest);
        let latest = reported.or_else(|| Some(span(RECKONING_S)?.velocity))?;
        let change = |other: Xy| {
            (other - short.velocity).length() / (other.length() + short.velocity.length() + 1e-3)
        };
        let unsteadiness = change(latest) + change(long.velocity);
        let first = track[track.len().saturating_sub(RECENT_STEPS + 1)];
        let recent_s = track[track.len() - 1].time.seconds_since(first.time) as f32;
        Some(Self {
            last_step: plane.project(track[track.len().saturating_sub(2)].point) * -1.0,
            recent: span(recent_s)?.velocity,
            cruising_m_per_s: cruising_speed(plane, track).unwrap_or(long.velocity.length()),
            short,
            long,
            latest,
            instant: reported.or_else(|| Some(span(60.0)?.velocity))?,
            velocity: reported.unwrap_or(short.velocity),
            drift: change(long.velocity),
            unsteadiness,
            steadiness: falling(unsteadiness / weights.half_steady),
        })
    }
}

/// The mean velocity of the last five minutes, or else the reported one.
pub(super) fn reckoned_velocity(plane: &Plane, track: &[Fix], report: &Report) -> Option<Xy> {
    span(plane, track, RECKONING_S).map(|span| span.velocity).or_else(|| reported_velocity(report))
}

/// Gives the speed between the long span's older and newer points, where one bad time hardly shows.
fn cruising_speed(plane: &Plane, track: &[Fix]) -> Option<f32> {
    let now = track.last()?.time;
    let older = track.partition_point(|fix| now.seconds_since(fix.time) as f32 > 2.0 * LONG_SPAN_S);
    let track = &track[older..];
    let pairs = track.iter().zip(&track[track.len() - track.len().div_ceil(3)..]);
    let (run_m, seconds) = pairs.fold((0.0, 0), |(run_m, seconds), (from, to)| {
        let step = plane.project(to.point) - plane.project(from.point);
        (run_m + step.length(), seconds + to.time.seconds_since(from.time))
    });
    (seconds > 0).then(|| run_m / seconds as f32)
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

/// Gives the vessel's speed over the other's, and how their velocities differ at equal speeds.
#[inline(always)]
pub(super) fn compare(other: Xy, vessel: Xy) -> (f32, f32) {
    let speedup = speedup(vessel.length(), other.length());
    (speedup, (other * speedup - vessel).length())
}

#[inline(always)]
pub(super) fn speedup(vessel_m_per_s: f32, other_m_per_s: f32) -> f32 {
    ((vessel_m_per_s + 0.05) / (other_m_per_s + 0.05))
        .clamp(MAX_SPEED_RATIO.recip(), MAX_SPEED_RATIO)
}

/// Gives 0 at a usual speed, and a finite number at rest.
#[inline(always)]
pub(super) fn log_speed(velocity: Xy) -> f32 {
    (0.05 + velocity.length() / USUAL_SPEED_M_PER_S).ln()
}

/// Gives 1 at 0 and a half at 1, and falls on towards 0.
#[inline(always)]
pub(super) fn falling(ratio: f32) -> f32 {
    (1.0 + ratio * ratio).recip()
}
