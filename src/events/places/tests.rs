use serde_json::{Value, json};

use super::*;
use crate::testing::{Built, Chart};

fn feature(name: impl Into<Value>, kind: &str, coordinates: Value) -> Value {
    let geometry = json!({"type": kind, "coordinates": coordinates});
    json!({"type": "Feature", "properties": {"name": name.into()}, "geometry": geometry})
}

fn file(features: &[Value]) -> Vec<u8> {
    json!({"type": "FeatureCollection", "features": features}).to_string().into()
}

fn square(west: f64, east: f64, half: f64) -> Value {
    json!([[west, -half], [east, -half], [east, half], [west, half], [west, -half]])
}

/// Gives the passages of a step along a parallel just north of the equator.
fn passages(feature: Value, from: f64, to: f64) -> Vec<(Way, f64)> {
    let [from, to] = [from, to].map(|lon| Position::new(0.001, lon).unwrap());
    let mut cuts = Vec::new();
    Places::from_geojson(&file(&[feature])).unwrap().cuts(from, to, &mut cuts);
    cuts.iter()
        .map(|cut| (cut.way, (along(from, to, cut.share).lon() * 100.0).round() / 100.0))
        .collect()
}

#[test]
fn holes_parts_and_bends_are_passed_where_they_are() {
    use Direction::{Eastbound, Westbound};
    use Way::{Across, In, Out};
    let holed = feature("A", "Polygon", json!([square(1.0, 4.0, 1.0), square(2.0, 3.0, 0.5)]));
    assert_eq!(passages(holed, 0.0, 5.0), [(In, 1.0), (Out, 2.0), (In, 3.0), (Out, 4.0)]);
    let parts = [[square(1.0, 2.0, 1.0)], [square(1.5, 3.0, 0.5)], [square(4.0, 4.5, 1.0)]];
    assert_eq!(
        passages(feature("A", "MultiPolygon", json!(parts)), 0.0, 5.0),
        [(In, 1.0), (Out, 3.0), (In, 4.0), (Out, 4.5)]
    );
    let bent = feature("A", "LineString", json!([[1, -1], [2, 0.001], [1, 1]]));
    assert_eq!(passages(bent.clone(), 0.0, 5.0), [(Across(Eastbound), 2.0)]);
    assert_eq!(passages(bent, 5.0, 0.0), [(Across(Westbound), 2.0)]);
}

#[test]
fn a_place_spans_the_antimeridian_however_it_is_written() {
    let split = json!([[square(179.9, 180.0, 1.0)], [square(-180.0, -179.9, 1.0)]]);
    let whole = [(179.9, -179.9), (179.9, 180.1), (-180.1, -179.9)]
        .map(|(west, east)| json!([[square(west, east, 1.0)]]));
    for parts in whole.into_iter().chain([split]) {
        let zone = feature("A", "MultiPolygon", parts);
        assert_eq!(passages(zone.clone(), 179.8, -179.8), [(Way::In, 179.9), (Way::Out, -179.9)]);
        assert_eq!(passages(zone.clone(), -179.95, 179.8), [(Way::Out, 179.9)]);
        let places = Places::from_geojson(&file(&[zone])).unwrap();
        assert_eq!(
            [-179.95, 179.95, 0.0]
                .map(|lon| places.zones_at(Position::new(0.0, lon).unwrap()).len()),
            [1, 1, 0]
        );
    }
}

#[test]
fn files_as_editors_save_them_load() {
    let qgis = r#"{"type": "FeatureCollection", "name": "gates",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}, "features": [
        {"type": "Feature", "properties": {"id": null, "NAME": "<b>Øresund</b> ", "radius_m": null},
         "geometry": {"type": "MultiLineString", "coordinates": [[[12.6, 56.0, 0.0], [12.7, 56.0, 0.0]]]}},
        {"id": "1", "type": "Feature", "properties": {"name": 7, "radius_m": "250"},
         "geometry": {"type": "Point", "coordinates": [372.6, 55.7]}, "bbox": [372.6, 55.7, 372.6, 55.7]}]}"#;
    let utf16: Vec<_> =
        format!("\u{feff}{qgis}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [qgis.as_bytes(), format!("\u{feff}{qgis}").as_bytes(), &utf16] {
        let places = Places::from_geojson(bytes).unwrap();
        assert!(places.names().eq(["7", "<b>Øresund</b>"]));
        assert_eq!(places.zones_at(Position::new(55.702, 12.6).unwrap()).len(), 1);
    }
}

#[test]
fn a_bad_file_is_refused_with_the_feature_and_the_cause() {
    let line = |name: Value, at: Value| feature(name, "LineString", json!([at, [0.5, 0.5]]));
    let good = line("A".into(), json!([1, 1]));
    let bow_tie = json!([[[0, 0], [2, 2], [2, 0], [0, 1], [0, 0]]]);
    for (bad, words) in [
        (line(Value::Null, json!([1, 1])), "feature 2: it has no name"),
        (good.clone(), "feature 2, \"A\": an earlier feature has the same name"),
        (
            line("B".into(), json!([37.8, -122.4])),
            "\"B\": its latitude and longitude seem to be swapped",
        ),
        (feature("B", "LineString", json!([[40.6, -74.05], [40.61, -74.03]])), "swapped"),
        (line("B".into(), json!([583_960, 4_507_523])), "\"B\": its coordinates are projected"),
        (
            feature("B", "Polygon", bow_tie),
            "\"B\": a ring of it crosses itself at longitude 0.66667",
        ),
        (feature("B", "Point", json!([1, 1])), "`radius_m`"),
        (line("B".into(), json!([0.5, 0.5])), "no length"),
    ] {
        let error = Places::from_geojson(&file(&[good.clone(), bad])).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let many = Places::from_geojson(&file(&vec![json!(0); 50_001])).unwrap_err();
    assert!(many.to_string().contains("the limit is 50000"));
}

#[test]
fn the_history_shows_a_swap_that_is_still_on_the_map() {
    let history =
        Built::whole(&Chart { origin: (56.0, 11.0) }.voyage(1, 0, [(0.0, 0.0), (900.0, 0.0)]));
    let path = history.path.with_file_name("places.geojson");
    let read = |line| {
        std::fs::write(&path, file(&[feature("A", "LineString", line)])).unwrap();
        Places::read(&path, &history.open())
    };
    read(json!([[11.0, 56.0], [11.1, 56.0]])).unwrap();
    let error = read(json!([[56.0, 11.0], [56.0, 11.1]])).unwrap_err().to_string();
    assert!(error.contains("places.geojson: feature 1") && error.contains("swapped"), "{error}");
}

#[test]
fn fuzzed_files_never_panic() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(1000, |rounds| rounds.parse().unwrap());
    let rng = &mut fastrand::Rng::with_seed(1);
    let good = include_bytes!("../../../assets/new-york/places.geojson");
    let mut loaded = 0;
    for _ in 0..rounds {
        let mut bytes = good.to_vec();
        for _ in 0..rng.u8(1..4) {
            bytes[rng.usize(..good.len())] = *rng.choice(b"0189e-., []\"").unwrap();
        }
        let Ok(places) = Places::from_geojson(&bytes) else { continue };
        let [from, to] =
            [-74.2, -73.9].map(|lon| Position::new(40.6 + rng.f64() / 8.0, lon).unwrap());
        places.cuts(from, to, &mut Vec::new());
        loaded += 1;
    }
    assert!(loaded > 0);
}
