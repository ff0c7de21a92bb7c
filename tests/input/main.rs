//! The readers, from outside: a small case for each fault that real feeds and files have.

mod archives;
mod binding;
mod command;
mod csv;
mod fragments;
mod fuzz;
mod json;
mod nested;
mod nmea;
mod parquet;
mod rules;
mod times;

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::AtomicU64;

use active_ais::input::{
    self, Declared, Decoded, Decoder, Fragments, InputError, InputSettings, Reason, Record, Tally,
};
use active_ais::{Position, Report, Time};
use aivdm::bits::BitWriter;

const MMSI: u32 = 219_000_123;
/// 2021-03-14T15:09:26Z
const NOW: i64 = 1_615_734_566;

fn time(seconds_after: i64) -> Time {
    Time::from_unix(NOW + seconds_after).unwrap()
}

/// The report that most cases spell in one way or another.
fn fix() -> Report {
    Report::fix(MMSI, time(0), Position::new(56.5, -10.25).unwrap())
}

fn changed<T>(mut value: T, change: impl FnOnce(&mut T)) -> T {
    change(&mut value);
    value
}

fn input_with(change: impl FnOnce(&mut InputSettings)) -> InputSettings {
    changed(InputSettings::default(), change)
}

fn text(destination: &str) -> Option<Declared> {
    Some(Declared::Text(destination.into()))
}

/// One partition of a raw topic.
struct Partition {
    decoder: Decoder,
    fragments: Fragments,
}

impl Partition {
    fn new(settings: &InputSettings) -> Self {
        Self { decoder: Decoder::new(settings).unwrap(), fragments: Fragments::default() }
    }

    fn record(&mut self, record: Record) -> Vec<Decoded> {
        let mut found = Vec::new();
        self.decoder.decode(record, &mut self.fragments, |decoded| found.push(decoded));
        found
    }

    fn send(&mut self, value: &str) -> Vec<Decoded> {
        self.record(Record { value: value.as_bytes(), ..Record::default() })
    }
}

impl Default for Partition {
    fn default() -> Self {
        Self::new(&InputSettings::default())
    }
}

fn decode(value: &str) -> Vec<Decoded> {
    Partition::default().send(value)
}

fn only_reports(decoded: Vec<Decoded>) -> Vec<Report> {
    let report = |decoded| if let Decoded::Report(report) = decoded { Some(report) } else { None };
    decoded.into_iter().filter_map(report).collect()
}

fn reports(value: &str) -> Vec<Report> {
    only_reports(decode(value))
}

#[track_caller]
fn assert_dropped(value: &str, reason: Reason) {
    let fate = if reason.is_rejection() { Decoded::Rejected } else { Decoded::Skipped };
    assert_eq!(decode(value), [fate(reason)], "{value}");
}

type Loaded = Result<(Vec<Report>, Tally), InputError>;

fn load_path(path: &Path, settings: &InputSettings) -> Loaded {
    let mut reports = Vec::new();
    let tally = input::read(&[path.into()], settings, &AtomicU64::new(0), |report| {
        reports.push(report);
        ControlFlow::Continue(())
    })?;
    Ok((reports, tally))
}

fn load_with(settings: &InputSettings, contents: impl AsRef<[u8]>) -> Loaded {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input");
    std::fs::write(&path, contents).unwrap();
    load_path(&path, settings)
}

fn load(contents: impl AsRef<[u8]>) -> (Vec<Report>, Tally) {
    load_with(&InputSettings::default(), contents).unwrap()
}

fn refusal(contents: impl AsRef<[u8]>) -> String {
    load_with(&InputSettings::default(), contents).unwrap_err().to_string()
}

/// A payload of (width, value) fields after the type and MMSI, padded to `bits` with zeros.
fn payload(message_type: i64, mmsi: u32, fields: &[(u32, i64)], bits: u32) -> String {
    let mut buffer = [0; 200];
    let mut writer = BitWriter::new(&mut buffer);
    let start = [(6, message_type), (2, 0), (30, mmsi.into())];
    let used: u32 = start.iter().chain(fields).map(|field| field.0).sum();
    let padding = std::iter::repeat_n(&(1, 0), (bits - used) as usize);
    for &(width, value) in start.iter().chain(fields).chain(padding) {
        writer.write_signed(value, width).unwrap();
    }
    String::from_utf8(writer.finish().unwrap().0.into()).unwrap()
}

/// Twenty characters as fields.
fn letters(text: &str) -> Vec<(u32, i64)> {
    format!("{text:@<20}").bytes().map(|byte| (6, i64::from(byte & 63))).collect()
}

/// A type 1 with no status, speed or course.
fn position_payload(mmsi: u32, lat: f64, lon: f64) -> String {
    let [lat, lon] = [lat, lon].map(|degrees| (degrees * 600_000.0) as i64);
    payload(1, mmsi, &[(4, -1), (8, 0), (10, 1023), (1, 0), (28, lon), (27, lat), (12, 3600)], 168)
}

fn voyage_payload(mmsi: u32, destination: &str) -> String {
    let [before, between] = [vec![(37, 0); 2], vec![(35, 0); 2]];
    payload(5, mmsi, &[before, letters("SEA OTTER"), between, letters(destination)].concat(), 424)
}

fn checksummed(body: &str) -> String {
    format!("{body}*{:02X}", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

fn sentence(payload: &str) -> String {
    format!("!{}", checksummed(&format!("AIVDM,1,1,,A,{payload},0")))
}

fn fix_sentence() -> String {
    sentence(&position_payload(MMSI, 56.5, -10.25))
}

/// A type 5 in two sentences, cut inside its destination.
fn voyage_parts(mmsi: u32, destination: &str, sequence: u8, channel: char) -> [String; 2] {
    let payload = voyage_payload(mmsi, destination);
    [(1, &payload[..56], 0), (2, &payload[56..], 2)].map(|(part, payload, fill)| {
        format!(
            "!{}",
            checksummed(&format!("AIVDM,2,{part},{sequence},{channel},{payload},{fill}"))
        )
    })
}

fn tags(tags: &str) -> String {
    format!("\\{}\\", checksummed(tags))
}
