//! Forecasts, through the whole engine.

use super::{engine, follow};
use crate::Report;
use crate::forecast::Method;
use crate::search::{Answer, Engine, EngineSettings, SearchSettings};
use crate::testing::{Built, Chart};

const CHART: Chart = Chart { origin: (71.0, 180.0) };

/// East for 12 km and then north, at `step_m` a minute.
fn round_the_corner(mmsi: u32, start_minute: u32, step_m: f64) -> Vec<Report> {
    let along = (0..120).map(|minute| f64::from(minute) * step_m);
    CHART.voyage(
        mmsi,
        start_minute,
        along.map(|run_m| (run_m.min(12_000.0), (run_m - 12_000.0).max(0.0))),
    )
}

fn last_answer(history: &[Report], live: &[Report]) -> Answer {
    follow(&engine(&Built::whole(history), SearchSettings::default()), live).pop().unwrap()
}

#[test]
fn follows_the_matches_round_a_corner_at_the_vessels_own_speed() {
    let history: Vec<_> = (1..6).flat_map(|mmsi| round_the_corner(mmsi, 0, 400.0)).collect();
    let live = round_the_corner(9, 5000, 300.0);
    let answer = last_answer(&history, &live[..31]);
    assert_eq!(answer.forecast_method, Some(Method::Matches));
    for forecast in &answer.forecast {
        let error_m = forecast
            .position
            .distance_m(live[30 + usize::from(forecast.minutes)].position.unwrap());
        assert!(
            error_m < 300.0 && error_m < f64::from(forecast.radius_m),
            "{error_m} m off: {forecast:?}"
        );
    }
    assert_eq!(answer.forecast.len(), 3);
}

#[test]
fn never_leans_on_the_voyage_in_progress() {
    let live = round_the_corner(9, 0, 300.0);
    let answer = last_answer(&live, &live[..31]);
    assert_eq!((answer.matches.len(), answer.off_route_m), (1, None));
    assert_eq!(answer.forecast_method, Some(Method::DeadReckoning));
    assert!(answer.forecast[1].position.distance_m(CHART.at((18_000.0, 0.0))) < 10.0);

    let yesterday = last_answer(&live, &round_the_corner(9, 1440, 300.0)[..31]);
    assert_eq!(
        (yesterday.forecast_method, yesterday.off_route_m),
        (Some(Method::Matches), Some(0.0))
    );
}

#[test]
fn a_first_fix_is_forecast_only_from_a_reported_speed() {
    let elsewhere = Chart::EQUATOR.voyage(1, 0, [(0.0, 0.0), (100.0, 0.0)]);
    let mut first = CHART.voyage(9, 0, [(0.0, 0.0)]);
    let answer = last_answer(&elsewhere, &first);
    assert!(answer.forecast.is_empty() && answer.forecast_method.is_none());

    (first[0].speed_kn, first[0].course_deg) = (Some(10.0), Some(90.0));
    assert!(
        last_answer(&elsewhere, &first).forecast[2].position.distance_m(CHART.at((18_520.0, 0.0)))
            < 10.0
    );
}

#[test]
fn switching_it_off_leaves_the_matches() {
    let history = Built::whole(&round_the_corner(1, 0, 400.0));
    let live = round_the_corner(9, 0, 300.0);
    let mut settings = EngineSettings::default();
    let with = follow(&Engine::new(history.open(), &settings).unwrap(), &live);
    settings.forecast.enabled = false;
    let without = follow(&Engine::new(history.open(), &settings).unwrap(), &live);
    assert!(with.iter().zip(&without).all(|(with, without)| with.matches == without.matches
        && without.forecast.is_empty()
        && without.arrival.is_none()));
}
