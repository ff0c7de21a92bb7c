use std::fs;

use bytemuck::bytes_of;
use fastrand::Rng;

use super::format::{ALIGN, BLOCK_BYTES, Header, block_checksum};
use super::*;
use crate::Report;
use crate::search::{Engine, EngineSettings, Memo, Outcome};
use crate::testing::{Built, Chart, keep_everything, short_segments, wander};
use crate::track::{TrackSettings, Vessel};

const FIJI: Chart = Chart { origin: (-17.0, 180.0) };

fn traffic(vessels: u32) -> Vec<Report> {
    let rng = &mut Rng::with_seed(6);
    (1..=vessels).flat_map(|mmsi| FIJI.voyage(mmsi, mmsi, wander(rng, 100, 200.0, false))).collect()
}

fn named(report: Report) -> Report {
    Report { name: Some(format!("BOAT {}", report.mmsi)), ship_type: Some(60), ..report }
}

/// The results for a vessel crossing the traffic, or the first error.
fn search(path: &std::path::Path) -> Result<Vec<u8>, String> {
    let snapshot = Snapshot::open(path).map_err(|error| error.to_string())?;
    let mut settings = EngineSettings::default();
    settings.destination.gazetteer = false;
    let mut matcher =
        Engine::new(snapshot, &settings).map_err(|error| error.to_string())?.matcher();
    let mut vessel = Vessel::default();
    let mut memo = Memo::default();
    let mut json = Vec::new();
    for report in FIJI.voyage(999, 0, (-10..10).map(|step| (f64::from(step) * 200.0, 0.0))) {
        let outcome =
            matcher.update(&mut vessel, &mut memo, &report).map_err(|error| error.to_string())?;
        if let Outcome::Answer(answer) = outcome {
            answer.write_json(&mut json);
        }
    }
    Ok(json)
}

#[test]
fn every_point_comes_back() {
    let reports = traffic(70);
    let snapshot = Built::whole(&reports).open();
    let stored = (0..70).map(|id| snapshot.trajectory(id).unwrap().unwrap());
    let stored = stored.flat_map(|voyage| {
        voyage.points().map(move |(time, place)| Report::fix(voyage.mmsi(), time, place))
    });
    assert_eq!(stored.collect::<Vec<_>>(), reports);
    assert!(snapshot.trajectory(70).unwrap().is_none());
    let extent = snapshot.info().extent;
    assert!(extent.west > 179.0 && extent.east < -179.0, "{extent:?}");
}

#[test]
fn neither_row_order_nor_spilling_changes_a_byte() {
    let mut reports = traffic(1200);
    // The same second in two places, so that only a total order can choose between them.
    reports.extend(FIJI.voyage(1, 50, [(0.0, 0.0)]));
    let plain = Built::whole(&reports);
    Rng::with_seed(7).shuffle(&mut reports);
    let spilled = Built::new(
        &reports,
        &keep_everything(),
        &IndexSettings { sort_memory_mb: 1, ..short_segments() },
    );
    assert!(fs::read(&plain.path).unwrap() == fs::read(&spilled.path).unwrap());
}

#[test]
fn a_deep_point_tree_finds_what_the_segment_tree_finds() {
    let reports = traffic(700);
    let matches = [true, false].map(|point_tree| {
        let built = Built::new(
            &reports,
            &keep_everything(),
            &IndexSettings { point_tree, ..short_segments() },
        );
        String::from_utf8(search(&built.path).unwrap())
            .unwrap()
            .replace(&built.open().id().to_string(), "")
    });
    assert_eq!(matches[0], matches[1]);
}

#[test]
fn an_area_query_equals_a_scan() {
    let snapshot = Built::whole(&traffic(300)).open();
    let rng = &mut Rng::with_seed(8);
    for _ in 0..20 {
        let centre = FIJI.at(wander(rng, 1, 600.0, false)[0]);
        let radius_m = rng.f64() * 500.0;
        let near = |&id: &u32| {
            snapshot
                .trajectory(id)
                .unwrap()
                .unwrap()
                .points()
                .any(|(_, place)| place.distance_m(centre) <= radius_m)
        };
        assert_eq!(
            snapshot.trajectories_near(centre, radius_m).unwrap(),
            (0..300).filter(near).collect::<Vec<_>>()
        );
    }
}

#[test]
fn swinging_at_anchor_is_no_voyage_and_long_voyages_are_cut() {
    let swinging = (0..600)
        .map(|minute| (f64::from(minute) / 20.0).sin_cos())
        .map(|(x, y)| (x * 350.0, y * 350.0));
    let passage = (0..250).map(|step| (f64::from(step) * 300.0, 0.0));
    let reports = [FIJI.voyage(1, 0, swinging), FIJI.voyage(2, 0, passage)].concat();
    let index = IndexSettings { max_trajectory_points: 100, ..IndexSettings::default() };
    let snapshot = Built::new(&reports, &TrackSettings::default(), &index).open();
    let stored = (0..)
        .map_while(|id| snapshot.trajectory(id).unwrap())
        .map(|piece| (piece.mmsi(), piece.len()));
    assert_eq!(stored.collect::<Vec<_>>(), [(2, 100), (2, 100), (2, 50)]);
}

#[test]
fn a_vessel_is_found_by_its_mmsi_with_the_name_that_it_gave_last() {
    let mut reports: Vec<_> = traffic(5).into_iter().filter(|it| it.mmsi != 2).collect();
    let said = |mmsi, time, name: &str| Report {
        mmsi,
        time,
        name: Some(name.into()),
        ..Report::default()
    };
    let early = reports[0].time;
    let late = reports[50].time;
    reports.extend([
        said(1, late, "SØSTJERNEN"),
        said(1, early, "OLD NAME"),
        said(2, late, "MOORED"),
    ]);
    reports.extend([
        said(3, None, &"Ø".repeat(500)),
        Report { mmsi: 4, ship_type: Some(70), ..Report::default() },
    ]);
    let snapshot = Built::whole(&reports).open();
    let found = |mmsi| snapshot.vessel(mmsi).unwrap().map(|it| (it.name, it.ship_type));
    assert_eq!(found(1), Some((Some("SØSTJERNEN"), None)));
    assert_eq!(found(3), Some((Some(&*"Ø".repeat(127)), None)));
    assert_eq!(found(4), Some((None, Some(70))));
    assert_eq!([0, 2, 5, 6].map(found), [None; 4]);
}

#[test]
fn a_trajectory_is_found_by_mmsi_and_time_as_a_scan_finds_it() {
    let path = || (0..25).map(|step| (f64::from(step) * 300.0, 0.0));
    let reports = [(1, 0), (1, 200), (3, 10)].map(|(mmsi, at)| FIJI.voyage(mmsi, at, path()));
    let index = IndexSettings { max_trajectory_points: 10, ..short_segments() };
    let snapshot = Built::new(&reports.concat(), &keep_everything(), &index).open();
    for (mmsi, seconds) in (0..5).flat_map(|mmsi| (-2..500).map(move |at| (mmsi, at * 30))) {
        let time = crate::Time::from_unix(1_600_000_000 + seconds).unwrap();
        let holds = |&id: &u32| {
            let it = snapshot.trajectory(id).unwrap().unwrap();
            it.mmsi() == mmsi && (it.time(0)..=it.time(it.len() - 1)).contains(&time)
        };
        assert_eq!(snapshot.trajectory_at(mmsi, time).unwrap(), (0..9).find(holds));
    }
}

#[test]
fn an_empty_history_gives_dead_reckoning() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("history.svti");
    let mut builder = Builder::new(&path, &keep_everything(), &short_segments()).unwrap();
    builder.set_growth(Growth::default(), crate::Time::default());
    builder.finish(|_| {}).unwrap();

    let results = String::from_utf8(search(&path).unwrap()).unwrap();
    assert_eq!(results.matches(r#""matches":[]"#).count(), 20);
    assert_eq!(results.matches("dead_reckoning").count(), 19);
    let snapshot = Snapshot::open(&path).unwrap();
    assert_eq!(snapshot.trajectories_near(FIJI.at((0.0, 0.0)), 2e7), Ok(Vec::new()));
    assert_eq!(snapshot.reaches(FIJI.at((0.0, 0.0)).point(), 2e7), Ok(false));
}

#[test]
fn verification_gives_up_when_asked() {
    let built = Built::whole(&traffic(150));
    let mut bytes = fs::read(&built.path).unwrap();
    bytes[BLOCK_BYTES] ^= 1;
    fs::write(&built.path, bytes).unwrap();
    assert!(!built.open().verify_until(&true.into()).unwrap());
    assert!(built.open().verify_until(&false.into()).is_err());
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    let built = Built::whole(&traffic(3));
    let good = fs::read(&built.path).unwrap();
    let too_new = [&good[..8], &3_u32.to_le_bytes(), &(!3_u32).to_le_bytes()].concat();
    let version_flipped = [&good[..8], &[3], &good[9..]].concat();
    for (bytes, cause) in [
        (&[][..], "empty"),
        (b"mmsi,time,lat,lon\n", "not a snapshot"),
        (&good[..5], "truncated"),
        (&good[..good.len() - 1], "truncated"),
        (&too_new, "too new"),
        (&version_flipped, "corrupt"),
        (&[&good[..], &[0; 8]].concat(), "corrupt"),
    ] {
        fs::write(&built.path, bytes).unwrap();
        let error = Snapshot::open(&built.path).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("history.svti"), "{error}");
    }
}

#[test]
fn a_flipped_bit_gives_an_error_or_the_right_answer() {
    let built = Built::whole(&traffic(150));
    let rng = &mut Rng::with_seed(9);
    let good = fs::read(&built.path).unwrap();
    let right = search(&built.path).unwrap();
    let mut found_in_use = 0;
    for round in 0..200 {
        let mut bytes = good.clone();
        bytes[rng.usize(..if round % 4 == 0 { ALIGN } else { good.len() })] ^= 1 << rng.u8(..8);
        fs::write(&built.path, bytes).unwrap();
        let opened = Snapshot::open(&built.path);
        match search(&built.path) {
            Ok(results) => assert!(results == right),
            Err(_) => found_in_use += usize::from(opened.is_ok()),
        }
        assert!(opened.and_then(|snapshot| snapshot.verify()).is_err());
    }
    assert!(found_in_use > 0);
}

fn build_on(snapshot: &Snapshot, path: &std::path::Path) -> Result<BuildSummary, BuildError> {
    let mut builder = Builder::new(path, &keep_everything(), &short_segments())?;
    builder.add_snapshot(snapshot)?;
    FIJI.voyage(3, 103, [(0.0, 0.0); 2]).iter().try_for_each(|report| builder.add(report))?;
    builder.finish(|_| {})
}

/// Nonsense under valid checksums gets past them to the code that uses the entries.
#[test]
fn fuzzed_entries_never_panic() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap());
    let histories = [true, false].map(|point_tree| {
        Built::new(
            &traffic(6).into_iter().map(named).collect::<Vec<_>>(),
            &keep_everything(),
            &IndexSettings { point_tree, ..short_segments() },
        )
    });
    let originals = histories.each_ref().map(|built| fs::read(&built.path).unwrap());
    let rng = &mut Rng::with_seed(10);
    let mut refused = 0;
    for round in 0..rounds {
        let path = &histories[round % 2].path;
        let mut bytes = originals[round % 2].clone();
        let mut header: Header = bytemuck::pod_read_unaligned(&bytes[..ALIGN]);
        for _ in 0..rng.u8(1..12) {
            // The named sections lie between the last fixed one and the end of the directory.
            let [info, _] = header.sections[8];
            let [directory, bytes_in_it] = header.directory;
            let mut named = [info, (directory + bytes_in_it).saturating_sub(info)];
            let section = header.sections.get_mut(rng.usize(..12)).unwrap_or(&mut named);
            let at =
                (section[0] + rng.u64(..=section[1])) as usize % header.checksums_offset as usize;
            match rng.u8(..30) {
                0 => section[rng.usize(..2)] ^= 1 << rng.u8(..14),
                choice => bytes[at] = [0, 0x7f, 0xff, rng.u8(..)][usize::from(choice) % 4],
            }
        }
        bytes.truncate(header.checksums_offset as usize);
        let checksums: Vec<_> = bytes
            .chunks(BLOCK_BYTES)
            .enumerate()
            .map(|(index, block)| block_checksum(index, block))
            .collect();
        header.content_hash = header.expected_content_hash(&checksums);
        header.checksum = header.expected_checksum();
        fs::write(
            path,
            [bytes_of(&header), &bytes[ALIGN..], bytemuck::cast_slice(&checksums)].concat(),
        )
        .unwrap();

        refused += usize::from(search(path).is_err());
        if let Ok(snapshot) = Snapshot::open(path) {
            let _ = snapshot.trajectories_near(FIJI.at((0.0, 0.0)), 5000.0);
            (0..6)
                .filter_map(|id| snapshot.trajectory(id).ok()?)
                .for_each(|voyage| voyage.points().for_each(drop));
            let _ = (snapshot.vessel(3), snapshot.trajectory_at(3, crate::Time(1_600_001_000)));
            if round % 8 < 2 {
                let _ = build_on(&snapshot, &path.with_extension("next"));
            }
        }
    }
    assert!((1..rounds).contains(&refused), "some files must get past opening");
}
