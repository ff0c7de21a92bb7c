//! JSON feeds: finds the messages in an object, and reads each by the binding of its layout.

mod bindings;
mod message;
mod reply;
mod tree;
mod walk;
mod write;

pub(super) use self::bindings::Bindings;
use self::message::Message;
use self::tree::{Kind, Tree};
use self::walk::Walk;
use super::binding::{Binding, Container, Field, Vocabulary};
use super::nmea::Lines;
use super::numbers::digits;
use super::reason::{Parsed, Reason};
use super::row::{self, Row};
use super::rules::Context;
use super::value::{Value, decoded};

/// Decodes the objects of one record or file.
pub(super) struct Objects<'a> {
    vocabulary: &'a Vocabulary,
    bindings: &'a mut Bindings,
    key: Option<&'a [u8]>,
    /// What the last AISHub header announced.
    source: Container,
}

impl<'a> Objects<'a> {
    pub fn new(
        vocabulary: &'a Vocabulary,
        bindings: &'a mut Bindings,
        key: Option<&'a [u8]>,
    ) -> Self {
        Self { vocabulary, bindings, key, source: Container::Json }
    }

    /// Emits a report or a reason for each message in an object. `lines` takes the NMEA that it carries.
    pub fn decode(
        &mut self,
        bytes: &[u8],
        lines: &mut Lines,
        context: &mut Context,
        emit: &mut dyn FnMut(Parsed),
    ) {
        self.decode_text(&decoded(bytes, context.code_page), false, lines, context, emit);
    }

    /// `is_quoted` says that `text` was a string within another object.
    fn decode_text(
        &mut self,
        text: &str,
        is_quoted: bool,
        lines: &mut Lines,
        context: &mut Context,
        emit: &mut dyn FnMut(Parsed),
    ) {
        let mended;
        let mut parsed = Tree::parse(text);
        if parsed.is_err()
            && let Some(text) = tree::repaired(text)
        {
            mended = text;
            parsed = Tree::parse(&mended);
        }
        let (Ok(tree) | Err(tree)) = &parsed;
        if let Some(inner) = parsed.as_ref().ok().filter(|_| !is_quoted).and_then(quoted_object) {
            return self.decode_text(inner, true, lines, context, emit);
        }
        if let Some(text) = parsed.as_ref().ok().and_then(error_reply) {
            let hint = format!("the provider says {text:?}");
            context.ledger.layouts.note_unread("an error reply", hint);
            return emit(Err(Reason::ErrorReply));
        }
        let Self { vocabulary, bindings, key, source } = self;
        let before = *source;
        let each = &mut |message: &Message, binding: &Binding, context: &mut Context| {
            let row = Object { tree, message, binding };
            if message.is_too_large() {
                emit(Err(Reason::TooLarge));
            } else if binding.has(Field::Nmea) {
                row.decode_sentences(lines, context, emit);
            } else {
                emit(row.report(*key, source, context));
            }
        };
        if !tree.is_empty() {
            Walk { tree, vocabulary, source: before, bindings, context, each }.run(parsed.is_ok());
        }
        if parsed.is_err() {
            emit(Err(Reason::BadJson));
        }
    }
}

/// The message that an envelope has as a string, as `kcat -J` writes it.
fn quoted_object<'t>(tree: &'t Tree) -> Option<&'t str> {
    let is_body =
        |&at: &usize| matches!(&*tree[at].key, "payload" | "value" | "body" | "message" | "data");
    let mut texts = tree.children(0).filter(is_body).filter_map(|at| tree[at].text());
    texts.find(|text| text.starts_with('{')).filter(|_| !names_a_vessel(tree))
}

fn error_reply(tree: &Tree) -> Option<String> {
    /// A larger object holds data, whatever else it has.
    const MAX_VALUES: usize = 32;
    let nodes = tree.within(0);
    (nodes.len() <= MAX_VALUES && !names_a_vessel(tree)).then(|| reply::error_text(nodes))?
}

/// A quick look, which is enough to tell most data from what is sent in its place.
fn names_a_vessel(tree: &Tree) -> bool {
    let is_data = |key: &str| {
        ["mmsi", "lat", "latitude", "nmea"].iter().any(|name| key.eq_ignore_ascii_case(name))
    };
    tree.within(0).iter().any(|node| is_data(&node.key))
}

/// A message with its binding.
struct Object<'a> {
    tree: &'a Tree<'a>,
    message: &'a Message<'a>,
    binding: &'a Binding,
}

impl Row for Object<'_> {
    fn binding(&self) -> &Binding {
        self.binding
    }

    #[inline]
    fn value(&self, column: usize) -> Value<'_> {
        self.message.cells.get(column).map_or(Value::Absent, |cell| cell.value)
    }
}

impl Object<'_> {
    fn decode_sentences(
        &self,
        lines: &mut Lines,
        context: &mut Context,
        emit: &mut dyn FnMut(Parsed),
    ) {
        let time = match self.time(&mut context.times) {
            Ok(None) if self.binding.misses_named_time => {
                return emit(Err(Reason::UnmatchedSetting));
            }
            Ok(time) => time,
            Err(reason) => return emit(Err(reason)),
        };
        let cells = &self.message.cells;
        let Some(first) = self.binding.column(Field::Nmea).and_then(|at| cells.get(at)) else {
            return;
        };
        let array = first
            .parent
            .map(|at| cells[at].node)
            .filter(|&node| self.tree[node].kind == Kind::Array);
        let texts =
            self.tree.within(array.unwrap_or(first.node)).iter().filter_map(|node| node.text());
        for line in texts.flat_map(str::lines) {
            lines.decode(line.as_bytes(), time, context, emit);
        }
    }

    fn report(&self, key: Option<&[u8]>, source: &mut Container, context: &mut Context) -> Parsed {
        let has = |field| self.get(field) != Value::Absent;
        let mut mmsi = None;
        if !has(Field::Mmsi) {
            if let Value::Text(format @ (b"AIS" | b"HUMAN")) = self.get(Field::Format) {
                *source = Container::AisHub { is_broadcast: format == b"AIS" };
                return Err(Reason::Comment);
            }
            if self.is_status_frame() {
                return Err(Reason::Comment);
            }
            if self.message.cells.first().is_some_and(|first| first.key == "1") {
                let hint = "give the place of each field, from 1, in input.mmsi_column, \
                            input.time_column, input.lat_column and input.lon_column";
                context.ledger.layouts.note_unread("arrays with no keys", hint.into());
            }
            let says_something = [Field::Lat, Field::Geometry, Field::Name, Field::Destination];
            mmsi = key.filter(|_| says_something.into_iter().any(has)).and_then(mmsi_in_record_key);
        }
        let report = row::report(self, mmsi, context)?;
        if self.binding.misses_named_time && report.position.is_some() {
            return Err(Reason::UnmatchedSetting);
        }
        Ok(report)
    }

    /// gpsd's frames about itself and its own position, aisstream.io's about the subscription, and
    /// the like.
    fn is_status_frame(&self) -> bool {
        matches!(self.get(Field::Class), Value::Text(class) if class != b"AIS")
            || (matches!(self.get(Field::MessageType), Value::Text(_))
                && self.get(Field::Lat) == Value::Absent)
            || (self.message.cells.first().is_some_and(|first| first.node == 1)
                && reply::is_notice(self.tree.within(0)))
    }
}

/// The key is the MMSI, or an MQTT topic such as `vessels-v2/230000123/location`.
fn mmsi_in_record_key(key: &[u8]) -> Option<u32> {
    digits(key).or_else(|| {
        key.split(|byte| b"/.\":{}".contains(byte)).filter(|part| part.len() == 9).find_map(digits)
    })
}
