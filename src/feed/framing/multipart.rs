//! Puts the lines of one NMEA message together: its parts, and any time stamp on a line before.

use std::collections::VecDeque;
use std::time::Duration;

use super::message::{Message, Sentence, decode_alone, mmsi_of};
use crate::Report;
use crate::input::{Decoded, Decoder, Reason};

/// Parts are broadcast one after another, so this is time for the network alone.
pub(super) const MAX_WAIT: Duration = Duration::from_secs(5);
/// This holds about 600 parts.
const MAX_HELD_BYTES: usize = 64 << 10;
/// A last part is tried with this many of the first parts that it could follow, the latest first.
const MAX_ATTEMPTS: usize = 16;

pub(super) struct Joiner<'a> {
    decoder: &'a Decoder,
    /// Oldest first. Only the last can be a time stamp.
    held: VecDeque<Held>,
    /// The length of all the texts in `held`.
    held_bytes: usize,
    /// All the time spent waiting for the source.
    clock: Duration,
}

struct Held {
    /// `None` for a time stamp that waits for its sentence.
    sentence: Option<Sentence>,
    message: Message,
    since: Duration,
}

impl<'a> Joiner<'a> {
    pub fn new(decoder: &'a Decoder) -> Self {
        Self { decoder, held: VecDeque::new(), held_bytes: 0, clock: Duration::ZERO }
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// Keeps a line that has only a tag block or a Gatehouse time, for the next sentence.
    pub fn hold_stamp(&mut self, line: &[u8], out: &mut Vec<Message>) {
        let text = self.after_stamp(line);
        self.hold(None, Message { mmsi: None, text }, out);
    }

    /// Takes a line, and what the decoder made of it after all the lines before.
    pub fn add(&mut self, line: &[u8], decoded: &[Decoded], out: &mut Vec<Message>) {
        let mmsi = mmsi_of(decoded, line);
        let message = match decoded.last() {
            None | Some(Decoded::Rejected(Reason::Unrecognised)) => {
                return out.push(Message { mmsi, text: line.into() });
            }
            Some(_) => Message { mmsi, text: self.after_stamp(line) },
        };
        match decoded.last() {
            Some(Decoded::Skipped(Reason::FragmentHeld)) => match Sentence::all_in(line).last() {
                Some(sentence) => self.hold(Some(sentence), message, out),
                None => out.push(message),
            },
            Some(
                Decoded::Skipped(Reason::FragmentLost)
                | Decoded::Rejected(Reason::BadChecksum | Reason::BadSentence),
            )
            | None => out.push(message),
            Some(whole) => out.push(self.complete(message, whole)),
        }
    }

    /// Returns whether it gave up on anything.
    pub fn waited(&mut self, time: Duration, out: &mut Vec<Message>) -> bool {
        self.clock += time;
        let before = self.held.len();
        while self.held.front().is_some_and(|held| self.clock - held.since > MAX_WAIT) {
            out.extend(self.take(0));
        }
        self.held.len() < before
    }

    pub fn finish(self, out: &mut Vec<Message>) {
        out.extend(self.held.into_iter().map(|held| held.message));
    }

    /// If `last` is a last part, joins it to the parts with which it decodes as `whole`.
    fn complete(&mut self, last: Message, whole: &Decoded) -> Message {
        if self.held.is_empty() {
            return last;
        }
        let Some(sentence) = Sentence::all_in(&last.text).next().filter(|it| it.part > 1) else {
            return last;
        };
        let attempts = (0..self.held.len())
            .rev()
            .filter_map(|first| self.earlier_parts(first, sentence))
            .take(MAX_ATTEMPTS)
            .filter_map(|places| {
                let parts = places.iter().map(|&place| self.held[place].message.text.as_slice());
                let text = parts.chain([last.text.as_slice()]).collect::<Vec<_>>().join(&b'\n');
                let found = decode_alone(self.decoder, &text).pop()?;
                // The time differs if it came from another message of the same tag-block group.
                (untimed(&found) == untimed(whole)).then(|| (found != *whole, places, text))
            });
        let Some((_, places, text)) = attempts.min_by_key(|&(time_differs, ..)| time_differs)
        else {
            return last;
        };
        let mmsi = last.mmsi.or(self.held[places[0]].message.mmsi);
        places.into_iter().rev().for_each(|place| drop(self.take(place)));
        Message { mmsi, text }
    }

    /// The places of the parts that lead up to `last`, if the one at `first` can begin them.
    fn earlier_parts(&self, first: usize, last: Sentence) -> Option<Vec<usize>> {
        let is_part = |place: usize, part: u8| {
            let sentence = self.held[place].sentence;
            sentence.is_some_and(|it| it.part == part && it.could_share_a_message_with(last))
        };
        let mut later = first..self.held.len();
        is_part(first, 1)
            .then(|| (1..last.part).map(|part| later.find(|&it| is_part(it, part))).collect())?
    }

    fn after_stamp(&mut self, line: &[u8]) -> Vec<u8> {
        let has_stamp = self.held.back().is_some_and(|held| held.sentence.is_none());
        match has_stamp.then(|| self.take(self.held.len() - 1)).flatten() {
            Some(stamp) => [stamp.text.as_slice(), line].join(&b'\n'),
            None => line.into(),
        }
    }

    fn hold(&mut self, sentence: Option<Sentence>, message: Message, out: &mut Vec<Message>) {
        self.held_bytes += message.text.len();
        self.held.push_back(Held { sentence, message, since: self.clock });
        while self.held_bytes > MAX_HELD_BYTES {
            out.extend(self.take(0));
        }
    }

    fn take(&mut self, place: usize) -> Option<Message> {
        let message = self.held.remove(place)?.message;
        self.held_bytes -= message.text.len();
        Some(message)
    }
}

fn untimed(decoded: &Decoded) -> Decoded {
    match decoded {
        Decoded::Report(report) => Decoded::Report(Report { time: None, ..report.clone() }),
        other => other.clone(),
    }
}
