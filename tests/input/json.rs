use super::*;

pub const PLAIN: &str =
    r#"{"mmsi":219000123,"time":"2021-03-14T15:09:26Z","lat":56.5,"lon":-10.25}"#;

/// One position report in each provider's shape.
pub fn provider_shapes() -> Vec<String> {
    let sentence = fix_sentence();
    let mut shapes = [
        PLAIN,
        // aisstream.io
        r#"{"MetaData":{"MMSI":219000123,"ShipName":"   ","latitude":56.4,"longitude":-10.2,
            "time_utc":"2021-03-14 15:09:26.409064434 +0000 UTC"},"MessageType":"PositionReport",
            "Message":{"PositionReport":{"MessageID":1,"UserID":219000123,"Sog":102.3,"Cog":360,
            "Longitude":-10.25,"Latitude":56.5,"Timestamp":25}}}"#,
        // gpsd and pyais, with a time added
        r#"{"class":"AIS","type":1,"mmsi":219000123,"scaled":false,"speed":1023,"course":3600,
            "lon":-6150000,"lat":33900000,"time":1615734566}"#,
        r#"{"class":"AIS","type":3,"mmsi":219000123,"scaled":true,"speed":"nan","lon":-10.25,
            "lat":56.5,"time":1615734566}"#,
        "{\n    \"msg_type\": 18,\n    \"mmsi\": \"219000123\",\n    \"course\": NaN,\n    \
         \"lon\": -10.25,\n    \"lat\": 56.5,\n    \"timestamp\": 1615734566.5,\n}",
        // BarentsWatch
        ": start\n\ndata: {\"type\":\"Position\",\"messageType\":1,\"speedOverGround\":null,\
         \"latitude\":56.5,\"longitude\":-10.25,\"mmsi\":219000123,\
         \"msgtime\":\"2021-03-14T15:09:26.6209511+00:00\"}\n\n",
        r#"[{"type":"Feature","geometry":{"type":"Point","coordinates":[-10.25,56.5]},"properties":
            {"mmsi":219000123,"msgtime":"2021-03-14T15:09:26+00:00","destination":null}}]"#,
        // Digitraffic
        r#"{"type":"FeatureCollection","features":[{"mmsi":219000123,"type":"Feature","geometry":
            {"coordinates":[-10.25,56.5]},"properties":{"timestamp":26,
            "timestampExternal":1615734566356}}],"dataUpdatedTime":"2021-03-15T00:00:00Z"}"#,
        // AISHub
        r#"[{"ERROR":false,"FORMAT":"AIS"},[{"MMSI":219000123,"TIME":"1615734566","TYPE":0,
            "LONGITUDE":-6150000,"LATITUDE":33900000,"COG":3600,"SOG":1024}]]"#,
        r#"[{"ERROR":false,"FORMAT":"HUMAN"},[{"MMSI":219000123,"TIME":"2021-03-14 15:09:26 GMT",
            "LONGITUDE":-10.25,"LATITUDE":56.5,"COG":360,"SOG":102.4,"TYPE":0}]]"#,
    ]
    .map(String::from)
    .to_vec();
    shapes.extend([
        // AIS-catcher
        format!(r#"{{"class":"AIS","rxtime":"20210314150926","mmsi":1,"nmea":["{sentence}"]}}"#),
        format!(
            r#"{{"receiver":{{"lat":1,"lon":2}},"msgs":[{{"rxuxtime":{NOW}.3,"nmea":["{sentence}"]}}]}}"#
        ),
        // Spire
        format!(
            r#"{{"created_at":"2021-03-14T19:00:00Z","timestamp":"2021-03-14T15:09:26+00:00",
                "nmea":"{sentence}"}}"#
        ),
    ]);
    shapes
}

#[test]
fn every_providers_shape_gives_the_same_report_as_a_record_and_as_a_file() {
    for shape in provider_shapes() {
        assert_eq!(reports(&shape), [fix()], "{shape}");
        let (reports, tally) = load(&shape);
        assert_eq!((reports, tally.rejected()), (vec![fix()], 0), "{shape}");
    }
}

#[test]
fn the_plain_form_reads_back_equal() {
    let mut written = Vec::new();
    fix().write_json(&mut written);
    assert_eq!(written, PLAIN.as_bytes());

    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2_000 {
        let mut anywhere = || Position::new(rng.f64() * 180.0 - 90.0, rng.f64() * 360.0 - 180.0);
        let (position, bound_for) = (anywhere(), anywhere().map(Declared::Position));
        let report = changed(fix(), |report| {
            (report.position, report.coarse) = (position, rng.bool());
            report.time = Time::from_unix(rng.u32(..).into()).filter(|_| rng.bool());
            report.speed_kn = rng.bool().then(|| rng.f32() * 60.0);
            report.course_deg = rng.bool().then(|| rng.f32() * 359.0);
            report.name = rng.bool().then(|| "\"Søl\\v\" </b>".into());
            report.ship_type = rng.bool().then(|| rng.u8(1..));
            report.destination = rng.choice([None, text(""), text("N/A"), bound_for]).flatten();
        });
        written.clear();
        report.write_json(&mut written);
        assert_eq!(reports(std::str::from_utf8(&written).unwrap()), [report]);
    }
}

#[test]
fn a_position_on_a_static_message_is_no_fix() {
    let found = reports(
        r#"{"MetaData":{"MMSI":219000123,"latitude":56.4,"longitude":-10.2},"Message":
            {"ShipStaticData":{"MessageID":5,"Type":52,"Name":"TERN   ","Destination":"DK AAR  "}}}"#,
    );
    assert_eq!(found[0].ship_type, Some(52));
    let Report { position, name, destination, .. } = &found[0];
    assert_eq!((position, name.as_deref(), destination), (&None, Some("TERN"), &text("DK AAR")));
}

#[test]
fn aishubs_type_is_the_ships() {
    let found = reports(r#"[{"FORMAT":"HUMAN"},[{"MMSI":219000123,"LAT":1,"LON":2,"TYPE":21}]]"#);
    assert_eq!(found[0].ship_type, Some(21));
}

#[test]
fn broadcast_units_are_scaled_by_message_type() {
    let gpsd = |message_type, lat, lon| {
        let report = reports(&format!(
            r#"{{"type":{message_type},"scaled":false,"mmsi":{MMSI},"lat":{lat},"lon":{lon},
                "speed":12,"course":90}}"#
        ))
        .remove(0);
        assert_eq!(report.position, fix().position);
        (report.coarse, report.speed_kn, report.course_deg)
    };
    assert_eq!(gpsd(1, 33_900_000, -6_150_000), (false, Some(1.2), Some(9.0)));
    assert_eq!(gpsd(27, 33_900, -6_150), (true, Some(12.0), Some(90.0)));
}

#[test]
fn the_key_gives_the_mmsi_that_the_message_lacks() {
    let value = r#"{"time":1615734566,"lon":-10.25,"lat":56.5}"#;
    for key in ["219000123", "vessels-v2/219000123/location"] {
        let record = Record { value: value.as_bytes(), key: Some(key.as_bytes()), received: None };
        assert_eq!(Partition::default().record(record), [Decoded::Report(fix())]);
    }
    assert_dropped(value, Reason::BadMmsi);
}

#[test]
fn the_parts_of_carried_nmea_are_joined() {
    let [first, last] = voyage_parts(MMSI, "DKAAR", 1, 'B');
    for nmea in [format!(r#"["{first}","{last}"]"#), format!(r#""{first}\r\n{last}""#)] {
        let report = reports(&format!(r#"{{"nmea":{nmea},"timestamp":{NOW}}}"#)).remove(0);
        assert_eq!((report.time, report.destination), (Some(time(0)), text("DKAAR")));
    }
}

#[test]
fn each_fault_has_its_reason() {
    for (from, to, reason) in [
        ("56.5", "91", Reason::NoPosition),
        ("56.5", "null", Reason::NoPosition),
        ("56.5", "\"north\"", Reason::BadPosition),
        ("56.5", "[56.5]", Reason::BadPosition),
        ("56.5", "56.5.", Reason::BadJson),
        ("}", "", Reason::BadJson),
        ("219000123", "-1", Reason::BadMmsi),
        ("219000123", "219000123,\"messageType\":21", Reason::NotAVessel),
        ("219000123", "219000123,\"msg_type\":8", Reason::OtherType),
        ("2021-03-14T", "yesterday ", Reason::BadTime),
        ("\"mmsi\":219000123", "\"class\":\"TPV\"", Reason::Comment),
    ] {
        assert_dropped(&PLAIN.replace(from, to), reason);
    }
    assert_dropped(r#"{"Message":{},"MessageType":"SubscriptionConfirmation"}"#, Reason::Comment);
}

#[test]
fn a_line_cut_short_costs_only_itself() {
    for cut in 1..PLAIN.len() {
        let (reports, tally) = load(format!("{PLAIN}\n{}\n{PLAIN}\n", &PLAIN[..cut]));
        assert_eq!((reports.len(), tally.count(Reason::BadJson)), (2, 1), "{}", &PLAIN[..cut]);
    }
}

#[test]
fn every_item_of_a_batch_is_accounted_for() {
    let unknown = decode(&format!(r#"{{"data":[{{"ship":1}},{PLAIN}]}}"#));
    assert_eq!(unknown, [Decoded::Rejected(Reason::BadMmsi), Decoded::Report(fix())]);
    let track = r#"{"mmsi":219000123,"positions":[{"t":1615734566,"lat":56.5,"lon":-10.25}]}"#;
    assert_eq!(reports(track), [fix()]);
}

#[test]
fn text_is_cut_to_its_limit_even_when_sent_as_a_number() {
    for long in [format!("\"1{}\"", "0".repeat(308)), "1e308".into()] {
        let report = reports(&format!(r#"{{"mmsi":{MMSI},"destination":{long}}}"#)).remove(0);
        assert_eq!(report.destination, text(&format!("1{}", "0".repeat(127))));
    }
}

#[test]
fn mending_a_batch_repeats_no_message() {
    let with_nan = PLAIN.replace('}', r#","name":"NaN,}","sog":-Infinity}"#);
    let named = changed(fix(), |report| report.name = Some("NaN,}".into()));
    assert_eq!(reports(&format!(r#"{{"msgs":[{PLAIN},{with_nan}]}}"#)), [fix(), named]);
}

#[test]
fn documents_of_any_size_are_streamed_and_must_be_whole() {
    let list = vec![PLAIN; 20_000].join(",");
    for document in [format!("[{list}]"), format!(r#"{{"n":1,"features":[{list}],"end":"]"}}"#)] {
        let (_, tally) = load(&document);
        assert_eq!((tally.reports, tally.records), (20_000, 20_000));
        assert!(refusal(&document[..document.len() - 500]).contains("truncated"));
    }
}

#[test]
fn deep_or_huge_json_is_refused_and_the_next_line_is_read() {
    let huge = format!(r#"{{"name":"{}"}}"#, "x".repeat(2 << 20));
    for bad in ["[".repeat(100_000), r#"{"data":"#.repeat(100_000), huge] {
        let expected = [Decoded::Rejected(Reason::TooLarge), Decoded::Report(fix())];
        assert_eq!(decode(&format!("{bad}\n{PLAIN}")), expected);
    }
}
