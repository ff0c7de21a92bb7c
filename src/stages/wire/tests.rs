use super::*;
use crate::{CrewEta, Declared, NavStatus, Position, Time};

const STORED_1: &[u8] = include_bytes!("../../../tests/fixtures/report-v1.bin");
const STORED_2: &[u8] = include_bytes!("../../../tests/fixtures/report-v2.bin");
const EXTENSION: &[u8] = include_bytes!("../../../tests/fixtures/report-extension-v2.bin");
const RECEIVED_MS: Option<i64> = Some(1_600_000_001_234);

fn full_report() -> Report {
    let position = Position::new(-33.856_784, 151.215_297).unwrap();
    Report {
        coarse: true,
        speed_kn: Some(12.5),
        course_deg: Some(271.0),
        name: Some("PAPER MOON".into()),
        destination: Some(Declared::Text("AU SYD".into())),
        ..Report::fix(503_000_001, Time(1_600_000_000), position)
    }
}

fn tanker() -> Report {
    Report { ship_type: Some(80), ..full_report() }
}

fn decoded(value: &[u8], extension: &[u8]) -> Result<(Report, Option<i64>), Unreadable> {
    let key = b"503000001".into();
    let value = value.into();
    let extension = extension.into();
    decode(&ConsumerRecord { key, value, extension, ..ConsumerRecord::default() })
}

#[test]
fn every_version_stays_readable() {
    assert_eq!(decoded(STORED_1, &[]), Ok((full_report(), RECEIVED_MS)));
    assert_eq!(decoded(STORED_1, EXTENSION), Ok((tanker(), RECEIVED_MS)));
    assert_eq!(decoded(STORED_2, &[]), Ok((tanker(), RECEIVED_MS)));
}

#[test]
fn a_crews_word_is_a_section_that_stays_readable() {
    let report = Report {
        nav_status: Some(NavStatus::AT_ANCHOR),
        eta: CrewEta::new(9, 14, 6, 30),
        ..tanker()
    };
    let stored = include_bytes!("../../../tests/fixtures/report-sections.bin");
    assert_eq!(sections(&report).bytes(), stored);
    let record = ConsumerRecord {
        key: b"503000001".into(),
        value: STORED_2.into(),
        sections: stored.into(),
        ..ConsumerRecord::default()
    };
    assert_eq!(decode(&record), Ok((report, RECEIVED_MS)));
}

#[test]
fn the_value_is_one_that_release_1_reads_only_while_it_must_be() {
    let report = tanker();
    let buffer = &mut Vec::new();
    let for_release_1 = encode(&report, RECEIVED_MS, StorageFormat::Release1, buffer);
    assert_eq!(for_release_1, (STORED_1, EXTENSION));
    assert_eq!(encode(&report, RECEIVED_MS, StorageFormat::Newest, buffer), (STORED_2, &[][..]));
}

#[test]
fn a_report_survives_exactly() {
    let bound = Position::new(90.0, -180.0).map(Declared::Position);
    let bare = Report { mmsi: 503_000_001, destination: bound, ..Report::default() };
    let moving = [0.0, -0.0, 0.1, 12.34, 102.2, 359.9, 359.99, 1e9].map(|measure| Report {
        speed_kn: Some(measure),
        course_deg: Some(measure),
        coarse: false,
        ..tanker()
    });
    for report in moving.into_iter().chain([bare]) {
        for format in [StorageFormat::Release1, StorageFormat::Newest] {
            let mut buffer = Vec::new();
            let (value, extension) = encode(&report, None, format, &mut buffer);
            // Unlike `==`, this tells the two zeros apart.
            let found = decoded(value, extension).unwrap();
            let expected = (&report, None::<i64>);
            assert_eq!(format!("{found:?}"), format!("{expected:?}"));
        }
    }
}

#[test]
fn too_new_is_told_from_corrupt() {
    assert_eq!(decoded(STORED_1, &[VERSION + 1]), Err(Unreadable::TooNew));
    assert_eq!(decoded(&[MARK, VERSION + 1, 0], &[]), Err(Unreadable::TooNew));
    assert_eq!(decoded(STORED_1, &[VERSION]), Err(Unreadable::Corrupt));
    assert_eq!(decoded(br#"{"mmsi": 503000001}"#, &[]), Err(Unreadable::Corrupt));
    let unkeyed = ConsumerRecord { value: STORED_2.into(), ..ConsumerRecord::default() };
    assert_eq!(decode(&unkeyed), Err(Unreadable::Corrupt));
    for stored in [STORED_1, STORED_2] {
        assert_eq!(decoded(&[stored, &[0]].concat(), &[]), Err(Unreadable::Corrupt));
        for length in 0..stored.len() {
            assert_eq!(decoded(&stored[..length], &[]), Err(Unreadable::Corrupt));
        }
    }
}
