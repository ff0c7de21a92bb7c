//! Reads whole tracks, which may be drawn lines or positions with no MMSI or time.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::PathBuf;

use memchr::memmem;
use serde_json::Value;

use crate::input::{self, InputError, InputSettings, Lookahead, Reason, Tally};
use crate::{Position, Report, Time};

/// Positions that name no vessel are read as this one's, which is no real MMSI.
const NO_VESSEL: u32 = 999_999_999;
/// GeoJSON must show a line this soon, and is read whole.
const SNIFFED_BYTES: usize = 1 << 20;
const MAX_GEOJSON_BYTES: usize = 256 << 20;

/// All that some files hold.
pub(super) struct Tracks {
    /// These are whole as they are, since they lack the vessel or the times to cut them by.
    pub lines: Vec<Line>,
    /// These have yet to be cut into voyages.
    pub reports: Vec<Report>,
    pub tally: Tally,
}

/// A whole track, with what is known of whose it is and when it began.
pub(super) struct Line {
    pub name: Option<String>,
    pub mmsi: Option<u32>,
    pub time: Option<Time>,
    pub positions: Vec<Position>,
}

impl Line {
    /// Joins up each vessel's positions: in order of time if all have one, or else as they came.
    pub fn of_each_vessel(mut reports: Vec<Report>) -> Vec<Self> {
        reports.retain(|report| report.position.is_some());
        reports.sort_by_key(|report| report.mmsi);
        let line = |reports: &mut [Report]| {
            if reports.iter().all(|report| report.time.is_some()) {
                reports.sort_by_key(|report| report.time);
            }
            let Report { mmsi, time, .. } = reports[0];
            let mmsi = Some(mmsi).filter(|&mmsi| mmsi != NO_VESSEL);
            let positions = reports.iter().filter_map(|report| report.position).collect();
            Self { name: None, mmsi, time, positions }
        };
        reports.chunk_by_mut(|a, b| a.mmsi == b.mmsi).map(line).filter(Self::has_length).collect()
    }

    fn has_length(&self) -> bool {
        self.positions.iter().any(|&position| position != self.positions[0])
    }
}

impl Tracks {
    /// Reads all that [`input::read`] does. Each file of positions with no MMSI is one line.
    pub fn read(paths: &[PathBuf], settings: &InputSettings) -> Result<Self, InputError> {
        let (mut reports, mut lines, mut file) = (Vec::new(), Vec::new(), String::new());
        let unnamed = RefCell::new(Vec::new());
        let mut each = |report: Report| {
            match report.mmsi {
                NO_VESSEL => unnamed.borrow_mut().push(report),
                _ => reports.push(report),
            }
            ControlFlow::Continue(())
        };
        let end_file = |file: &str, lines: &mut Vec<Line>| {
            let named = |line| Line { name: Some(file.into()), ..line };
            lines.extend(Line::of_each_vessel(unnamed.take()).into_iter().map(named));
        };
        let tally =
            input::read_tracks(paths, settings, NO_VESSEL, &mut each, |name, text, tally| {
                end_file(&std::mem::replace(&mut file, name.into()), &mut lines);
                let Some(text) = text else { return Ok(false) };
                let is_drawn = has_lines(text).map_err(|error| InputError::reading(name, error))?;
                if is_drawn {
                    read_lines(name, text, &mut lines, tally)?;
                }
                Ok(is_drawn)
            })?;
        end_file(&file, &mut lines);

        let fixes = reports.iter().filter(|it| it.time.is_some() && it.position.is_some());
        let timed: BTreeSet<_> = fixes.map(|report| report.mmsi).collect();
        lines.extend(Line::of_each_vessel(
            reports.extract_if(.., |it| !timed.contains(&it.mmsi)).collect(),
        ));
        Ok(Self { lines, reports, tally })
    }
}

/// Whether text is JSON with a line in it. A long line's type may come only after its coordinates.
fn has_lines(text: &mut Lookahead) -> std::io::Result<bool> {
    while text.pending().len() < SNIFFED_BYTES && text.fill()? {}
    let start = without_mark(text.pending()).trim_ascii_start();
    let is_nested = |at: usize| {
        let rest = start[at..].iter().filter(|byte| !byte.is_ascii_whitespace());
        rest.take(16).eq(br#""coordinates":[["#)
    };
    Ok(start.starts_with(b"{") && memmem::find_iter(start, br#""coordinates""#).any(is_nested))
}

fn without_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text)
}

/// Reads a geometry, a feature or a collection, or several of them one after another.
fn read_lines(
    file: &str,
    text: &mut Lookahead,
    lines: &mut Vec<Line>,
    tally: &mut Tally,
) -> Result<(), InputError> {
    let mut bytes = Vec::new();
    let read = text.take(MAX_GEOJSON_BYTES as u64 + 1).read_to_end(&mut bytes);
    if read.map_err(|error| InputError::reading(file, error))? > MAX_GEOJSON_BYTES {
        let why = format!(
            "GeoJSON lines may take {} MiB at most: split the file",
            MAX_GEOJSON_BYTES >> 20
        );
        return Err(InputError::no_reports(file, why));
    }
    tally.files += 1;
    let mut number = 0;
    for root in serde_json::Deserializer::from_slice(without_mark(&bytes)).into_iter::<Value>() {
        let root = root.map_err(|error| InputError::damaged(file, error))?;
        for feature in
            root["features"].as_array().map_or(std::slice::from_ref(&root), Vec::as_slice)
        {
            number += 1;
            let line = line_of(feature)
                .map_err(|why| InputError::no_reports(file, format!("feature {number} {why}")))?;
            match line.filter(Line::has_length) {
                Some(line) => {
                    tally.records += line.positions.len() as u64;
                    tally.reports += line.positions.len() as u64;
                    lines.push(line);
                }
                None => {
                    tally.drop_record(Reason::OtherType, || format!("{file}, feature {number}"))
                }
            }
        }
    }
    Ok(())
}

/// The parts of a MultiLineString are joined, since that is how a track crosses the antimeridian.
fn line_of(feature: &Value) -> Result<Option<Line>, String> {
    let geometry = feature.get("geometry").unwrap_or(feature);
    let items = |list| Value::as_array(list).into_iter().flatten();
    let pairs: Vec<_> = match geometry["type"].as_str() {
        Some("LineString") => items(&geometry["coordinates"]).collect(),
        Some("MultiLineString") => items(&geometry["coordinates"]).flat_map(items).collect(),
        _ => return Ok(None),
    };
    let position = |pair: &Value| {
        // An editor that is scrolled round the world gives longitudes beyond 180.
        let lon = pair[0].as_f64().filter(|lon| lon.abs() <= 540.0);
        let lon = lon.map(|lon| if lon.abs() > 180.0 { lon - 360_f64.copysign(lon) } else { lon });
        pair[1].as_f64().zip(lon).and_then(|(lat, lon)| Position::new(lat, lon)).ok_or_else(|| {
            format!(
                "has {:.60}, which is no longitude and latitude in degrees: save it in EPSG:4326",
                pair.to_string()
            )
        })
    };
    let properties = &feature["properties"];
    Ok(Some(Line {
        name: properties["name"].as_str().map(Into::into),
        mmsi: properties["mmsi"].as_u64().and_then(|mmsi| mmsi.try_into().ok()),
        time: None,
        positions: pairs.into_iter().map(position).collect::<Result<_, _>>()?,
    }))
}
