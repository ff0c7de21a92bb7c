use std::fs;
use std::io::{Cursor, Write};

use super::*;

fn table(mmsi: u32) -> Vec<u8> {
    let rows = (0..200).map(|second| format!("{mmsi},{},56.5,-10.25\n", NOW + second));
    format!("mmsi,time,lat,lon\n{}", rows.collect::<String>()).into()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn vessels(reports: Vec<Report>) -> Vec<u32> {
    changed(reports.iter().map(|report| report.mmsi).collect(), Vec::dedup)
}

#[test]
fn wrappings_are_known_by_content_and_may_be_nested_or_joined() {
    let plain = table(MMSI);
    let (front, back) = plain.split_at(1_000);
    for wrapped in [
        gzip(&plain),
        zstd(&plain),
        zip(&[("2021/march/a.csv", &plain)]),
        [gzip(front), gzip(back)].concat(),
        [zstd(front), zstd(back)].concat(),
        gzip(&zip(&[("inner.zip", &zip(&[("a.csv.zst", &zstd(&plain))]))])),
    ] {
        assert_eq!(load(wrapped).0, load(&plain).0);
    }
    let too_deep = (0..6).fold(plain, |bytes, _| gzip(&bytes));
    assert!(refusal(too_deep).contains("nested over 5 deep"));
}

#[test]
fn an_archive_cut_anywhere_is_an_error() {
    let plain = table(MMSI);
    for whole in [gzip(&plain), zstd(&plain), zip(&[("a.csv", &plain)])] {
        for length in (8..whole.len()).step_by(7).chain([whole.len() - 1]) {
            let error = refusal(&whole[..length]);
            assert!(error.contains("truncated or damaged"), "at {length}: {error}");
        }
    }
}

#[test]
fn an_archive_with_a_flipped_bit_is_an_error() {
    let plain = table(MMSI);
    for whole in [gzip(&plain), zip(&[("a.csv", &plain)])] {
        let damaged = changed(whole, |bytes| bytes[300] ^= 1);
        assert!(load_with(&InputSettings::default(), damaged).is_err());
    }
}

#[test]
fn members_are_read_in_order_of_name_and_documents_are_passed_over() {
    let members: [(&str, &[u8]); 5] = [
        ("b/2.csv", &table(3)),
        ("README.txt", b"Read me"),
        ("__MACOSX/._1.csv", b"\0"),
        ("b/1.gz", &gzip(&table(2))),
        ("a.csv", &table(1)),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in members {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    let from_folder = load_path(folder.path(), &InputSettings::default()).unwrap();
    for (reports, tally) in [from_folder, load(zip(&members))] {
        assert_eq!((vessels(reports), tally.files, tally.passed_over.len()), (vec![1, 2, 3], 3, 1));
    }
}

#[test]
fn markers_and_days_with_no_rows_are_noted_and_static_data_is_used() {
    let members: [(&str, &[u8]); 5] = [
        ("_SUCCESS", b""),
        ("_committed_1", b"{}"),
        ("day-1.csv", b"mmsi,when,lat,lon\n219000123,1615734566,56.5,-10.25"),
        ("day-2.csv", b"mmsi,when,lat,lon\n"),
        ("ships.csv", b"mmsi,shipname,shiptype,draught\n219000123,TERN,70,2.5"),
    ];
    let settings = input_with(|input| {
        (input.time_column, input.name_column) = ("when".into(), "shipname".into())
    });
    let (reports, tally) = load_with(&settings, zip(&members)).unwrap();
    assert_eq!(
        (&reports[0], reports[1].name.as_deref(), reports[1].ship_type),
        (&fix(), Some("TERN"), Some(70))
    );
    assert_eq!((tally.passed_over.len(), tally.without_reports.len()), (2, 1));
    assert!(tally.to_string().contains("day-2.csv"), "{tally}");
}

#[test]
fn a_useless_member_or_an_empty_folder_is_named() {
    let (_, tally) = load(zip(&[("a.csv", &table(1)), ("b.csv", b"ship,lat,lon\n1,2,3")]));
    assert!(tally.warnings.concat().contains("input/b.csv: the header"), "{tally}");
    let error = refusal(zip(&[("a.csv", b""), ("b.csv", b"mmsi,lat,lon")]));
    assert!(error.contains("input/a.csv: it is empty"), "{error}");
    assert!(refusal(zip(&[("[Content_Types].xml", b"")])).contains("save it as CSV"));

    let folder = tempfile::tempdir().unwrap();
    let error = |path: &Path| load_path(path, &InputSettings::default()).unwrap_err().to_string();
    assert!(error(folder.path()).ends_with("the folder holds no data files"));
    assert!(error(&folder.path().join("absent.csv")).ends_with("absent.csv"));
}

#[test]
fn progress_ends_at_the_total_and_a_break_stops_the_read() {
    let folder = tempfile::tempdir().unwrap();
    let files = [table(1), zstd(&table(2)), zip(&[("a", &table(3))])];
    for (name, bytes) in ["a", "b", "c"].into_iter().zip(&files) {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let (paths, settings) = ([folder.path().into()], InputSettings::default());
    let progress = AtomicU64::new(0);
    input::read(&paths, &settings, &progress, |_| ControlFlow::Continue(())).unwrap();
    let total = files.concat().len() as u64;
    assert_eq!((input::total_bytes(&paths), progress.into_inner()), (Some(total), total));
    assert_eq!(input::total_bytes(&[]), None);

    let tally = input::read(&paths, &settings, &AtomicU64::new(0), |_| ControlFlow::Break(()));
    assert_eq!(tally.unwrap().reports, 1);
}
