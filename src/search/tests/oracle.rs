//! The definition of a result, followed to the letter with no index, bound or cache.

use crate::search::course::CourseFilter;
use crate::search::parameters::Parameters;
use crate::search::{Answer, SearchSettings};
use crate::sphere::{Point, arc_m, distance_to_arc_m};
use crate::svti::{Snapshot, TrajectoryId};
use crate::track::Fix;

#[derive(Debug, PartialEq)]
pub struct Expected {
    /// OTRD, trajectory, pivot and HTD.
    pub matches: Vec<(f64, u32, u32, f32)>,
    pub off_route_m: Option<f32>,
}

impl From<&Answer> for Expected {
    fn from(answer: &Answer) -> Self {
        let matches =
            answer.matches.iter().map(|m| (m.distance_m, m.trajectory, m.pivot.index, m.htd_m));
        Self { matches: matches.collect(), off_route_m: answer.off_route_m }
    }
}

pub fn brute_force(
    snapshot: &Snapshot,
    settings: &SearchSettings,
    track: &[Fix],
    destination: Option<Point>,
) -> Expected {
    let params = Parameters::new(settings);
    let view = snapshot.view().unwrap();
    let track = &track[track.len().saturating_sub(settings.window.into())..];
    let now = track[track.len() - 1].point;

    let mut candidates = Vec::new();
    for id in 0..snapshot.info().trajectories {
        let trajectory = view.trajectory(TrajectoryId(id)).unwrap();
        let chords =
            (0..trajectory.len()).map(|index| (now.chord2(trajectory.point(index)), id, index));
        candidates.extend(chords.min_by(|a, b| a.partial_cmp(b).unwrap()));
    }
    candidates.retain(|&(chord2, ..)| f64::from(arc_m(chord2)) <= settings.max_range_m);
    candidates.sort_by(|a, b| a.partial_cmp(b).unwrap());
    candidates.truncate((settings.k * settings.candidate_rate) as usize);
    if let Some(course) = CourseFilter::new(track, settings.max_course_diff_deg) {
        candidates.retain(|&(_, id, pivot)| {
            course.passes(&view.trajectory(TrajectoryId(id)).unwrap(), pivot)
        });
    }

    let mut matches = Vec::new();
    for &(_, id, pivot) in &candidates {
        let trajectory = view.trajectory(TrajectoryId(id)).unwrap();
        let past = (0..=pivot)
            .rev()
            .step_by(settings.granularity.into())
            .map(|index| trajectory.point(index));
        let nearest_m = |fix: &Fix| {
            past.clone().map(|point| arc_m(fix.point.chord2(point))).fold(f32::MAX, f32::min)
        };
        let htd_m = track
            .iter()
            .rev()
            .zip(&params.weights)
            .map(|(fix, weight)| weight * nearest_m(fix))
            .fold(0.0, f32::max);
        let (from, to) = (trajectory.point(pivot), trajectory.point(trajectory.len() - 1));
        let ttd_m = destination.map(|destination| distance_to_arc_m(destination, from, to));
        matches.push((params.otrd_m(htd_m, ttd_m), id, pivot as u32, htd_m));
    }
    matches.sort_by(|a, b| a.partial_cmp(b).unwrap());
    matches.truncate(settings.k as usize);
    Expected { matches, off_route_m: candidates.first().map(|&(chord2, ..)| arc_m(chord2)) }
}
