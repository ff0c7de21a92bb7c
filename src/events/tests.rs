//! Events, through the whole engine, with invented vessels on a chart in metres.

use serde_json::{Value, json};

use super::*;
use crate::search::{Engine, EngineSettings, Matcher, Memo};
use crate::testing::{Built, Chart, untidy_traffic};
use crate::track::{Fleet, Vessel};
use crate::{NavStatus, Report, Time};

const CHART: Chart = Chart::EQUATOR;
const DAY: u32 = 1440;

fn at(place: (f64, f64)) -> [f64; 2] {
    [CHART.at(place).lon(), CHART.at(place).lat()]
}

fn places(features: &[Value]) -> Places {
    let file = json!({"type": "FeatureCollection", "features": features});
    Places::from_geojson(file.to_string().as_bytes()).unwrap()
}

fn gate(name: &str, from: (f64, f64), to: (f64, f64)) -> Value {
    let geometry = json!({"type": "LineString", "coordinates": [at(from), at(to)]});
    json!({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
}

fn circle(name: &str, centre: (f64, f64), radius_m: f64) -> Value {
    let geometry = json!({"type": "Point", "coordinates": at(centre)});
    json!({"type": "Feature", "properties": {"name": name, "radius_m": radius_m}, "geometry": geometry})
}

/// Gives a place for each minute of sailing at 300 m a minute, from one corner to the next.
fn way(corners: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let leg = |pair: &[(f64, f64)]| {
        let [(x, y), (to_x, to_y)] = [pair[0], pair[1]];
        let steps = ((to_x - x).hypot(to_y - y) / 300.0).round();
        (0..steps as u32).map(move |step| {
            (x + (to_x - x) * f64::from(step) / steps, y + (to_y - y) * f64::from(step) / steps)
        })
    };
    corners.windows(2).flat_map(leg).collect()
}

fn east(from_m: f64, to_m: f64) -> Vec<(f64, f64)> {
    way(&[(from_m, 0.0), (to_m, 0.0)])
}

/// A feed, as `active events` follows it.
struct Watch {
    matcher: Matcher,
    lookout: Lookout,
    fleet: Fleet<MaybeLogbook>,
    events: Vec<Event>,
    /// Each vessel then goes through its stored form before each report.
    restarts: bool,
}

impl Watch {
    /// The history has these voyages, and one in other waters long afterwards.
    fn with_history(features: &[Value], history: &[Report]) -> Self {
        let later = Chart { origin: (30.0, 30.0) }.voyage(999, 300 * DAY, east(0.0, 6000.0));
        let built =
            Built::new(&[history, &later].concat(), &Default::default(), &Default::default());
        let matcher = Engine::new(built.open(), &EngineSettings::default()).unwrap().matcher();
        let lookout = Lookout::new(places(features), &EventSettings::default());
        Self { matcher, lookout, fleet: Fleet::default(), events: Vec::new(), restarts: false }
    }

    fn new(features: &[Value]) -> Self {
        Self::with_history(features, &[])
    }

    fn hear(&mut self, voyages: &[Vec<Report>]) -> &mut Self {
        let Self { matcher, lookout, fleet, events, restarts } = self;
        let mut reports = voyages.concat();
        reports.sort_by_key(|report| report.time);
        for report in &reports {
            let (vessel, logbook) = fleet.hear(report, usize::MAX).unwrap();
            let logbook = logbook.get_or_insert_default();
            if *restarts {
                let mut bytes = Vec::new();
                logbook.store_in(vessel);
                vessel.encode(&mut bytes);
                *vessel = Vessel::decode(&bytes).unwrap();
                **logbook = Logbook::stored_in(vessel).unwrap();
            }
            lookout.update(matcher, vessel, &mut Memo::default(), logbook, report, events).unwrap();
            if let Some(now) = fleet.tick() {
                lookout.advance_fleet(matcher.engine(), now, fleet, events).unwrap();
                fleet.sweep(now, Time(u32::MAX), matcher.engine().expiry_s(), Logbook::is_open);
            }
        }
        self
    }

    /// Gives the events of vessel 1 as JSON.
    fn told(&self) -> Vec<Value> {
        let json = |event: &Event| {
            let mut bytes = Vec::new();
            event.write_json(&mut bytes);
            serde_json::from_slice(&bytes).unwrap()
        };
        self.events.iter().filter(|event| event.mmsi == 1).map(json).collect()
    }

    fn story(&self) -> String {
        let word = |event: &Value| match event["reason"].as_str() {
            Some(reason) => format!("{}:{reason}", event["type"].as_str().unwrap()),
            None => event["type"].as_str().unwrap().into(),
        };
        self.told().iter().map(word).collect::<Vec<_>>().join(" ")
    }

    /// Tells the story with no word of expectations.
    fn deeds(&self) -> String {
        let story = self.story();
        let is_deed = |word: &&str| *word != "expected" && !word.starts_with("withdrawn");
        story.split(' ').filter(is_deed).collect::<Vec<_>>().join(" ")
    }
}

fn minute(time: &Value) -> f64 {
    (serde_json::from_value::<Time>(time.clone()).unwrap().unix() - 1_600_000_000) as f64 / 60.0
}

/// These lie in a row so many metres north of vessel 1, and are heard during some minutes.
fn neighbours(first_mmsi: u32, north_m: f64, minutes: std::ops::Range<u32>) -> Vec<Report> {
    let moored = |mmsi: u32| {
        CHART.voyage(mmsi, minutes.start, minutes.clone().map(move |_| (f64::from(mmsi), north_m)))
    };
    (first_mmsi..first_mmsi + 8).flat_map(moored).collect()
}

#[test]
fn a_ship_that_swings_at_anchor_over_an_edge_makes_one_call_whatever_its_status_says() {
    let swinging = (0..2000)
        .map(|at| (f64::from(at) / 120.0).sin_cos())
        .map(|(y, x)| (300.0 - 300.0 * x, 300.0 * y));
    let path = east(-6000.0, 0.0).into_iter().chain(swinging).chain(east(600.0, 6000.0));
    let mut reports = CHART.voyage(1, 0, path);
    reports.iter_mut().for_each(|report| report.nav_status = Some(NavStatus::MOORED));
    let mut watch = Watch::new(&[circle("Roads", (-1700.0, 0.0), 2000.0)]);
    assert_eq!(watch.hear(&[reports]).deeds(), "entered stopped departed left");
    let departed = watch.told().into_iter().find(|it| it["type"] == "departed").unwrap();
    assert_eq!((&departed["anchored"], &departed["place"]), (&json!(true), &json!("Roads")));
}

#[test]
fn a_ship_that_switches_off_at_the_berth_for_a_week_makes_one_call_and_is_not_silent() {
    let mut arriving = CHART.voyage(1, 0, east(-6000.0, 0.0).into_iter().chain([(0.0, 0.0); 40]));
    arriving.iter_mut().for_each(|report| report.nav_status = Some(NavStatus::MOORED));
    let leaving = CHART.voyage(1, 7 * DAY, [(0.0, 0.0); 5].into_iter().chain(east(0.0, 6000.0)));
    let others = [0, 2, 4].map(|day| neighbours(10, 900.0, day * DAY..day * DAY + 100)).concat();
    let mut watch = Watch::new(&[]);
    assert_eq!(watch.hear(&[arriving, others, leaving]).story(), "stopped departed");
    let [stopped, departed] = &watch.told()[..] else { unreachable!() };
    assert_eq!(
        (minute(&stopped["time"]), minute(&stopped["known_at"]), &stopped["anchored"]),
        (20.0, 40.0, &json!(false))
    );
    assert_eq!(departed["duration_s"], (7 * DAY + 5 - 20) * 60);
}

#[test]
fn a_vessel_moored_on_a_line_does_not_flap_and_one_wild_fix_enters_nothing() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let features =
        [gate("Gate", (0.0, -900.0), (0.0, 900.0)), circle("Zone", (0.0, 5000.0), 300.0)];
    let jitter: Vec<_> = (0..300).map(|_| (rng.f64() * 20.0 - 10.0, 0.0)).collect();
    let path = east(-3000.0, 0.0).into_iter().chain(jitter).chain(east(0.0, 3000.0));
    assert_eq!(
        Watch::new(&features).hear(&[CHART.voyage(1, 0, path)]).deeds().matches("crossed").count(),
        1
    );

    for (mut path, wild) in
        [(way(&[(-3000.0, 4200.0), (3000.0, 4200.0)]), 10), (vec![(0.0, 4200.0); 15], 7)]
    {
        path[wild] = (0.0, 5000.0);
        assert_eq!(Watch::new(&features).hear(&[CHART.voyage(1, 0, path)]).deeds(), "");
    }
}

#[test]
fn a_fast_vessel_goes_through_a_small_zone_between_two_reports() {
    let mut watch = Watch::new(&[circle("Buoy", (150.0, 0.0), 50.0)]);
    assert_eq!(watch.hear(&[CHART.voyage(1, 0, east(-3000.0, 3000.0))]).deeds(), "entered left");
    assert_eq!(watch.told().pop().unwrap()["duration_s"], 20);
}

#[test]
fn with_no_history_a_straight_line_is_expected_once_and_less_surely_than_a_usual_way() {
    let features = [gate("Ahead", (30_150.0, -900.0), (30_150.0, 900.0))];
    let live = [CHART.voyage(1, 100 * DAY, east(0.0, 33_000.0))];
    let history: Vec<_> =
        (2..14).flat_map(|mmsi| CHART.voyage(mmsi, mmsi * DAY, east(0.0, 40_000.0))).collect();
    let [alone, guided] =
        [Watch::new(&features), Watch::with_history(&features, &history)].map(|mut watch| {
            assert_eq!(watch.hear(&live).story(), "expected crossed");
            let [expected, crossed] = &watch.told()[..] else { unreachable!() };
            assert!(
                (minute(&expected["eta"]["time"]) - minute(&crossed["time"])).abs() < 2.0,
                "{expected}"
            );
            assert_eq!(
                (minute(&crossed["time"]) % f64::from(DAY), &crossed["direction"]),
                (100.5, &json!("eastbound"))
            );
            (minute(&expected["time"]), expected["probability"].as_f64().unwrap())
        });
    assert!(guided.0 + 30.0 < alone.0 && guided.1 > alone.1, "{guided:?} and {alone:?}");
}

#[test]
fn an_expectation_follows_the_history_round_a_bend_and_always_ends() {
    let features = [gate("Bend", (19_000.0, 15_150.0), (21_000.0, 15_150.0))];
    let usual = way(&[(0.0, 0.0), (20_100.0, 0.0), (20_100.0, 21_000.0)]);
    let history: Vec<_> =
        (2..14).flat_map(|mmsi| CHART.voyage(mmsi, mmsi * DAY, usual.clone())).collect();
    let start = 100 * DAY;
    let story = |path: Vec<_>, others| {
        Watch::with_history(&features, &history)
            .hear(&[CHART.voyage(1, start, path), others])
            .story()
    };
    assert_eq!(
        story(usual.clone(), vec![]).replace("expected expected", "expected"),
        "expected crossed"
    );
    assert!(story(east(0.0, 40_000.0), vec![]).contains("withdrawn:unlikely"));
    let anchoring = [&usual[..30], &[usual[30]; 30]].concat();
    assert!(story(anchoring, vec![]).ends_with("stopped withdrawn:stopped"));
    let others = neighbours(10, 900.0, start..start + 200);
    assert_eq!(story(usual[..30].to_vec(), others), "expected silent withdrawn:silent");

    let mut watch =
        Watch::with_history(&[features[0].clone(), circle("Sea", (0.0, 0.0), 50_000.0)], &history);
    let live = CHART.voyage(1, start, usual);
    watch.hear(&[live[..30].to_vec()]).lookout =
        Lookout::new(places(&[circle("New", (0.0, 0.0), 90_000.0)]), &EventSettings::default());
    let story = watch.hear(&[live[30..].to_vec()]).story();
    assert!(story.ends_with("withdrawn:place_removed left:place_removed entered"), "{story}");
}

#[test]
fn a_vessel_is_silent_only_if_its_neighbours_and_the_feed_are_not() {
    let path = east(0.0, 36_000.0);
    let ship =
        [CHART.voyage(1, 0, path[..30].to_vec()), CHART.voyage(1, 100, path[100..].to_vec())]
            .concat();
    let heard = |first_mmsi, north_m, has_break: bool| {
        [
            neighbours(first_mmsi, north_m, 0..30),
            neighbours(first_mmsi, north_m, if has_break { 80..120 } else { 30..120 }),
        ]
        .concat()
    };
    let story = |near_breaks, far_breaks| {
        let far = [heard(100, 300_000.0, far_breaks), heard(200, 300_000.0, far_breaks)].concat();
        Watch::new(&[]).hear(&[ship.clone(), heard(10, 900.0, near_breaks), far]).story()
    };
    assert_eq!(
        [story(false, false), story(true, false), story(true, true)],
        ["silent heard_again", "", ""]
    );
}

#[test]
fn a_silence_says_whether_past_voyages_were_lost_there() {
    let often_lost = |coverage_m| {
        let history: Vec<_> =
            (2..9).flat_map(|mmsi| CHART.voyage(mmsi, mmsi * DAY, east(0.0, coverage_m))).collect();
        let start = 100 * DAY;
        let live =
            [CHART.voyage(1, start, east(0.0, 9000.0)), neighbours(10, 900.0, start..start + 90)];
        Watch::with_history(&[], &history).hear(&live).told()[0]["often_lost"].clone()
    };
    assert_eq!(
        [9000.0, 40_000.0, 1500.0].map(often_lost),
        [json!(true), json!(false), Value::Null]
    );
}

#[test]
fn a_vessel_against_the_traffic_is_unusual_until_it_turns() {
    let history: Vec<_> =
        (2..40).flat_map(|mmsi| CHART.voyage(mmsi, mmsi * DAY, east(0.0, 20_000.0))).collect();
    let live = CHART.voyage(1, 100 * DAY, way(&[(15_000.0, 0.0), (9000.0, 0.0), (15_000.0, 0.0)]));
    let story = Watch::with_history(&[], &history).hear(&[live]).story();
    assert_eq!(story, "unusual:against_traffic usual_again:against_traffic");
}

/// The fixture has the vessel twice: at minute 40, and at minute 120.
#[test]
fn a_stored_logbook_goes_on_where_it_was() {
    let features = [
        gate("Gate", (15_000.0, -900.0), (15_000.0, 900.0)),
        circle("Port", (21_000.0, 0.0), 2000.0),
    ];
    let path = [east(0.0, 21_000.0), vec![(21_000.0, 0.0); 80], east(21_000.0, 27_000.0)].concat();
    let voyage = CHART.voyage(1, 100 * DAY, path);
    let file = include_bytes!("../../tests/fixtures/vessels-v3.bin");
    let [expected, in_port]: [&[u8]; 2] = postcard::from_bytes(file).unwrap();
    for (bytes, minute, deeds) in
        [(expected, 40, "crossed entered stopped departed left"), (in_port, 120, "departed left")]
    {
        let mut watch = Watch::new(&features);
        let (vessel, logbook) = watch.fleet.hear(&voyage[minute], usize::MAX).unwrap();
        *vessel = Vessel::decode(bytes).unwrap();
        let stored = logbook.insert(Logbook::stored_in(vessel).unwrap().into());
        assert_eq!(stored.expectations.standing().count() > 0, minute == 40);
        assert_eq!(watch.hear(&[voyage[minute..].to_vec()]).deeds(), deeds);
    }
}

#[test]
fn in_untidy_traffic_restarts_change_nothing_and_all_that_begins_ends() {
    let features = [
        gate("A", (0.0, -4000.0), (0.0, 4000.0)),
        circle("B", (1000.0, 0.0), 1500.0),
        circle("C", (-900.0, 900.0), 200.0),
    ];
    for seed in 0..3 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let history = untidy_traffic(rng, 6, 12);
        let mut live = untidy_traffic(rng, 5, 25);
        live.iter_mut().for_each(|report| report.mmsi += 100);
        let [steady, restarted] = [false, true].map(|restarts| {
            let mut watch = Watch { restarts, ..Watch::with_history(&features, &history) };
            watch.hear(&[live.clone(), neighbours(10, 1e6, 200 * DAY..200 * DAY + 30)]);
            watch.events
        });
        assert!(steady == restarted && steady.len() > 100, "seed {seed}: {} events", steady.len());
        let mut open = std::collections::BTreeSet::new();
        for Event { kind, mmsi, .. } in steady.iter().filter(|event| event.mmsi > 100) {
            let key = |what| (mmsi, what, kind.place().filter(|_| what != "call"));
            let is_in_order = match kind {
                EventKind::Stopped(_) => open.insert(key("call")),
                EventKind::Departed { .. } => open.remove(&key("call")),
                EventKind::Expected { .. } => {
                    open.insert(key("expected"));
                    true
                }
                EventKind::Withdrawn { .. } => open.remove(&key("expected")),
                EventKind::Crossed { .. } => {
                    open.remove(&key("expected"));
                    true
                }
                EventKind::Entered { .. } => {
                    open.remove(&key("expected"));
                    open.insert(key("inside"))
                }
                EventKind::Left { .. } => open.remove(&key("inside")),
                _ => true,
            };
            assert!(is_in_order, "seed {seed}: {kind:?} of {mmsi}");
        }
        assert!(open.is_empty(), "seed {seed}: {open:?}");
        let ids: std::collections::BTreeSet<_> = steady.iter().map(Event::id).collect();
        assert_eq!(ids.len(), steady.len());
    }
}
