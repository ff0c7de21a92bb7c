//! JSON feeds. Their field names are in [`super::fields`]; this is what is left to know of them.

mod gather;
mod repair;
mod write;

use encoding_rs::Encoding;

use self::gather::Object;
use super::Reason;
use super::fields::{Field, Names};
use super::nmea::Lines;
use super::numbers::digits;
use super::reason::Parsed;
use super::times::Times;
use super::values::{self, Fields, Known, Units, Value};

/// Decodes the objects of one record or file.
pub(super) struct Objects<'a> {
    names: &'a Names,
    code_page: &'static Encoding,
    key: Option<&'a [u8]>,
    /// What the last AISHub header announced.
    units: Units,
}

impl<'a> Objects<'a> {
    pub fn new(names: &'a Names, code_page: &'static Encoding, key: Option<&'a [u8]>) -> Self {
        Self { names, code_page, key, units: Units::Plain }
    }

    /// Emits one report or reason for each message in an object. `lines` takes the NMEA that it carries.
    pub fn decode(&mut self, bytes: &[u8], lines: &mut Lines, emit: &mut dyn FnMut(Parsed)) {
        let text = match std::str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => self.code_page.decode_without_bom_handling(bytes).0,
        };
        // A second attempt passes over the messages of a batch that came before the fault.
        let mut done = 0;
        let mut attempt = |text: &str| {
            let mut seen = 0;
            let result = gather::each_message(text, self.names, &mut |object| {
                seen += 1;
                if seen > done {
                    done = seen;
                    self.decode_message(object, lines, emit);
                }
            });
            result.is_ok()
        };
        if !attempt(&text) && !repair::repaired(&text).is_some_and(|text| attempt(&text)) {
            emit(Err(Reason::BadJson));
        }
    }

    fn decode_message(&mut self, object: &Object, lines: &mut Lines, emit: &mut dyn FnMut(Parsed)) {
        let zone = lines.times.zone;
        if object.time_is_utc {
            lines.times.zone = None;
        }
        if object.sentences.is_empty() {
            emit(self.report(object, &mut lines.times));
        } else {
            match object.time(&mut lines.times) {
                Ok(time) => {
                    for line in object.sentences.iter().flat_map(|text| text.lines()) {
                        lines.decode(line.as_bytes(), time, emit);
                    }
                }
                Err(reason) => emit(Err(reason)),
            }
        }
        lines.times.zone = zone;
    }

    fn report(&mut self, object: &Object, times: &mut Times) -> Parsed {
        let has = |field| object.get(field) != Value::Absent;
        let mmsi = if has(Field::Mmsi) {
            object.mmsi()
        } else if let Value::Text(format @ (b"AIS" | b"HUMAN")) = object.get(Field::Format) {
            self.units = if format == b"AIS" { Units::Broadcast } else { Units::Plain };
            return Err(Reason::Comment);
        } else if is_status_frame(object) {
            return Err(Reason::Comment);
        } else {
            let says_something = [Field::Lat, Field::Name, Field::Destination].into_iter().any(has);
            self.key.filter(|_| says_something).and_then(mmsi_in_key)
        };
        let is_gpsd = has(Field::Scaled) || object.get(Field::Class) == Value::Text(b"AIS");
        let message_type = object
            .number(Field::MessageType)
            .or_else(|| object.number(Field::Type).filter(|_| is_gpsd));
        let units = match object.get(Field::Scaled) {
            Value::Text(b"false") => Units::Broadcast,
            Value::Absent => self.units,
            _ => Units::Plain,
        };
        let known = Known { mmsi, message_type, units, code_page: self.code_page };
        let mut report = values::report(object, known, times)?;
        // A bare `type` is the ship's where it stands beside the ship's name.
        if !is_gpsd && has(Field::Name) && report.ship_type.is_none() {
            report.ship_type = object.ship_type(Field::Type);
        }
        Ok(report)
    }
}

/// gpsd's frames about itself and its own position, and aisstream.io's about the subscription.
fn is_status_frame(object: &Object) -> bool {
    matches!(object.get(Field::Class), Value::Text(class) if class != b"AIS")
        || (matches!(object.get(Field::MessageType), Value::Text(_))
            && object.get(Field::Lat) == Value::Absent)
}

/// The key is the MMSI, or an MQTT topic such as `vessels-v2/230000123/location`.
fn mmsi_in_key(key: &[u8]) -> Option<u32> {
    digits(key).or_else(|| {
        key.split(|byte| b"/.\"".contains(byte)).filter(|part| part.len() == 9).find_map(digits)
    })
}
