//! Which column is taken for what, in what unit or zone, and what the user is told of it.

use active_ais::input::DateOrder;

use super::*;

fn moving(speed_kn: f32, course_deg: f32) -> Report {
    changed(fix(), |fix| (fix.speed_kn, fix.course_deg) = (Some(speed_kn), Some(course_deg)))
}

/// The same columns and values as a table and as JSON.
fn both_formats(columns: &[(&str, &str)]) -> [String; 2] {
    let (names, values): (Vec<_>, Vec<_>) = columns.iter().copied().unzip();
    let member = |(name, value): &(&str, &str)| match value.parse::<f64>() {
        Ok(_) => format!("{name:?}:{value}"),
        Err(_) => format!("{name:?}:{value:?}"),
    };
    let members: Vec<_> = columns.iter().map(member).collect();
    [format!("{}\n{}\n", names.join(","), values.join(",")), format!("{{{}}}", members.join(","))]
}

/// The usual report with more columns, which replace any of the same name.
pub fn with(more: &[(&str, &str)], without: &[&str]) -> [String; 2] {
    let usual = [("mmsi", "219000123"), ("time", "1615734566"), ("lat", "56.5"), ("lon", "-10.25")];
    let is_kept =
        |name: &&str| !without.contains(name) && more.iter().all(|(other, _)| other != name);
    let kept = usual.into_iter().filter(|(name, _)| is_kept(name));
    both_formats(&kept.chain(more.iter().copied()).collect::<Vec<_>>())
}

#[test]
fn a_unit_in_a_name_is_honoured() {
    for speed in [
        ("SPEED (KNOTSx10)", "125"),
        ("sog [0.1 kn]", "125"),
        ("SOG (1/10 knot)", "125"),
        ("speed_knotsx10", "125"),
        ("Speed (km/h)", "23.15"),
        ("speed_kmh", "23.15"),
        ("Speed m/s", "6.43"),
        ("vessel_speed_mph", "14.4"),
    ] {
        for file in with(&[speed, ("course (rad)", "1.5708")], &[]) {
            assert_eq!(load(&file).0, [moving(12.5, 90.0)], "{file}");
        }
    }
    for position in [
        [("lat (1/600000 deg)", "33900000"), ("lon", "-6150000")],
        [("Latitude (1/10000 min)", "33900000"), ("Longitude (1/10000 min)", "-6150000")],
        [("latitudeE7", "565000000"), ("longitudeE7", "-102500000")],
        [("lat (ddmm.mm)", "5630.0"), ("lon (dddmm.mm)", "-1015.0")],
    ] {
        for file in with(&position, &["lat", "lon"]) {
            assert_eq!(load(&file).0, [fix()], "{file}");
        }
    }
}

#[test]
fn a_row_of_units_belongs_to_the_header() {
    let (reports, tally) = load(
        "mmsi,time,lat,lon,speed,cog\n,UTC,degrees_north,,m s-1,\n219000123,1615734566,56.5,-10.25,6.43,90",
    );
    assert_eq!((reports, tally.records), (vec![moving(12.5, 90.0)], 1));
}

#[test]
fn speeds_that_cannot_be_knots_are_all_left_out() {
    let (reports, tally) = load("mmsi,lat,lon,sog\n219000123,1,2,74\n219000123,1,2,146");
    assert!(reports.iter().all(|report| report.speed_kn.is_none()));
    assert!(tally.to_string().contains(r#"input.speed_column="sog (0.1 kn)""#), "{tally}");
}

#[test]
fn marine_traffic_gives_tenths_of_a_knot_and_others_do_not() {
    let speed_of = |more: &[(&str, &str)]| with(more, &[]).map(|file| load(file).0[0].speed_kn);
    assert_eq!(speed_of(&[("SPEED", "74"), ("DSRC", "TER")]), [Some(7.4); 2]);
    // A table's column can show that it has been converted, and one message cannot.
    assert_eq!(speed_of(&[("SPEED", "7.4"), ("DSRC", "TER")]), [Some(7.4), None]);
    assert_eq!(speed_of(&[("SPEED", "74")]), [Some(74.0); 2]);
}

#[test]
fn integers_of_no_stated_unit_are_refused_with_the_setting_that_reads_them() {
    let raw = [("lat", "33900000"), ("lon", "-6150000"), ("sog", "125"), ("cog", "900")];
    for file in with(&raw, &[]) {
        assert!(refusal(&file).contains(r#"set input.lat_column="lat (ais)""#), "{file}");
        let settings = input_with(|input| input.lat_column = "lat (ais)".into());
        assert_eq!(load_with(&settings, &file).unwrap().0, [moving(12.5, 90.0)]);
    }
}

#[test]
fn impossible_values_are_counted_and_the_marks_for_none_are_not() {
    for (speed, course, count) in [("146", "400", 1), ("fast", "-3", 1), ("102.3", "360", 0)] {
        for file in with(&[("sog", speed), ("cog", course)], &[]) {
            let (reports, tally) = load(&file);
            assert_eq!(reports, [fix()]);
            assert_eq!(
                (tally.impossible_speeds, tally.impossible_courses),
                (count, count),
                "{file}"
            );
            assert_eq!(tally.to_string().contains("input.speed_column"), count > 0);
        }
    }
}

#[test]
fn the_message_type_is_known_under_its_many_names() {
    let libais = ("repeat_indicator", "0");
    for (name, spelling, beside) in [
        ("Message_ID", "", None),
        ("message_nr", "", None),
        ("message_type", "AIS.", None),
        ("type", "AIS.", None),
        ("type", "", None),
        ("id", "", Some(libais)),
    ] {
        let files = |number: u32| {
            let value = format!("{spelling}{number}");
            with(&[(name, &*value)].into_iter().chain(beside).collect::<Vec<_>>(), &[])
        };
        for (long_range, buoy) in files(27).into_iter().zip(files(21)) {
            assert!(load(&long_range).0[0].coarse, "{long_range}");
            assert!(refusal(&buoy).contains("aid to navigation"), "{buoy}");
        }
    }
}

#[test]
fn a_rows_own_number_is_no_message_type() {
    for name in ["id", "message_id"] {
        let rows: String =
            (1..=27).map(|id| format!("{id},219000123,1615734566,-10.25,56.5,\n")).collect();
        assert_eq!(load(format!("{name},mmsi,time,x,y,sog\n{rows}")).0, vec![fix(); 27]);
    }
    let (reports, _) = load("id,mmsi,lat,lon\n1,219000123,1,2\n27,219000123,1,2\n21,219000124,1,2");
    assert_eq!(reports.iter().map(|report| report.coarse).collect::<Vec<_>>(), [false, true]);
    for file in with(&[("id", "4")], &[]) {
        assert_eq!(load(file).0, [fix()]);
    }
}

#[test]
fn a_time_is_found_by_its_name_and_its_values() {
    for columns in [
        &[("last_position_epoch", "1615734566")][..],
        &[("eta_time", "1615799999"), ("created_at", "1615799999"), ("LastSeen", "1615734566000")],
        &[("timestamp", "26"), ("time", "2021-03-14T15:09:26Z")],
        &[("Time (UTC+8)", "2021-03-14 23:09:26")],
        &[("timestamp_jst", "2021-03-15 00:09:26")],
        &[("Time (local)", "2021-03-14 16:09:26"), ("Time (GMT)", "2021-03-14 15:09:26")],
        &[("Date (dd/mm/yy)", "14/03/21"), ("Time [-03:30]", "11:39:26")],
        &[("time (yymmddhhmmss)", "210314150926")],
    ] {
        for file in with(columns, &["time"]) {
            assert_eq!(load(&file).0, [fix()], "{file}");
        }
    }
}

#[test]
fn a_time_that_is_not_bound_is_pointed_out() {
    for file in with(&[("pos_when", "2021-03-14 15:09:26")], &["time"]) {
        let (reports, tally) = load(&file);
        assert_eq!(reports[0].time, None);
        assert!(tally.to_string().contains(r#"set input.time_column="pos_when""#), "{tally}");
        let settings = input_with(|input| input.time_column = "pos_when".into());
        assert_eq!(load_with(&settings, &file).unwrap().0, [fix()]);
    }
}

#[test]
fn a_zone_that_could_be_several_needs_the_setting() {
    let settings = input_with(|input| input.time_zone = "+08:00".into());
    let in_header = with(&[("Time (CST)", "2021-03-14 23:09:26")], &["time"]);
    let log = format!("2021-03-14 23:09:26 CST {}", fix_sentence());
    for file in in_header.iter().chain([&log]) {
        assert!(refusal(file).contains("set input.time_zone"), "{file}");
        assert_eq!(load_with(&settings, file).unwrap().0, [fix()]);
    }
}

#[test]
fn a_packed_date_is_not_taken_for_a_unix_time() {
    let table = |times: &mut dyn Iterator<Item = u64>| {
        times.fold("mmsi,time,lat,lon\n".to_owned(), |file, time| {
            format!("{file}219000123,{time},56.5,-10.25\n")
        })
    };
    let settings = input_with(|input| input.time_column = "(yymmddhhmm)".into());
    for (first, rows, expected) in
        [(2_103_141_509, 1, "2021-03-14T15:09:00Z"), (1_603_140_009, 20, "2016-03-14T00:09:00Z")]
    {
        let file = table(&mut (0..rows).map(|hour| first + hour * 100));
        assert!(refusal(&file).contains("(yymmddhhmm)"), "{file}");
        assert_eq!(load_with(&settings, &file).unwrap().0[0].time.unwrap().to_string(), expected);
    }
    let unix = table(&mut (0..20).map(|minute| 1_603_140_009 + minute * 60));
    assert_eq!(load(unix).0[0].time.unwrap().unix(), 1_603_140_009);
}

#[test]
fn only_the_column_of_times_shows_the_order_of_dates() {
    for file in with(&[("time", "03/04/2021 15:09:26"), ("eta", "25/12/2021 11:00")], &[]) {
        assert!(refusal(&file).contains("cannot tell day from month"), "{file}");
    }
}

#[test]
fn a_short_year_between_dashes_needs_its_place_given() {
    let day_first = input_with(|input| input.date_order = DateOrder::DayFirst);
    let year_first = input_with(|input| input.time_column = "time (yy-mm-dd)".into());
    for (text, settings) in [("14-03-21 15:09:26", day_first), ("21-03-14 15:09:26", year_first)] {
        for file in with(&[("time", text)], &[]) {
            assert!(refusal(&file).contains("input.date_order"), "{file}");
            assert_eq!(load_with(&settings, &file).unwrap().0, [fix()]);
        }
    }
}

#[test]
fn a_setting_names_any_field_with_its_unit() {
    let settings = input_with(|input| {
        (input.speed_column, input.course_column) = ("v (km/h)".into(), "(0.1)".into());
        (input.time_column, input.ship_type_column) = ("at (UTC+1)".into(), "kind".into());
    });
    let columns =
        [("v", "18.52"), ("cog", "900"), ("at", "2021-03-14 16:09:26"), ("kind", "Tanker")];
    for file in with(&columns, &["time"]) {
        let expected = changed(moving(10.0, 90.0), |report| report.ship_type = Some(80));
        assert_eq!(load_with(&settings, &file).unwrap().0, [expected], "{file}");
    }
}

#[test]
fn a_setting_that_matches_nothing_is_an_error_before_any_report() {
    for (settings, says) in [
        (input_with(|input| input.time_column = "tme".into()), "\"tme\" for input.time_column"),
        (input_with(|input| input.name_column = "nme".into()), "\"nme\" for input.name_column"),
        (input_with(|input| input.lat_column = "lat (furlongs)".into()), "is no unit"),
    ] {
        for file in with(&[], &[]) {
            let path = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&path, file).unwrap();
            let read =
                input::read(&[path.path().into()], &settings, &AtomicU64::new(0), |report| {
                    panic!("{report:?} was passed on")
                });
            let error = read.unwrap_err().to_string();
            assert!(error.contains(says), "{error}");
        }
        assert!(load_with(&settings, fix_sentence()).is_ok(), "NMEA has no columns to match");
    }
}

#[test]
fn the_worker_gives_no_records_time_to_a_fix_whose_own_a_setting_missed() {
    let mut partition = Partition::new(&input_with(|input| input.time_column = "wen".into()));
    let [_, missed] = with(&[("when", "2021-03-14T10:00:00Z")], &["time"]);
    assert_eq!(partition.send(&missed), [Decoded::Rejected(Reason::UnmatchedSetting)]);
    assert_eq!(partition.send(json::PLAIN), [Decoded::Report(fix())]);
}

#[test]
fn the_summary_tells_each_layout_once() {
    let [table, object] = with(&[("Speed (km/h)", "20")], &[]);
    for file in [table.repeat(3), format!("{object}\n").repeat(3)] {
        let fields: Vec<_> = load(file).1.layouts.into_iter().map(|layout| layout.fields).collect();
        let expected = r#"mmsi = "mmsi", time = "time", lat = "lat", lon = "lon", speed = "Speed (km/h)" in km/h"#;
        assert_eq!(fields, [expected]);
    }
}

#[test]
fn a_header_is_read_in_the_code_page() {
    let settings =
        input_with(|input| (input.code_page, input.lat_column) = ("gbk".into(), "纬度".into()));
    let [table, _] = with(&[("纬度", "56.5")], &["lat"]);
    assert_eq!(load_with(&settings, encoding_rs::GBK.encode(&table).0).unwrap().0, [fix()]);
}

#[test]
fn a_point_is_read_as_any_program_writes_it() {
    for point in [
        "Point (-10.25 56.5)",
        "PointZ (-10.25 56.5 0)",
        "SRID=4326;POINT(-10.25 56.5)",
        "MultiPoint ((-10.25 56.5))",
        "0101000020E610000000000000008024C00000000000404C40",
    ] {
        for file in with(&[("WKT", point)], &["lat", "lon"]) {
            assert_eq!(load(&file).0, [fix()], "{file}");
        }
    }
    for file in with(&[("WKT", "SRID=3857;POINT(-10.25 56.5)")], &["lat", "lon"]) {
        assert!(refusal(file).contains("not a number of degrees"));
    }
}

#[test]
fn ids_from_a_named_column_are_not_judged_as_mmsis() {
    let settings = input_with(|input| input.mmsi_column = "ship_id".into());
    let number_of = |id| {
        let [table, object] =
            with(&[("SHIP_ID", id)], &["mmsi"]).map(|file| load_with(&settings, file).unwrap().0);
        assert_eq!(table, object);
        table[0].mmsi
    };
    assert_eq!(number_of("2190999"), 2_190_999);
    // Snapshots store these numbers, so they must never change.
    assert_eq!(
        ["ab12cd34", "0", "9007199254740993"].map(number_of),
        [708_727_002, 441_946_581, 288_537_725]
    );

    let called_mmsi = input_with(|input| input.mmsi_column = "mmsi".into());
    let [station, _] = with(&[("mmsi", "2190999")], &[]);
    assert!(load_with(&called_mmsi, station).unwrap_err().to_string().contains("base station"));
}

#[test]
fn two_ids_with_one_number_are_an_error_until_the_seed_is_changed() {
    let settings = input_with(|input| input.mmsi_column = "id".into());
    let table = |second: &str| format!("id,lat,lon\ntern,1,2\n{second},1,2\n");
    let taken = load_with(&settings, table("tern")).unwrap().0[0].mmsi.to_string();
    let error = load_with(&settings, table(&taken)).unwrap_err().to_string();
    assert!(error.contains(&format!("input:3: the ids \"tern\" and \"{taken}\"")), "{error}");
    assert!(load_with(&changed(settings, |input| input.id_seed = 1), table(&taken)).is_ok());
}
