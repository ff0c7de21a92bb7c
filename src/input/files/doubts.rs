//! Checks the first reports of a file against each other, since a wrong unit leaves no other trace.

use foldhash::HashMap;

use crate::input::units::METRES_A_SECOND;
use crate::{Position, Report, Time};

/// So much of a file is enough to judge it by.
const MAX_REPORTS: usize = 50_000;
const MAX_LEGS: usize = 500;
/// Files with fewer legs are judged together with those after them.
const MIN_LEGS: usize = 8;
/// A leg is long enough for jitter not to matter, and short enough to be straight.
const MIN_LEG_M: f64 = 100.0;
const MAX_LEG_S: i64 = 1800;
/// This many of each unit make a knot.
const SPEEDS: [(&str, f64); 4] =
    [("m/s", METRES_A_SECOND), ("mph", 1.151), ("km/h", 1.852), ("0.1 kn", 10.0)];
/// This many degrees make one of each unit.
const COURSES: [(&str, f64); 2] = [("rad", 57.296), ("0.1 deg", 0.1)];

#[derive(Default)]
pub(super) struct Doubts {
    reports: usize,
    /// Each vessel's next leg starts here, at this speed.
    starts: HashMap<u32, (Time, Position, Option<f32>)>,
    /// Each leg has its stated speed over that which its positions show.
    ratios: Vec<f64>,
    /// Each leg has its stated course, and its bearing.
    courses: Vec<(f64, f64)>,
    /// These are the first different times.
    times: Vec<u32>,
}

impl Doubts {
    #[inline(always)]
    pub fn add(&mut self, report: &Report) {
        if self.reports < MAX_REPORTS {
            self.reports += 1;
            self.add_leg(report);
        }
    }

    fn add_leg(&mut self, report: &Report) {
        let Some((time, to)) = report.time.zip(report.position) else { return };
        if self.times.len() < MIN_LEGS && !self.times.contains(&time.0) {
            self.times.push(time.0);
        }
        if report.coarse || report.speed_kn.or(report.course_deg).is_none_or(|it| it == 0.0) {
            return;
        }
        let end = (time, to, report.speed_kn);
        let start = self.starts.entry(report.mmsi).or_insert(end);
        let (seconds, from) = (time.seconds_since(start.0), start.1);
        let east = ((to.lon() - from.lon() + 540.0) % 360.0 - 180.0) * to.lat().to_radians().cos();
        // A file may have its newest reports first.
        let [east, north] =
            [east, to.lat() - from.lat()].map(|it| it * 111_195.0 * seconds.signum() as f64);
        let metres = east.hypot(north);
        if seconds.abs() < 10 || (metres < MIN_LEG_M && seconds.abs() < 120) {
            return;
        }
        let knots = metres / seconds.abs() as f64 / METRES_A_SECOND;
        if seconds.abs() <= MAX_LEG_S && knots > 2.0 {
            let sum = start.2.zip(report.speed_kn).map(|(one, other)| f64::from(one + other));
            self.ratios.extend(sum.map(|sum| sum / 2.0 / knots));
            let bearing = east.atan2(north).to_degrees();
            self.courses.extend(report.course_deg.map(|course| (course.into(), bearing)));
        }
        *start = end;
        if self.ratios.len().max(self.courses.len()) >= MAX_LEGS {
            self.reports = MAX_REPORTS;
        }
    }

    /// Says what disagrees steadily, which is on four legs in five, and starts afresh.
    pub fn take(&mut self) -> Vec<String> {
        let (times, mut doubts) = (std::mem::take(&mut self.times), Vec::new());
        let are_by = |step_s| times.len() > 1 && times.iter().all(|time| time % step_s == 0);
        let step_s = [1000, 128].into_iter().find(|&step_s| are_by(step_s) && !are_by(60));
        doubts.extend(step_s.map(|it| format!("times have lost precision, and go by {it} s")));
        self.reports = 0;
        self.starts.clear();
        if self.ratios.len().max(self.courses.len()) < MIN_LEGS {
            return doubts;
        }
        let Self { mut ratios, courses, .. } = std::mem::take(self);
        let advice = |field, unit: Option<&(&str, f64)>| match unit {
            Some((unit, _)) => {
                format!("set input.{field}_column=\"({unit})\", if that is their unit")
            }
            None => format!("check the times, the positions and the unit in input.{field}_column"),
        };
        ratios.sort_by(f64::total_cmp);
        let (count, fifth) = (ratios.len(), ratios.len() / 5);
        if count >= MIN_LEGS && (ratios[fifth] > 1.1 || ratios[count - 1 - fifth] < 0.8) {
            let ratio = ratios[count / 2];
            let advice = advice("speed", SPEEDS.iter().find(|it| (ratio / it.1 - 1.0).abs() < 0.1));
            doubts.push(format!("speeds are {ratio:.2} times what the positions show: {advice}"));
        }
        let agreeing = |scale: f64| {
            let errors = courses.iter().map(|(stated, bearing)| stated * scale - bearing);
            errors.filter(|error| error.to_radians().cos() > 0.9).count()
        };
        if courses.len() >= MIN_LEGS && agreeing(1.0) * 5 <= courses.len() {
            let advice =
                advice("course", COURSES.iter().find(|it| agreeing(it.1) * 2 > courses.len()));
            doubts.push(format!("courses disagree with the positions: {advice}"));
        }
        doubts
    }
}
