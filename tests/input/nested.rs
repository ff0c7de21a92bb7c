//! JSON in which the message lies deep, or among other things.

use super::json::PLAIN;
use super::*;

/// One position report in each shape.
pub fn shapes() -> Vec<String> {
    let mut shapes = [
        r#"{"mmsi":219000123,"last_known_position":{"timestamp":"2021-03-14T15:09:26Z",
            "geometry":{"type":"Point","coordinates":[-10.25,56.5]}},
            "last_port":{"name":"AARHUS","lat":56.1,"lon":10.2,"time":1615000000}}"#,
        r#"{"staticData":{"mmsi":219000123,"timestamp":"2021-03-01T00:00:00Z"},"lastPositionUpdate":
            {"latitude":56.5,"longitude":-10.25,"timestamp":"2021-03-14T15:09:26Z"}}"#,
        // Signal K
        r#"{"context":"vessels.urn:mrn:imo:mmsi:219000123","updates":[{"source":{"label":"ais"},
            "timestamp":"2021-03-14T15:09:26Z","values":[{"path":"navigation.position",
            "value":{"longitude":-10.25,"latitude":56.5}}]}]}"#,
        r#"{"version":"1.0.0","vessels":{"urn:mrn:imo:mmsi:219000123":{"navigation":{
            "state":{"value":"motoring","timestamp":"2021-03-14T11:00:00Z"},"position":{
            "value":{"longitude":-10.25,"latitude":56.5},"timestamp":"2021-03-14T15:09:26Z"}}}}}"#,
        // Avro as JSON, and MongoDB
        r#"{"mmsi":{"long":219000123},"time":{"$date":"2021-03-14T15:09:26Z"},
            "lat":{"double":56.5},"lon":{"double":-10.25}}"#,
        // pandas, by columns, by index and split
        r#"{"mmsi":{"0":219000123},"time":{"0":1615734566000},"lat":{"0":56.5},"lon":{"0":-10.25}}"#,
        r#"{"0":{"mmsi":219000123,"time":1615734566000,"lat":56.5,"lon":-10.25}}"#,
        r#"{"columns":["mmsi","time","lat","lon"],"index":[0],"data":[[219000123,1615734566,56.5,-10.25]]}"#,
        r#"{"219000123":[{"t":1615734566,"lat":56.5,"lon":-10.25}]}"#,
    ]
    .map(String::from)
    .to_vec();
    let earlier = PLAIN.replace("56.5", "56.4");
    shapes.extend([
        format!(r#"{{"topic":"ais","timestamp":1615799999000,"value":{PLAIN}}}"#),
        format!(r#"{{"topic":"ais","ts":1615799999000,"payload":{PLAIN:?}}}"#),
        format!(r#"{{"encodetime":"20210314190000","groups":[{{"path":[{{"name":"x"}}],"msgs":[{PLAIN}]}}]}}"#),
        format!(r#"{{"time":"2021-03-14T19:00:00Z","data":{}}}"#, PLAIN.replace("time", "ts")),
        // Debezium
        format!(
            r#"{{"schema":{{"name":"ais","fields":[{{"field":"mmsi"}}]}},"payload":{{"before":{earlier},
                "after":{PLAIN},"source":{{"name":"db","ts_ms":1615799999000}},"op":"u","ts_ms":1615799999000}}}}"#
        ),
        // Confluent's header, whose last byte here is a line feed
        format!("\0\0\0\0\n{PLAIN}"),
    ]);
    shapes
}

#[test]
fn every_shape_gives_the_same_report_as_a_record_and_as_a_file() {
    for shape in shapes() {
        assert_eq!(decode(&shape), [Decoded::Report(fix())], "{shape}");
        assert_eq!(load(format!("{shape}\n{shape}")).0, [fix(), fix()], "{shape}");
    }
}

#[test]
fn what_a_decoder_has_seen_never_changes_what_it_reads() {
    let times = ["26", "1615734566", "null", "\"2021-03-14T15:09:26Z\""];
    let pairs = times.iter().flat_map(|first| times.map(|second| (first, second)));
    let mut records: Vec<_> = pairs
        .map(|(a, b)| format!(r#"{{"mmsi":{MMSI},"timestamp":{a},"ts":{b},"lat":1,"lon":2}}"#))
        .chain(shapes())
        .collect();
    let (mut rng, mut partition) = (fastrand::Rng::with_seed(1), Partition::default());
    for _ in 0..5 {
        rng.shuffle(&mut records);
        records
            .iter()
            .for_each(|record| assert_eq!(partition.send(record), decode(record), "{record}"));
    }
}

#[test]
fn signal_k_has_its_own_units_and_senders() {
    let delta = |context: &str| {
        format!(
            r#"{{"context":"{context}.urn:mrn:imo:mmsi:219000123","updates":[{{"values":[
                {{"path":"navigation.speedOverGround","value":6.43}},
                {{"path":"navigation.courseOverGroundTrue","value":1.5708}},
                {{"path":"navigation.position","value":{{"longitude":-10.25,"latitude":56.5}}}},
                {{"path":"","value":{{"name":"TERN"}}}},
                {{"path":"design.aisShipType","value":{{"id":70,"name":"Cargo ship"}}}},
                {{"path":"navigation.destination.commonName","value":"AARHUS"}}]}}]}}"#
        )
    };
    let Report { speed_kn, course_deg, name, ship_type, destination, .. } =
        reports(&delta("vessels")).remove(0);
    assert_eq!((speed_kn, course_deg, ship_type), (Some(12.5), Some(90.0), Some(70)));
    assert_eq!((name.as_deref(), destination), (Some("TERN"), text("AARHUS")));
    assert_dropped(&delta("atons"), Reason::NotAVessel);
}

#[test]
fn a_deleted_row_is_no_report() {
    assert_dropped(&format!(r#"{{"before":{PLAIN},"after":null,"op":"d"}}"#), Reason::Comment);
}

#[test]
fn vessels_under_ids_of_their_own_are_all_read() {
    assert_eq!(reports(&format!(r#"{{"fleet":{{"a":{PLAIN},"b":{PLAIN}}}}}"#)), [fix(), fix()]);
}

#[test]
fn a_position_in_doubt_is_an_error_until_its_path_is_set() {
    let file = r#"{"mmsi":219000123,"name":"TERN","a":{"lat":1,"lon":2},"b":{"lat":56.5,"lon":-10.25},"at":[56.5,-10.25]}"#;
    assert!(refusal(file).contains("input.lat_column"));
    for (lat, lon) in [("b.lat", "b.lon"), ("at.0", "at.1")] {
        let settings =
            input_with(|input| (input.lat_column, input.lon_column) = (lat.into(), lon.into()));
        assert_eq!(load_with(&settings, file).unwrap().0[0].position, fix().position);
    }
}

#[test]
fn rows_with_no_keys_are_read_by_number() {
    let file = r#"{"data":[[219000123,1615734566,-10.25,56.5]]}"#;
    assert!(refusal(file).contains("input.mmsi_column"));
    let settings = input_with(|input| {
        [input.mmsi_column, input.time_column, input.lon_column, input.lat_column] =
            ["1", "2", "3", "4"].map(Into::into);
    });
    assert_eq!(load_with(&settings, file).unwrap().0, [fix()]);
}

#[test]
fn what_comes_in_place_of_data_is_named() {
    for (file, cause) in [
        (
            &br#"[{"ERROR":true,"FORMAT":"HUMAN","ERROR_MESSAGE":"Too many calls"}]"#[..],
            "Too many calls",
        ),
        (
            br#"{"errors":[{"code":"10","detail":"SERVICE KEY NOT FOUND"}]}"#,
            "SERVICE KEY NOT FOUND",
        ),
        (b"401 Unauthorized\n", "error reply"),
        (b"<!DOCTYPE html>\n<title>Log in</title>", "web page"),
        (b"\0\0\0\0\x2a\xb2\xac\xe7\xd1\x01", "Avro"),
        (b"Obj\x01\x04\x14avro.codec", "Avro"),
        (b"SQLite format 3\0\nCREATE TABLE t(x,mmsi,lat,lon)", "SQLite"),
        (b"ARROW1\0\0", "Feather"),
    ] {
        let error = refusal(file);
        assert!(error.contains(cause) && !error.contains("_column"), "{error}");
    }
    assert_dropped(r#"{"error":"Api Key Is Not Valid"}"#, Reason::ErrorReply);
    assert_dropped("\0\0\0\0*\u{2}avro", Reason::BinaryRecord);
}
