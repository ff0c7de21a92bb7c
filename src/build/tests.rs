//! A build from snapshots is judged against a build from the reports that they came from.

use std::fs;

use fastrand::Rng;

use super::*;
use crate::Report;
use crate::svti::{Snapshot, TrajectoryId};
use crate::testing::{Built, Chart, points_of, untidy_traffic};
use crate::track::TrackSettings;

const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v1.svti");

fn short_trajectories() -> IndexSettings {
    IndexSettings { max_trajectory_points: 40, ..IndexSettings::default() }
}

fn built(reports: &[Report]) -> Built {
    Built::new(reports, &TrackSettings::default(), &short_trajectories())
}

/// Replaces `built` with a build from these snapshots and reports.
fn rebuild(built: &Built, snapshots: &[&Snapshot], reports: &[Report]) -> BuildSummary {
    let mut builder =
        Builder::new(&built.path, &snapshots[0].info().track, &short_trajectories()).unwrap();
    snapshots.iter().for_each(|snapshot| builder.add_snapshot(snapshot).unwrap());
    reports.iter().for_each(|report| builder.add(report).unwrap());
    let summary = builder.finish(|_| {}).unwrap();
    assert_eq!(summary.reports, summary.points + summary.dropped.values().sum::<u64>());
    summary
}

fn passage(mmsi: u32, minutes: std::ops::Range<u32>) -> Vec<Report> {
    Chart::EQUATOR.voyage(mmsi, minutes.start, minutes.map(|at| (f64::from(at) * 300.0, 0.0)))
}

#[test]
fn building_in_steps_equals_building_at_once() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let reports = untidy_traffic(rng, 8, 30);
        let (first, mut rest) = reports.split_at(reports.len() / 5);
        let in_steps = built(first);
        while !rest.is_empty() {
            let step = rest.split_off(..rng.usize(1..600).min(rest.len())).unwrap();
            rebuild(&in_steps, &[&in_steps.open()], step);
        }
        let in_steps = in_steps.open();
        let at_once = built(&reports).open();
        assert!(points_of(&in_steps) == points_of(&at_once), "seed {seed}");
        for id in (0..at_once.info().trajectories).map(TrajectoryId) {
            let mmsi = at_once.trajectory(id.0).unwrap().unwrap().mmsi();
            let [ours, theirs] = [&in_steps, &at_once].map(|it| {
                (it.ending(id).unwrap(), it.bound_for(id).unwrap(), it.vessel(mmsi).unwrap())
            });
            assert_eq!(ours, theirs, "seed {seed}");
        }
        assert_eq!(in_steps.info(), at_once.info());
    }
}

#[test]
fn a_snapshot_alone_or_twice_gives_its_own_bytes() {
    let built = built(&untidy_traffic(&mut Rng::with_seed(7), 8, 30));
    let bytes = fs::read(&built.path).unwrap();
    let old = built.open();
    for sources in [&[&old][..], &[&old, &old]] {
        rebuild(&built, sources, &[]);
        assert!(fs::read(&built.path).unwrap() == bytes);
    }
}

#[test]
fn reports_that_a_snapshot_holds_are_not_stored_again() {
    let reports = untidy_traffic(&mut Rng::with_seed(8), 8, 30);
    let half = built(&reports[..reports.len() / 2]);
    let whole = built(&reports).open();
    let held = half.open().info().points;
    let summary = rebuild(&half, &[&half.open()], &reports);
    assert!(summary.dropped["already_stored"] >= held);
    assert!(points_of(&half.open()) == points_of(&whole));
}

#[test]
fn a_voyage_stays_whole_however_it_is_shared_out() {
    let whole = built(&passage(1, 0..100));
    let expected = points_of(&whole.open());
    let [early, late, overlapping] = [0..50, 50..100, 30..100].map(|part| passage(1, part));
    let stored = |reports| built(reports).open();
    for (snapshots, reports) in [
        (vec![stored(&early)], &late[..]),
        (vec![stored(&late)], &early),
        (vec![stored(&early)], &overlapping),
        (vec![stored(&late), stored(&early)], &[]),
        (vec![stored(&early), stored(&overlapping)], &[]),
    ] {
        rebuild(&whole, &snapshots.iter().collect::<Vec<_>>(), reports);
        assert_eq!(points_of(&whole.open()), expected);
    }
}

#[test]
fn voyages_that_a_silence_or_a_jump_parts_stay_apart() {
    let elsewhere =
        Chart { origin: (5.0, 5.0) }.voyage(2, 20, [(0.0, 0.0), (0.0, 700.0), (0.0, 1400.0)]);
    let first = built(&[passage(1, 0..20), passage(2, 0..20)].concat());
    let second = built(&[passage(1, 90..110), elsewhere].concat());
    rebuild(&first, &[&first.open(), &second.open()], &[]);
    let lengths: Vec<_> = points_of(&first.open()).iter().map(|it| (it.0, it.1.len())).collect();
    assert_eq!(lengths, [(1, 20), (1, 20), (2, 20), (2, 3)]);
}

#[test]
fn a_version_1_snapshot_keeps_its_points_and_destinations_through_later_builds() {
    let old = Snapshot::open(VERSION_1).unwrap();
    let built = built(&passage(1, 0..9));
    rebuild(&built, &[&old], &[]);
    rebuild(&built, &[&built.open()], &[]);
    let new = built.open();
    let flat = |it| points_of(it).into_iter().flat_map(|(_, points)| points).collect::<Vec<_>>();
    assert_eq!(flat(&new), flat(&old));
    assert_eq!(new.info().trajectories, 6, "each voyage is cut again, at 40 points");
    assert_eq!(
        (new.learned_destinations(), new.info().destinations),
        (old.learned_destinations(), 1)
    );
    assert_eq!((new.info().extent, new.ending(TrajectoryId(1))), (old.info().extent, Ok(None)));
}
