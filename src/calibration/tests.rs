use fastrand::Rng;

use crate::Report;
use crate::search::{Calibration, Engine, EngineSettings, Memo, Outcome, SearchSettings};
use crate::svti::IndexSettings;
use crate::testing::{Built, Chart};
use crate::track::{TrackSettings, Vessel};

/// Vessels that sail east along one line, and now and then change speed by up to `fickleness`.
fn fleet(seed: u64, fickleness: f64) -> Vec<Vec<Report>> {
    let mut rng = Rng::with_seed(seed);
    let voyage = |number| {
        let mut east = 0.0;
        let mut step_m = 300.0;
        let north = rng.f64() * 200.0;
        let next = |_| {
            if rng.u8(..15) == 0 {
                step_m = 300.0 * (1.0 + fickleness * (2.0 * rng.f64() - 1.0));
            }
            east += step_m;
            (east, north)
        };
        let path: Vec<_> = (0..150).map(next).collect();
        Chart::EQUATOR.voyage(seed as u32 * 1000 + number, number * 200, path)
    };
    (0..100).map(voyage).collect()
}

fn build(voyages: &[Vec<Report>]) -> Built {
    Built::new(&voyages.concat(), &TrackSettings::default(), &IndexSettings::default())
}

/// How often the radius at 30 minutes holds the truth for these vessels.
fn coverage(history: &Built, live: &[Vec<Report>], search: SearchSettings) -> f64 {
    let settings = EngineSettings { search, ..EngineSettings::default() };
    let mut matcher = Engine::new(history.open(), &settings).unwrap().matcher();
    let mut held = Vec::new();
    for voyage in live {
        let mut vessel = Vessel::default();
        let mut memo = Memo::default();
        for (report, later) in voyage.iter().zip(&voyage[30..]) {
            if let Outcome::Answer(answer) = matcher.update(&mut vessel, &mut memo, report).unwrap()
                && answer.track_points >= 10
            {
                let forecast = answer.forecast[1];
                held.push(
                    forecast.position.distance_m(later.position.unwrap())
                        <= forecast.radius_m.into(),
                );
            }
        }
    }
    held.iter().filter(|&&held| held).count() as f64 / held.len() as f64
}

#[test]
fn the_radius_holds_four_times_in_five_in_waters_that_need_very_different_ones() {
    let factors = [0.03, 0.7].map(|fickleness| {
        let history = build(&fleet(1, fickleness));
        let coverage = coverage(&history, &fleet(2, fickleness)[..50], SearchSettings::default());
        assert!((0.73..0.87).contains(&coverage), "{coverage} at {fickleness}");
        Calibration::of(&history.open()).unwrap().scales.other_vessels.radius[1]
    });
    assert!(factors[1] > 1.5 * factors[0], "{factors:?}");
}

#[test]
fn the_radius_holds_as_often_whatever_the_search_is_set_to() {
    let history = build(&fleet(1, 0.7));
    let live = &fleet(2, 0.7)[..20];
    let default = SearchSettings::default;
    let usual = coverage(&history, live, default());
    for search in [
        SearchSettings { k: 1, ..default() },
        SearchSettings { k: 3, candidate_rate: 1, theta: 0.1, granularity: 4, ..default() },
        SearchSettings { k: 50, max_course_diff_deg: 180.0, max_range_m: 10.0, ..default() },
    ] {
        assert_eq!(coverage(&history, live, search.clone()), usual, "{search:?}");
    }
}

#[test]
fn a_history_too_small_to_judge_keeps_the_defaults() {
    let history = build(&[fleet(1, 0.1)[0][..8].to_vec()]);
    assert_eq!(Calibration::of(&history.open()).unwrap(), Calibration::default());
}

#[test]
fn the_number_of_threads_leaves_no_trace() {
    let voyages = fleet(1, 0.3);
    let [one, many] = [1, 4].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| build(&voyages)).open().id()
    });
    assert_eq!(one, many);
}
