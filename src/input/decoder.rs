//! Decodes one record of a stream.

use encoding_rs::Encoding;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;

use super::fields::Names;
use super::json::Objects;
use super::nmea::{Envelope, Lines};
use super::pieces::{Piece, Pieces};
use super::reason::Parsed;
use super::times::Times;
use super::{DateOrder, Decoded, Fragments, InputError, InputSettings, Reason};
use crate::Time;

/// A Kafka record, or anything like one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record<'a> {
    /// NMEA or JSON: one message or several.
    pub value: &'a [u8],
    /// Keeps apart the fragments of different receivers, and stands in for a missing MMSI in JSON.
    pub key: Option<&'a [u8]>,
    /// The record's timestamp, which is the time of a report that has none of its own.
    pub received: Option<Time>,
}

/// Turns records into reports. What it must remember between them is in [`Fragments`].
///
/// ```
/// use active_ais::input::{Decoded, Decoder, Fragments, InputSettings, Record};
///
/// let decoder = Decoder::new(&InputSettings::default())?;
/// let value = br#"{"mmsi": 219000123, "time": 1615734566, "lat": 56.1, "lon": 10.3}"#;
/// let mut found = Vec::new();
/// let record = Record { value, key: None, received: None };
/// decoder.decode(record, &mut Fragments::default(), |decoded| found.push(decoded));
/// assert!(matches!(&found[..], [Decoded::Report(report)] if report.mmsi == 219_000_123));
/// # Ok::<(), active_ais::input::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Decoder {
    pub(super) names: Names,
    pub(super) code_page: &'static Encoding,
    zone: Option<TimeZone>,
    date_order: DateOrder,
    max_ahead_s: u32,
}

impl Decoder {
    /// Fails if the settings name a time zone or code page that is not known.
    pub fn new(settings: &InputSettings) -> Result<Self, InputError> {
        let invalid =
            |key, value: &str, expected| InputError::Setting { key, value: value.into(), expected };
        let zone = match settings.time_zone.as_str() {
            "UTC" => None,
            name => Some(DateTimeParser::new().parse_time_zone(name).map_err(|_| {
                let expected = "\"UTC\", an offset such as \"+02:00\", or a name such as \
                                \"Europe/Paris\" from the system's time zone database (tzdata)";
                invalid("time_zone", name, expected)
            })?),
        };
        let code_page = Encoding::for_label(settings.code_page.as_bytes())
            .filter(|encoding| encoding.is_ascii_compatible())
            .ok_or_else(|| {
                invalid("code_page", &settings.code_page, "a code page such as \"windows-1252\"")
            })?;
        let InputSettings { date_order, max_ahead_s, .. } = *settings;
        Ok(Self { names: Names::new(settings), code_page, zone, date_order, max_ahead_s })
    }

    /// Calls `emit` for each message in the record, so at least once, and for each fragment that
    /// is given up. `fragments` belongs to the record's partition.
    pub fn decode(&self, record: Record, fragments: &mut Fragments, mut emit: impl FnMut(Decoded)) {
        let mut silent = true;
        let mut emit_checked = |parsed: Parsed| {
            silent = false;
            emit(parsed.and_then(|report| self.timed(report, record.received)).into());
        };
        let mut messages = Messages::new(self, fragments, record.key, record.received);
        let (mut pieces, mut rest) = (Pieces::default(), record.value);
        while let Some((piece, length)) = pieces.next(rest, true) {
            messages.decode(piece, &rest[..length], &mut emit_checked);
            rest = &rest[length..];
        }
        if !pieces.is_complete() {
            emit(Decoded::Rejected(Reason::BadJson));
        } else if silent {
            emit(Decoded::Skipped(Reason::Comment));
        }
    }

    fn timed(&self, mut report: super::Report, received: Option<Time>) -> Parsed {
        if let (Some(own), Some(received)) = (report.time, received)
            && own.seconds_since(received) > i64::from(self.max_ahead_s)
        {
            return Err(Reason::FutureTime);
        }
        report.time = report.time.or(received);
        Ok(report)
    }
}

/// The decoding of one record or file.
pub(super) struct Messages<'a> {
    pub lines: Lines<'a>,
    objects: Objects<'a>,
}

impl<'a> Messages<'a> {
    pub fn new(
        decoder: &'a Decoder,
        fragments: &'a mut Fragments,
        key: Option<&'a [u8]>,
        received: Option<Time>,
    ) -> Self {
        let times =
            Times { zone: decoder.zone.as_ref(), order: decoder.date_order, latest: received };
        let lines = Lines { times, fragments, envelope: Envelope::new(key, received) };
        Self { lines, objects: Objects::new(&decoder.names, decoder.code_page, key) }
    }

    pub fn decode(&mut self, piece: Piece, bytes: &[u8], emit: &mut dyn FnMut(Parsed)) {
        match piece {
            Piece::Gap => {}
            Piece::Line => self.lines.decode(bytes, None, emit),
            Piece::Object => self.objects.decode(bytes, &mut self.lines, emit),
            Piece::Bad(reason) => emit(Err(reason)),
        }
    }
}
