//! Follows a vessel by the fixes that can be relied on, so that one wild fix causes no event.
//!
//! The track rule lets through any fix that a fast ship could have reached. Here a fix counts at
//! once only if it is where the vessel was heading. Any other waits for the next, and is dropped
//! if that one is back on the old course.

use serde::{Deserialize, Serialize};

use crate::Time;
use crate::sphere::Vector;
use crate::track::{Fix, seconds};

/// A fix is on course within this distance, and this share of the run since the last.
const ON_COURSE_M: f64 = 25.0;
const ON_COURSE_SHARE: f64 = 0.2;
/// A longer silence is a break in reception. A moored ship reports every three minutes.
pub(super) const BREAK_S: i64 = 600;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Reckoning {
    /// The latest fix, which may be in doubt.
    pub latest: Fix,
    /// The latest that is not, with the centimetres a second that the vessel made to get there.
    sure: Option<(Fix, [i16; 3])>,
    /// It has been heard with no break since this time.
    #[serde(with = "seconds")]
    pub heard_since: Time,
    /// That break began at this time.
    #[serde(with = "seconds")]
    pub lost_at: Time,
}

/// A vessel's way to a fix that can be relied on.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// There is none for the first, or after a jump.
    pub from: Option<Fix>,
    pub to: Fix,
}

impl Step {
    pub fn seconds(self) -> i64 {
        self.from.map_or(i64::MAX, |from| self.to.time.seconds_since(from.time))
    }
}

impl Reckoning {
    pub fn new(first: Fix) -> Self {
        Self { latest: first, sure: None, heard_since: first.time, lost_at: Time::default() }
    }

    /// Takes a later fix, and gives the steps that can now be relied on.
    pub fn admit(&mut self, fix: Fix) -> [Option<Step>; 2] {
        let before = std::mem::replace(&mut self.latest, fix);
        if fix.time.seconds_since(before.time) > BREAK_S {
            self.lost_at = before.time;
            self.heard_since = fix.time;
        }
        let was_doubted = self.sure.is_none_or(|(sure, _)| sure != before);
        let was_wild = was_doubted
            && self
                .miss_m(fix)
                .zip(self.miss_m(before))
                .is_some_and(|(now, then)| 2.0 * now < then);
        let earlier = (was_doubted && !was_wild).then(|| self.rely_on(before));
        let run_m = |(sure, _): (Fix, _)| sure.point.distance_m(fix.point);
        let is_on_course =
            self.miss_m(fix) <= self.sure.map(|sure| ON_COURSE_M + ON_COURSE_SHARE * run_m(sure));
        [earlier, is_on_course.then(|| self.rely_on(fix))]
    }

    pub fn speed_m_per_s(&self) -> f64 {
        self.sure.map_or(0.0, |(_, velocity)| Vector(velocity.map(f64::from)).length() / 100.0)
    }

    /// Says how far a fix is from where the vessel was heading.
    fn miss_m(&self, fix: Fix) -> Option<f64> {
        let (sure, velocity) = self.sure?;
        let seconds = fix.time.seconds_since(sure.time) as f64;
        let run = Vector(velocity.map(|part| f64::from(part) * seconds));
        Some((fix.point.vector() - sure.point.vector() - run).length() / 100.0)
    }

    fn rely_on(&mut self, to: Fix) -> Step {
        let step = Step { from: self.sure.map(|(sure, _)| sure), to };
        let run = to.point.vector() - step.from.unwrap_or(to).point.vector();
        self.sure = Some((to, run.0.map(|part| (part / step.seconds() as f64) as i16)));
        step
    }
}
