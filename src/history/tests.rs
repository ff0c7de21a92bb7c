//! A history that grows from events is judged against one build from the same reports.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::{EventRecord, events_of, record};
use crate::search::{Engine, EngineSettings, Memo, Outcome};
use crate::svti::{Builder, Growth, IndexSettings, Snapshot, TrajectoryId};
use crate::testing::{Built, Chart, points_of, untidy_traffic};
use crate::track::{Retention, TrackSettings, Vessel};
use crate::{Report, Time};

fn index() -> IndexSettings {
    IndexSettings { max_trajectory_points: 40, ..IndexSettings::default() }
}

/// The history topic's records for these reports, one for each ten.
fn records(reports: &[Report]) -> Vec<Vec<u8>> {
    let rule = TrackSettings::default();
    let keep = Retention { points: 32, expiry_s: 6 * 3600 };
    let mut vessels = HashMap::<u32, Vessel>::new();
    let record_of = |reports: &[Report]| {
        let mut record = EventRecord::new("active");
        for report in reports {
            let vessel = vessels.entry(report.mmsi).or_default();
            let effect = vessel.hear(report, &rule, keep);
            events_of(effect, vessel).for_each(|event| record.push(report.vessel(), event));
        }
        record.bytes().to_vec()
    };
    reports.chunks(10).map(record_of).collect()
}

fn grow(path: &Path, records: &[Vec<u8>], max_points: Option<u64>) -> Snapshot {
    let mut builder = Builder::new(path, &TrackSettings::default(), &index()).unwrap();
    if path.exists() {
        builder.add_snapshot(&Snapshot::open(path).unwrap()).unwrap();
    }
    let events = records.iter().flat_map(|bytes| record::decode(bytes).unwrap().events);
    events.for_each(|(mmsi, event)| builder.add_event(mmsi, event));
    builder.set_growth(Growth { max_points, ..Growth::default() }, Time::default());
    builder.finish(|_| {}).unwrap();
    Snapshot::open(path).unwrap()
}

/// A history grown in steps from each of these shares of the topic in turn, and one built at once.
fn grown_and_built(seed: u64, percents: &[usize]) -> (Snapshot, Snapshot) {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let folder = tempfile::tempdir().unwrap();
    let reports = untidy_traffic(rng, 8, 30);
    let path = folder.path().join("history.svti");
    let records = records(&reports);
    for percent in percents {
        let mut rest = &records[..records.len() * percent / 100];
        while !rest.is_empty() {
            grow(&path, rest.split_off(..rng.usize(1..60).min(rest.len())).unwrap(), None);
        }
    }
    (Snapshot::open(&path).unwrap(), Built::new(&reports, &Default::default(), &index()).open())
}

#[test]
fn reading_the_topic_again_loses_no_point_and_adds_none_twice() {
    let flat = |snapshot| {
        let voyages = points_of(snapshot).into_iter();
        let points =
            voyages.flat_map(|(mmsi, points)| points.into_iter().map(move |it| (mmsi, it.0)));
        points.collect::<Vec<_>>()
    };
    let (grown, built) = grown_and_built(1, &[50, 100]);
    let grown = flat(&grown);
    let built = flat(&built);
    assert!(grown.is_sorted_by(|a, b| a < b));
    assert!(built.iter().all(|point| grown.binary_search(point).is_ok()));
}

#[test]
fn growing_in_steps_gives_the_voyages_of_one_build() {
    for seed in 0..6 {
        let (grown, built) = grown_and_built(seed, &[100]);
        assert!(points_of(&grown) == points_of(&built), "seed {seed}");
        for (id, (mmsi, _)) in (0..).map(TrajectoryId).zip(points_of(&built)) {
            let [ours, theirs] = [&grown, &built].map(|it| {
                (it.ending(id).unwrap(), it.bound_for(id).unwrap(), it.vessel(mmsi).unwrap())
            });
            assert_eq!(ours, theirs, "seed {seed}, {id:?}");
        }
    }
}

fn passage(mmsi: u32, start_minute: u32) -> Vec<Report> {
    Chart::EQUATOR.voyage(mmsi, start_minute, (0..30).map(|step| (f64::from(step) * 300.0, 0.0)))
}

#[test]
fn a_wrong_date_does_not_keep_voyages_from_beginning() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("history.svti");
    grow(&path, &records(&[2, 3, 4].map(|mmsi| passage(mmsi, 600_000)).concat()), None);
    // Each rebuild sees too little of it to tell that it goes somewhere.
    let slow = Chart::EQUATOR.voyage(1, 0, (0..30).map(|step| (f64::from(step) * 105.0, 0.0)));
    records(&slow).chunks(1).for_each(|record| drop(grow(&path, record, None)));
    assert_eq!(Snapshot::open(path).unwrap().info().points, 120);
}

#[test]
fn no_voyage_is_drawn_across_records_that_were_lost_for_long() {
    let folder = tempfile::tempdir().unwrap();
    let path = (0..200).map(|step| (f64::from(step) * 300.0, 0.0));
    let mut records = records(&Chart::EQUATOR.voyage(1, 0, path));
    records.drain(2..18);
    let grown = grow(&folder.path().join("history.svti"), &records, None);
    assert_eq!(points_of(&grown).iter().map(|it| it.1.len()).collect::<Vec<_>>(), [20, 20]);
}

#[test]
fn a_vessel_is_matched_with_its_earlier_voyages_and_never_with_the_one_that_it_is_on() {
    let folder = tempfile::tempdir().unwrap();
    let yesterday = passage(1, 0);
    // Today it sails out and back, so it passes its own points long after they have left its
    // track. On the way back it is unheard for two hours.
    let leg = |steps: &mut dyn Iterator<Item = i32>, minute| {
        Chart::EQUATOR.voyage(1, minute, steps.map(|step| (f64::from(step) * 300.0, 0.0)))
    };
    let today =
        [leg(&mut (0..100), 1440), leg(&mut (50..99).rev(), 1540), leg(&mut (0..40).rev(), 1710)]
            .concat();
    let records = records(&[&yesterday[..], &today[..20]].concat());
    let mut settings = EngineSettings::default();
    settings.search.max_course_diff_deg = 180.0;
    let matched_times = |max_points| {
        let grown = grow(&folder.path().join("history.svti"), &records, max_points);
        let mut matcher = Engine::new(grown, &settings).unwrap().matcher();
        let mut vessel = Vessel::default();
        let mut memo = Memo::default();
        let mut times = BTreeSet::new();
        for report in &today {
            let outcome = matcher.update(&mut vessel, &mut memo, report).unwrap();
            let Outcome::Answer(answer) = outcome else { panic!("it is kept") };
            times.extend(answer.matches.iter().map(|found| Some(found.pivot.time)));
        }
        times
    };
    assert!(matched_times(None).into_iter().eq(yesterday.iter().map(|report| report.time)));
    // This budget has room for today's voyage alone.
    assert_eq!(matched_times(Some(20)).len(), 0);
}
