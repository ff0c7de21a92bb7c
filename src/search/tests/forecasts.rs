//! Forecasts, through the whole engine.

use super::{engine, follow};
use crate::forecast::Method;
use crate::land::is_ashore;
use crate::search::{Answer, Engine, EngineSettings, SearchSettings};
use crate::testing::{Built, Chart};
use crate::{Declared, Report};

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

#[test]
fn a_declared_text_chooses_the_branch_and_a_wrong_one_does_no_harm() {
    let declaring = |text: &str, mut reports: Vec<Report>| {
        reports[0].destination = Some(Declared::Text(text.into()));
        reports
    };
    // Most go straight on, and a few turn north for a place that no list has.
    let straight = |mmsi| CHART.voyage(mmsi, 0, (0..120).map(|at| (f64::from(at) * 300.0, 0.0)));
    let turning = (31..37).flat_map(|mmsi| declaring("FIELD 7", round_the_corner(mmsi, 0, 300.0)));
    let history: Vec<_> = (1..31).flat_map(straight).chain(turning).collect();
    let live = round_the_corner(99, 5000, 300.0);
    let in_an_hour = |destination| {
        let mut live = live[..31].to_vec();
        live[0].destination = destination;
        last_answer(&history, &live).forecast[2].position
    };
    let ahead = CHART.at((27_000.0, 0.0));
    assert!(in_an_hour(None).distance_m(ahead) < 1000.0);
    let declared = in_an_hour(Some(Declared::Text("FIELD 7".into())));
    assert!(declared.distance_m(live[90].position.unwrap()) < 3000.0);
    let astern = Declared::Position(CHART.at((-30_000.0, -20_000.0)));
    assert!(in_an_hour(Some(astern)).distance_m(ahead) < 1000.0);
}

#[test]
fn a_forecast_does_not_run_ashore() {
    // The coast of Jutland lies some 12 km east of here, and the vessel makes 18 km an hour.
    let chart = Chart { origin: (56.3, 7.9) };
    let live = chart.voyage(9, 5000, (-30..=0).map(|step| (f64::from(step) * 300.0, 0.0)));
    let elsewhere = Chart::EQUATOR.voyage(1, 0, [(0.0, 0.0), (100.0, 0.0)]);
    let in_an_hour = last_answer(&elsewhere, &live).forecast[2].position;
    assert!(is_ashore(chart.at((18_000.0, 0.0))) && !is_ashore(in_an_hour));
    assert!(in_an_hour.distance_m(chart.at((0.0, 0.0))) > 10_000.0);

    // A past voyage shows a canal that the coastline lacks.
    let canal =
        chart.voyage(1, 0, (0..20).map(|step| (18_000.0, 1000.0 + f64::from(step) * 100.0)));
    assert!(
        last_answer(&canal, &live).forecast[2].position.distance_m(canal[0].position.unwrap())
            < 1.0
    );
}
