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

/// The results for a vessel crossing the traffic, or the first error.
fn search(path: &std::path::Path) -> Result<Vec<u8>, String> {
    let snapshot = Snapshot::open(path).map_err(|error| error.to_string())?;
    let mut settings = EngineSettings::default();
    settings.destination.gazetteer = false;
    let mut matcher =
        Engine::new(snapshot, &settings).map_err(|error| error.to_string())?.matcher();
    let (mut vessel, mut memo, mut json) = (Vessel::default(), Memo::default(), Vec::new());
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
    let (snapshot, rng) = (Built::whole(&traffic(300)).open(), &mut Rng::with_seed(8));
    for _ in 0..20 {
        let (centre, radius_m) = (FIJI.at(wander(rng, 1, 600.0, false)[0]), rng.f64() * 500.0);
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
fn a_bad_file_is_refused_with_its_cause() {
    let built = Built::whole(&traffic(3));
    let good = fs::read(&built.path).unwrap();
    let too_new = [&good[..8], &2_u32.to_le_bytes(), &(!2_u32).to_le_bytes()].concat();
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
    let (built, rng) = (Built::whole(&traffic(150)), &mut Rng::with_seed(9));
    let (good, right) = (fs::read(&built.path).unwrap(), search(&built.path).unwrap());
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

/// Nonsense under valid checksums gets past them to the code that uses the records.
#[test]
fn fuzzed_records_never_panic() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap());
    let histories = [true, false].map(|point_tree| {
        Built::new(
            &traffic(6),
            &keep_everything(),
            &IndexSettings { point_tree, ..short_segments() },
        )
    });
    let originals = histories.each_ref().map(|built| fs::read(&built.path).unwrap());
    let (rng, mut refused) = (&mut Rng::with_seed(10), 0);
    for round in 0..rounds {
        let (path, mut bytes) = (&histories[round % 2].path, originals[round % 2].clone());
        let mut header: Header = bytemuck::pod_read_unaligned(&bytes[..ALIGN]);
        for _ in 0..rng.u8(1..12) {
            let section = &mut header.sections[rng.usize(..format::SECTIONS)];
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
        }
    }
    assert!((1..rounds).contains(&refused), "some files must get past opening");
}
