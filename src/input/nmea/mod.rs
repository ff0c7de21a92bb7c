//! NMEA 0183: lines of AIS sentences, and whatever loggers and networks put around them.

mod fragments;
mod payload;
mod sentence;
mod stamp;
mod stored;
mod write;

use self::fragments::Envelope;
pub use self::fragments::Fragments;
use self::sentence::Sentence;
use self::stamp::Stamp;
pub use self::stored::FragmentsError;
pub use self::write::write_nmea;
use super::reason::{Parsed, Reason};
use super::rules::Context;
use super::times::Timed;
use super::tokens::{Token, is_comment, next_token, token_start};
use crate::Time;

/// Decodes the lines of one record or file.
pub(super) struct Lines<'a> {
    fragments: &'a mut Fragments,
    pub key: Option<&'a [u8]>,
    envelope: Envelope,
}

impl<'a> Lines<'a> {
    /// `key` and `received` are those of the record, if the lines are in one.
    pub fn new(
        fragments: &'a mut Fragments,
        key: Option<&'a [u8]>,
        received: Option<Time>,
    ) -> Self {
        Self { fragments, key, envelope: Envelope::new(key, received) }
    }

    /// Emits one report or reason for each sentence. `time` is that of the row that carried the line.
    pub fn decode(
        &mut self,
        line: &[u8],
        time: Option<Timed>,
        context: &mut Context,
        emit: &mut dyn FnMut(Parsed),
    ) {
        if is_comment(line) {
            return emit(Err(Reason::Comment));
        }
        let Some(start) = token_start(line) else {
            let time = context.times.alone(line).unwrap_or(Err(Reason::Unrecognised));
            let set =
                time.map(|time| self.fragments.set_clock(self.envelope, Stamp::default(), time));
            return emit(set.and(Err(Reason::Comment)));
        };
        let (prefix, mut rest) = line.split_at(start);
        // Some feeds lose the backslash that opens the line.
        let mut stamp = match prefix {
            [block @ .., b'*', _, _, b'\\'] => Stamp::from_tag_block(block),
            _ => Stamp::default(),
        };
        let mut line_time = context.times.among(prefix).or(time);
        let mut sentences = 0;
        while let Some(token) = next_token(&mut rest) {
            match token {
                Token::TagBlock(block) => stamp = Stamp::from_tag_block(block).or(stamp),
                Token::Sentence(text) if text.starts_with(b"PGHP,1,") => {
                    stamp = Stamp::from_gatehouse(text).or(stamp);
                }
                Token::Sentence(text) => {
                    let stamp = std::mem::take(&mut stamp);
                    let parsed = self.decode_sentence(text, stamp, &mut line_time, context, emit);
                    emit(parsed);
                    sentences += 1;
                }
            }
        }
        if sentences == 0 {
            self.fragments.hold_for_next(self.envelope, stamp);
            emit(Err(stamp.time.and_then(Result::err).unwrap_or(Reason::Comment)));
        }
    }

    fn decode_sentence(
        &mut self,
        text: &[u8],
        stamp: Stamp,
        line_time: &mut Option<Timed>,
        context: &mut Context,
        emit: &mut dyn FnMut(Parsed),
    ) -> Parsed {
        let Self { fragments, envelope, .. } = self;
        let Context { times, ledger, .. } = context;
        let mut lose = || emit(Err(Reason::FragmentLost));
        let mut stamp = fragments.begin_sentence(*envelope, stamp, &mut lose);
        let sentence = Sentence::parse(text);
        if !matches!(sentence, Ok(Sentence { parts: 2.., .. })) {
            stamp = fragments.share_in_group(*envelope, stamp);
        }
        if let Err(Reason::OtherSentence) = sentence
            && let Some(time) = stamp::time_in(text)
        {
            fragments.set_clock(*envelope, stamp, time);
        }
        let sentence = sentence?;
        stamp = stamp.or(Stamp::from_trailer(sentence.trailer, *line_time, times));
        *line_time = stamp.time.or(*line_time);
        let time = line_time.transpose()?.or_else(|| fragments.clock_time(*envelope, stamp));
        if sentence.parts == 1 {
            return payload::decode(sentence.payload, time, &mut ledger.impossible);
        }
        let (payload, time) = fragments.join(*envelope, &sentence, stamp, time, &mut lose)?;
        payload::decode(&payload, time, &mut ledger.impossible)
    }
}
