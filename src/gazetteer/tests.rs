use std::sync::LazyLock;

use super::*;
use crate::Position;

static BUNDLED: LazyLock<Gazetteer> = LazyLock::new(|| Gazetteer::new(None).unwrap());

const KATTEGAT: (f64, f64) = (56.8, 11.5);
const OFF_BOSTON: (f64, f64) = (42.4, -70.6);
const OFF_OREGON: (f64, f64) = (45.0, -125.0);
const OFF_USHANT: (f64, f64) = (48.7, -5.6);

/// To the nearest degree.
fn chosen(gazetteer: &Gazetteer, text: &str, (lat, lon): (f64, f64)) -> Option<(i32, i32)> {
    let port = gazetteer.lookup(text).choose(Position::new(lat, lon).unwrap())?;
    Some((port.lat().round() as i32, port.lon().round() as i32))
}

fn with_own(csv: &[u8]) -> Result<Gazetteer, GazetteerError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, csv).unwrap();
    Gazetteer::new(Some(file.path()))
}

#[test]
fn codes_routes_and_spellings_find_the_same_port() {
    for text in [
        "DKAAR",
        "DK AAR",
        "dk-aar",
        "DEHAM>DKAAR",
        "DE HAM >> DK AAR",
        "DEHAM-DKAAR",
        "DEHAM => DKAAR",
        "KIEL TO AARHUS",
        "AARHUS",
        "ARHUS",
        "Århus",
        "AARHUS, DENMARK",
        "DK AARHUS",
        "AARHUS PILOT STATION",
        "DKAAR ANCH",
        "PORT OF AARHUS",
        "AARHUS VIA KIEL",
    ] {
        assert_eq!(chosen(&BUNDLED, text, KATTEGAT), Some((56, 10)), "{text}");
    }
}

#[test]
fn junk_and_shuttles_are_neither_ports_nor_keys() {
    for text in [
        "",
        "?",
        "FOR ORDERS",
        "SKAGEN FOR ORDER",
        "FISHING",
        "FISHINGGROUNDS",
        "CH16",
        "CH 16 FOR INFO",
        "ANCHORAGE",
        "HOME",
        "POLICE",
        "XXXX",
        "AARHUS<>ODDEN",
        "AARHUS><ODDEN",
        "AARHUS<->ODDEN",
        "ODDEN-AARHUS",
        "AARHUS T/R",
        "AARHUS>ODDEN>AARHUS",
        "DEHAM>",
    ] {
        assert!(BUNDLED.lookup(text).is_empty(), "{text}");
        assert_eq!(place_key(text), None, "{text}");
    }
}

#[test]
fn a_name_that_only_looks_like_a_code_is_no_port() {
    for text in ["ESSEN", "NORTH", "ELBE", "DELFT", "NORGE", "SEINE", "CHINA", "US SEA TRIAL"] {
        assert!(BUNDLED.lookup(text).is_empty(), "{text}");
    }
}

#[test]
fn un_locode_adds_the_ports_that_the_index_lacks() {
    assert_eq!(chosen(&BUNDLED, "NLRTM>GBLGP", KATTEGAT), Some((52, 0)));
    assert_eq!(chosen(&BUNDLED, "MOERDIJK", KATTEGAT), Some((52, 5)));
    for (text, from_afar) in [("MOERDIJK", None), ("NLMOE", None), ("NL MOE", Some((52, 5)))] {
        assert_eq!(chosen(&BUNDLED, text, OFF_BOSTON), from_afar, "{text}");
    }
}

#[test]
fn a_code_takes_its_ports_position_from_the_index() {
    let at = |text| BUNDLED.lookup(text).choose(Position::new(54.0, 8.0).unwrap()).unwrap();
    for (code, name) in [("DEHAM", "HAMBURG"), ("USPWM", "PORTLAND ME"), ("SGSIN", "SINGAPORE")] {
        assert_eq!(at(code), at(name));
    }
}

#[test]
fn a_port_may_be_followed_by_its_pilot_station_or_anchorage() {
    for text in [
        "DEHAM ELBE PBG",
        "HAMBURG ELBE P/S",
        "HAMBURG/ELBE PILOT",
        "DE HAM - ELBE PLT",
        "HAMBURG BRUNSBUTTEL PS",
        "DEHAM CTA",
        "DEHAM HAMBURG",
        "NLRTM DEHAM",
    ] {
        assert_eq!(chosen(&BUNDLED, text, OFF_USHANT), Some((54, 10)), "{text}");
    }
    for text in [
        "HAMBURG ROTTERDAM PS",
        "HAMBURG EXPRESS",
        "DEHAM-GOTEBRG",
        "LONG BEACH NY ANCH",
        "CAPE HENRY PILOT",
    ] {
        assert_eq!(chosen(&BUNDLED, text, OFF_USHANT), None, "{text}");
    }
}

#[test]
fn the_vessels_place_chooses_among_the_portlands() {
    assert_eq!(chosen(&BUNDLED, "PORTLAND", OFF_BOSTON), Some((44, -70)));
    assert_eq!(chosen(&BUNDLED, "PORTLAND", OFF_OREGON), Some((46, -123)));
    assert_eq!(chosen(&BUNDLED, "PORTLAND", OFF_USHANT), Some((51, -2)));
    let off_panama = (9.5, -80.0);
    assert_eq!(chosen(&BUNDLED, "PORTLAND", off_panama), None);
}

#[test]
fn a_namesake_close_by_comes_before_a_great_port_across_the_world() {
    assert_eq!(chosen(&BUNDLED, "NEWCASTLE", (55.1, -1.0)), Some((55, -2)));
    assert_eq!(chosen(&BUNDLED, "NEWCASTLE", (-30.0, 154.0)), Some((-33, 152)));
    assert_eq!(chosen(&BUNDLED, "SAN ANTONIO", (-33.0, -72.5)), Some((-34, -72)));
    assert_eq!(chosen(&BUNDLED, "AMSTERDAM", OFF_BOSTON), Some((52, 5)));
}

#[test]
fn a_berth_in_a_large_port_is_not_the_village_that_it_is_named_after() {
    assert_eq!(chosen(&BUNDLED, "MYSTIC PIER 1 BOS", OFF_BOSTON), None);
    assert_eq!(chosen(&BUNDLED, "MYSTIC PIER 1", (41.2, -71.9)), Some((41, -72)));
}

#[test]
fn a_name_may_be_run_together_with_its_country_or_stand_beside_its_code() {
    for (text, port) in [
        ("USTLUGA", (60, 28)),
        ("DEKIEL", (54, 10)),
        ("DKGRE(GRENAA)", (56, 11)),
        ("GRENAA DKGRE", (56, 11)),
        ("NEW YORK HBR", (41, -74)),
    ] {
        assert_eq!(chosen(&BUNDLED, text, KATTEGAT), Some(port), "{text}");
    }
    for text in ["FRKIEL", "DKGRE(ANHOLT)"] {
        assert_eq!(chosen(&BUNDLED, text, KATTEGAT), None, "{text}");
    }
}

#[test]
fn a_state_or_country_overrides_nearness() {
    assert_eq!(chosen(&BUNDLED, "PORTLAND OR", OFF_BOSTON), Some((46, -123)));
    assert_eq!(chosen(&BUNDLED, "PORTLAND, MAINE", OFF_OREGON), Some((44, -70)));
    assert_eq!(chosen(&BUNDLED, "PORTLAND U.K.", OFF_BOSTON), Some((51, -2)));
    assert_eq!(chosen(&BUNDLED, "LONG BEACH CA", OFF_BOSTON), Some((34, -118)));
    assert_eq!(chosen(&BUNDLED, "LONG BEACH NY", OFF_BOSTON), None);
}

#[test]
fn a_small_ports_bare_name_counts_only_nearby() {
    assert_eq!(chosen(&BUNDLED, "HALS", KATTEGAT), Some((57, 10)));
    assert_eq!(chosen(&BUNDLED, "HALS", OFF_BOSTON), None);
    assert_eq!(chosen(&BUNDLED, "HALS DENMARK", OFF_BOSTON), Some((57, 10)));
}

#[test]
fn keys_are_the_final_leg_in_capitals_and_digits() {
    for (text, key) in [
        ("DEHAM > dk aar", "DKAAR"),
        ("Pier 79", "PIER79"),
        ("BRAY-SUR-SEINE", "BRAYSURSEINE"),
        ("Tromsø", "TROMSO"),
        ("FISHGUARD", "FISHGUARD"),
    ] {
        assert_eq!(place_key(text).as_deref(), Some(key));
    }
}

#[test]
fn the_users_ports_come_before_the_bundled_ones() {
    let csv =
        b"Name;Lat;Lon;Other names;LOCODE\r\nAarhus;1,0;2,0;;\r\nK\xf8lpen;3;4;Home;DK XYZ\r\n";
    let gazetteer = with_own(csv).unwrap();
    assert_eq!(chosen(&gazetteer, "ARHUS", KATTEGAT), Some((1, 2)));
    for text in ["KOELPEN", "HOME", "DEHAM>DKXYZ"] {
        assert_eq!(chosen(&gazetteer, text, KATTEGAT), Some((3, 4)), "{text}");
    }
    assert_eq!(chosen(&gazetteer, "HAMBURG", KATTEGAT), Some((54, 10)));
}

#[test]
fn a_ports_file_may_be_written_as_any_table_may() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for csv in [
        "Our berths\n\nPORT_NAME|LON|LAT|RADIUS\n  \nTESTVIK|4|3|5\n|||\n".into(),
        "port_name,locode,Latitude (deg),Longitude (deg)\nTestvik,DKTVK,3°00.6'N,4°03'E".into(),
        "CITY,STATE,COUNTRY,LATITUDE,LONGITUDE\nTestvik,Fyn,Denmark,3,4".into(),
        "name,lat,lon\nNowhere,,\nFar,1,1001\nTestvik,3,4".into(),
        "Harbour name\tWKT\nTestvik\tPoint (4 3)".into(),
        utf16("\u{feff}name,lat,lon,remark\r\nTestvik,3,4\r\n"),
    ] {
        assert_eq!(chosen(&with_own(&csv).unwrap(), "TESTVIK", KATTEGAT), Some((3, 4)));
    }
}

#[test]
fn a_ports_file_with_no_port_is_refused_at_its_line() {
    let error = |csv: &[u8]| with_own(csv).unwrap_err().to_string();
    assert!(error(b"").ends_with(":1: the header must have the columns name, lat and lon"));
    assert!(error(b"name,lat,lon\nB,95,2\n").contains(":2: \"95\", \"2\" is no latitude"));
    assert!(error(b"name,lat,lon\nA,1\n").contains(":2: the row's fields do not line up"));
}

#[test]
fn no_text_causes_a_panic() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(5_000, |rounds| rounds.parse().unwrap());
    let parts =
        ["DK", "AAR", "CH", "16", ">", "-", " ", " TO ", "/", "PORT", "OF", "Å", "港", "\0"];
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..rounds {
        let text: String = (0..rng.usize(..8)).filter_map(|_| rng.choice(parts)).collect();
        chosen(&BUNDLED, &text, KATTEGAT);
        let key = place_key(&text).unwrap_or_default();
        assert!(key.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9')), "{text:?}");
    }
}
