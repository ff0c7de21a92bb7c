//! Invented ships, sailing in rings in the North Sea for as long as they are asked to.

use std::ops::Range;

use active_ais::input::{Declared, write_nmea};
use active_ais::{Position, Report, Time};

pub const FIRST_MMSI: u32 = 244_000_001;
pub const VESSELS: u32 = 200;
/// Far enough apart in time and space that the track rule keeps every position.
pub const STEP_S: i64 = 40;
/// Both near enough to the rings to count as destinations.
pub const PORTS: [&str; 2] = ["IJMUIDEN", "SCHEVENINGEN"];
const START: i64 = 1_700_000_000;

/// Where a ship is after some steps.
pub fn fix(vessel: u32, step: u32) -> Report {
    let radius_deg = 0.05 + f64::from(vessel % 23) * 0.001;
    let turn = if vessel.is_multiple_of(3) { -0.04 } else { 0.04 };
    let (sin, cos) = (f64::from(vessel) + f64::from(step) * turn).sin_cos();
    let position = Position::new(52.3 + radius_deg * sin, 4.3 + 1.6 * radius_deg * cos).unwrap();
    let time = Time::from_unix(START + i64::from(step) * STEP_S).unwrap();
    Report::fix(FIRST_MMSI + vessel, time, position)
}

/// The two sentences in which a ship declares a destination.
pub fn declaration(vessel: u32, step: u32, port: &str) -> Vec<String> {
    let mut report = fix(vessel, step);
    report.position = None;
    report.name = Some(format!("RING {vessel}"));
    report.destination = Some(Declared::Text(port.into()));
    sentences(&report)
}

pub fn sentences(report: &Report) -> Vec<String> {
    let mut nmea = Vec::new();
    write_nmea(report, &mut nmea);
    String::from_utf8(nmea).unwrap().lines().map(Into::into).collect()
}

/// The whole fleet's sentences in order of time, each with its MMSI. Destinations keep changing, so
/// a lost fragment shows in the results, as a lost position does.
pub fn feed() -> impl Iterator<Item = (u32, String)> {
    let turns = (0..).flat_map(|step| (0..VESSELS).map(move |vessel| (vessel, step)));
    turns.flat_map(|(vessel, step)| {
        let mut lines = sentences(&fix(vessel, step));
        if (vessel + step) % 7 == 0 {
            lines.extend(declaration(vessel, step, PORTS[step as usize % 2]));
        }
        lines.into_iter().map(move |line| (FIRST_MMSI + vessel, line))
    })
}

/// The positions of some ships over some steps, in order of time, each with its MMSI.
pub fn fixes(vessels: Range<u32>, steps: Range<u32>) -> impl Iterator<Item = (u32, String)> {
    let reports = steps.flat_map(move |step| vessels.clone().map(move |vessel| fix(vessel, step)));
    reports.map(|report| (report.mmsi, sentences(&report).remove(0)))
}

/// Past voyages of other ships in the same rings, as CSV. Each edition differs.
pub fn history(edition: u32) -> String {
    let vessels = (0..40).map(|vessel| 1000 * (edition + 1) + vessel);
    let rows = vessels.flat_map(|vessel| (0..150).map(move |step| fix(vessel, step))).map(|it| {
        let position = it.position.unwrap();
        format!("{},{},{},{}\n", it.mmsi, it.time.unwrap(), position.lat(), position.lon())
    });
    std::iter::once("mmsi,time,lat,lon\n".into()).chain(rows).collect()
}
