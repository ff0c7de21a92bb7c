//! The course filter, which keeps out voyages that pass close by but go another way.

use crate::sphere::Vector;
use crate::svti::Trajectory;
use crate::track::Fix;

/// The square of 20 m in centimetres. A shorter step has no direction to speak of.
const MIN_STEP2: f64 = 2000.0 * 2000.0;

#[derive(Debug)]
pub(super) struct CourseFilter {
    step: Vector,
    /// The least cosine allowed times the step's length, squared with its sign kept.
    threshold: f64,
}

impl CourseFilter {
    /// `None` when every candidate would pass.
    pub fn new(track: &[Fix], max_diff_deg: f64) -> Option<Self> {
        let [before, now] = track.last_chunk()?;
        let step = now.point.vector() - before.point.vector();
        let cosine = max_diff_deg.to_radians().cos();
        (max_diff_deg < 180.0 && step.dot(step) >= MIN_STEP2)
            .then(|| Self { step, threshold: cosine * cosine.abs() * step.dot(step) })
    }

    #[inline(always)]
    pub fn passes(&self, trajectory: &Trajectory, pivot: usize) -> bool {
        let step = trajectory.step_at(pivot);
        let along = step.dot(self.step);
        let length2 = step.dot(step);
        (length2 < MIN_STEP2) | (along * along.abs() >= self.threshold * length2)
    }
}
