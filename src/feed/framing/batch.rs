//! Splits a JSON object that lists the messages of several vessels, so that each can have its key.

use super::message::{Message, decode_alone, mmsi_of};
use crate::input::{Decoded, Decoder, Piece, Pieces};

/// The messages are looked for in this many of an object's lists.
const MAX_ATTEMPTS: usize = 4;

/// The items of the list that says all that the object does, which is `whole`.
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
