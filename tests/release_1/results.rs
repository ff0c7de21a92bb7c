//! The fields of a result, and the matches for a snapshot that release 1 built.

use std::collections::BTreeMap;
use std::fs;

use serde_json::{Value, json};
use xxhash_rust::xxh3::Xxh3;

use crate::{Facts, LIVE, SNAPSHOT, add_fields, assert_kept, json_lines, stdout_of};

const OF_A_RESULT: [&str; 7] =
    ["/schema", "/mmsi", "/time", "/lat", "/lon", "/track_points", "/snapshot"];
const OF_A_MATCH: [&str; 12] = [
    "/trajectory",
    "/mmsi",
    "/distance_m",
    "/htd_m",
    "/ttd_m",
    "/pivot/index",
    "/pivot/time",
    "/pivot/lat",
    "/pivot/lon",
    "/end/time",
    "/end/lat",
    "/end/lon",
];

fn search(live: &str, settings: &[&str]) -> Vec<Value> {
    let mut args = vec!["search", SNAPSHOT, live];
    args.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    json_lines(&stdout_of(&args)).collect()
}

/// The results for the bundled day, had every vessel declared this destination.
fn search_bound_for(destination: &Value) -> Vec<Value> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let reports = stdout_of(&["decode", LIVE]);
    let declaring = json_lines(&reports).map(|mut report| {
        report["destination"] = destination.clone();
        format!("{report}\n")
    });
    fs::write(&file, declaring.collect::<String>()).unwrap();
    search(file.path().to_str().unwrap(), &[])
}

/// Adds a hash of each vessel's kept points and matches. Forecasts and alarms are free to improve.
fn add_matches(facts: &mut Facts, case: &str, results: &[Value]) {
    let mut vessels = BTreeMap::<u64, (usize, Xxh3)>::new();
    for result in results {
        let (count, hash) = vessels.entry(result["mmsi"].as_u64().unwrap()).or_default();
        *count += 1;
        let matches = result["matches"].as_array().unwrap().iter();
        let of_matches = matches.flat_map(|found| OF_A_MATCH.map(|field| found.pointer(field)));
        for value in OF_A_RESULT.map(|field| result.pointer(field)).into_iter().chain(of_matches) {
            hash.update(format!("{},", value.unwrap()).as_bytes());
        }
    }
    facts.extend(vessels.iter().map(|(mmsi, (count, hash))| {
        format!("{case}: {mmsi} has {count} results that hash to {:016x}", hash.digest())
    }));
}

#[test]
fn the_matches_are_the_same() {
    let mut facts = Facts::new();
    add_matches(&mut facts, "defaults", &search(LIVE, &[]));
    let unusual = ["search.k=3", "search.theta=0.5", "search.granularity=2", "search.window=8"];
    add_matches(&mut facts, "other settings", &search(LIVE, &unusual));
    let destination = json!({"lat": 40.701, "lon": -74.013});
    add_matches(&mut facts, "with a destination", &search_bound_for(&destination));
    assert_kept("matches.txt", &facts);
}

#[test]
fn every_field_of_a_result_is_kept() {
    let mut facts = Facts::new();
    for result in search_bound_for(&json!("NEW YORK")) {
        add_fields(&mut facts, "result", &result);
    }
    assert_kept("result.txt", &facts);
}
