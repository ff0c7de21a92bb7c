//! NMEA 0183: lines of AIS sentences, and whatever loggers and networks put around them.

mod fragments;
mod payload;
mod sentence;
mod stamp;
mod stored;
mod write;

use memchr::memchr3;

pub(super) use self::fragments::Envelope;
pub use self::fragments::Fragments;
use self::sentence::Sentence;
use self::stamp::Stamp;
pub use self::stored::FragmentsError;
pub use self::write::write_nmea;
use super::Reason;
use super::reason::Parsed;
use super::times::Times;
use crate::Time;

#[derive(Clone, Copy)]
enum Token<'a> {
    /// What is between the backslashes.
    TagBlock(&'a [u8]),
    /// From after the `!` or `$` up to the next token, so with its trailer.
    Sentence(&'a [u8]),
}

/// Whether `line` holds a sentence or a tag block.
pub(super) fn is_nmea(line: &[u8]) -> bool {
    !is_comment(line) && token_start(line).is_some()
}

/// Comments, and the lines of a server-sent event other than its data.
pub(super) fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    matches!(line, [] | [b'#' | b':', ..] | [b'/', b'/', ..])
        || [&b"event:"[..], b"id:", b"retry:"].iter().any(|start| line.starts_with(start))
}

/// Decodes the lines of one record or file.
pub(super) struct Lines<'a> {
    pub times: Times<'a>,
    pub fragments: &'a mut Fragments,
    pub envelope: Envelope,
}

impl Lines<'_> {
    /// Emits one report or reason for each sentence. `time` is that of the JSON that carried the line.
    pub fn decode(&mut self, line: &[u8], time: Option<Time>, emit: &mut dyn FnMut(Parsed)) {
        if is_comment(line) {
            return emit(Err(Reason::Comment));
        }
        let Some(start) = token_start(line) else {
            return emit(Err(Reason::Unrecognised));
        };
        let (prefix, mut rest) = line.split_at(start);
        // Some feeds lose the backslash that opens the line.
        let mut stamp = match prefix {
            [block @ .., b'*', _, _, b'\\'] => Stamp::from_tag_block(block),
            _ => Stamp::default(),
        };
        let mut line_time = self.times.among(prefix).or(time.map(Ok));
        let mut sentences = 0;
        while let Some(token) = next_token(&mut rest) {
            match token {
                Token::TagBlock(block) => stamp = Stamp::from_tag_block(block).or(stamp),
                Token::Sentence(text) if text.starts_with(b"PGHP,1,") => {
                    stamp = Stamp::from_gatehouse(text).or(stamp);
                }
                Token::Sentence(text) => {
                    let stamp = std::mem::take(&mut stamp);
                    let parsed = self.decode_sentence(text, stamp, &mut line_time, emit);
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
        line_time: &mut Option<Result<Time, Reason>>,
        emit: &mut dyn FnMut(Parsed),
    ) -> Parsed {
        let Self { fragments, times, envelope } = self;
        let mut lose = || emit(Err(Reason::FragmentLost));
        let mut stamp = fragments.begin_sentence(*envelope, stamp, &mut lose);
        let sentence = Sentence::parse(text);
        if !matches!(sentence, Ok(Sentence { parts: 2.., .. })) {
            stamp = fragments.share_in_group(*envelope, stamp);
        }
        let sentence = sentence?;
        stamp = stamp.or(Stamp::from_trailer(sentence.trailer, times));
        *line_time = stamp.time.or(*line_time);
        let time = line_time.transpose()?;
        if sentence.parts == 1 {
            return payload::decode(sentence.payload, time);
        }
        let (payload, time) = fragments.join(*envelope, &sentence, stamp, time, &mut lose)?;
        payload::decode(&payload, time)
    }
}

fn next_token<'a>(rest: &mut &'a [u8]) -> Option<Token<'a>> {
    let (&marker, after) = rest[token_start(rest)?..].split_first()?;
    if marker == b'\\' {
        let length = tag_block_length(after)?;
        *rest = &after[length + 1..];
        Some(Token::TagBlock(&after[..length]))
    } else {
        let text;
        (text, *rest) = after.split_at(token_start(after).unwrap_or(after.len()));
        Some(Token::Sentence(text))
    }
}

fn token_start(text: &[u8]) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + memchr3(b'!', b'$', b'\\', &text[from..])?;
        from = at + 1;
        let after = &text[from..];
        let is_token = match text[at] {
            b'\\' => tag_block_length(after).is_some(),
            _ => has_address(after),
        };
        if is_token {
            return Some(at);
        }
    }
}

fn tag_block_length(text: &[u8]) -> Option<usize> {
    let end = memchr::memchr2(b'\\', b'!', text)?;
    let is_tagged = text[..end].iter().take(8).any(|byte| matches!(byte, b':'));
    (text[end] == b'\\' && is_tagged).then_some(end)
}

/// Whether `text` starts like `AIVDM,` or `PGHP,`.
fn has_address(text: &[u8]) -> bool {
    let is_letter = |byte: &&u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'-');
    let length = text.iter().take(10).take_while(is_letter).count();
    length >= 4 && !text[0].is_ascii_digit() && text.get(length) == Some(&b',')
}
