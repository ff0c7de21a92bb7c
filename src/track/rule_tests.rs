use super::Beginning::*;
use super::DropReason::*;
use super::Verdict::{Drop, Extend, Start};
use super::*;

/// `metres` north of a place in the Kattegat, `seconds` into a day in 2020.
fn fix(seconds: u32, metres: f64) -> Fix {
    Fix::new(Time(1_600_000_000 + seconds), Position::new(56.5 + metres / 111_195.0, 11.5).unwrap())
}

fn verdicts(fixes: &[(u32, f64)]) -> Vec<Verdict> {
    let mut tracker = Tracker::default();
    let rule = TrackSettings::default();
    fixes
        .iter()
        .map(|&(seconds, metres)| tracker.admit(fix(seconds, metres), false, &rule).verdict)
        .collect()
}

#[test]
fn thins_by_time_and_distance() {
    assert_eq!(
        verdicts(&[(0, 0.0), (10, 60.0), (30, 40.0), (40, 200.0), (40, 200.0), (35, 170.0)]),
        [Start(AfterGap), Drop(TooSoon), Drop(TooNear), Extend, Drop(Duplicate), Drop(Late)]
    );
}

#[test]
fn silence_ends_the_voyage() {
    assert_eq!(
        verdicts(&[(0, 0.0), (3600, 900.0), (7201, 900.0)]),
        [Start(AfterGap), Extend, Start(AfterGap)]
    );
}

#[test]
fn a_long_stop_ends_the_voyage_and_swinging_starts_none() {
    let swinging = (1..40).map(|i| (i * 180, if i % 2 == 0 { 0.0 } else { 150.0 }));
    let fixes: Vec<_> = [(0, 0.0)].into_iter().chain(swinging).chain([(7200, 600.0)]).collect();
    let verdicts = verdicts(&fixes);
    assert!(verdicts[7..40].iter().all(|verdict| *verdict == Drop(Stopped)), "{verdicts:?}");
    assert_eq!(verdicts[40], Start(MovedOff));
}

#[test]
fn sparse_reports_under_way_are_no_stop() {
    assert_eq!(
        verdicts(&[(0, 0.0), (1500, 8000.0), (3000, 16_000.0)]),
        [Start(AfterGap), Extend, Extend]
    );
}

#[test]
fn a_one_point_jump_is_dropped_however_many_stations_hear_it() {
    let jump = [(60, 9e4), (60, 9e4), (61, 9e4), (63, 9e4)];
    let fixes = [&[(0, 0.0)][..], &jump, &[(120, 600.0)]].concat();
    assert_eq!(
        verdicts(&fixes),
        [&[Start(AfterGap)][..], &[Drop(Unreachable); 4], &[Extend]].concat()
    );
}

#[test]
fn a_bad_first_fix_does_not_lock_the_vessel_out() {
    assert_eq!(
        verdicts(&[(0, 5e5), (30, 0.0), (60, 200.0), (90, 400.0), (120, 600.0)]),
        [Start(AfterGap), Drop(Unreachable), Drop(Unreachable), Start(Outvoted), Extend]
    );
}

#[test]
fn two_ships_with_one_mmsi_never_share_a_track() {
    let rule = TrackSettings::default();
    let mut rng = fastrand::Rng::with_seed(4);
    for apart_m in [4000.0, 20_000.0, 900_000.0] {
        let mut tracker = Tracker::default();
        let mut followed = false;
        let mut seconds = 0;
        for report in 0..2000 {
            // Now and then a pause brings the other ship within reach.
            seconds += if report % 100 == 99 { 600 } else { rng.u32(5..30) };
            let second_ship = rng.bool();
            let metres = f64::from(seconds) * 0.5 + if second_ship { apart_m } else { 0.0 };
            match tracker.admit(fix(seconds, metres), false, &rule).verdict {
                Start(_) => followed = second_ship,
                Extend => assert_eq!(followed, second_ship, "{apart_m} m apart at {seconds} s"),
                Drop(_) => {}
            }
        }
    }
}

#[test]
fn an_absurd_time_does_not_freeze_the_vessel() {
    let wrong = 900_000_000;
    assert_eq!(
        verdicts(&[(0, 0.0), (wrong, 200.0), (60, 400.0), (90, 600.0), (120, 800.0), (150, 1e3)]),
        [Start(AfterGap), Start(AfterGap), Drop(Late), Drop(Late), Start(Outvoted), Extend]
    );
}

/// A vessel that sails north at 5 m/s, and is heard at these times.
fn sailing(times: impl IntoIterator<Item = u32>) -> Vec<(u32, f64)> {
    times.into_iter().map(|seconds| (seconds, f64::from(seconds) * 5.0)).collect()
}

#[test]
fn reports_that_agree_outvote_one_time_ahead() {
    for ahead_s in [300, 590, 26 * 60, 3000, 5000] {
        let wrong = vec![(180 + ahead_s, 900.0)];
        let fixes =
            [sailing([0, 60, 120]), wrong, sailing((4..40).map(|minute| minute * 60))].concat();
        let verdicts = verdicts(&fixes);
        assert_eq!(verdicts[4..7], [Drop(Late), Drop(Late), Start(Outvoted)], "{ahead_s} s ahead");
        assert!(
            verdicts[7..].iter().all(|verdict| *verdict == Extend),
            "{ahead_s} s: {verdicts:?}"
        );
    }
}

#[test]
fn a_delayed_batch_cannot_rewind_a_track() {
    let in_the_gap = sailing((3..25).map(|minute| minute * 60));
    let before_the_gap = sailing([10, 30, 50, 70, 90, 110]);
    for heard in [sailing([0, 60, 120, 1800]), sailing([0, 60, 120, 1800, 1860])] {
        for batch in [&in_the_gap, &before_the_gap] {
            let verdicts = verdicts(&[&heard, batch, &sailing([1920])[..]].concat());
            assert_eq!(
                verdicts[heard.len()..],
                [vec![Drop(Late); batch.len()], vec![Extend]].concat()
            );
        }
    }
}

#[test]
fn a_ferry_that_has_come_back_is_not_rewound_by_its_way_out() {
    let there_and_back = [(0, 0.0), (600, 3000.0), (1200, 0.0)];
    let way_out = sailing([60, 120, 180, 240, 300]);
    assert_eq!(verdicts(&[&there_and_back, &way_out[..]].concat())[3..], [Drop(Late); 5]);
}

#[test]
fn reports_sent_again_are_late() {
    let voyage = [(0, 0.0), (60, 300.0), (120, 600.0), (180, 900.0), (9000, 900.0)];
    let verdicts = verdicts(&[voyage, voyage].concat());
    assert!(verdicts[5..].iter().all(|verdict| matches!(verdict, Drop(Late | Duplicate))));
}

#[test]
fn a_coarse_fix_serves_only_when_there_is_no_precise_one() {
    let mut tracker = Tracker::default();
    let rule = TrackSettings::default();
    let fixes = [(0, false), (180, true), (3700, true), (3880, true), (4000, false), (4060, true)];
    let verdicts =
        fixes.map(|(s, coarse)| tracker.admit(fix(s, f64::from(s) * 5.0), coarse, &rule).verdict);
    assert_eq!(
        verdicts,
        [Start(AfterGap), Drop(Coarse), Start(AfterGap), Extend, Start(AfterGap), Drop(Coarse)]
    );
}
