//! Writes a report as the sentences that a receiver would have heard.

use aivdm::string::{ascii_to_sixbit, sixbit_to_armor_char};

use super::payload::{self, Span, Spans, USED_CHARS};
use super::sentence::checksum;
use crate::report::{Declared, Report};
use crate::{Position, Time};

/// Keeps a sentence within NMEA's 82 characters.
const CHARS_PER_SENTENCE: usize = 60;

/// Appends a report's sentences, with newlines between them and its time in tag blocks.
///
/// A destination text goes in a type 5, and a name and ship type without one in the parts of a
/// type 24, ahead of the position in a type 1 or 27.
///
/// AIS has no room for destination coordinates, for text beyond 20 capitals, or for
/// positions finer than 1/600,000 degree: [`Report::write_json`] loses nothing.
pub fn write_nmea(report: &Report, out: &mut Vec<u8>) {
    let mut writer = Writer { time: report.time, start: out.len(), out };
    if let Some(Declared::Text(_)) = report.destination {
        writer.write(&static_message(report, 5, 424, &payload::VOYAGE));
    } else {
        if report.name.is_some() {
            writer.write(&static_message(report, 24, 160, &payload::NAME_ONLY));
        }
        if report.ship_type.is_some() {
            let mut message = static_message(report, 24, 168, &payload::TYPE_ONLY);
            message.put(payload::TYPE_24_PART, 1);
            writer.write(&message);
        }
    }
    if let Some(position) = report.position {
        writer.write(&position_message(report, position));
    }
}

/// A message with whatever `spans` has room for, besides a position.
fn static_message(report: &Report, message_type: i32, bits: usize, spans: &Spans) -> Message {
    let mut message = Message::new(message_type, bits, report.mmsi);
    if let Some((span, name)) = spans.name.zip(report.name.as_deref()) {
        message.put_text(span, name);
    }
    if let Some((span, code)) = spans.ship_type.zip(report.ship_type) {
        message.put(span, code.into());
    }
    if let (Some(span), Some(Declared::Text(text))) = (spans.destination, &report.destination) {
        message.put_text(span, text);
    }
    if let Some(span) = spans.eta {
        // Hour 24 and minute 60 say that there is no estimated time of arrival.
        let parts = report.eta.map_or([0, 0, 24, 60], |eta| eta.parts());
        let [month, day, hour, minute] = parts.map(i32::from);
        message.put(span, month << 16 | day << 11 | hour << 6 | minute);
    }
    message
}

fn position_message(report: &Report, position: Position) -> Message {
    let (message_type, layout, per_degree, per_unit, no_speed, no_course) = if report.coarse {
        (27, payload::LONG_RANGE, 600.0, 1.0, 63, 511)
    } else {
        (1, payload::CLASS_A, 600_000.0, 10.0, 1023, 3600)
    };
    let Spans { bits, motion, status, .. } = layout;
    let mut message = Message::new(message_type, bits, report.mmsi);
    if let Some(span) = status {
        message.put(span, report.nav_status.map_or(15, |status| status.code().into()));
    }
    // What a report does not keep is sent as "not available": turn, heading and second.
    if !report.coarse {
        for (span, value) in [((42, 8), -128), ((128, 9), 511), ((137, 6), 60)] {
            message.put(span, value);
        }
    }
    if let Some([lat_span, lon_span, speed_span, course_span]) = motion {
        let scaled = |value: f32| (value * per_unit).round() as i32;
        let course = report.course_deg.map(|course| scaled(course).rem_euclid(scaled(360.0)));
        let speed = report.speed_kn.map(|speed| scaled(speed).clamp(0, no_speed - 1));
        message.put(lat_span, (position.lat() * per_degree).round() as i32);
        message.put(lon_span, (position.lon() * per_degree).round() as i32);
        message.put(speed_span, speed.unwrap_or(no_speed));
        message.put(course_span, course.unwrap_or(no_course));
    }
    message
}

struct Message {
    sixbits: [u8; USED_CHARS],
    bits: usize,
}

impl Message {
    fn new(message_type: i32, bits: usize, mmsi: u32) -> Self {
        let mut message = Self { sixbits: [0; _], bits };
        message.put(payload::TYPE, message_type);
        message.put(payload::MMSI, mmsi.cast_signed());
        message
    }

    fn put(&mut self, (start, width): Span, value: i32) {
        for (shift, bit) in (start..start + width).rev().enumerate() {
            self.sixbits[bit / 6] |= ((value >> shift & 1) as u8) << (5 - bit % 6);
        }
    }

    fn put_text(&mut self, (start, width): Span, text: &str) {
        let text = deunicode::deunicode(text).to_ascii_uppercase();
        for (index, byte) in text.bytes().take(width / 6).enumerate() {
            let byte = if matches!(byte, b' '..=b'?' | b'A'..=b'_') { byte } else { b' ' };
            self.put((start + index * 6, 6), ascii_to_sixbit(byte).into());
        }
    }
}

struct Writer<'a> {
    out: &'a mut Vec<u8>,
    start: usize,
    time: Option<Time>,
}

impl Writer<'_> {
    fn write(&mut self, message: &Message) {
        let chars = message.bits.div_ceil(6);
        let parts = chars.div_ceil(CHARS_PER_SENTENCE) as u8;
        for (part, chunk) in (1..).zip(message.sixbits[..chars].chunks(CHARS_PER_SENTENCE)) {
            if self.out.len() > self.start {
                self.out.push(b'\n');
            }
            if let Some(time) = self.time {
                self.checksummed(b'\\', |out| {
                    out.extend_from_slice(b"c:");
                    out.extend_from_slice(itoa::Buffer::new().format(time.unix()).as_bytes());
                });
                self.out.push(b'\\');
            }
            let fill_bits = if part == parts { (chars * 6 - message.bits) as u8 } else { 0 };
            self.checksummed(b'!', |out| {
                out.extend_from_slice(b"AIVDM,");
                out.extend([b'0' + parts, b',', b'0' + part, b',']);
                out.extend_from_slice(if parts > 1 { b"0,A," } else { b",A," });
                out.extend(chunk.iter().map(|&sixbit| sixbit_to_armor_char(sixbit)));
                out.extend([b',', b'0' + fill_bits]);
            });
        }
    }

    fn checksummed(&mut self, marker: u8, write_body: impl FnOnce(&mut Vec<u8>)) {
        self.out.push(marker);
        let body = self.out.len();
        write_body(self.out);
        let sum = checksum(&self.out[body..]);
        let hex = |digit: u8| b"0123456789ABCDEF"[usize::from(digit)];
        self.out.extend([b'*', hex(sum >> 4), hex(sum & 15)]);
    }
}
