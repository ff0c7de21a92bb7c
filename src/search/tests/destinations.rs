//! From declared text to a destination, through the whole engine.

use super::{follow, json};
use crate::Report;
use crate::report::Declared;
use crate::search::{Answer, Engine, EngineSettings, Resolution};
use crate::svti::IndexSettings;
use crate::testing::{Built, Chart};
use crate::track::TrackSettings;

/// The port of Aarhus is at the origin, and the sea is to the east.
const AARHUS: Chart = Chart { origin: (56.15, 10.2167) };

fn declaring(text: &str, mut reports: Vec<Report>) -> Vec<Report> {
    reports[0].destination = Some(Declared::Text(text.into()));
    reports
}

/// From 30 km east to the origin's longitude, `north_m` north of it, then lying there a while.
fn inbound(mmsi: u32, north_m: f64, stay_minutes: usize) -> Vec<Report> {
    let run = (0..=100).rev().map(|step| (f64::from(step) * 300.0, north_m));
    AARHUS.voyage(mmsi, 0, run.chain(vec![(0.0, north_m); stay_minutes]))
}

fn results(history: &[Vec<Report>], live: &[Report]) -> Vec<Answer> {
    let history =
        Built::new(&history.concat(), &TrackSettings::default(), &IndexSettings::default());
    follow(&Engine::new(history.open(), &EngineSettings::default()).unwrap(), live)
}

fn resolution(history: &[Vec<Report>], text: &str) -> Resolution {
    results(history, &declaring(text, inbound(9, 100.0, 0)))[50].resolution
}

#[test]
fn a_port_in_the_historys_waters_comes_from_the_gazetteer() {
    let answer =
        &results(&[inbound(1, 0.0, 0)], &declaring("DEHAM>DKAAR", inbound(9, 100.0, 0)))[50];
    assert!(
        answer.destination.as_ref().unwrap().position.distance_m(AARHUS.at((0.0, 0.0))) < 3000.0
    );
    assert!(answer.matches[0].ttd_m.is_some());
    assert!(json(answer).contains(r#""text":"DEHAM>DKAAR","source":"gazetteer"}"#));
}

#[test]
fn junk_and_far_ports_are_no_destination() {
    let history = [inbound(1, 0.0, 0)];
    assert_eq!(resolution(&history, "FOR ORDERS"), Resolution::Unknown);
    assert_eq!(resolution(&history, "ROTTERDAM"), Resolution::Far);
    assert_eq!(resolution(&history, ""), Resolution::Undeclared);
}

#[test]
fn history_teaches_a_name_when_several_voyages_stop_in_one_place() {
    let voyages = |ends: &[(f64, usize)]| -> Vec<_> {
        (1..)
            .zip(ends)
            .map(|(mmsi, &(north_m, stay))| declaring("Gravel Wharf", inbound(mmsi, north_m, stay)))
            .collect()
    };
    let agreeing = voyages(&[(9000.0, 30), (9200.0, 30), (9400.0, 30)]);
    let answer = &results(&agreeing, &declaring("GRAVEL  WHARF", inbound(9, 100.0, 0)))[50];
    assert_eq!(answer.resolution, Resolution::History);
    assert_eq!(answer.destination.as_ref().unwrap().position, AARHUS.at((0.0, 9200.0)));

    let too_few = voyages(&[(9000.0, 30), (9200.0, 30)]);
    let leaving_coverage = voyages(&[(9000.0, 0), (9200.0, 0), (9400.0, 0)]);
    let split = voyages(&[0.0, 100.0, 200.0, 9000.0, 9100.0, 9200.0].map(|north_m| (north_m, 30)));
    for history in [too_few, leaving_coverage, split] {
        assert_eq!(resolution(&history, "GRAVEL WHARF"), Resolution::Unknown);
    }
}

#[test]
fn the_port_just_left_is_stale() {
    let mut there_and_away = declaring("AARHUS", inbound(9, 0.0, 60));
    there_and_away.extend(AARHUS.voyage(
        9,
        161,
        (1..100).map(|step| (f64::from(step) * 300.0, 0.0)),
    ));
    let answers = results(&[inbound(1, 0.0, 0)], &there_and_away);
    let (arriving, leaving) = answers.split_at(101);
    assert!(arriving.iter().all(|answer| answer.resolution == Resolution::Gazetteer));
    assert!(
        leaving.len() > 90 && leaving.iter().all(|answer| answer.resolution == Resolution::Stale)
    );
}

#[test]
fn declared_text_stays_text_in_a_result() {
    let text = "AARHUS \"\\\n";
    let history: Vec<_> = (1..4).map(|mmsi| declaring(text, inbound(mmsi, 0.0, 30))).collect();
    let answer = &results(&history, &declaring(text, inbound(9, 100.0, 0)))[50];
    let parsed: serde_json::Value = serde_json::from_str(&json(answer)).unwrap();
    assert_eq!(parsed["destination"]["text"], text);
}

#[test]
fn a_call_on_the_way_to_a_far_place_does_not_teach_that_it_is_there() {
    let calling = |text, goes_on: bool| -> Vec<_> {
        let voyage = |mmsi| {
            let mut reports = inbound(mmsi, 9000.0, 60);
            let outbound = (1..100).map(|step| (f64::from(step) * 300.0, 9000.0));
            reports.extend(AARHUS.voyage(mmsi, 161, outbound).into_iter().filter(|_| goes_on));
            declaring(text, reports)
        };
        (1..5).map(voyage).collect()
    };
    assert_eq!(resolution(&calling("GRAVEL WHARF", false), "GRAVEL WHARF"), Resolution::History);
    assert_eq!(resolution(&calling("GRAVEL WHARF", true), "GRAVEL WHARF"), Resolution::Unknown);
    // No voyage is seen to go on, but the gazetteer knows better.
    assert_eq!(resolution(&calling("QUEBEC", false), "QUEBEC"), Resolution::Far);
}
