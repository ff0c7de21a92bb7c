use std::fs;
use std::sync::Arc;

use ::parquet::basic::Compression;
use ::parquet::column::writer::ColumnWriter;
use ::parquet::data_type::{ByteArray, Int96};
use ::parquet::file::metadata::KeyValue;
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;

use super::*;

/// One value, as Parquet stores it.
#[derive(Clone)]
enum Stored {
    Null,
    Whole(i64),
    Real(f64),
    Bytes(Vec<u8>),
}
use Stored::*;

fn string(text: &str) -> Stored {
    Bytes(text.into())
}

/// A file of optional columns, with a row group for each list of rows.
fn write(schema: &str, groups: &[Vec<Vec<Stored>>], properties: WriterProperties) -> Vec<u8> {
    let schema = parse_message_type(&format!("message ais {{ {schema} }}")).unwrap();
    let mut file =
        SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties)).unwrap();
    for rows in groups {
        let mut group = file.next_row_group().unwrap();
        for at in 0.. {
            let Some(mut column) = group.next_column().unwrap() else { break };
            for row in rows {
                write_value(column.untyped(), &row[at]);
            }
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

fn write_value(column: &mut ColumnWriter, stored: &Stored) {
    let (whole, real, bytes) = match stored.clone() {
        Null => (0, 0.0, ByteArray::new()),
        Whole(number) => (number, 0.0, ByteArray::new()),
        Real(number) => (0, number, ByteArray::new()),
        Bytes(bytes) => (0, 0.0, bytes.into()),
    };
    let count = usize::from(!matches!(stored, Null));
    macro_rules! put {
        ($writer:ident, $value:expr) => {{
            let level = $writer.get_descriptor().max_def_level() - 1 + count as i16;
            $writer.write_batch(&[$value][..count], Some(&[level]), Some(&[0])).unwrap()
        }};
    }
    match column {
        ColumnWriter::BoolColumnWriter(writer) => put!(writer, whole != 0),
        ColumnWriter::Int32ColumnWriter(writer) => put!(writer, whole as i32),
        ColumnWriter::Int64ColumnWriter(writer) => put!(writer, whole),
        ColumnWriter::Int96ColumnWriter(writer) => {
            let (nanoseconds, julian_day) =
                (whole % 86_400 * 1_000_000_000, whole / 86_400 + 2_440_588);
            put!(
                writer,
                Int96::from(vec![
                    nanoseconds as u32,
                    (nanoseconds >> 32) as u32,
                    julian_day as u32
                ])
            )
        }
        ColumnWriter::FloatColumnWriter(writer) => put!(writer, real as f32),
        ColumnWriter::DoubleColumnWriter(writer) => put!(writer, real),
        ColumnWriter::ByteArrayColumnWriter(writer) => put!(writer, bytes),
        ColumnWriter::FixedLenByteArrayColumnWriter(writer) => put!(writer, bytes.into()),
    };
}

const MMSI_COLUMN: &str = "optional int64 mmsi;";
const TIME_COLUMN: &str = "optional int64 time (TIMESTAMP(MILLIS,true));";
const PLACE_COLUMNS: &str = "optional double lat; optional double lon;";

fn plain_row(second: i64) -> Vec<Stored> {
    vec![Whole(MMSI.into()), Whole((NOW + second) * 1000), Real(56.5), Real(-10.25)]
}

fn plain(groups: &[Vec<Vec<Stored>>], codec: Compression) -> Vec<u8> {
    let properties = WriterProperties::builder()
        .set_compression(codec)
        .set_data_page_row_count_limit(300)
        .build();
    write(&[MMSI_COLUMN, TIME_COLUMN, PLACE_COLUMNS].concat(), groups, properties)
}

fn one_row(schema: &[&str], row: Vec<Stored>) -> Vec<u8> {
    write(&schema.concat(), &[vec![row]], WriterProperties::default())
}

fn point(lon: f64, lat: f64) -> Stored {
    Bytes([&[1, 1, 0, 0, 0][..], &lon.to_le_bytes(), &lat.to_le_bytes()].concat())
}

/// The 32 bytes of `digits` followed by so many zeros.
fn wide_decimal(digits: u128, zeros: u32) -> Stored {
    let mut bytes = [[0; 16], digits.to_be_bytes()].concat();
    for _ in 0..zeros {
        let mut carry = 0;
        for byte in bytes.iter_mut().rev() {
            [carry, *byte] = (u16::from(*byte) * 10 + u16::from(carry)).to_be_bytes();
        }
    }
    Bytes(bytes)
}

/// One report in each way of storing its time and its position.
pub fn spellings() -> Vec<Vec<u8>> {
    let times = [
        (TIME_COLUMN, vec![Whole(NOW * 1000 + 999)]),
        ("optional int64 time (TIMESTAMP(NANOS,false));", vec![Whole(NOW * 1_000_000_000)]),
        ("optional int64 time (TIMESTAMP_MICROS);", vec![Whole(NOW * 1_000_000)]),
        ("optional int96 time;", vec![Whole(NOW)]),
        ("optional int32 epoch;", vec![Whole(NOW)]),
        ("optional binary BaseDateTime (STRING);", vec![string("2021-03-14T15:09:26")]),
        (
            "optional int32 date (DATE); optional int64 time (TIME(MICROS,false));",
            vec![Whole(NOW / 86_400), Whole(NOW % 86_400 * 1_000_000)],
        ),
    ];
    let places = [
        ("optional float lat; optional float lon;", vec![Real(56.5), Real(-10.25)]),
        (
            "optional int32 lat (DECIMAL(8,5)); optional fixed_len_byte_array(4) lon (DECIMAL(8,5));",
            vec![Whole(5_650_000), Bytes((-1_025_000_i32).to_be_bytes().into())],
        ),
        (
            "optional fixed_len_byte_array(32) lat (DECIMAL(76,38)); optional double lon;",
            vec![wide_decimal(565, 37), Real(-10.25)],
        ),
        ("optional binary geometry;", vec![point(-10.25, 56.5)]),
        (
            "optional group geometry { optional double x; optional double y; }",
            vec![Real(-10.25), Real(56.5)],
        ),
        (
            "repeated int32 tags; optional binary position;",
            vec![Whole(7), string("POINT (-10.25 56.5)")],
        ),
    ];
    let timed = times.map(|(time, stored)| {
        let row = [vec![string("219000123")], stored, vec![Real(56.5), Real(-10.25)]].concat();
        one_row(&["optional binary MMSI (STRING);", time, PLACE_COLUMNS], row)
    });
    let placed = places.map(|(place, stored)| {
        one_row(&[MMSI_COLUMN, TIME_COLUMN, place], [&plain_row(0)[..2], &stored].concat())
    });
    timed.into_iter().chain(placed).collect()
}

#[test]
fn every_column_type_gives_the_same_report() {
    for (at, file) in spellings().into_iter().enumerate() {
        assert_eq!(load(file).0, [fix()], "spelling {at}");
    }
}

#[test]
fn an_mmsi_is_exact_as_a_wide_decimal_and_said_to_be_rounded_as_a_float() {
    let with_mmsi = |column, stored| {
        let row = [&[stored], &plain_row(0)[1..]].concat();
        load_with(&InputSettings::default(), one_row(&[column, TIME_COLUMN, PLACE_COLUMNS], row))
    };
    let decimal = "optional fixed_len_byte_array(32) mmsi (DECIMAL(38,18));";
    assert_eq!(with_mmsi(decimal, wide_decimal(MMSI.into(), 18)).unwrap().0, [fix()]);
    let float = with_mmsi("optional float mmsi;", Real(MMSI.into()));
    let told = float.map_or_else(|error| error.to_string(), |(_, tally)| tally.to_string());
    assert!(told.contains("32-bit float"), "{told}");
}

#[test]
fn a_column_of_sentences_is_read() {
    let row = vec![Whole(NOW * 1000), string(&fix_sentence())];
    assert_eq!(load(one_row(&[TIME_COLUMN, "optional binary raw (STRING);"], row)).0, [fix()]);
}

#[test]
fn every_codec_gives_every_row_of_every_group_in_order() {
    let groups = [0..2500, 2500..2500, 2500..2600].map(|seconds| seconds.map(plain_row).collect());
    let expected: Vec<_> =
        (0..2600).map(|second| changed(fix(), |fix| fix.time = Some(time(second)))).collect();
    for codec in [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::LZ4_RAW,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
        Compression::BROTLI(Default::default()),
    ] {
        assert_eq!(load(plain(&groups, codec)).0, expected, "{codec}");
    }
    let file = plain(&groups, Compression::SNAPPY);
    assert_eq!(load(archives::zip(&[("a", &archives::gzip(&file))])).0, expected);
}

#[test]
fn nulls_keep_the_rows_in_line_and_are_counted_by_row() {
    let without = |at: usize| changed(plain_row(9), |row| row[at] = Null);
    let (reports, tally) = load(plain(
        &[vec![without(2), without(0)], vec![plain_row(0), without(3)]],
        Compression::SNAPPY,
    ));
    assert_eq!((reports, tally.count(Reason::NoPosition)), (vec![fix()], 2));
    assert!(tally.dropped[&Reason::BadMmsi].first.ends_with("input:2"), "{tally}");
}

#[test]
fn only_a_timestamp_with_no_zone_follows_the_zone_setting() {
    let settings = input_with(|input| input.time_zone = "+01:00".into());
    let times =
        spellings().into_iter().take(2).map(|file| load_with(&settings, file).unwrap().0[0].time);
    assert_eq!(times.collect::<Vec<_>>(), [Some(time(0)), Some(time(-3600))]);
}

#[test]
fn a_column_that_is_not_bound_is_not_read() {
    let remark = "a remark that is stored as it stands";
    let row = [plain_row(0), vec![string(remark)]].concat();
    let mut file =
        one_row(&[MMSI_COLUMN, TIME_COLUMN, PLACE_COLUMNS, "optional binary remark;"], row);
    let at = file.windows(remark.len()).position(|bytes| bytes == remark.as_bytes()).unwrap();
    file[at - 12..at].fill(0xff);
    assert_eq!(load(&file).0, [fix()]);
    let settings = input_with(|input| input.name_column = "remark".into());
    assert!(load_with(&settings, &file).unwrap_err().to_string().contains("damaged"));
}

#[test]
fn folders_named_key_and_value_are_columns() {
    let folder = tempfile::tempdir().unwrap();
    let inner = folder.path().join("day=2021-03-14/MMSI=219000123/name=SEA%20OTTER");
    fs::create_dir_all(&inner).unwrap();
    fs::write(
        inner.join("a.parquet"),
        one_row(&[TIME_COLUMN, PLACE_COLUMNS], plain_row(0)[1..].into()),
    )
    .unwrap();
    fs::write(inner.join("b.parquet"), plain(&[], Compression::SNAPPY)).unwrap();
    fs::write(inner.join("c.csv"), "time,lat,lon\n1615734566,56.5,-10.25\n").unwrap();
    let named = changed(fix(), |fix| fix.name = Some("SEA OTTER".into()));
    assert_eq!(
        load_path(folder.path(), &InputSettings::default()).unwrap().0,
        [named.clone(), named]
    );
}

#[test]
fn a_file_that_cannot_be_used_says_why() {
    let whole = plain(&[vec![plain_row(0)]], Compression::SNAPPY);
    assert!(refusal(&whole[..whole.len() - 1]).contains("truncated or damaged"));
    let unnamed = refusal(one_row(
        &["optional int64 ship;", PLACE_COLUMNS],
        vec![Whole(1), Real(1.0), Real(2.0)],
    ));
    assert!(unnamed.contains("input.mmsi_column") && unnamed.contains("\"ship\""), "{unnamed}");

    let geo =
        r#"{"primary_column":"geometry","columns":{"geometry":{"crs":{"type":"ProjectedCRS"}}}}"#;
    let properties = WriterProperties::builder()
        .set_key_value_metadata(Some(vec![KeyValue::new("geo".into(), geo.to_owned())]));
    let schema = [MMSI_COLUMN, "optional binary geometry;"].concat();
    let projected =
        write(&schema, &[vec![vec![Whole(MMSI.into()), point(10.0, 20.0)]]], properties.build());
    assert!(refusal(projected).contains("EPSG:4326"));
}
