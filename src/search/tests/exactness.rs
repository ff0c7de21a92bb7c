//! However the search is switched, it gives what brute force gives.

use fastrand::Rng;

use super::oracle::{Expected, brute_force};
use super::{engine, follow, json};
use crate::Report;
use crate::report::Declared;
use crate::search::{Memo, Outcome, SearchSettings, Work};
use crate::svti::IndexSettings;
use crate::testing::{Built, Chart, keep_everything, short_segments, wander};
use crate::track::{Fix, Vessel};

/// Mid-latitudes, the equator, the antimeridian, Svalbard and the pole itself.
const ORIGINS: [(f64, f64); 5] =
    [(48.5, -5.5), (0.0, 0.0), (-17.0, 180.0), (80.0, 15.0), (89.99, 100.0)];

struct Scene {
    history: Vec<Report>,
    live: Vec<Report>,
    settings: SearchSettings,
}

fn pick<T: Copy>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())]
}

fn scene(seed: u64) -> Scene {
    let rng = &mut Rng::with_seed(seed);
    let chart = Chart { origin: ORIGINS[seed as usize % ORIGINS.len()] };
    let step_m = pick(rng, &[15.0, 200.0, 200.0, 200.0, 35_000.0]);
    let lattice = rng.u8(..3) == 0;
    let mut paths: Vec<Vec<_>> = Vec::new();
    for _ in 0..rng.usize(1..70) {
        let points = rng.usize(1..90);
        // Copies tie with each other.
        let copy = paths.last().filter(|_| rng.u8(..6) == 0).cloned();
        paths.push(copy.unwrap_or_else(|| wander(rng, points, step_m, lattice)));
    }
    let history =
        (1..).zip(&paths).flat_map(|(mmsi, path)| chart.voyage(mmsi, 0, path.clone())).collect();

    // Along a past voyage and back, which moves its pivot back, and then away on its own.
    let along = paths[0].iter().take(20);
    let path =
        along.clone().chain(along.rev().take(6)).copied().chain(wander(rng, 45, step_m, lattice));
    let mut live = chart.voyage(999, 0, path);
    for report in &mut live {
        report.destination = match rng.u8(..30) {
            0 => Some(Declared::Text(String::new())),
            1 | 2 => Some(Declared::Position(chart.at(wander(rng, 1, step_m * 3.0, lattice)[0]))),
            _ => None,
        };
    }
    let settings = SearchSettings {
        k: pick(rng, &[1, 2, 5, 12]),
        candidate_rate: pick(rng, &[1, 3, 15]),
        theta: pick(rng, &[0.0, 1e-9, 0.5, 0.8, 0.8, 0.95, 1.0, 1.0]),
        alpha: pick(rng, &[0.0, 0.3, 0.9, 1.0]),
        max_course_diff_deg: pick(rng, &[20.0, 60.0, 120.0, 180.0, 180.0]),
        window: pick(rng, &[1, 2, 5, 17, 32, 32, 50]),
        max_range_m: step_m * pick(rng, &[0.0, 3.0, 100.0, 100.0, 100.0]),
        granularity: pick(rng, &[1, 1, 1, 2, 5, 40]),
        ..SearchSettings::default()
    };
    Scene { history, live, settings }
}

impl Scene {
    fn expected(&self, history: &Built) -> Vec<Expected> {
        let snapshot = history.open();
        let mut track = Vec::new();
        let mut destination = None;
        let expect = |report: &Report| {
            track.push(Fix::new(report.time.unwrap(), report.position.unwrap()));
            match &report.destination {
                Some(Declared::Position(position)) => destination = Some(position.point()),
                Some(Declared::Text(_)) => destination = None,
                None => {}
            }
            brute_force(&snapshot, &self.settings, &track, destination)
        };
        self.live.iter().map(expect).collect()
    }
}

#[test]
fn every_mix_of_strategies_trees_and_kernels_equals_brute_force() {
    let seeds = std::env::var("FUZZ_ROUNDS").map_or(60, |rounds| rounds.parse().unwrap());
    let mut work = [Work::default(); 8];
    for seed in 0..seeds {
        let scene = scene(seed);
        let histories = [true, false].map(|point_tree| {
            Built::new(
                &scene.history,
                &keep_everything(),
                &IndexSettings { point_tree, ..short_segments() },
            )
        });
        let expected = scene.expected(&histories[0]);
        for mix in 0..32 {
            let on = |bit: usize| mix >> bit & 1 == 1;
            let settings = SearchSettings {
                segment_pruning: on(0),
                k_bound_pruning: on(1),
                incremental: on(2),
                vectorize: on(3),
                ..scene.settings.clone()
            };
            let answers = follow(&engine(&histories[mix >> 4], settings.clone()), &scene.live);
            assert_eq!(answers.len(), expected.len());
            for (step, (answer, expected)) in answers.iter().zip(&expected).enumerate() {
                assert_eq!(
                    &Expected::from(answer),
                    expected,
                    "seed {seed}, mix {mix}, step {step}: {settings:?}"
                );
                work[mix % 8] += answer.work;
            }
        }
    }
    for (mix, work) in work.iter().enumerate() {
        let active =
            [work.segments_pruned, work.k_bound_pruned, work.resumed].map(|count| count > 0);
        assert_eq!(
            active,
            [0, 1, 2].map(|bit| mix >> bit & 1 == 1),
            "each switch drives its counter"
        );
        assert!(work.points_skipped > 0 && work.course_filtered > 0);
    }
}

#[test]
fn restarts_swapped_snapshots_and_strange_caches_change_nothing() {
    for seed in 200..240 {
        let other = scene(seed + ORIGINS.len() as u64);
        let scene = scene(seed);
        let engines = [&scene, &other]
            .map(|source| engine(&Built::whole(&source.history), scene.settings.clone()));
        let undisturbed = engines.each_ref().map(|engine| follow(engine, &scene.live));
        let mut matchers = engines.each_ref().map(|engine| engine.matcher());

        let rng = &mut Rng::with_seed(seed);
        let mut vessel = Vessel::default();
        let mut memo = Memo::default();
        let mut old_memo = Memo::default();
        let mut serving = 0;
        for (step, report) in scene.live.iter().enumerate() {
            match rng.u8(..12) {
                0 => serving = 1 - serving,
                1 => std::mem::swap(&mut memo, &mut old_memo),
                2 => {
                    let mut stored = Vec::new();
                    vessel.encode(&mut stored);
                    (vessel, memo) = (Vessel::decode(&stored).unwrap(), Memo::default());
                }
                _ => {}
            }
            let Ok(Outcome::Answer(answer)) =
                matchers[serving].update(&mut vessel, &mut memo, report)
            else {
                panic!()
            };
            assert_eq!(json(answer), json(&undisturbed[serving][step]), "seed {seed}, step {step}");
        }
    }
}
