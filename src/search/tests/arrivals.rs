//! Arrivals, through the whole engine.

use serde_json::Value;

use super::{follow, json};
use crate::forecast::{Arrival, ArrivalKind};
use crate::search::{Answer, Engine, EngineSettings};
use crate::svti::IndexSettings;
use crate::testing::{Built, Chart};
use crate::track::TrackSettings;
use crate::{Declared, Report};

/// The port of Aarhus is at the origin, and the sea is to the east.
const AARHUS: Chart = Chart { origin: (56.15, 10.2167) };
const DAY: u32 = 1440;

/// West from 60 km out, at `step_m` a minute. The last 15 km bend to `north_m` of the origin.
fn inbound(mmsi: u32, start_minute: u32, step_m: f64, north_m: f64) -> Vec<Report> {
    let easts = (0..=(60_000.0 / step_m) as u32).map(|step| 60_000.0 - f64::from(step) * step_m);
    let place = |east: f64| (east, north_m * (1.0 - east / 15_000.0).max(0.0));
    AARHUS.voyage(mmsi, start_minute, easts.map(place))
}

fn then_moored(mut voyage: Vec<Report>) -> Vec<Report> {
    let last = voyage[voyage.len() - 1].clone();
    let later = |minutes: u32| Some(crate::Time(last.time?.0 + minutes * 60));
    voyage.extend((1..40).map(|minutes| Report { time: later(minutes), ..last.clone() }));
    voyage
}

/// A vessel elsewhere keeps the history going long after the others.
fn history(voyages: impl IntoIterator<Item = Vec<Report>>) -> Built {
    let later =
        Chart::EQUATOR.voyage(99, 30 * DAY, (0..20).map(|step| (f64::from(step) * 300.0, 0.0)));
    let reports: Vec<_> = voyages.into_iter().flatten().chain(later).collect();
    Built::new(&reports, &TrackSettings::default(), &IndexSettings::default())
}

fn last_answer(history: &Built, live: &[Report]) -> Answer {
    follow(&Engine::new(history.open(), &EngineSettings::default()).unwrap(), live).pop().unwrap()
}

fn ends_near(arrival: &Arrival, place: (f64, f64)) -> bool {
    arrival.position.distance_m(AARHUS.at(place)) < 500.0
}

#[test]
fn names_the_berth_and_the_time_at_the_vessels_own_pace() {
    let history = history((1..9).map(|mmsi| then_moored(inbound(mmsi, 0, 400.0, 0.0))));
    let live = inbound(20, 40 * DAY, 300.0, 0.0);
    let answer = last_answer(&history, &live[..50]);
    let arrival = answer.arrival.as_ref().unwrap();
    let truth = live[200].time.unwrap();
    assert!(ends_near(arrival, (0.0, 0.0)) && arrival.probability > 0.7, "{arrival:?}");
    assert!(arrival.time.seconds_since(truth).abs() < 300, "{arrival:?}");
    assert!((arrival.earliest..=arrival.latest).contains(&truth), "{arrival:?}");

    let written = &serde_json::from_str::<Value>(&json(&answer)).unwrap()["arrival"];
    assert_eq!(
        [&written["kind"], &written["name"], &written["locode"]],
        ["stop", "Arhus", "DKAAR"]
    );
    assert_eq!(written["earliest"], arrival.earliest.to_string());
    assert!(
        (written["probability"].as_f64().unwrap() - f64::from(arrival.probability)).abs() < 0.011
    );
}

#[test]
fn follows_a_voyage_across_a_gap_in_coverage_and_a_cut() {
    let with_gap = |mmsi| {
        let mut voyage = then_moored(inbound(mmsi, 0, 300.0, 9000.0));
        voyage.drain(80..160);
        voyage
    };
    let whole: Vec<_> =
        (1..9).flat_map(|mmsi| then_moored(inbound(mmsi, 0, 300.0, 9000.0))).collect();
    let short = IndexSettings { max_trajectory_points: 64, ..IndexSettings::default() };
    let mut settings = EngineSettings::default();
    settings.forecast.horizons_min = vec![150];
    let live = inbound(20, 40 * DAY, 300.0, 9000.0);
    for history in
        [history((1..9).map(with_gap)), Built::new(&whole, &TrackSettings::default(), &short)]
    {
        let answer =
            follow(&Engine::new(history.open(), &settings).unwrap(), &live[..40]).pop().unwrap();
        assert!(answer.matches[0].end.position().distance_m(AARHUS.at((0.0, 9000.0))) > 30_000.0);
        assert!(ends_near(answer.arrival.as_ref().unwrap(), (0.0, 9000.0)), "{answer:?}");
        assert!(answer.forecast[0].position.distance_m(live[189].position.unwrap()) < 500.0);
    }
}

#[test]
fn voyages_that_leave_coverage_give_an_exit_unless_the_history_ended_first() {
    let voyages =
        |apart| (1..9).map(move |mmsi| inbound(mmsi, mmsi * apart, 300.0, 0.0)[..120].to_vec());
    let live = &inbound(20, 40 * DAY, 300.0, 0.0)[..40];
    let arrival = last_answer(&history(voyages(DAY)), live).arrival.unwrap();
    assert!(ends_near(&arrival, (24_300.0, 0.0)), "{arrival:?}");
    assert_eq!((arrival.kind, arrival.name), (ArrivalKind::Exit, None));

    let cut_off = history(voyages(0));
    assert!(last_answer(&cut_off, live).arrival.is_none_or(|arrival| arrival.probability < 0.2));
}

#[test]
fn its_own_past_or_what_it_declares_decides_at_a_fork() {
    let branch = |mmsi| then_moored(inbound(mmsi, 0, 300.0, if mmsi < 7 { 14_000.0 } else { 0.0 }));
    let history = history((1..10).map(branch));
    let arrival = |mmsi, destination| {
        let mut live = inbound(mmsi, 40 * DAY, 300.0, 0.0);
        live[0].destination = destination;
        last_answer(&history, &live[..50]).arrival.unwrap()
    };
    assert!(ends_near(&arrival(20, None), (0.0, 14_000.0)));
    assert!(ends_near(&arrival(8, None), (0.0, 0.0)));
    assert!(ends_near(&arrival(20, Some(Declared::Text("DKAAR".into()))), (0.0, 0.0)));
    let elsewhere = Some(Declared::Position(AARHUS.at((5000.0, -20_000.0))));
    assert!(ends_near(&arrival(20, elsewhere), (5000.0, -20_000.0)));
}

#[test]
fn a_vessel_is_not_told_its_own_future() {
    let mut voyage = then_moored(inbound(20, 0, 300.0, 0.0));
    voyage.drain(20..100);
    let arrival = last_answer(&history([voyage.clone()]), &voyage[..60]).arrival;
    assert!(arrival.is_none_or(|arrival| !ends_near(&arrival, (0.0, 0.0))));
}

#[test]
fn a_ferry_that_falls_silent_at_its_terminal_has_stopped_unless_all_are_lost_there() {
    let day = |day| {
        let mut trip = inbound(1, day * DAY, 300.0, 0.0)[100..150].to_vec();
        let outbound = (0..50).map(|step| (15_400.0 + f64::from(step) * 300.0, 0.0));
        trip.extend(AARHUS.voyage(1, day * DAY + 900, outbound));
        trip
    };
    let passing = (2..5).map(|mmsi| then_moored(inbound(mmsi, mmsi * 70, 300.0, 0.0)));
    let live = &inbound(1, 40 * DAY, 300.0, 0.0)[100..120];
    let said = |history| last_answer(&history, live).arrival.unwrap();
    let in_harbour = said(history((0..6).map(day).chain(passing)));
    let at_the_edge = said(history((0..6).map(day)));
    assert!(ends_near(&in_harbour, (15_300.0, 0.0)) && ends_near(&at_the_edge, (15_300.0, 0.0)));
    assert_eq!((in_harbour.kind, at_the_edge.kind), (ArrivalKind::Stop, ArrivalKind::Exit));
}

#[test]
fn a_stop_that_is_due_lies_within_the_later_circles() {
    // Each stays for 40 minutes, and is then far away within the hour.
    let calling = |mmsi| {
        let mut voyage = then_moored(inbound(mmsi, mmsi * 70, 300.0, 0.0));
        let onward = (1..100).map(|step| (f64::from(step) * 600.0, 0.0));
        voyage.extend(AARHUS.voyage(mmsi, mmsi * 70 + 240, onward));
        voyage
    };
    let answer =
        last_answer(&history((1..9).map(calling)), &inbound(20, 40 * DAY, 300.0, 0.0)[..197]);
    let stop = answer.arrival.unwrap();
    assert!(stop.kind == ArrivalKind::Stop && ends_near(&stop, (0.0, 0.0)), "{stop:?}");
    for forecast in &answer.forecast {
        assert!(
            forecast.position.distance_m(stop.position) <= forecast.radius_m.into(),
            "{forecast:?}"
        );
    }
}

#[test]
fn a_few_long_waits_neither_stretch_the_window_nor_make_the_time_jump() {
    // One voyage in seven creeps about for ten hours before it comes in.
    let voyage = |mmsi| {
        let mut path: Vec<_> = (0..=200)
            .rev()
            .map(|step| (f64::from(step) * 300.0 + f64::from(mmsi * 37 % 300), 0.0))
            .collect();
        let waiting =
            (0..600).map(|minute| (15_000.0, f64::from(minute % 40 - 20_i32).abs() * 55.0));
        path.splice(150..150, waiting.filter(|_| mmsi % 7 == 0));
        then_moored(AARHUS.voyage(mmsi, mmsi * 200, path))
    };
    let engine = Engine::new(history((1..61).map(voyage)).open(), &EngineSettings::default());
    let live = inbound(70, 40 * DAY, 300.0, 0.0);
    let truth = live[200].time.unwrap();
    for answer in &follow(&engine.unwrap(), &live[..120])[10..] {
        let said = answer.arrival.as_ref().unwrap();
        assert!(said.time.seconds_since(truth).abs() < 1800, "{said:?}");
        assert!(
            said.latest.seconds_since(truth) < truth.seconds_since(answer.time) / 2,
            "{said:?}"
        );
    }
}
