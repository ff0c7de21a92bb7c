//! Hausdorff and discrete Fréchet distance, from geo, between the track and whole trajectories.
//! Candidates come from an R-tree of whole trajectories (TrajI) or from the segment tree (DFT).

use active_ais::Position;
use active_ais::svti::Snapshot;
use geo::line_measures::FrechetDistance;
use geo::{Euclidean, HausdorffDistance, LineString};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::geometry::{History, Xyz, chord2, cross, dot, metres, xyz};
use super::point_index::Wide;
use super::{Query, Ranking, top_k};

#[derive(Clone, Copy)]
pub enum Measure {
    Hausdorff,
    Frechet,
}

pub struct Shapes<'a> {
    history: &'a History,
    snapshot: &'a Snapshot,
    boxes: RTree<GeomWithData<Rectangle<Xyz>, u32>, Wide>,
    /// The axes of one plane for the whole history, as geo's measures are planar.
    plane: [Xyz; 2],
    lines: Vec<LineString>,
}

impl<'a> Shapes<'a> {
    pub fn new(history: &'a History, snapshot: &'a Snapshot) -> Self {
        let up = history.trajectories[history.trajectories.len() / 2][0];
        let east = cross([0.0, 0.0, 1.0], up);
        let plane = [east, cross(up, east)]
            .map(|axis| axis.map(|part| part * 0.01 / dot(axis, axis).sqrt()));
        let boxed = |(id, points): (u32, &Vec<Xyz>)| {
            GeomWithData::new(Rectangle::from_aabb(rstar::AABB::from_points(points)), id)
        };
        let boxes =
            RTree::bulk_load_with_params((0..).zip(&history.trajectories).map(boxed).collect());
        let lines =
            history.trajectories.iter().map(|points| line(plane, points.iter().copied())).collect();
        Self { history, snapshot, boxes, plane, lines }
    }

    pub fn over_trajectories(&self, query: &Query, measure: Measure) -> Ranking {
        self.search(query, measure, |centre, radius_m| {
            self.boxes
                .locate_within_distance(xyz(centre), (radius_m * 100.0).powi(2))
                .map(|found| found.data)
                .collect()
        })
    }

    pub fn over_segments(&self, query: &Query, measure: Measure) -> Ranking {
        self.search(query, measure, |centre, radius_m| {
            self.snapshot.trajectories_near(centre, radius_m).expect("it was verified")
        })
    }

    /// Widens a range query until it holds as many candidates as the other methods rank.
    fn search(
        &self,
        query: &Query,
        measure: Measure,
        maybe_within: impl Fn(Position, f64) -> Vec<u32>,
    ) -> Ranking {
        let (settings, centre) = (query.settings, xyz(query.track[0]));
        let wanted = (settings.k * settings.candidate_rate) as usize;
        let (mut radius_m, mut pivot_m) =
            (200_f64.min(settings.max_range_m), foldhash::HashMap::default());
        let mut near = loop {
            for id in maybe_within(query.track[0], radius_m) {
                let chords = self.history.trajectories[id as usize]
                    .iter()
                    .map(|&point| chord2(point, centre));
                pivot_m.entry(id).or_insert_with(|| metres(chords.fold(f64::MAX, f64::min)));
            }
            let near: Vec<_> = pivot_m
                .iter()
                .map(|(&id, &metres)| (metres, id))
                .filter(|found| found.0 <= radius_m)
                .collect();
            if near.len() >= wanted || radius_m >= settings.max_range_m {
                break near;
            }
            radius_m = (radius_m * 2.0).min(settings.max_range_m);
        };
        near.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let track = line(self.plane, query.track.iter().rev().copied().map(xyz));
        let distance = |other: &LineString| match measure {
            Measure::Hausdorff => track.hausdorff_distance(other),
            Measure::Frechet => Euclidean.frechet_distance(&track, other),
        };
        top_k(
            near.iter()
                .take(wanted)
                .map(|&(_, id)| (distance(&self.lines[id as usize]), id))
                .collect(),
            settings,
        )
    }
}

fn line([east, north]: [Xyz; 2], points: impl Iterator<Item = Xyz>) -> LineString {
    points.map(|point| (dot(point, east), dot(point, north))).collect()
}
