//! Meetings, with invented vessels on a chart in metres.

use super::*;
use crate::Report;
use crate::events::{Encounter, Event, EventKind};
use crate::search::{Engine, EngineSettings, Memo, Outcome};
use crate::testing::{Built, Chart};
use crate::track::Vessel;

const CHART: Chart = Chart { origin: (50.0, -2.0) };
const DAY: u32 = 1440;

/// It passes a place at minute 30, making so many metres a minute east and north.
fn passing(mmsi: u32, (east, north): (f64, f64), (by_east, by_north): (f64, f64)) -> Vec<Report> {
    let path = (-30..30).map(f64::from).map(|at| (east + at * by_east, north + at * by_north));
    CHART.voyage(mmsi, 100 * DAY, path)
}

fn follow(history: &[Report], live: &[Vec<Report>]) -> (Vec<Event>, Area) {
    let later = Chart::EQUATOR.voyage(999, 300 * DAY, [(0.0, 0.0), (900.0, 0.0), (1800.0, 0.0)]);
    let built = Built::new(&[history, &later].concat(), &Default::default(), &Default::default());
    let engine = Engine::new(built.open(), &EngineSettings::default()).unwrap();
    let rule = MeetingRule::new(&EventSettings::default());
    let mut matcher = engine.matcher();
    let (mut fleet, mut area, mut events) =
        <(foldhash::HashMap<u32, (Vessel, Memo)>, Area, Vec<_>)>::default();
    let mut reports = live.concat();
    reports.sort_by_key(|report| report.time);
    for report in &reports {
        let (vessel, memo) = fleet.entry(report.mmsi).or_default();
        if let Outcome::Answer(answer) = matcher.update(vessel, memo, report).unwrap() {
            area.hear(Paths::of(&engine, answer, &rule).unwrap(), &rule, &mut events);
        }
    }
    (events, area)
}

fn story(history: &[Report], live: &[Vec<Report>]) -> String {
    follow(history, live).0.iter().map(|event| event.kind.label()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_meeting_is_expected_and_met_once_with_its_encounter() {
    use Encounter::*;
    for (velocity, kind) in
        [((-300.0, 0.0), HeadOn), ((0.0, 300.0), Crossing), ((600.0, 0.0), Overtaking)]
    {
        let beside = if kind == Crossing { 0.0 } else { 120.0 };
        let (events, _) = follow(
            &[],
            &[passing(2, (0.0, 0.0), (300.0, 0.0)), passing(1, (0.0, beside), velocity)],
        );
        let [expected, met] = &events[..] else { panic!("{events:?}") };
        let EventKind::MeetingExpected {
            other: 2, eta, meeting, encounter, alongside: false, ..
        } = expected.kind
        else {
            panic!("{expected:?}")
        };
        assert!(
            (eta.earliest..=eta.latest).contains(&met.time)
                && met.time.seconds_since(expected.time) >= 300
        );
        assert!(
            encounter == kind && meeting.distance_m(CHART.at((0.0, 60.0))) < 200.0,
            "{expected:?}"
        );
        assert_eq!(
            met.kind,
            EventKind::Met { other: 2, distance_m: beside as u32, encounter, alongside: false }
        );
    }
}

#[test]
fn a_tug_and_its_tow_are_one_event_and_alongside() {
    let (events, _) = follow(
        &[],
        &[passing(1, (0.0, 0.0), (200.0, 0.0)), passing(2, (150.0, 0.0), (200.0, 0.0))],
    );
    assert!(
        matches!(&events[..], [Event { kind: EventKind::Met { alongside: true, .. }, .. }]),
        "{events:?}"
    );
}

#[test]
fn an_expectation_ends_when_a_vessel_turns_stops_or_falls_silent() {
    let ours = passing(1, (0.0, 0.0), (300.0, 0.0));
    let theirs = passing(2, (0.0, 0.0), (-300.0, 0.0));
    for (north_m, reason) in [(300.0, "unlikely"), (0.0, "silent")] {
        let rest =
            CHART.voyage(2, 100 * DAY + 26, (0..30).map(|at| (1200.0, f64::from(at) * north_m)));
        let (events, _) = follow(&[], &[ours.clone(), theirs[..26].to_vec(), rest]);
        let last = serde_json::to_value(&events[events.len() - 1]).unwrap();
        assert!(
            events.len() == 2 && last["type"] == "withdrawn" && last["reason"] == reason,
            "{events:?}"
        );
    }
}

/// Two channels each turn away just before their straight lines would meet.
#[test]
fn the_history_knows_a_bend_that_a_straight_line_does_not() {
    let bend = |mmsi, minute, side: f64| {
        let path = (-30..30).map(|at| {
            (side * (f64::from(at.min(0)) * 300.0 - 900.0), side * f64::from(at.max(0)) * 300.0)
        });
        CHART.voyage(mmsi, minute, path)
    };
    let history: Vec<_> =
        (10..30).flat_map(|mmsi| bend(mmsi, mmsi * DAY, f64::from(mmsi % 2) * 2.0 - 1.0)).collect();
    let live = [bend(1, 100 * DAY, 1.0), bend(2, 100 * DAY, -1.0)];
    assert_eq!([story(&[], &live), story(&history, &live)], ["expected withdrawn", ""]);
}

#[test]
fn a_flood_at_one_place_is_bounded_and_counted_and_an_anchorage_is_no_work() {
    let crowd = |step_m: f64| {
        let vessel = |mmsi: u32| {
            CHART.voyage(mmsi, 0, (0..3).map(|at| (f64::from(at) * step_m, f64::from(mmsi % 50))))
        };
        follow(&[], &(1..=2000).map(vessel).collect::<Vec<_>>())
    };
    let (events, area) = crowd(10.0);
    assert_eq!((events.len(), area.len(), area.passed_over), (0, 0, 0));
    let (events, area) = crowd(300.0);
    assert!(area.len() == 1024 && area.passed_over > 2000 && events.len() <= 12 * 1024);
}
