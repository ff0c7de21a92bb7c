use active_ais::input::DateOrder;

use super::*;

const HEADER: &str = "mmsi,time,lat,lon";
const ROW: &str = "219000123,2021-03-14T15:09:26Z,56.5,-10.25";

const DANISH_HEADER: &str = "# Timestamp,Type of mobile,MMSI,Latitude,Longitude,\
    Navigational status,ROT,SOG,COG,Heading,IMO,Callsign,Name,Ship type,Cargo type,Width,Length,\
    Type of position fixing device,Draught,Destination,ETA,Data source type";
const DANISH_ROW: &str = "03/04/2021 15:09:26,Class A,219000123,56.5,-10.25,Moored,0.0,12.5,349.0,\
    350,Unknown,OX1,TERN,Cargo,,15,54,GPS,2.9,AARHUS,25/12/2021 11:00:00,AIS";

/// The ways that one report gets saved.
pub fn spellings() -> Vec<String> {
    let clean = format!("{HEADER}\n{ROW}\n");
    vec![
        clean.trim_end().into(),
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace(',', "\t"),
        clean.replace(',', "|"),
        clean.replace(',', " "),
        clean.replace(',', " , "),
        clean.replace('\n', ",,\n"),
        format!("sep=;\n{}", clean.replace(',', ";").replace('.', ",")),
        format!("Positions by MMSI, time, and place\n# exported\n,,,\n\n{HEADER}\n\n{ROW}\n,,,\n"),
        format!(",{HEADER}\n0,{ROW}"),
        "\"Longitude (deg)\",\"LAT\",\"Date Time\",\"MMSI\"\n\
         \"-10,25\",\"56,5\",\"3/14/2021 3:09:26 PM\",\"219000123.0\""
            .into(),
        "MMSI;Date;Time;Y;X;Name\n219000123;14.03.2021;15:09:26;56°30'N;10°15'W;NULL".into(),
        "mmsi,epoch,geometry\n219000123,1615734566000,POINT (-10.25 56.5)".into(),
    ]
}

#[test]
fn every_spelling_gives_what_the_clean_file_gives() {
    for file in spellings() {
        let (reports, tally) = load(&file);
        assert_eq!((reports, tally.rejected()), (vec![fix()], 0), "{file:?}");
    }
}

#[test]
fn utf16_and_legacy_code_pages_are_decoded() {
    let file = format!("{HEADER},destination\r\n{ROW},Århus\r\n");
    let expected = [changed(fix(), |report| report.destination = text("Århus"))];
    for mark in ["\u{feff}", ""] {
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> =
                format!("{mark}{file}").encode_utf16().flat_map(to_bytes).collect();
            assert_eq!(load(bytes).0, expected);
        }
    }
    let latin: Vec<u8> = file.chars().map(|c| c as u8).collect();
    let (reports, tally) = load(&latin);
    assert_eq!((reports, tally.recoded), (expected.to_vec(), 1));
    let stray =
        [HEADER.as_bytes(), b",name\n", ROW.as_bytes(), ",ÆRØ".as_bytes(), b"\xae"].concat();
    assert_eq!(load(stray).0[0].name.as_deref(), Some("ÆRØ®"));
    let cyrillic = input_with(|input| input.code_page = "cp1251".into());
    assert_eq!(load_with(&cyrillic, latin).unwrap().0[0].destination, text("\u{415}rhus"));
}

#[test]
fn danish_and_noaa_files_are_read_as_published_and_always_as_utc() {
    let noaa_header = "MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,IMO,CallSign,\
        VesselType,Status,Length,Width,Draft,Cargo,TransceiverClass";
    let noaa_row =
        "219000123,2021-04-03T15:09:26,56.5,-10.25,12.5,-60.6,350.0,TERN,,OX1,70,0,,,,,A";
    let noaa_2025 = "mmsi,base_date_time,longitude,latitude,sog,cog,heading,vessel_name,vessel_type\n\
        219000123,2021-04-03 15:09:26,-10.25,56.5,12.5,349.0,350,TERN,1004";
    let settings = input_with(|input| input.time_zone = "+05:00".into());
    for (file, destination) in [
        (format!("{DANISH_HEADER}\n{DANISH_ROW}"), text("AARHUS")),
        (format!("{DANISH_HEADER},A,B,C,D\n{DANISH_ROW},1,2,3,4"), text("AARHUS")),
        (DANISH_ROW.replace(',', ";").replace('.', ",") + "\r\n", text("AARHUS")),
        (format!("{DANISH_HEADER}\n{}", DANISH_ROW.replace("AARHUS", "Unknown")), None),
        (format!("{noaa_header}\n{noaa_row}"), None),
        (noaa_row.into(), None),
        (noaa_2025.into(), None),
    ] {
        let expected = changed(fix(), |report| {
            (report.time, report.name) = (Some(time(20 * 86_400)), Some("TERN".into()));
            (report.speed_kn, report.course_deg) = (Some(12.5), Some(349.0));
            (report.ship_type, report.destination) = (Some(70), destination);
            if file.contains("Class A") {
                (report.nav_status, report.eta) = (
                    active_ais::NavStatus::new(5),
                    active_ais::CrewEta::new(12, 25, 11, 0)
                        .filter(|_| report.destination.is_some()),
                );
            } else if file.contains(noaa_row) {
                report.nav_status = active_ais::NavStatus::new(0);
            }
        });
        assert_eq!(load_with(&settings, &file).unwrap().0, [expected], "{file}");
    }
    let station = DANISH_ROW.replace("Class A", "Base Station");
    assert_eq!(load(format!("{station}\n{DANISH_ROW}")).1.count(Reason::NotAVessel), 1);
}

#[test]
fn settings_name_or_number_unusual_columns() {
    let settings = |[mmsi, time, lat, lon]: [&str; 4]| {
        input_with(|input| {
            (input.mmsi_column, input.time_column) = (mmsi.into(), time.into());
            (input.lat_column, input.lon_column) = (lat.into(), lon.into());
        })
    };
    let file = format!("Skib,Tid,Bredde,Længde,lat\n{ROW},1\n");
    let by_name = settings(["skib", "tid", "bredde", "Længde"]);
    let by_number = settings(["1", "2", "3", "4"]);
    assert_eq!(load_with(&by_name, &file).unwrap().0, [fix()]);
    assert_eq!(load_with(&by_number, &file).unwrap().0, [fix()]);
    assert_eq!(load_with(&by_number, ROW).unwrap().0, [fix()]);
    assert_eq!(load_with(&by_number, fix_sentence()).unwrap().0[0].position, fix().position);
    let mistyped = load_with(&settings(["skib", "tid", "brede", "Længde"]), &file).unwrap_err();
    assert!(mistyped.to_string().ends_with("has no column \"brede\" for input.lat_column"));
}

#[test]
fn destination_coordinates_win_over_text() {
    let file = format!(
        "{HEADER},destination,destination_lat,destination_lon\n{ROW},A,1,2\n{ROW},B,,\n{ROW}\n"
    );
    let destinations: Vec<_> = load(file).0.into_iter().map(|report| report.destination).collect();
    assert_eq!(destinations, [Position::new(1.0, 2.0).map(Declared::Position), text("B"), None]);
}

#[test]
fn joined_files_may_change_their_header() {
    let other = "\u{feff}lon;lat;time;mmsi\n-10,25;56,5;1615734566;219000123";
    let (reports, tally) = load([HEADER, ROW, HEADER, ROW, other].join("\n"));
    assert_eq!((reports, tally.rejected()), (vec![fix(); 3], 0));
}

#[test]
fn quotes_hold_delimiters_and_line_breaks_but_a_stray_one_swallows_nothing() {
    let names =
        ["\"A, \"\"B\"\"\"", "\"TWO\r\nLINES\"", "\"STRAY", "12\" GUN", "\"BIG\" JOE", "\"LAST"];
    let expected = ["A, \"B\"", "TWO  LINES", "\"STRAY", "12\" GUN", "\"BIG\" JOE", "\"LAST"];
    for file in [
        format!("{HEADER},name\n{}", names.map(|name| format!("{ROW},{name}\n")).concat()),
        format!("name,{HEADER}\n{}", names.map(|name| format!("{name},{ROW}\n")).concat()),
    ] {
        let found: Vec<_> = load(file).0.into_iter().filter_map(|report| report.name).collect();
        assert_eq!(found, expected);
    }
}

#[test]
fn each_bad_row_is_counted_with_its_line() {
    let faults = [
        (ROW.replace('.', ","), Reason::BadRow),
        (ROW.replace("219000123", "2.19E+08"), Reason::BadMmsi),
        (ROW.replace("03-14", "03-32"), Reason::BadTime),
        (ROW.replace("56.5", "565"), Reason::BadPosition),
        (ROW.replace("56.5", "91.0"), Reason::NoPosition),
        ("9".repeat(2 << 20), Reason::TooLarge),
    ];
    let rows: Vec<&str> = faults.iter().map(|(row, _)| row.as_str()).collect();
    let (reports, tally) = load(format!("{HEADER}\r\n{}\r\n{ROW}", rows.join("\r\n")));
    assert_eq!((reports, tally.records), (vec![fix()], 7));
    for (line, (_, reason)) in (2..).zip(faults) {
        assert!(tally.dropped[&reason].first.ends_with(&format!("input:{line}")), "{tally}");
    }
}

#[test]
fn a_last_row_that_was_cut_off_is_not_read() {
    let (reports, tally) = load(format!("{HEADER},sog\n{ROW},\n{}", &ROW[..ROW.len() - 4]));
    assert_eq!((reports, tally.count(Reason::BadRow)), (vec![fix()], 1));
}

#[test]
fn day_and_month_are_settled_by_a_later_row_or_the_setting_or_not_at_all() {
    let row = |date: &str| format!("219000123,{date} 15:09:26,56.5,-10.25\n");
    let unclear = format!("{HEADER}\n{}", row("03/04/2021").repeat(5_000));
    let first_day =
        |loaded: Loaded| loaded.unwrap().0[0].time.unwrap().to_string()[..10].to_owned();
    let auto = InputSettings::default();
    assert_eq!(first_day(load_with(&auto, unclear.clone() + &row("13/04/2021"))), "2021-04-03");
    assert_eq!(first_day(load_with(&auto, unclear.clone() + &row("03/14/2021"))), "2021-03-04");
    let log = format!("03/04/2021 00:00 {0}\n13/04/2021 00:00 {0}", fix_sentence());
    assert_eq!(first_day(load_with(&auto, log)), "2021-04-03");

    let set = changed(auto, |input| input.date_order = DateOrder::MonthFirst);
    assert_eq!(first_day(load_with(&set, &unclear)), "2021-03-04");
    let error = refusal(&unclear);
    assert!(error.contains("input:2: cannot tell day from month") && error.contains("date_order"));
}

#[test]
fn reports_without_a_time_are_passed_on_and_counted() {
    let (reports, tally) = load("mmsi,lat,lon\n219000123,56.5,-10.25");
    assert_eq!((reports[0].time, tally.untimed), (None, 1));
}

#[test]
fn a_file_that_yields_nothing_says_why() {
    for (file, why) in [
        (String::new(), "it is empty"),
        (HEADER.into(), "it has no rows"),
        (
            "Title\nmmsi,time,lat\n1,2,3".into(),
            "line 2, \"mmsi,time,lat\", has no longitude column",
        ),
        (ROW.into(), "set input.mmsi_column"),
        (format!("{HEADER}\n219000123,44269.6,1,2"), "line 2, \"219000123,44269.6,1,2\": the time"),
        ("mmsi,name,Bredde,Laengde\n1,TERN,56.5123,10.2123".into(), "has no latitude column"),
    ] {
        let error = refusal(file);
        assert!(error.contains("input: ") && error.contains(why), "{error}");
    }
}
