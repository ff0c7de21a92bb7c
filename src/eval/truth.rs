//! Where a vessel really was. Only the judge sees this, never the search.

use geo::{Haversine, InterpolatePoint};

use crate::track::{DropReason, Fix, TrackSettings, Tracker, Verdict};
use crate::voyages::{ARRIVING_M_PER_S, ArrivalKind, CUT_OFF_S, Gap, SAME_PLACE_M};
use crate::{Position, Report, Time};

/// The truth is not interpolated across a longer silence.
const MAX_BRACKET_S: i64 = 600;
/// A stop is a stay of this long within this distance, with no longer silence than this in it.
const STAY_S: i64 = 1200;
const STAY_RADIUS_M: f64 = 250.0;
const MAX_GAP_IN_STAY_S: i64 = 3600;

#[derive(Default)]
pub(super) struct Truth {
    /// Every fix that the track rule believes, kept or thinned away, with the number of its
    /// stretch. A stretch runs on through stops and silences, and ends only at a jump.
    fixes: Vec<(Fix, u32)>,
    /// Each voyage's last kept point.
    last_points: Vec<Fix>,
    /// Each stop and exit.
    arrivals: Vec<(Fix, ArrivalKind)>,
}

impl Truth {
    /// Takes one vessel's reports in order of time.
    pub fn of(reports: &[Report], rule: &TrackSettings) -> Self {
        use DropReason::{Stopped, TooNear, TooSoon};
        let mut tracker = Tracker::default();
        let mut truth = Self::default();
        for report in reports {
            let (Some(time), Some(position)) = (report.time, report.position) else { continue };
            let fix = Fix::new(time, position);
            match tracker.admit(fix, report.coarse, rule).verdict {
                Verdict::Start(_) => truth.last_points.push(fix),
                Verdict::Extend => {
                    truth.last_points.last_mut().into_iter().for_each(|end| *end = fix)
                }
                Verdict::Drop(TooSoon | TooNear | Stopped) => {}
                Verdict::Drop(_) => continue,
            }
            let stretch = truth
                .fixes
                .last()
                .map_or(0, |&(last, stretch)| stretch + u32::from(!last.agrees_with(fix, rule)));
            truth.fixes.push((fix, stretch));
        }
        let mut fixes: Vec<_> = truth.fixes.iter().map(|&(fix, _)| fix).collect();
        fixes.dedup_by_key(|fix| fix.time);
        Self { arrivals: ends(&fixes), ..truth }
    }

    /// The next stop or exit, unless the voyage was still under way when all reports ended.
    pub fn arrival_after(&self, time: Time, last_time: Time) -> Option<(Fix, ArrivalKind)> {
        let &(end, kind) =
            self.arrivals.get(self.arrivals.partition_point(|(end, _)| end.time <= time))?;
        let is_cut_off =
            kind == ArrivalKind::Exit && last_time.seconds_since(end.time) <= CUT_OFF_S;
        (!is_cut_off).then_some((end, kind))
    }

    pub fn fixes_from(&self, time: Time) -> impl Iterator<Item = Fix> {
        self.fixes[self.fixes.partition_point(|(fix, _)| fix.time < time)..]
            .iter()
            .map(|&(fix, _)| fix)
    }

    /// Gives the start and the end of each stay that was heard.
    pub fn stays(&self) -> Vec<(Time, Time)> {
        let stops = self.arrivals.iter().filter(|(_, kind)| *kind == ArrivalKind::Stop);
        let stay = |&(start, _): &(Fix, _)| {
            let end = self.fixes_from(start.time).take_while(|&fix| is_near(start, fix)).last();
            (start.time, end.unwrap_or(start).time)
        };
        let is_heard = |(start, _): &&(Fix, _)| {
            let next = self.fixes_from(start.time.offset_by(1)).next();
            next.is_some_and(|it| it.time.seconds_since(start.time) <= MAX_GAP_IN_STAY_S)
        };
        stops.filter(is_heard).map(stay).collect()
    }

    pub fn voyage_end(&self, time: Time) -> Option<Position> {
        let next = self.last_points.partition_point(|end| end.time < time);
        self.last_points.get(next).map(|end| end.position)
    }

    pub fn position_after(&self, time: Time, seconds: i64) -> Option<Position> {
        let first_from = |unix: i64| self.fixes.partition_point(|(fix, _)| fix.time.unix() < unix);
        let target = time.unix() + seconds;
        let (_, stretch) = self.fixes.get(first_from(time.unix()))?;
        let next = first_from(target);
        let (before, _) = self.fixes.get(next.checked_sub(1)?)?;
        let (after, later_stretch) = self.fixes.get(next)?;
        let bracket_s = after.time.seconds_since(before.time);
        if later_stretch != stretch || bracket_s > MAX_BRACKET_S {
            return None;
        }
        let share = (target - before.time.unix()) as f64 / bracket_s as f64;
        let place =
            Haversine.point_at_ratio_between(before.position.into(), after.position.into(), share);
        Position::new(place.y(), place.x())
    }
}

/// Finds the first fix of each stay, and the last before each long silence or of all. The rule does
/// not depend on the track settings.
fn ends(fixes: &[Fix]) -> Vec<(Fix, ArrivalKind)> {
    let mut ends = Vec::new();
    let mut staying_at = None::<Fix>;
    for (index, &fix) in fixes.iter().enumerate() {
        staying_at = staying_at.filter(|&start| is_near(start, fix));
        if staying_at.is_none() && begins_with_stay(&fixes[index..]) {
            staying_at = Some(fix);
            ends.push((fix, ArrivalKind::Stop));
        }
        let gap_to = |next: &Fix| Gap::between((fix.point, fix.time), (next.point, next.time));
        if fixes.get(index + 1).is_none_or(|next| gap_to(next) == Gap::Silence) {
            let kind =
                if lay_unheard(fixes, index) { ArrivalKind::Stop } else { ArrivalKind::Exit };
            ends.push((fix, kind));
        }
    }
    ends
}

/// Whether a vessel that had all but stopped fell silent, and was next heard at the same place.
fn lay_unheard(fixes: &[Fix], index: usize) -> bool {
    let Some(&[before, last, next]) = fixes.get(index.saturating_sub(1)..index + 2) else {
        return false;
    };
    let run_m = before.point.distance_m(last.point);
    run_m <= ARRIVING_M_PER_S * last.time.seconds_since(before.time) as f64
        && next.point.distance_m(last.point) <= SAME_PLACE_M
}

fn begins_with_stay(fixes: &[Fix]) -> bool {
    let holds = |pair: &&[Fix]| {
        is_near(fixes[0], pair[1]) && pair[1].time.seconds_since(pair[0].time) <= MAX_GAP_IN_STAY_S
    };
    fixes
        .windows(2)
        .take_while(holds)
        .any(|pair| pair[1].time.seconds_since(fixes[0].time) >= STAY_S)
}

fn is_near(start: Fix, fix: Fix) -> bool {
    start.point.distance_m(fix.point) <= STAY_RADIUS_M
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Chart;

    #[test]
    fn runs_through_a_stop_but_not_across_silence_or_a_jump() {
        let chart = Chart::EQUATOR;
        let arriving =
            chart.voyage(1, 0, (0..60).map(|minute| (f64::from(minute.min(10)) * 300.0, 0.0)));
        let reports = [
            arriving,
            chart.voyage(1, 75, [(3000.0, 0.0); 5]),
            chart.voyage(1, 80, [(9e5, 0.0); 9]),
        ]
        .concat();
        let truth = Truth::of(&reports, &TrackSettings::default());
        let start = reports[0].time.unwrap();
        let east_m = |seconds| {
            Some(truth.position_after(start, seconds)?.distance_m(chart.at((0.0, 0.0))).round())
        };
        assert_eq!(
            [90, 50 * 60, 65 * 60, 77 * 60, 86 * 60].map(east_m),
            [Some(450.0), Some(3000.0), None, Some(3000.0), None]
        );
        assert_eq!(truth.voyage_end(start), Some(chart.at((3000.0, 0.0))));
    }

    #[test]
    fn a_long_stay_is_a_stop_and_a_long_silence_an_exit() {
        let chart = Chart::EQUATOR;
        let east = |step: u32| (f64::from(step) * 300.0, 0.0);
        let reports = [
            chart.voyage(1, 0, (0..20).map(|minute| east(minute.min(5)))),
            chart.voyage(1, 20, (6..60).map(|step| east(step.min(10)))),
            chart.voyage(1, 74, (11..20).map(east)),
            chart.voyage(1, 300, (60..70).map(east)),
            chart.voyage(1, 700, (90..95).map(east)),
        ];
        let fix = |report: &crate::Report| Fix::new(report.time.unwrap(), report.position.unwrap());
        let fixes: Vec<_> = reports.iter().flatten().map(fix).collect();
        let minute = |(end, kind): (Fix, _)| (end.time.seconds_since(fixes[0].time) / 60, kind);
        assert_eq!(
            ends(&fixes).into_iter().map(minute).collect::<Vec<_>>(),
            [(24, ArrivalKind::Stop), (309, ArrivalKind::Exit), (704, ArrivalKind::Exit)]
        );
    }
}
