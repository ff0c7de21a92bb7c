use std::fs::File;

use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::record::Field;
use serde_json::{Value, json};

use super::*;
use crate::{Position, Time};

type Row = Option<&'static str>;

fn written(format: Format, rows: impl IntoIterator<Item = Row>) -> tempfile::NamedTempFile {
    let layout = Layout::of_lines(|_: &Row| vec![Position::new(-1.5, 2.0).unwrap()])
        .text("name", |row| *row)
        .integer("count", |row| row.map(|_| -7))
        .real("metres", 1, |row| Some(row.map_or(f64::NAN, |_| -0.26)))
        .time("time", |row| row.map(|_| Time(86_400)))
        .boolean("flag", |row| row.map(|_| true));
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut table = Table::new(layout, format, Box::new(file.reopen().unwrap())).unwrap();
    rows.into_iter().for_each(|row| table.write(&row).unwrap());
    table.finish().unwrap();
    file
}

fn text(format: Format, rows: &[Row]) -> String {
    std::fs::read_to_string(written(format, rows.iter().copied())).unwrap()
}

#[test]
fn in_csv_a_name_stays_text_and_a_number_a_number() {
    let rest = ",-7,-0.3,1970-01-02T00:00:00Z,true\n";
    let rows = [Some("=1+1"), Some(" @A"), Some("-\"A\",\nB"), Some("A=B"), None];
    let expected = format!(
        "name,count,metres,time,flag\n'=1+1{rest}' @A{rest}\"'-\"\"A\"\",\nB\"{rest}A=B{rest},,,,\n"
    );
    assert_eq!(text(Format::Csv, &rows), expected);
}

#[test]
fn json_and_geojson_have_the_same_values() {
    let rows = [Some("=\"A\"\n"), None];
    let expected = [
        json!({"name": "=\"A\"\n", "count": -7, "metres": -0.3, "time": "1970-01-02T00:00:00Z", "flag": true}),
        json!({"name": null, "count": null, "metres": null, "time": null, "flag": null}),
    ];
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert_eq!(text(Format::Json, &rows).lines().map(parse).collect::<Vec<_>>(), expected);
    let geometry = json!({"type": "LineString", "coordinates": [[2.0, -1.5], [2.0, -1.5]]});
    let features =
        expected.map(|it| json!({"type": "Feature", "geometry": geometry, "properties": it}));
    assert_eq!(parse(&text(Format::Geojson, &rows))["features"], json!(features));
    assert_eq!(parse(&text(Format::Geojson, &[]))["features"], json!([]));
}

#[test]
fn parquet_has_real_types_and_nulls_in_any_number_of_groups() {
    for (count, groups) in [(0, 0), (2, 1), ((1 << 17) + 2, 2)] {
        let file = written(Format::Parquet, [Some("=A"), None].into_iter().cycle().take(count));
        let reader = SerializedFileReader::new(File::open(&file).unwrap()).unwrap();
        let metadata = reader.metadata().file_metadata();
        assert_eq!((metadata.num_rows(), reader.num_row_groups()), (count as i64, groups));
        let geo = metadata.key_value_metadata().unwrap()[0].value.as_deref().unwrap();
        assert!(geo.contains(r#""geometry_types":["LineString"]"#));

        let Some(last) = groups.checked_sub(1) else { continue };
        let group = reader.get_row_group(last).unwrap();
        let fields =
            |row: ::parquet::record::Row| row.into_columns().into_iter().map(|it| it.1).collect();
        let rows: Vec<Vec<_>> =
            group.get_row_iter(None).unwrap().map(|row| fields(row.unwrap())).collect();
        let point = [2_f64.to_le_bytes(), (-1.5_f64).to_le_bytes()].concat();
        let line = Field::Bytes([&[1, 2, 0, 0, 0, 2, 0, 0, 0], &point[..], &point].concat().into());
        let time = Field::TimestampMicros(86_400_000_000);
        assert_eq!(
            rows[0],
            [
                Field::Str("=A".into()),
                Field::Long(-7),
                Field::Double(-0.3),
                time,
                Field::Bool(true),
                line
            ]
        );
        assert_eq!(rows[1][..5], [const { Field::Null }; 5]);
    }
}

#[test]
fn a_closed_pipe_is_seen_as_one_in_every_format() {
    for format in [Format::Json, Format::Csv, Format::Parquet, Format::Geojson] {
        let (_, pipe) = io::pipe().unwrap();
        let layout =
            Layout::of_points(|_: &u32| Position::default()).integer("number", |&it| Some(it));
        let mut table = Table::new(layout, format, Box::new(pipe)).unwrap();
        let outcome =
            (0..20_000).try_for_each(|row| table.write(&row)).and_then(|()| table.finish());
        assert_eq!(outcome.unwrap_err().kind(), io::ErrorKind::BrokenPipe, "{format:?}");
    }
}
