use super::*;
use crate::gazetteer::Gazetteer;
use crate::svti::{Checked, IndexSettings};
use crate::testing::{Built, Chart};
use crate::{Declared, Report, Time};

/// This is open sea, so the only ports there are those of `PORTS`.
const CHART: Chart = Chart { origin: (-40.0, -120.0) };
const PORTS: [(&str, (f64, f64)); 5] = [
    ("Westhaven", WEST),
    ("Easthaven", EAST),
    ("Midhaven", MIDDLE),
    ("Twinport", (0.0, 50e3)),
    ("Twinport", (60e3, 50e3)),
];
const WEST: (f64, f64) = (0.0, 0.0);
const EAST: (f64, f64) = (60e3, 0.0);
const MIDDLE: (f64, f64) = (30e3, -1500.0);
const STEP_M: f64 = 300.0;

/// Writes one vessel's reports, one a minute.
struct Log {
    mmsi: u32,
    minute: u32,
    place: (f64, f64),
    reports: Vec<Report>,
}

impl Log {
    fn new(mmsi: u32, place: (f64, f64)) -> Self {
        Self { mmsi, minute: mmsi * 600, place, reports: Vec::new() }.lies(1)
    }

    fn report(&mut self) {
        self.reports.extend(CHART.voyage(self.mmsi, self.minute, [self.place]));
        self.minute += 1;
    }

    fn lies(mut self, minutes: u32) -> Self {
        (0..minutes).for_each(|_| self.report());
        self
    }

    fn sails(mut self, to: (f64, f64)) -> Self {
        let from = self.place;
        let steps = ((to.0 - from.0).hypot(to.1 - from.1) / STEP_M).ceil();
        for share in (1..=steps as u32).map(|step| f64::from(step) / steps) {
            self.place = (from.0 + (to.0 - from.0) * share, from.1 + (to.1 - from.1) * share);
            self.report();
        }
        self
    }

    fn sails_unheard(self, to: (f64, f64)) -> Self {
        let heard = self.reports.len();
        let mut log = self.sails(to);
        log.reports.truncate(heard);
        log
    }

    fn named(mut self, ship_type: u8, name: &str) -> Self {
        let first = &mut self.reports[0];
        (first.ship_type, first.name) = (Some(ship_type), Some(name.into()));
        self
    }

    fn declares(mut self, text: &str) -> Self {
        self.reports.last_mut().unwrap().destination = Some(Declared::Text(text.into()));
        self
    }
}

fn with_voyages(logs: impl IntoIterator<Item = Log>, check: impl FnOnce(&Voyages)) {
    let reports: Vec<_> = logs.into_iter().flat_map(|log| log.reports).collect();
    let index = IndexSettings { max_trajectory_points: 128, ..IndexSettings::default() };
    let built = Built::new(&reports, &Default::default(), &index);
    let rows = PORTS.map(|(name, place)| {
        format!("{name},{},{}\n", CHART.at(place).lat(), CHART.at(place).lon())
    });
    let ports = built.path.with_file_name("ports.csv");
    std::fs::write(&ports, format!("name,lat,lon\n{}", rows.concat())).unwrap();
    let gazetteer = Gazetteer::new(Some(&ports)).unwrap();
    let snapshot = built.open();
    let ends = voyage_ends(&snapshot).unwrap();
    check(&Voyages::new(&snapshot, Checked::in_memory(&ends), Some(&gazetteer)).unwrap());
}

fn route(voyages: &Voyages, from: &str, to: &str) -> Result<Route, QueryError> {
    voyages.route(&voyages.waypoint(from)?, &voyages.waypoint(to)?, &Selection::default())
}

fn spot(place: (f64, f64)) -> String {
    format!("{},{}", CHART.at(place).lat(), CHART.at(place).lon())
}

fn minutes(seconds: u32) -> u32 {
    (seconds + 30) / 60
}

#[test]
fn a_voyage_runs_from_stop_to_stop_across_gaps_and_cuts() {
    let tanker = Log::new(1, (0.0, 21e3))
        .named(84, "GRAVEL MAID")
        .sails(WEST)
        .lies(60)
        .declares("easthaven");
    let tanker = tanker.sails((6e3, 0.0)).sails_unheard((45e3, 0.0)).sails(EAST).lies(90);
    let passer = Log::new(3, (0.0, 30e3)).sails((60e3, 30e3));
    with_voyages([tanker.sails((60e3, 20e3)), passer], |voyages| {
        let all = voyages.list(None, None, &Selection::default()).unwrap();
        let ends = all.iter().map(|it| [it.from, it.to].map(|end| (end.kind.label(), end.port)));
        let [west, east] = ["Westhaven", "Easthaven"].map(|port| ("stop", Some(port)));
        let [edge, cut_off] = [("edge", None), ("cut_off", None)];
        let expected = [[cut_off, west], [west, east], [east, edge], [edge, cut_off]];
        assert_eq!(ends.collect::<Vec<_>>(), expected);

        let first = &all[1];
        assert_eq!(
            (first.name, first.ship_type, first.destination),
            (Some("GRAVEL MAID"), Some(84), Some("EASTHAVEN"))
        );
        assert_eq!((minutes(first.duration_s()), (first.length_m / STEP_M).round()), (199, 199.0));
        assert_eq!(first.mean_speed_kn().map(|knots| (knots * 10.0).round()), Some(97.0));
        assert_eq!(
            [first.trajectories.len(), all[3].trajectories.len(), all[3].points().count()],
            [2, 2, 201]
        );
    });
}

#[test]
fn voyages_are_chosen_by_place_type_vessel_and_time() {
    let shuttle = |mmsi| Log::new(mmsi, WEST).lies(30).sails(EAST).lies(30).sails(WEST).lies(30);
    with_voyages([shuttle(1).named(84, "A"), shuttle(2).named(70, "B"), shuttle(3)], |voyages| {
        let chosen = |from: Option<&str>, to: Option<&str>, selection: Selection| {
            let [from, to] =
                [from, to].map(|name| name.map(|name| voyages.waypoint(name).unwrap()));
            let found = voyages.list(from.as_ref(), to.as_ref(), &selection).unwrap();
            found
                .iter()
                .map(|it| format!("{}{:.1}", it.mmsi, it.to.port.unwrap()))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let all = Selection::default;
        let types = |text: &str| Selection { ship_types: vec![text.parse().unwrap()], ..all() };
        assert_eq!(chosen(Some("westhaven"), None, all()), "1E 2E 3E");
        assert_eq!(chosen(None, Some(&spot(WEST)), types("Tankers")), "1W");
        assert_eq!(chosen(Some("Midhaven"), None, all()), "");
        assert_eq!(chosen(None, None, types("70-84")), "1E 1W 2E 2W");
        assert_eq!(chosen(None, None, Selection { mmsis: vec![3], ..all() }), "3E 3W");
        let left = |index: usize| Some(voyages.list(None, None, &all()).unwrap()[index].from.time);
        assert_eq!(
            chosen(None, None, Selection { since: left(1), until: left(3), ..all() }),
            "1W 2E"
        );
    });
    assert!(
        ["", "0", "89-80", "256", "boat"].iter().all(|text| text.parse::<ShipTypes>().is_err())
    );
}

#[test]
fn distinct_ways_come_apart_and_a_stray_is_no_way() {
    let by = |mmsi: u32, north_m: f64| {
        let corner = (30e3, north_m + f64::from(mmsi % 5) * 200.0);
        Log::new(mmsi, WEST).lies(30).sails(corner).sails(EAST).lies(30)
    };
    let northern = (1..=4).map(|mmsi| by(mmsi, 15e3));
    let southern = (5..=12).map(|mmsi| by(mmsi, -9e3));
    let unheard =
        Log::new(14, WEST).sails((3e3, -900.0)).sails_unheard((30e3, -8600.0)).sails(EAST);
    with_voyages(northern.chain(southern).chain([by(13, -40e3), unheard]), |voyages| {
        let route = route(voyages, "Westhaven", "Easthaven").unwrap();
        let counts: Vec<_> = route.ways.iter().map(|way| way.voyages).collect();
        assert_eq!((route.voyages, &counts[..]), (14, &[9, 4][..]));
        for (way, north_m) in route.ways.iter().zip([-8600.0, 15_500.0]) {
            let length_m = 2.0 * f64::hypot(30e3, north_m);
            assert!((way.length_m / length_m - 1.0).abs() < 0.02, "{}", way.length_m);
            assert!(minutes(way.duration_s.median).abs_diff((length_m / STEP_M) as u32) <= 2);
            assert!(way.line.windows(2).all(|step| step[0].distance_m(step[1]) < STEP_M + 1.0));
            let sailed = voyages
                .list(None, None, &Selection { mmsis: vec![way.mmsi], ..Default::default() })
                .unwrap();
            assert!(sailed[0].points().map(|(_, at)| at).eq(way.line.iter().copied()));
        }
    });
}

#[test]
fn the_line_through_a_gap_is_no_way_and_a_long_silence_under_way_cuts_nothing() {
    let round = |log: Log| log.sails((0.0, 60e3)).sails((60e3, 60e3)).sails(EAST);
    let silent = |mmsi| {
        let log = Log::new(mmsi, WEST).sails((0.0, 21e3)).sails_unheard((0.0, 60e3));
        log.sails_unheard((60e3, 60e3)).sails_unheard((60e3, 50e3)).sails(EAST)
    };
    // This one was away for long enough to have called anywhere.
    let away = Log::new(5, WEST).sails((0.0, 20e3)).sails_unheard((0.0, 150e3));
    let away = away.sails_unheard((60e3, 20e3)).sails(EAST);
    with_voyages([round(Log::new(1, WEST)), silent(2), silent(3), away], |voyages| {
        let route = route(voyages, "Westhaven", "Easthaven").unwrap();
        let ways: Vec<_> = route.ways.iter().map(|way| (way.voyages, way.mmsi)).collect();
        assert_eq!((route.voyages, &ways[..]), (3, &[(3, 1)][..]));
    });
}

#[test]
fn a_stop_counts_where_the_vessel_lay_though_its_voyages_end_short_of_there() {
    let log = Log::new(1, EAST).sails(WEST).lies(600).sails(EAST).lies(30);
    with_voyages([log], |voyages| {
        let berth = format!("{},100", spot(WEST));
        assert_eq!(
            minutes(route(voyages, &berth, "Easthaven").unwrap().ways[0].duration_s.median),
            199
        );
        let berth = voyages.waypoint(&berth).unwrap();
        assert_eq!(voyages.list(Some(&berth), None, &Selection::default()).unwrap().len(), 1);
    });
}

#[test]
fn a_wait_does_not_cut_a_passage_and_a_call_does() {
    let by = |mmsi, halt, minutes| {
        Log::new(mmsi, WEST).lies(30).sails(halt).lies(minutes).sails(EAST).lies(30)
    };
    let callers = (2..=4).map(|mmsi| by(mmsi, MIDDLE, 600));
    with_voyages(callers.chain([by(1, (30e3, 0.0), 600)]), |voyages| {
        let route = route(voyages, "Westhaven", "Easthaven").unwrap();
        assert_eq!((route.voyages, route.ways[0].mmsi), (1, 1));
        assert_eq!(minutes(route.ways[0].duration_s.median), 799);
    });
}

#[test]
fn a_passage_runs_from_the_last_departure_to_the_first_arrival() {
    let ferry =
        (0..4).fold(Log::new(1, WEST), |log, _| log.lies(10).sails(EAST).lies(15).sails(WEST));
    let trial =
        Log::new(9, WEST).lies(30).sails((0.0, 20e3)).sails(WEST).lies(300).sails(EAST).lies(300);
    with_voyages([ferry, trial.sails((60e3, 1500.0)).lies(30)], |voyages| {
        let way = &route(voyages, "Westhaven", "Easthaven").unwrap().ways[0];
        let Spread { p10, p90, .. } = way.duration_s;
        assert!(
            way.voyages == 5 && minutes(p10) >= 199 && minutes(p90) <= 210,
            "{:?}",
            way.duration_s
        );
    });
}

#[test]
fn a_vessel_that_only_passes_counts_from_where_it_comes_nearest() {
    let passer = Log::new(1, (-20e3, 10e3)).sails((80e3, 10e3));
    with_voyages([passer], |voyages| {
        let [from, to] = [spot((100.0, 11e3)), spot((45_100.0, 9e3))];
        let found = route(voyages, &from, &to).unwrap();
        assert_eq!(
            (minutes(found.ways[0].duration_s.median), (found.ways[0].length_m / 100.0).round()),
            (150, 450.0)
        );
        let arrival = &found.to_geojson(Some(Time(0)))["features"][0]["properties"]["arrival"];
        assert_eq!(arrival["time"], Time(found.ways[0].duration_s.median).to_string());

        assert!(matches!(route(voyages, &to, &from), Err(QueryError::NoVoyage(_))));
        assert!(matches!(
            route(voyages, &format!("{from},900"), &to),
            Err(QueryError::NoVoyage(_))
        ));
        let [from, to] = [from, to].map(|text| voyages.waypoint(&text).unwrap());
        let refused = voyages.route_within(&from, &to, &Selection::default(), 300);
        assert!(
            matches!(refused, Err(QueryError::TooLarge { points: 335, limit: 300 })),
            "{refused:?}"
        );
    });
}

#[test]
fn a_question_with_no_answer_is_told_what_is_near() {
    let eastbound = Log::new(1, WEST).lies(30).sails(EAST).lies(30);
    let twins = Log::new(2, PORTS[3].1).lies(30).sails(PORTS[4].1).lies(30);
    with_voyages([eastbound, twins], |voyages| {
        let says = |from: &str, to: &str, words: &str| {
            let message = route(voyages, from, to).unwrap_err().to_string();
            assert!(message.contains(words), "{message}");
        };
        says(
            "Twinport",
            "Easthaven",
            "may be Twinport at -39.55,-120.00 or Twinport at -39.55,-119.30",
        );
        says("Westhaven", "Esthaven", "most often end at Easthaven, Twinport");
        says("Westhaven", "DEHAM", "no voyage comes near Hamburg (DEHAM)");
        says("Westhaven", &spot((60e3, -20e3)), "near \"Westhaven\" most often go to Easthaven");
        says("Westhaven", &spot((60e3, -20e3)), "There is traffic 20.0 km from");
        says("Westhaven", "WESTHAVEN", "two places");
        for text in ["91,0", "1,2,3,4", "1,2,0", "nan,nan", "7"] {
            says(text, "Easthaven", "is no position");
        }
    });
}
