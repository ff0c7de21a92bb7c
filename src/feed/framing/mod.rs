//! Cuts the bytes of one connection into messages, each whole and with its vessel's MMSI.
//!
//! The worker's own decoder is the judge of what belongs together. It reads the connection in
//! order, and texts are joined or split only where they then decode as they did in that order.

mod clock;
mod datagram;
mod message;
mod multipart;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(super) use self::message::Message;
use self::message::{decode, decode_alone, is_mixed, mmsi_of};
use self::multipart::{Joiner, MAX_WAIT};
use crate::Time;
use crate::input::{Decoded, Decoder, Fragments, Piece, Pieces, Reason, Record};

pub(super) struct Framer<'a> {
    decoder: &'a Decoder,
    pieces: Pieces,
    /// The start of a line or JSON object whose end has not come.
    unfinished: Vec<u8>,
    /// How long that has waited, if it is the end of a datagram.
    cut_for: Option<Duration>,
    /// The decoder gives the time of a clock sentence to the messages after it.
    has_clock: bool,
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
            cut_for: None,
            has_clock: false,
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

    /// Takes a message, with the MMSI that its topic names. That is the key of any text without one.
    pub fn push_message(&mut self, bytes: &[u8], mmsi: Option<u32>, out: &mut Vec<Message>) {
        let first = out.len();
        self.push(bytes, true, out);
        out[first..].iter_mut().for_each(|message| message.mmsi = message.mmsi.or(mmsi));
    }

    /// Takes a datagram, whose last line may have no ending, or may go on in the next.
    pub fn push_datagram(&mut self, bytes: &[u8], out: &mut Vec<Message>) {
        if datagram::begins_afresh(bytes, &self.unfinished) {
            self.push(&[], true, out);
        }
        self.push(bytes, false, out);
        let began_earlier = self.unfinished.len() > bytes.len();
        if datagram::is_json(bytes) || datagram::is_whole(&self.unfinished, began_earlier) {
            self.push(&[], true, out);
        }
        self.cut_for = (!self.unfinished.is_empty()).then_some(Duration::ZERO);
    }

    /// Notes time spent waiting for the source, and gives up on parts that have waited too long.
    /// Time spent waiting for the brokers does not count, as the rest may be there to be read.
    pub fn waited(&mut self, time: Duration, out: &mut Vec<Message>) {
        self.cut_for = self.cut_for.map(|waited| waited + time);
        if self.cut_for.take_if(|waited| *waited > MAX_WAIT).is_some() {
            self.push(&[], true, out);
        }
        if self.joiner.waited(time, out) && self.joiner.is_empty() {
            self.fragments = Fragments::default();
        }
    }

    /// Whether a new framer would do as well.
    pub fn is_empty(&self) -> bool {
        self.unfinished.is_empty() && self.joiner.is_empty() && !self.has_clock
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
        // The decoder passes over a clock that only says what the record's own time does.
        let received = clock::may_tell_time(text).then(Time::now);
        let record = Record { value: text, key: None, received };
        decode(self.decoder, record, &mut self.fragments, &mut self.decoded);
        let decoder_remembers = self.fragments.take_changed();
        self.has_clock |= received.is_some() && decoder_remembers;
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
            if self.has_clock
                && let (Some(Decoded::Report(report)), Some(message)) =
                    (self.decoded.last(), out.last_mut())
            {
                clock::keep_time(self.decoder, report, &mut message.text);
            }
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
