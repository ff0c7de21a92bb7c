//! The paper's example, and each place where its letter is wrong. One of its units is a kilometre.

use super::{engine, follow};
use crate::Report;
use crate::report::Declared;
use crate::search::{Answer, SearchSettings};
use crate::svti::IndexSettings;
use crate::svti::lanes::Bounds;
use crate::testing::{Built, Chart, keep_everything, short_segments};

fn voyage(mmsi: u32, path: &[(f64, f64)]) -> Vec<Report> {
    Chart::EQUATOR.voyage(mmsi, 0, path.iter().map(|&(x, y)| (x * 1000.0, y * 1000.0)))
}

fn settings(k: u32, theta: f64) -> SearchSettings {
    SearchSettings { k, theta, max_course_diff_deg: 180.0, ..SearchSettings::default() }
}

/// Segments are of exactly two points, so a test can tell where they fall.
fn search(history: &[&[(f64, f64)]], live: &[Report], settings: SearchSettings) -> Vec<Answer> {
    let reports: Vec<_> = (1..).zip(history).flat_map(|(mmsi, path)| voyage(mmsi, path)).collect();
    let index = IndexSettings { min_segment_points: 2, max_segment_points: 2, ..short_segments() };
    follow(&engine(&Built::new(&reports, &keep_everything(), &index), settings), live)
}

#[track_caller]
fn assert_km(metres: impl Into<f64>, kilometres: f64) {
    let metres = metres.into();
    assert!((metres - kilometres * 1000.0).abs() < 0.3, "{metres} m is not {kilometres} km");
}

#[track_caller]
fn assert_best_htd_km(answer: &Answer, trajectory: u32, kilometres: f64) {
    assert_eq!(answer.matches[0].trajectory, trajectory);
    assert_km(answer.matches[0].htd_m, kilometres);
}

#[test]
fn the_worked_example() {
    let mut live = voyage(9, &[(2.0, 1.0), (4.0, 2.0), (5.0, 2.0), (6.0, 3.0)]);
    live[0].destination = Some(Declared::Position(Chart::EQUATOR.at((9000.0, 5000.0))));
    let past = [(1.0, 2.0), (3.0, 3.0), (5.0, 3.0), (6.0, 5.0), (7.0, 6.0), (9.0, 7.0)];
    let found =
        search(&[&past], &live, SearchSettings { alpha: 0.9, ..settings(1, 0.9) })[3].matches[0];
    assert_eq!(found.pivot.index, 2);
    assert_km(found.htd_m, 1.1455);
    assert_km(found.ttd_m.unwrap(), 2_f64.sqrt());
    assert_km(found.distance_m, 1.1724);
}

#[test]
fn htd_is_a_maximum_over_the_vessels_points_not_the_trajectorys() {
    let live = voyage(9, &[(0.0, 0.0), (10.0, 0.0)]);
    assert_best_htd_km(&search(&[&[(0.0, 0.0), (10.0, 8.0)]], &live, settings(1, 0.5))[1], 0, 8.0);
}

#[test]
fn a_point_inside_a_box_is_no_distance_from_it() {
    let point = |place| Chart { origin: (45.0, 45.0) }.at(place).point();
    let corners = [(-900.0, -900.0), (900.0, 900.0), (-900.0, 900.0), (900.0, -900.0)];
    assert_eq!(Bounds::around(corners.map(point)).chord2(point((0.0, 0.0))), 0.0);
}

#[test]
fn segment_pruning_compares_plain_distances() {
    // The older point's nearest, 4 away, is far back behind a hump. Its best so far is 6, which
    // decays to 3: comparing that with the box's plain 4 would prune the box.
    let mut past = vec![(0.0, 4.0), (0.0, 4.5), (0.0, 30.0), (1.0, 30.0)];
    past.extend([(10.0, 0.0); 40].iter().chain(&[(6.0, 0.0), (10.0, 1.0), (20.0, 0.0)]));
    let answers = search(&[&past], &voyage(9, &[(0.0, 0.0), (20.0, 0.0)]), settings(1, 0.5));
    assert_best_htd_km(&answers[1], 0, 2.0);
    assert!(answers[1].work.segments_pruned > 0);
}

#[test]
fn the_k_bound_decays_once() {
    // The second is 6 from the older point: 3 once decayed, so it loses to the first's 2. Decayed
    // twice, to 1.5, it would escape the bound.
    let history: [&[_]; 2] = [&[(0.0, 4.0), (10.0, 0.5)], &[(0.0, 6.0), (10.0, 1.0)]];
    let answers = search(&history, &voyage(9, &[(0.0, 0.0), (10.0, 0.0)]), settings(1, 0.5));
    assert_best_htd_km(&answers[1], 0, 2.0);
    assert_eq!(answers[1].work.k_bound_pruned, 1);
}

#[test]
fn the_buffer_outlives_a_timestamp_and_its_htd_still_counts() {
    let past: Vec<_> = (0..8).map(|x| (f64::from(x), 0.0)).collect();
    let live = voyage(9, &[(0.0, 5.0), (1.0, 0.1), (2.0, 0.1), (3.0, 0.1)]);
    let answers = search(&[&past], &live, settings(1, 0.9));
    assert_eq!(answers[3].work.resumed, 1);
    assert_best_htd_km(&answers[3], 0, 5.0 * 0.9_f64.powi(3));
}

#[test]
fn the_pivots_segment_is_not_scanned_past_the_pivot() {
    // The point after the pivot, in the same segment, is right on the older track point.
    let past = [(0.0, 3.0), (2.0, 3.0), (5.0, 0.0), (0.0, 0.0)];
    let answers = search(&[&past], &voyage(9, &[(0.0, 0.0), (5.0, 0.0)]), settings(1, 1.0));
    assert_best_htd_km(&answers[1], 0, 3.0);
}

#[test]
fn the_rest_of_the_old_pivots_segment_is_scanned() {
    // The pivot moves from point 2 to point 4. Point 3, in 2's segment, is the first point's nearest.
    let past = [(0.0, 6.0), (1.0, 6.0), (5.0, 0.0), (0.0, 1.0), (9.0, 0.0)];
    let answers =
        search(&[&past], &voyage(9, &[(0.0, 0.0), (5.0, 0.0), (9.0, 0.0)]), settings(1, 1.0));
    assert_best_htd_km(&answers[1], 0, 5.0);
    assert_best_htd_km(&answers[2], 0, 1.0);
    assert_eq!(answers[2].work.resumed, 1);
}

#[test]
fn a_computation_cut_short_is_not_reused_as_an_htd() {
    // At the third point the second voyage is dropped on meeting the first point, 4 from it. At
    // the fourth it passes over that point, and the second, which was never settled, decides.
    let rival = [(0.0, 2.0), (10.0, 2.0), (20.0, 0.0)];
    let dropped = [(0.0, 4.0), (10.0, 3.0), (20.0, 0.5), (0.0, 0.0), (30.0, 0.0)];
    let live = voyage(9, &[(0.0, 0.0), (10.0, 0.0), (20.0, 0.0), (30.0, 0.0)]);
    let answers = search(&[&rival, &dropped], &live, settings(1, 1.0));
    assert_eq!(answers[2].work.k_bound_pruned, 1);
    assert_best_htd_km(&answers[3], 1, 3.0);
}

#[test]
fn a_deciding_point_that_left_the_window_no_longer_decides() {
    let past: Vec<_> = (0..8).map(|x| (f64::from(x), 0.0)).collect();
    let live = voyage(9, &[(0.0, 5.0), (1.0, 0.2), (2.0, 0.1), (3.0, 0.1)]);
    let answers = search(&[&past], &live, SearchSettings { window: 3, ..settings(1, 1.0) });
    assert_best_htd_km(&answers[2], 0, 5.0);
    assert_best_htd_km(&answers[3], 0, 0.2);
}

#[test]
fn the_course_filter_drops_oncoming_traffic_and_tells_when_that_is_all() {
    let lane = |y: f64| (0..9).map(move |x| (f64::from(x), y)).collect::<Vec<_>>();
    let lanes: Vec<_> = (0..25).map(|y| lane(f64::from(y) / 10.0)).collect();
    let history: Vec<_> = lanes.iter().map(Vec::as_slice).collect();
    let answers = search(
        &history,
        &voyage(9, &[(3.0, -1.0), (4.0, -1.0), (3.0, -1.0)]),
        SearchSettings::default(),
    );
    let summary = |answer: &Answer| {
        (answer.matches.len(), answer.off_route_m.map(f32::round), answer.against_traffic)
    };
    assert_eq!(summary(&answers[1]), (10, Some(1000.0), false));
    assert_eq!(summary(&answers[2]), (0, None, true));
}
