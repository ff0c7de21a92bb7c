//! Cuts the bytes of one connection into messages, each whole and with its vessel's MMSI.
//!
//! The worker's own decoder is the judge of what belongs together. It reads the connection in
//! order, and texts are joined or split only where they then decode as they did in that order.

mod message;
mod multipart;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(super) use self::message::Message;
use self::message::{decode, decode_alone, is_mixed, mmsi_of};
use self::multipart::Joiner;
use crate::input::{Decoded, Decoder, Fragments, Piece, Pieces, Reason};

pub(super) struct Framer<'a> {
    decoder: &'a Decoder,
    pieces: Pieces,
    /// The start of a line or JSON object whose end has not come.
    unfinished: Vec<u8>,
    /// The header of the JSON array that is open. AISHub's gives the units of the rows.
    header: Option<Vec<u8>>,
    /// What the decoder remembers of the connection so far.
    fragments: Fragments,
    joiner: Joiner<'a>,
    /// What the decoder made of the latest text.
    decoded: Vec<Decoded>,
}

impl<'a> Framer<'a> {
    pub fn new(decoder: &'a Decoder) -> Self {
        let (pieces, unfinished, header, fragments, decoded) = Default::default();
        Self {
            decoder,
            pieces,
            unfinished,
            header,
            fragments,
            joiner: Joiner::new(decoder),
            decoded,
        }
    }

    /// Takes the next bytes. With `at_end`, no line or object goes on beyond them.
    pub fn push(&mut self, bytes: &[u8], at_end: bool, out: &mut Vec<Message>) {
        let mut unread = std::mem::take(&mut self.unfinished);
        unread.extend_from_slice(bytes);
        let mut start = 0;
        while let Some((piece, length)) = self.pieces.next(&unread[start..], at_end) {
            if piece == Piece::Bad(Reason::BadJson) {
                // An array that was cut short must not swallow the rest of the connection.
                self.pieces = Pieces::default();
            }
            if self.pieces.is_complete() {
                self.header = None;
            }
            if piece != Piece::Gap {
                self.add(&unread[start..][..length], out);
            }
            start += length;
        }
        unread.drain(..start);
        self.unfinished = unread;
        if at_end {
            self.pieces = Pieces::default();
        }
    }

    /// Notes time spent waiting for the source, and gives up on parts that have waited too long.
    /// Time spent waiting for the brokers does not count, as the rest may be there to be read.
    pub fn waited(&mut self, time: Duration, out: &mut Vec<Message>) {
        if self.joiner.waited(time, out) && self.joiner.is_empty() {
            self.fragments = Fragments::default();
        }
    }

    pub fn is_empty(&self) -> bool {
        self.unfinished.is_empty() && self.joiner.is_empty()
    }

    /// Passes on all that it holds, whole or not.
    pub fn finish(mut self, out: &mut Vec<Message>) {
        self.push(&[], true, out);
        self.joiner.finish(out);
    }

    fn add(&mut self, text: &[u8], out: &mut Vec<Message>) {
        if let Some(message) = self.with_header(text) {
            return out.push(message);
        }
        decode(self.decoder, text, &mut self.fragments, &mut self.decoded);
        let decoder_remembers = self.fragments.take_changed();
        if self.decoded == [Decoded::Skipped(Reason::Comment)] {
            if decoder_remembers {
                return self.joiner.hold_stamp(text, out);
            }
            if !self.pieces.is_complete() {
                self.header = Some(text.into());
            }
            out.push(Message { mmsi: None, text: text.into() });
        } else if is_mixed(&self.decoded)
            && let Some(messages) = message::split(self.decoder, text, &self.decoded)
        {
            out.extend(messages);
        } else {
            self.joiner.add(text, &self.decoded, out);
        }
    }

    /// A row with its array's header before it, if that changes what the row says.
    fn with_header(&self, row: &[u8]) -> Option<Message> {
        let text = [self.header.as_ref()?, row].join(&b'\n');
        let decoded = decode_alone(self.decoder, &text);
        (decoded.last() != decode_alone(self.decoder, row).last())
            .then(|| Message { mmsi: mmsi_of(&decoded, row), text })
    }
}
