//! A record of the reports topic. Its value is a mark, a version, then postcard. The types in each
//! version's file are the format, so they never change.
//!
//! While release 1 may be reading, the value is of version 1, and the ship type goes in the extension
//! header, which that release passes over.

#[cfg(test)]
mod tests;
mod version_1;
mod version_2;

use serde::{Deserialize, Serialize};

use self::version_1::ReportV1;
use self::version_2::ReportV2;
use crate::Report;
use crate::kafka::ConsumerRecord;
use crate::pipeline::{StorageFormat, Unreadable};
use crate::track::{Sections, Tag};

/// No text starts with this byte, so stray NMEA or JSON is not mistaken for a later version.
const MARK: u8 = 0xA1;
/// The newest version, which is also the first byte of an extension.
const VERSION: u8 = 2;
const VERSION_1: u8 = 1;

/// The value and the extension for a report and the timestamp of the raw record that it came from.
pub(super) fn encode<'a>(
    report: &Report,
    received_ms: Option<i64>,
    format: StorageFormat,
    buffer: &'a mut Vec<u8>,
) -> (&'a [u8], &'a [u8]) {
    if format == StorageFormat::Newest {
        write(VERSION, &ReportV2::new(report, received_ms), buffer);
        return (buffer, &[]);
    }
    write(VERSION_1, &ReportV1::new(report, received_ms), buffer);
    let value_bytes = buffer.len();
    buffer.extend(report.ship_type.into_iter().flat_map(|code| [VERSION, code]));
    buffer.split_at(value_bytes)
}

/// Gives the sections for the parts of a report that only events use.
pub(super) fn sections(report: &Report) -> Sections {
    let mut sections = Sections::default();
    sections.set(Tag::Crew, &(report.nav_status, report.eta));
    sections
}

pub(super) fn decode(record: &ConsumerRecord) -> Result<(Report, Option<i64>), Unreadable> {
    let decoded = match (&record.value[..], &record.extension[..]) {
        ([MARK, version, ..], _) | (_, [version, ..]) if *version > VERSION => {
            return Err(Unreadable::TooNew);
        }
        ([MARK, VERSION, rest @ ..], []) => {
            let keyed = read::<ReportV2>(rest).zip(super::number_in(&record.key));
            keyed.and_then(|(stored, mmsi)| stored.into_report(mmsi))
        }
        ([MARK, VERSION_1, rest @ ..], extension @ ([] | [VERSION, _])) => {
            read::<ReportV1>(rest).and_then(|stored| stored.into_report(extension.last().copied()))
        }
        _ => None,
    };
    let (mut report, received_ms) = decoded.ok_or(Unreadable::Corrupt)?;
    let crew = Sections::from_bytes(&record.sections).and_then(|sections| sections.get(Tag::Crew));
    (report.nav_status, report.eta) = crew.ok_or(Unreadable::Corrupt)?.unwrap_or_default();
    Ok((report, received_ms))
}

fn write(version: u8, stored: &impl Serialize, buffer: &mut Vec<u8>) {
    buffer.clear();
    buffer.extend([MARK, version]);
    *buffer = postcard::to_extend(stored, std::mem::take(buffer)).expect("a Vec takes any bytes");
}

/// Fails if any bytes are left over.
fn read<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    let (stored, rest) = postcard::take_from_bytes(bytes).ok()?;
    rest.is_empty().then_some(stored)
}
