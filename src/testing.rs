//! Invented waters and voyages for the unit tests.

use std::path::PathBuf;

use geo::{Destination, Haversine};
use tempfile::TempDir;

use crate::svti::{Builder, IndexSettings, Snapshot};
use crate::track::TrackSettings;
use crate::{Declared, Position, Report, Time};

/// A flat chart in metres east and north, laid on the sphere around `origin`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chart {
    pub origin: (f64, f64),
}

impl Chart {
    pub const EQUATOR: Self = Self { origin: (0.0, 0.0) };

    pub fn at(self, (east, north): (f64, f64)) -> Position {
        let origin = geo::Point::new(self.origin.1, self.origin.0);
        let place =
            Haversine.destination(origin, east.atan2(north).to_degrees(), east.hypot(north));
        Position::new(place.y(), place.x()).unwrap()
    }

    /// A report a minute, from `start_minute`.
    pub fn voyage(
        self,
        mmsi: u32,
        start_minute: u32,
        path: impl IntoIterator<Item = (f64, f64)>,
    ) -> Vec<Report> {
        let report = |(minute, place): (u32, _)| {
            Report::fix(mmsi, Time(1_600_000_000 + minute * 60), self.at(place))
        };
        (start_minute..).zip(path).map(report).collect()
    }
}

/// A track rule that keeps every report, so that a test's points are the ones it gave.
pub(crate) fn keep_everything() -> TrackSettings {
    TrackSettings {
        min_interval_s: 0,
        min_step_m: 0.0,
        max_speed_kn: 1e5,
        max_stop_s: 0,
        ..TrackSettings::default()
    }
}

pub(crate) fn short_segments() -> IndexSettings {
    IndexSettings {
        min_segment_points: 3,
        max_segment_points: 7,
        min_voyage_extent_m: 0.0,
        ..IndexSettings::default()
    }
}

/// A snapshot in a temporary folder.
pub(crate) struct Built {
    pub path: PathBuf,
    _folder: TempDir,
}

impl Built {
    pub fn new(reports: &[Report], track: &TrackSettings, index: &IndexSettings) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("history.svti");
        let mut builder = Builder::new(&path, track, index).unwrap();
        reports.iter().for_each(|report| builder.add(report).unwrap());
        builder.finish(|_| {}).unwrap();
        Self { path, _folder: folder }
    }

    /// Every report as a point.
    pub fn whole(reports: &[Report]) -> Self {
        Self::new(reports, &keep_everything(), &short_segments())
    }

    pub fn open(&self) -> Snapshot {
        Snapshot::open(&self.path).unwrap()
    }
}

/// A wandering path with U-turns, loops and pauses. On a lattice, distances tie all the time.
pub(crate) fn wander(
    rng: &mut fastrand::Rng,
    points: usize,
    step_m: f64,
    lattice: bool,
) -> Vec<(f64, f64)> {
    let mut place = ((rng.f64() - 0.5) * 16.0, (rng.f64() - 0.5) * 16.0);
    let mut heading = rng.f64() * 360.0;
    let mut turning = 0.0;
    let speed = 0.3 + rng.f64() * 1.4;
    let next = |_| {
        match rng.u8(..24) {
            0 => heading += 180.0,
            1 => turning = 45.0,
            2..6 => turning = (rng.f64() - 0.5) * 20.0,
            _ => {}
        }
        heading += turning;
        let step = if rng.u8(..20) == 0 { 0.0 } else { speed };
        place = (
            place.0 + step * heading.to_radians().sin(),
            place.1 + step * heading.to_radians().cos(),
        );
        let snap = |value: f64| step_m * if lattice { value.round() } else { value };
        (snap(place.0), snap(place.1))
    };
    (0..points).map(next).collect()
}

/// Some days of untidy traffic, in order of time. Vessels sail, creep, moor, fall silent and jump,
/// and now and then give a name or declare the place that they then stop at.
pub(crate) fn untidy_traffic(rng: &mut fastrand::Rng, vessels: u32, legs: usize) -> Vec<Report> {
    let mut reports = Vec::new();
    for mmsi in 1..=vessels {
        let mut time = 1_600_000_000 + rng.u32(..3000);
        let mut place = (0.0, 0.0);
        for _ in 0..legs {
            let speed = [0.0, 0.0, 0.4, 5.0, 8.0][rng.usize(..5)];
            // It turns back when far out, so that the voyages pass each other.
            let out = f64::hypot(place.0, place.1) > 3000.0;
            let heading = if out { f64::atan2(-place.0, -place.1) } else { rng.f64() * 6.3 };
            time += if rng.u8(..8) == 0 { rng.u32(3000..30_000) } else { 0 };
            let mut said = Report::default();
            if rng.u8(..3) == 0 {
                said.name = Some(format!("BOAT {}", rng.u8(..3)));
                said.ship_type = Some(rng.u8(60..63));
                said.destination =
                    Some(Declared::Text(["KIEL", "OSLO", ""][rng.usize(..3)].into()));
                time += 1;
                reports.push(Report { mmsi, time: Some(Time(time)), ..said });
            }
            for _ in 0..rng.u8(1..40) {
                let seconds = rng.u32(5..120);
                let metres = speed * f64::from(seconds);
                place = (place.0 + metres * heading.sin(), place.1 + metres * heading.cos());
                time += seconds;
                let jump = if rng.u8(..60) == 0 { 500_000.0 } else { rng.f64() * 20.0 };
                let position = Chart::EQUATOR.at((place.0 + jump, place.1));
                reports.push(Report::fix(mmsi, Time(time), position));
            }
        }
    }
    reports.sort_by_key(|report| report.time);
    reports
}

/// Every trajectory's vessel and points.
pub(crate) fn points_of(snapshot: &Snapshot) -> Vec<(u32, Vec<(Time, Position)>)> {
    let trajectories = (0..).map_while(|id| snapshot.trajectory(id).unwrap());
    trajectories.map(|it| (it.mmsi(), it.points().collect())).collect()
}

/// Waits for another thread or process. Only a failure waits for the whole two minutes.
#[track_caller]
pub(crate) fn wait_until(mut done: impl FnMut() -> bool) {
    let started = std::time::Instant::now();
    while !done() {
        assert!(started.elapsed().as_secs() < 120, "it never happened");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}
