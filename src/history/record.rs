//! A record of the history topic: a version, the deployment's `kafka.id_prefix`, then entries, all in
//! postcard. The types here are the format, so they never change; a new version gets new ones.

use serde::{Deserialize, Serialize};

use crate::Mmsi;
use crate::build::{Event, Kept};
use crate::pipeline::Unreadable;
use crate::{Position, Time};

/// Every grower reads the whole topic, so more partitions would only lose the order of events.
pub(crate) const HISTORY_PARTITION: i32 = 0;

/// No text starts with this byte, so a stray line is not mistaken for a later version.
const MARK: u8 = 0xA2;
const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
struct EntryV1<'a> {
    mmsi: Mmsi,
    /// Seconds after the entry before it, or after 1970.
    time: i32,
    #[serde(borrow)]
    event: EventV1<'a>,
}

#[derive(Serialize, Deserialize)]
enum EventV1<'a> {
    /// `previous` is in seconds after this point, and so is negative as a rule.
    Kept {
        position: [i32; 2],
        previous: Option<i32>,
        starts_track: bool,
        lingered_s: u32,
    },
    Lingered {
        seconds: u32,
    },
    Described {
        name: Option<&'a str>,
        ship_type: Option<u8>,
        bound: &'a str,
    },
}

/// A record that is being filled.
pub(crate) struct EventRecord {
    bytes: Vec<u8>,
    head_bytes: usize,
    last_time: Time,
}

impl EventRecord {
    pub fn new(id_prefix: &str) -> Self {
        let bytes = postcard::to_extend(id_prefix, vec![MARK, VERSION]);
        let bytes = bytes.expect("a Vec takes any bytes");
        Self { head_bytes: bytes.len(), bytes, last_time: Time::default() }
    }

    pub fn push(&mut self, mmsi: Mmsi, event: Event) {
        let (time, event) = match event {
            Event::Kept(Kept { time, position, previous, starts_track, lingered_s }) => {
                let position = position.microdegrees();
                let previous = previous.map(|previous| previous.offset_from(time));
                (time, EventV1::Kept { position, previous, starts_track, lingered_s })
            }
            Event::Lingered { last, seconds } => (last, EventV1::Lingered { seconds }),
            Event::Described { time, name, ship_type, bound } => {
                (time, EventV1::Described { name, ship_type, bound })
            }
        };
        let time = time.offset_from(std::mem::replace(&mut self.last_time, time));
        let bytes = std::mem::take(&mut self.bytes);
        self.bytes = postcard::to_extend(&EntryV1 { mmsi, time, event }, bytes)
            .expect("a Vec takes any bytes");
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.len() == self.head_bytes
    }

    pub fn clear(&mut self) {
        self.bytes.truncate(self.head_bytes);
        self.last_time = Time::default();
    }
}

/// A record that has been read.
#[derive(Debug, PartialEq)]
pub(super) struct Events<'a> {
    pub id_prefix: &'a str,
    /// Each with its vessel's MMSI.
    pub events: Vec<(Mmsi, Event<'a>)>,
}

pub(super) fn decode(bytes: &[u8]) -> Result<Events<'_>, Unreadable> {
    match bytes {
        [MARK, VERSION, rest @ ..] => decode_version_1(rest).ok_or(Unreadable::Corrupt),
        [MARK, version, ..] if *version > VERSION => Err(Unreadable::TooNew),
        _ => Err(Unreadable::Corrupt),
    }
}

fn decode_version_1(bytes: &[u8]) -> Option<Events<'_>> {
    let (id_prefix, mut rest) = postcard::take_from_bytes(bytes).ok()?;
    let mut events = Vec::new();
    let mut time = Time::default();
    while !rest.is_empty() {
        let entry: EntryV1;
        (entry, rest) = postcard::take_from_bytes(rest).ok()?;
        time = time.offset_by(entry.time);
        let event = match entry.event {
            EventV1::Kept { position, previous, starts_track, lingered_s } => {
                let position = Position::from_microdegrees(position)?;
                let previous = previous.map(|seconds| time.offset_by(seconds));
                Event::Kept(Kept { time, position, previous, starts_track, lingered_s })
            }
            EventV1::Lingered { seconds } => Event::Lingered { last: time, seconds },
            EventV1::Described { name, ship_type, bound } => {
                Event::Described { time, name, ship_type, bound }
            }
        };
        events.push((entry.mmsi, event));
    }
    Some(Events { id_prefix, events })
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &[u8] = include_bytes!("../../tests/fixtures/history-v1.bin");

    #[test]
    fn version_1_is_written_and_stays_readable() {
        let time = Time(1_600_000_000);
        let position = Position::new(-33.85, 151.21).unwrap();
        let previous = Some(time.offset_by(-40));
        let events = vec![
            (
                Mmsi(7),
                Event::Described { time, name: Some("TERN"), ship_type: Some(60), bound: "SUVA" },
            ),
            (
                Mmsi(7),
                Event::Kept(Kept { time, position, previous, starts_track: false, lingered_s: 5 }),
            ),
            (Mmsi(9), Event::Lingered { last: time.offset_by(-700), seconds: 640 }),
        ];
        let mut record = EventRecord::new("active");
        for _ in 0..2 {
            record.clear();
            events.iter().for_each(|&(mmsi, event)| record.push(mmsi, event));
            assert_eq!(record.bytes(), VERSION_1);
        }
        assert_eq!(decode(VERSION_1), Ok(Events { id_prefix: "active", events }));
    }

    #[test]
    fn too_new_is_told_from_corrupt() {
        assert_eq!(decode(&[MARK, VERSION + 1]), Err(Unreadable::TooNew));
        for bytes in [&b""[..], b"a stray line", &VERSION_1[..VERSION_1.len() - 1]] {
            assert_eq!(decode(bytes), Err(Unreadable::Corrupt));
        }
    }
}
