//! Unusual vessels, through the whole engine.

use super::{engine, follow, json};
use crate::Report;
use crate::search::{Memo, Outcome, SearchSettings, Unusual};
use crate::testing::{Built, Chart};
use crate::track::Vessel;

const CHART: Chart = Chart { origin: (48.0, -6.0) };

/// East at 300 m a minute, this far north at each minute.
fn eastbound(mmsi: u32, north_m: impl Fn(u32) -> f64) -> Vec<Report> {
    CHART.voyage(mmsi, 0, (0..100).map(|minute| (f64::from(minute) * 300.0, north_m(minute))))
}

/// A route 400 m wide that so many vessels have sailed, all of them east.
fn route(vessels: u32) -> Built {
    let voyage = |mmsi| eastbound(mmsi, |_| f64::from(mmsi) * -400.0 / f64::from(vessels));
    Built::whole(&(1..=vessels).flat_map(voyage).collect::<Vec<_>>())
}

/// A letter for each result: `o` for off route, `a` for against traffic, and a dot for neither.
fn alarms(history: &Built, settings: SearchSettings, live: &[Report]) -> String {
    let letter = |unusual| match unusual {
        Some(Unusual::OffRoute) => 'o',
        Some(Unusual::AgainstTraffic) => 'a',
        None => '.',
    };
    follow(&engine(history, settings), live).iter().map(|answer| letter(answer.unusual)).collect()
}

/// It is 2 km off the route from minute 20 to 39, but for one fix back on it.
fn straying() -> Vec<Report> {
    eastbound(900, |minute| if (20..40).contains(&minute) && minute != 30 { 2000.0 } else { 0.0 })
}

#[test]
fn leaving_a_well_travelled_route_raises_one_steady_alarm_whatever_the_search_settings() {
    let expected = [".".repeat(22), "o".repeat(21), ".".repeat(57)].concat();
    let paper = SearchSettings { k: 50, max_course_diff_deg: 180.0, ..SearchSettings::default() };
    let few = SearchSettings { k: 1, candidate_rate: 1, ..SearchSettings::default() };
    let history = route(40);
    for settings in [SearchSettings::default(), paper, few] {
        assert_eq!(alarms(&history, settings, &straying()), expected);
    }
}

#[test]
fn empty_sea_is_no_news() {
    assert_eq!(alarms(&route(5), SearchSettings::default(), &straying()), ".".repeat(100));
    let far_out = eastbound(900, |_| 15_000.0);
    assert_eq!(alarms(&route(40), SearchSettings::default(), &far_out), ".".repeat(100));
}

#[test]
fn sailing_a_one_way_route_backwards_is_against_traffic_despite_a_stray_precedent() {
    let westbound =
        |mmsi| CHART.voyage(mmsi, 0, (0..100).rev().map(|step| (f64::from(step) * 300.0, 0.0)));
    let mut reports: Vec<_> =
        (1..=200).flat_map(|mmsi| eastbound(mmsi, |_| f64::from(mmsi) * -2.0)).collect();
    reports.extend(westbound(500));
    let answers =
        follow(&engine(&Built::whole(&reports), SearchSettings::default()), &westbound(900));
    assert!(answers[3..].iter().all(|answer| answer.unusual == Some(Unusual::AgainstTraffic)));
    assert!(
        !answers[50].against_traffic
            && json(&answers[50]).contains(r#""unusual":"against_traffic""#)
    );
}

#[test]
fn the_alarm_does_not_depend_on_the_cache() {
    let engine = engine(&route(40), SearchSettings::default());
    let live = straying();
    let mut matcher = engine.matcher();
    let mut vessel = Vessel::default();
    for (report, warm) in live.iter().zip(follow(&engine, &live)) {
        let Ok(Outcome::Answer(cold)) = matcher.update(&mut vessel, &mut Memo::default(), report)
        else {
            panic!("every report is kept")
        };
        assert_eq!(json(cold), json(&warm));
    }
}
