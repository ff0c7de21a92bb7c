//! Hands each piece of a record or file to the reader for its format.

use super::json::{Bindings, Objects};
use super::nmea::{Envelope, Fragments, Lines};
use super::pieces::Piece;
use super::reason::Parsed;
use super::rules::{Context, Rules};
use super::tokens::is_nmea;
use crate::Time;

/// The decoding of one record or file.
pub(super) struct Messages<'a> {
    pub lines: Lines<'a>,
    objects: Objects<'a>,
}

impl<'a> Messages<'a> {
    pub fn new(
        rules: &'a Rules,
        bindings: &'a mut Bindings,
        fragments: &'a mut Fragments,
        key: Option<&'a [u8]>,
        received: Option<Time>,
    ) -> Self {
        let lines = Lines { fragments, envelope: Envelope::new(key, received) };
        Self { lines, objects: Objects::new(&rules.vocabulary, bindings, key) }
    }

    pub fn decode(
        &mut self,
        piece: Piece,
        bytes: &[u8],
        context: &mut Context,
        emit: &mut dyn FnMut(Parsed),
    ) {
        match piece {
            Piece::Gap => {}
            Piece::Line => self.lines.decode(bytes, None, context, emit),
            Piece::Object => self.objects.decode(bytes, &mut self.lines, context, emit),
            Piece::Bad(reason) => emit(Err(reason)),
        }
    }
}

/// Whether `bytes` have the header of Confluent's schema registry, and no text after it.
pub(super) fn is_binary_with_schema(bytes: &[u8]) -> bool {
    matches!(bytes, [0, 0, _, _, _, body @ ..] if !matches!(body, [] | [b'{' | b'[', ..]))
        && bytes[..5] != [0; 5]
        && !is_nmea(bytes)
}
