//! Where a vessel's voyages really ended, by a rule that does not depend on the track settings.

use crate::track::Fix;
use crate::voyages::{ArrivalKind, Gap};

/// A stop is a stay of this long within this distance, with no longer silence than this in it.
const STAY_S: i64 = 1200;
const STAY_RADIUS_M: f64 = 250.0;
const MAX_GAP_IN_STAY_S: i64 = 3600;

/// The first fix of each stay, and the last before each long silence or of all, in order of time.
pub(super) fn ends(fixes: &[Fix]) -> Vec<(Fix, ArrivalKind)> {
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
            ends.push((fix, ArrivalKind::Exit));
        }
    }
    ends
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
