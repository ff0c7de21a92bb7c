//! JSON feeds: finds the messages in an object, and reads each by the binding of its layout.

mod bindings;
mod message;
mod reply;
mod tree;
mod walk;
mod write;

pub(super) use self::bindings::Bindings;
use self::message::Message;
use self::tree::{Kind, Node, Tree};
use self::walk::Walk;
use super::binding::{Binding, Field, Provider, Vocabulary};
use super::nmea::Lines;
use super::numbers::digits;
use super::pieces::Piece;
use super::reason::{Parsed, Reason};
use super::row::{self, Row};
use super::rules::{Context, Rules};
use super::value::{Value, decoded};

/// Decodes the objects of one record or file, and the lines of NMEA among them.
pub(super) struct Messages<'a> {
    vocabulary: &'a Vocabulary,
    bindings: &'a mut Bindings,
    lines: Lines<'a>,
    /// This is what the last AISHub header announced.
    provider: Option<&'static Provider>,
}

type Emit<'a> = &'a mut dyn FnMut(Parsed);

impl<'a> Messages<'a> {
    pub fn new(rules: &'a Rules, bindings: &'a mut Bindings, lines: Lines<'a>) -> Self {
        Self { vocabulary: &rules.vocabulary, bindings, lines, provider: None }
    }

    /// Emits a report or a reason for each message in a piece.
    pub fn decode(&mut self, piece: Piece, bytes: &[u8], context: &mut Context, emit: Emit) {
        match piece {
            Piece::Gap => {}
            Piece::Line => self.lines.decode(bytes, None, context, emit),
            Piece::Object => self.object(&decoded(bytes, context.code_page), false, context, emit),
            Piece::Bad(reason) => emit(Err(reason)),
        }
    }

    /// `is_quoted` says that `text` was a string within another object.
    fn object(&mut self, text: &str, is_quoted: bool, context: &mut Context, emit: Emit) {
        let mended;
        let mut parsed = Tree::parse(text);
        if parsed.is_err()
            && let Some(text) = tree::repaired(text)
        {
            mended = text;
            parsed = Tree::parse(&mended);
        }
        let (Ok(tree) | Err(tree)) = &parsed;
        if parsed.is_ok() && !reply::names_a_vessel(tree) {
            if let Some(inner) = reply::quoted_object(tree).filter(|_| !is_quoted) {
                return self.object(inner, true, context, emit);
            } else if let Some(text) = reply::error_text(tree) {
                context
                    .ledger
                    .layouts
                    .add("an error reply", &[format!("the provider says {text:?}")]);
                return emit(Err(Reason::ErrorReply));
            }
        }
        let Self { vocabulary, bindings, lines, provider: announced } = self;
        let provider = vocabulary.provider.or(*announced);
        let each = &mut |message: &Message, binding: &Binding, context: &mut Context| {
            let row = Object { tree, message, binding };
            let mmsi = row.unnamed_vessel(lines.key, announced, context);
            let last = mmsi.and_then(|mmsi| row::read(&row, mmsi, lines, context));
            if !context.earlier.is_empty() {
                context.earlier.drain(..).for_each(&mut *emit);
            }
            emit(last);
        };
        if !tree.is_empty() {
            Walk { tree, vocabulary, provider, bindings, context, each }.run(parsed.is_ok());
        }
        if parsed.is_err() {
            emit(Err(Reason::BadJson));
        }
    }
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
        self.message.value(column)
    }

    fn sentences(&self) -> impl Iterator<Item = Value<'_>> {
        let cells = &self.message.cells;
        let first = self.binding.column(Field::Nmea).and_then(|at| cells.get(at));
        first.into_iter().flat_map(|first| {
            let parent = first.parent.map(|at| cells[at].node);
            let array = parent.filter(|&node| self.tree[node].kind == Kind::Array);
            self.tree.within(array.unwrap_or(first.node)).iter().map(Node::value)
        })
    }
}

impl Object<'_> {
    /// Gives the MMSI in the record's key if the message needs it, and refuses what is no message.
    fn unnamed_vessel(
        &self,
        key: Option<&[u8]>,
        announced: &mut Option<&'static Provider>,
        context: &mut Context,
    ) -> Result<Option<u32>, Reason> {
        let has = |field| self.get(field) != Value::Absent;
        let first = self.message.cells.first();
        if self.message.is_too_large() {
            return Err(Reason::TooLarge);
        } else if has(Field::Mmsi) || has(Field::Nmea) {
            return Ok(None);
        } else if let Value::Text(format @ (b"AIS" | b"HUMAN")) = self.get(Field::Format) {
            *announced = Provider::named(if format == b"AIS" { "aishub-ais" } else { "aishub" });
            return Err(Reason::Comment);
        }
        // gpsd tells of itself and its own position, and aisstream.io of the subscription.
        if matches!(self.get(Field::Class), Value::Text(class) if class != b"AIS")
            || (matches!(self.get(Field::MessageType), Value::Text(_)) && !has(Field::Lat))
            || (first.is_some_and(|first| first.node == 1) && reply::is_notice(self.tree))
        {
            return Err(Reason::Comment);
        }
        if first.is_some_and(|first| first.key == "1") {
            let hint = "give the place of each field, from 1, in input.mmsi_column, \
                        input.time_column, input.lat_column and input.lon_column";
            context.ledger.layouts.add("arrays with no keys", &[hint.into()]);
        }
        let speaks =
            [Field::Lat, Field::Geometry, Field::Name, Field::Destination].into_iter().any(has);
        // The key is the MMSI, or an MQTT topic such as `vessels-v2/230000123/location`.
        Ok(key.filter(|_| speaks).and_then(|key| {
            let parts = key.split(|byte| b"/.\":{}".contains(byte));
            digits(key).or_else(|| parts.filter(|part| part.len() == 9).find_map(digits))
        }))
    }
}
