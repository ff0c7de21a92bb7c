//! A message, and how to tell whose it is.

use aivdm::string::{armor_char_to_sixbit, is_valid_armor_byte};
use memchr::memmem;

use crate::input::{Decoded, Decoder, Fragments, Piece, Pieces, Reason, Record};

/// The key and value of one raw record.
#[derive(Debug, PartialEq)]
pub(in crate::feed) struct Message {
    pub mmsi: Option<u32>,
    /// As it came, without the line ending. A line feed comes between the lines of one message.
    pub text: Vec<u8>,
}

/// Replaces `decoded` with what the worker would make of a record. That is never nothing.
pub(super) fn decode(
    decoder: &Decoder,
    record: Record,
    fragments: &mut Fragments,
    decoded: &mut Vec<Decoded>,
) {
    decoded.clear();
    decoder.decode(record, fragments, |one| decoded.push(one));
}

/// What the worker would make of a text that had a record to itself.
pub(super) fn decode_alone(decoder: &Decoder, text: &[u8]) -> Vec<Decoded> {
    let mut decoded = Vec::new();
    let record = Record { value: text, key: None, received: None };
    decode(decoder, record, &mut Fragments::default(), &mut decoded);
    decoded
}

fn reported_mmsis(decoded: &[Decoded]) -> impl Iterator<Item = u32> {
    decoded.iter().filter_map(|one| match one {
        Decoded::Report(report) => Some(report.mmsi),
        _ => None,
    })
}

/// Whether no one MMSI fits all of a text. The worker gives the key to JSON that has no MMSI, so a
/// text with such a message must not have a key.
pub(super) fn is_mixed(decoded: &[Decoded]) -> bool {
    let mut mmsis = reported_mmsis(decoded);
    mmsis.next().is_some_and(|first| {
        mmsis.any(|mmsi| mmsi != first) || decoded.contains(&Decoded::Rejected(Reason::BadMmsi))
    })
}

/// The MMSI of the station that sent a text, whether or not that is a vessel.
pub(super) fn mmsi_of(decoded: &[Decoded], text: &[u8]) -> Option<u32> {
    if is_mixed(decoded) {
        return None;
    }
    reported_mmsis(decoded).next().or_else(|| {
        let is_sound = decoded.iter().all(|one| matches!(one, Decoded::Skipped(_)));
        Sentence::all_in(text).next().filter(|_| is_sound)?.mmsi
    })
}

/// The fields of an AIS sentence that say which message it is a part of. The decoder checks them.
#[derive(Clone, Copy)]
pub(super) struct Sentence {
    pub parts: u8,
    /// From 1.
    pub part: u8,
    sequence: Option<u8>,
    channel: Option<u8>,
    /// Only a first part has one.
    mmsi: Option<u32>,
}

impl Sentence {
    pub fn all_in(text: &[u8]) -> impl Iterator<Item = Self> {
        memmem::find_iter(text, b"VD").filter_map(|at| Self::parse(&text[at..]))
    }

    pub fn could_share_a_message_with(self, other: Self) -> bool {
        (self.parts, self.sequence, self.channel) == (other.parts, other.sequence, other.channel)
    }

    fn parse(text: &[u8]) -> Option<Self> {
        let mut fields = text.split(|&byte| byte == b',');
        fields.next().filter(|address| matches!(address, [_, _, b'M' | b'O']))?;
        let mut last_byte = || fields.next().map(|field| field.last().copied());
        let mut digit = || last_byte()?.filter(u8::is_ascii_digit).map(|digit| digit - b'0');
        let parts = digit()?;
        let part = digit()?;
        let sequence = last_byte()?;
        let channel = last_byte()?;
        let mmsi = fields.next().filter(|_| part == 1).and_then(mmsi_in_payload);
        Some(Self { parts, part, sequence, channel, mmsi })
    }
}

/// Every type of message has the MMSI in bits 8 to 37, which its first seven characters hold.
fn mmsi_in_payload(payload: &[u8]) -> Option<u32> {
    let bits = payload.get(..7)?.iter().try_fold(0_u64, |bits, &byte| {
        is_valid_armor_byte(byte).then(|| bits << 6 | u64::from(armor_char_to_sixbit(byte)))
    })?;
    Some((bits >> 4) as u32 & ((1 << 30) - 1))
}

/// The messages are looked for in this many of an object's lists.
const MAX_ATTEMPTS: usize = 4;

/// Splits a JSON object that lists the messages of several vessels, so that each can have its key.
/// Gives the items of the list that says all that the object does, which is `whole`.
pub(super) fn split(decoder: &Decoder, object: &[u8], whole: &[Decoded]) -> Option<Vec<Message>> {
    let lists = memchr::memchr_iter(b'[', object)
        .filter(|&at| object[at + 1..].trim_ascii_start().starts_with(b"{"));
    lists.take(MAX_ATTEMPTS).find_map(|at| {
        let mut messages = Vec::new();
        let mut all = Vec::new();
        for item in items(&object[at..])? {
            let decoded = decode_alone(decoder, item);
            messages.push(Message { mmsi: mmsi_of(&decoded, item), text: item.into() });
            all.extend(decoded);
        }
        (all == whole).then_some(messages)
    })
}

/// The objects in the array that `rest` starts with, if it holds nothing else.
fn items(mut rest: &[u8]) -> Option<Vec<&[u8]>> {
    let mut pieces = Pieces::default();
    let mut items = Vec::new();
    loop {
        let (piece, length) = pieces.next(rest, true)?;
        match piece {
            Piece::Object => items.push(&rest[..length]),
            Piece::Gap if pieces.is_complete() => return Some(items),
            Piece::Gap => {}
            _ => return None,
        }
        rest = &rest[length..];
    }
}
