//! The rules of `docs/input.md`, each with the inputs that it keeps from being misread.

use std::fs;

use super::*;

/// The usual report, where its meaning depends on more than one cell or key.
pub fn spellings() -> Vec<String> {
    let sentence = fix_sentence();
    let tables = [
        "mmsi,date,time,AM/PM,lat,lon\n219000123,2021-03-14,3:09:26,PM,56.5,-10.25",
        "mmsi,time,lat,N/S,lon,E/W\n219000123,1615734566,56.5,N,10.25,W",
        "mmsi,time,lat,,lon,\n219000123,1615734566,56.5,N,10.25,W",
        "mmsi,time,Latitude (N),Longitude (W)\n219000123,1615734566,56.5,10.25",
        "mmsi,time,lat_deg,lat_min,lon_deg,lon_min\n219000123,1615734566,56,30,-10,15",
        "mmsi,time,\"lat,lon\"\n219000123,1615734566,\"56.5,-10.25\"",
        "mmsi,time,lat,lon,draught\n219000123,'2021-03-14 15:09:26',56.5,-10.25,?",
        "\"mmsi\" \"time\" \"lat\" \"lon\"\n\"1\" 219000123 \"2021-03-14 15:09:26\" 56.5 -10.25",
        "% An archive\n@relation trips\n@attribute MMSI numeric\n\
         @attribute time date 'yyyy-MM-dd HH:mm:ss'\n@attribute Latitude numeric\n\
         @attribute Longitude numeric\n@data\n219000123,'2021-03-14 15:09:26',56.5,-10.25",
    ];
    let place = r#""mmsi":219000123,"lat":56.5,"lon":-10.25"#;
    let others = [
        format!(r#"{{"timestamp":{NOW},"vessel":{{{place},"last_port_time":1615000000}}}}"#),
        format!(r#"{{"timestamp":{NOW},"vessel":{{{place},"seq":1615000000}}}}"#),
        format!(r#"{{"meta":{{"timestamp":{NOW}}},"data":{{{place}}}}}"#),
        format!("Time (UTC+8),Sentence\n2021-03-14 23:09:26,\"{sentence}\""),
        format!("received_at,nmea,loaded_at\n{NOW},\"{sentence}\",2021-03-20 02:00:00"),
        format!("2021-03-14 15:09:26\n{sentence}"),
        format!("2021-03-14 15:09:26,2021-03-14 15:09:26,{sentence}"),
        format!("2021-03-14T15:09:26Z {sentence},1200480000"),
    ];
    tables.map(String::from).into_iter().chain(others).collect()
}

/// All that the user is told of a file, whether or not it is refused.
fn told(settings: &InputSettings, contents: impl AsRef<[u8]>) -> String {
    load_with(settings, contents).map_or_else(|it| it.to_string(), |(_, tally)| tally.to_string())
}

#[test]
fn whatever_qualifies_a_field_is_used() {
    for file in spellings() {
        assert_eq!(load(&file).0, [fix()], "{file}");
    }
}

#[test]
fn longitudes_may_run_east_to_360() {
    let row = "219000123,1615734566,56.5,349.75\n";
    assert_eq!(load(format!("mmsi,time,lat,lon\n{row}{row}")).0, [fix(), fix()]);
}

#[test]
fn a_unit_may_stand_in_its_cell() {
    for speed in ["12.5 kn", "23.15 km/h"] {
        let (reports, _) = load(format!("mmsi,lat,lon,speed,course\n{MMSI},1,2,{speed},70°"));
        assert_eq!((reports[0].speed_kn, reports[0].course_deg), (Some(12.5), Some(70.0)));
    }
}

#[test]
fn a_provider_is_known_only_by_its_signature_or_by_the_setting() {
    let speeds = |layout: &str, text: &str| -> Vec<_> {
        let (reports, _) = load_with(&input_with(|it| it.layout = layout.into()), text).unwrap();
        reports.iter().map(|report| report.speed_kn.unwrap()).collect()
    };
    let own = |speed| {
        let keys = r#""ship_id":7,"status":0,"heading":70"#;
        format!("{{{keys},\"mmsi\":{MMSI},\"lat\":1,\"lon\":2,\"speed\":{speed}}}\n")
    };
    assert_eq!(speeds("auto", &(own("12.3") + &own("12"))), [12.3, 12.0]);
    assert_eq!(speeds("marinetraffic", &own("12")), [1.2]);

    let canboat = format!(
        r#"{{"pgn":129038,"fields":{{"User ID":{MMSI},"Latitude":1,"Longitude":2,"SOG":4.63,"COG":5.2}}}}"#
    );
    assert_eq!((speeds("auto", &canboat), speeds("plain", &canboat)), (vec![9.0], vec![4.63]));
    assert_eq!(load(&canboat).0[0].course_deg, None);
    assert!(load(&canboat).1.to_string().contains("input.course_column"));
    assert!(told(&input_with(|it| it.layout = "acme".into()), canboat).contains("input.layout"));
}

#[test]
fn a_danish_file_that_a_spreadsheet_saved_again_may_have_its_month_first() {
    let row = |time| format!("{time},Class A,{MMSI},56.5,-10.25\n");
    let header = "# Timestamp,Type of mobile,MMSI,Latitude,Longitude\n".to_owned();
    let (reports, _) = load(header + &row("3/12/2021 23:59") + &row("3/13/2021 0:00"));
    assert_eq!(reports[0].time.unwrap().to_string(), "2021-03-12T23:59:00Z");
}

#[test]
fn a_setting_names_the_time_of_a_column_of_sentences() {
    let file = format!("time,nmea,heard\n2021-03-20 02:00:00,\"{}\",{NOW}", fix_sentence());
    let settings = input_with(|input| input.time_column = "heard".into());
    assert_eq!(load_with(&settings, file).unwrap().0, [fix()]);
}

#[test]
fn a_zone_in_a_title_must_be_confirmed() {
    let file =
        "Tracks (all times UTC+8)\n\nmmsi,time,lat,lon\n219000123,2021-03-14 23:09:26,56.5,-10.25";
    assert!(refusal(file).contains("input.time_zone"));
    let settings = input_with(|input| input.time_zone = "+08:00".into());
    assert_eq!(load_with(&settings, file).unwrap().0, [fix()]);
}

#[test]
fn positions_in_a_projection_are_refused() {
    let file = format!("mmsi,x,y,srid\n{MMSI},10,56,25832");
    assert!(refusal(file).contains("by \"srid\", positions are not degrees"));
}

#[test]
fn a_tile_folder_is_not_a_position() {
    let folder = tempfile::tempdir().unwrap();
    let tile = folder.path().join("lat=56/lon=-11");
    fs::create_dir_all(&tile).unwrap();
    fs::write(tile.join("a.csv"), format!("mmsi,time,wkt\n{MMSI},{NOW},POINT (-10.25 56.5)"))
        .unwrap();
    assert_eq!(load_path(folder.path(), &InputSettings::default()).unwrap().0, [fix()]);
}

#[test]
fn motion_that_disagrees_with_the_positions_is_told_with_its_likely_unit() {
    // The vessel goes south at 12 knots.
    let warnings = |speed: f64, course: f64| {
        let row = |at: i64| {
            format!("{MMSI},{},{},2,{speed},{course}\n", NOW + at * 300, 50.0 - at as f64 / 60.0)
        };
        let rows: String = (0..20).map(row).collect();
        load(format!("mmsi,time,lat,lon,sog,cog\n{rows}")).1.warnings.concat()
    };
    assert_eq!(warnings(12.0, 180.0), "");
    assert!(warnings(6.2, 180.0).contains(r#"input.speed_column="(m/s)""#));
    assert!(warnings(22.2, 180.0).contains(r#"input.speed_column="(km/h)""#));
    assert!(warnings(12.0, 3.1).contains(r#"input.course_column="(rad)""#));
}

#[test]
fn precision_that_is_already_lost_is_named() {
    for file in [
        "mmsi,time,lat,lon\n219000123,1.615734e+12,1,2\n219000123,1.615735e+12,1,2",
        "mmsi,date,time,lat,lon\n219000123,2021-03-14,09:26.0,1,2",
        "mmsi,time,lat,lon\n2.19E+08,1615734566,1,2",
    ] {
        assert!(told(&InputSettings::default(), file).contains("lost precision"), "{file}");
    }
}

#[test]
fn a_file_of_no_use_is_named_and_stops_no_other() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in
        [("1.json", r#"{"MessageType":"Unknown"}"#), ("2.csv", "a,b\n1,2"), ("3.json", json::PLAIN)]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let (reports, tally) = load_path(folder.path(), &InputSettings::default()).unwrap();
    assert_eq!((reports, tally.without_reports.len()), (vec![fix()], 2));
    assert!(tally.warnings.concat().contains("2.csv"), "{tally}");
}

#[test]
fn the_ship_types_of_tracking_sites_are_read() {
    for (words, code) in [
        ("Bulk Carrier", 70),
        ("Crude Oil Tanker", 80),
        ("Ro-Ro/Passenger Ship", 60),
        ("Yacht", 37),
    ] {
        let (reports, _) = load(format!("mmsi,lat,lon,Vessel Type\n{MMSI},1,2,{words}"));
        assert_eq!(reports[0].ship_type, Some(code), "{words}");
    }
}
