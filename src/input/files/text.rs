//! Reads the text of one file, and accounts for every record in it.

use std::io::BufRead;

use memchr::memchr2;

use super::lookahead::Lookahead;
use super::{FileReader, Stop, failure, no_reports};
use crate::input::decoder::Messages;
use crate::input::pieces::{Piece, Pieces};
use crate::input::reason::Parsed;
use crate::input::times::order_shown_in;
use crate::input::{DateOrder, Fragments, InputError, Reason};

/// How far to look ahead for a date that tells day from month.
const DATE_SEARCH_BYTES: usize = 64 << 20;
impl FileReader<'_> {
    pub(super) fn text(&mut self, name: &str, buffer: Lookahead) -> Result<(), Stop> {
        self.tally.files += 1;
        let mut fragments = Fragments::default();
        let mut messages = Messages::new(self.decoder, &mut fragments, None, None);
        let reports_before = self.tally.reports;
        let mut file = Text { reading: self, name, buffer, pieces: Pieces::default(), fault: None };
        match file.recognise()? {
            Some(layout) => file.read_table(layout, messages.lines.times)?,
            None => file.read_messages(&mut messages)?,
        }
        if file.reading.tally.reports > reports_before {
            return Ok(());
        }
        let why = match file.fault {
            Some(Fault { reason, line, excerpt }) => {
                format!("every record was dropped, as at line {line}, {excerpt:?}: {reason}")
            }
            None => "it has no rows or messages".into(),
        };
        Err(no_reports(name, why).into())
    }
}

pub(super) struct Text<'f, 'r, 'b> {
    pub reading: &'f mut FileReader<'r>,
    pub name: &'f str,
    pub buffer: Lookahead<'b>,
    pieces: Pieces,
    /// The record that best explains the file, should it give no report.
    fault: Option<Fault>,
}

struct Fault {
    reason: Reason,
    line: u64,
    excerpt: String,
}

impl Text<'_, '_, '_> {
    fn read_messages(&mut self, messages: &mut Messages) -> Result<(), Stop> {
        let mut parsed = Vec::new();
        while let Some((piece, length)) = self.next(Pieces::next)? {
            let mut decode = |messages: &mut Messages, buffer: &Lookahead| {
                parsed.clear();
                messages.decode(piece, &buffer.pending()[..length], &mut |one| parsed.push(one));
                parsed.contains(&Err(Reason::AmbiguousDate))
            };
            if decode(messages, &self.buffer) {
                messages.lines.times.order = self.find_date_order()?;
                decode(messages, &self.buffer);
            }
            if piece == Piece::Object {
                self.count_if_recoded(length);
            }
            parsed.drain(..).try_for_each(|parsed| self.deliver(parsed))?;
            self.buffer.consume(length);
        }
        if !self.pieces.is_complete() {
            let detail = "it ends inside a JSON array".into();
            return Err(InputError::Damaged { file: self.name.into(), detail }.into());
        }
        (0..messages.lines.fragments.unfinished())
            .for_each(|_| self.drop_record(Reason::FragmentLost));
        Ok(())
    }

    /// The next piece that is not a gap. It is left at the start of the buffer.
    #[inline(always)]
    pub fn next(
        &mut self,
        cut: impl Fn(&mut Pieces, &[u8], bool) -> Option<(Piece, usize)>,
    ) -> Result<Option<(Piece, usize)>, Stop> {
        loop {
            match cut(&mut self.pieces, self.buffer.pending(), self.buffer.at_end()) {
                Some((Piece::Gap, length)) => self.buffer.consume(length),
                None if self.fill()? => {}
                found => return Ok(found),
            }
        }
    }

    pub fn fill(&mut self) -> Result<bool, InputError> {
        self.buffer.fill().map_err(|error| failure(self.name, error))
    }

    #[cold]
    pub fn find_date_order(&mut self) -> Result<DateOrder, InputError> {
        let mut searched = 0;
        while searched < DATE_SEARCH_BYTES {
            let fresh = &self.buffer.pending()[searched..];
            // Stop between words, so as not to cut a date in two.
            let whole =
                fresh.iter().rposition(u8::is_ascii_whitespace).filter(|_| !self.buffer.at_end());
            let fresh = &fresh[..whole.map_or(fresh.len(), |at| at + 1)];
            if let Some(order) = order_shown_in(fresh) {
                return Ok(order);
            }
            searched += fresh.len();
            if !self.fill()? {
                break;
            }
        }
        let (line, excerpt) = (self.buffer.line(), excerpt(self.buffer.pending()));
        Err(InputError::AmbiguousDate { file: self.name.into(), line, excerpt })
    }

    #[inline(always)]
    pub fn deliver(&mut self, parsed: Parsed) -> Result<(), Stop> {
        match parsed {
            Ok(report) => {
                let tally = &mut self.reading.tally;
                tally.records += 1;
                tally.reports += 1;
                tally.untimed += u64::from(report.time.is_none());
                (self.reading.each)(report).continue_value().ok_or(Stop::Asked)
            }
            Err(reason) => {
                self.drop_record(reason);
                Ok(())
            }
        }
    }

    /// The code page is only a guess, so its use is made known.
    #[inline]
    pub fn count_if_recoded(&mut self, length: usize) {
        let bytes = &self.buffer.pending()[..length];
        self.reading.tally.recoded +=
            u64::from(!bytes.is_ascii() && str::from_utf8(bytes).is_err());
    }

    pub fn drop_record(&mut self, reason: Reason) {
        let Self { name, buffer, .. } = self;
        self.reading.tally.drop_record(reason, || format!("{name}:{}", buffer.line()));
        let weight = |reason: Reason| (reason.is_rejection(), reason != Reason::FragmentHeld);
        let says_more = |fault: &Fault| weight(reason) > weight(fault.reason);
        if reason != Reason::Comment && self.fault.as_ref().is_none_or(says_more) {
            self.fault =
                Some(Fault { reason, line: buffer.line(), excerpt: excerpt(buffer.pending()) });
        }
    }
}

/// The start of the first line of `bytes`, for a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    let start = &bytes[..bytes.len().min(100)];
    String::from_utf8_lossy(&start[..memchr2(b'\n', b'\r', start).unwrap_or(start.len())]).into()
}
