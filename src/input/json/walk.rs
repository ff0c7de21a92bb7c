//! Finds the messages in a JSON object: itself, the items of its lists, or the rows of a data frame.

use std::borrow::Cow;
use std::sync::Arc;

use super::bindings::Bindings;
use super::message::{Cell, Message, is_list, mmsi_in_key};
use super::tree::{Kind, Tree};
use crate::input::binding::{
    Binding, Container, Field, Key, Vocabulary, is_foreign, is_neutral, is_wrapper,
};
use crate::input::rules::Context;
use crate::input::value::Value;

/// A data frame's row is read no further, so that the work stays in proportion to the input.
const MAX_FRAME_COLUMNS: usize = 256;

pub(super) type Each<'e, 't> = &'e mut dyn FnMut(&Message<'t>, &Binding, &mut Context);

pub(super) struct Walk<'w, 'c, 't> {
    pub tree: &'t Tree<'t>,
    pub vocabulary: &'w Vocabulary,
    pub source: Container,
    pub bindings: &'w mut Bindings,
    pub context: &'w mut Context<'c>,
    pub each: Each<'w, 't>,
}

/// What the items of a list take from the message around it.
#[derive(Default)]
struct Outer<'t> {
    message: Message<'t>,
    /// The cell of the list itself.
    list: Option<usize>,
}

impl<'t> Walk<'_, '_, 't> {
    /// Calls `each` with every message. If the tree is not whole, only its finished items count.
    pub fn run(&mut self, is_whole: bool) {
        if is_whole && is_list(self.tree, 0) {
            self.list(0, &Outer::default());
        } else {
            self.object(0, &Outer::default(), is_whole);
        }
    }

    fn object(&mut self, node: usize, outer: &Outer<'t>, is_whole: bool) {
        let tree = self.tree;
        let mut message = Message { cells: Vec::with_capacity(32), lists: Vec::new() };
        message.cells.extend_from_slice(&outer.message.cells);
        if let Some(mmsi) = mmsi_in_key(&tree[node].key) {
            let value = Value::Integer(mmsi.into());
            message.cells.push(Cell { key: "mmsi".into(), parent: outer.list, value, node });
        }
        let own_from = message.cells.len();
        message.add_members(tree, node, outer.list);

        let vocabulary = self.vocabulary;
        let mut lists = Vec::<usize>::new();
        let mut frame = None;
        let is_read = |binding: &Binding| {
            let cell = |field| binding.column(field).map(|at: usize| &message.cells[at]);
            frame =
                cell(Field::Mmsi).filter(|mmsi| is_series(tree, mmsi.node)).map(|mmsi| mmsi.parent);
            let holds_messages =
                |&&at: &&usize| holds_messages(tree, &message, at, binding, vocabulary);
            lists.extend(message.lists.iter().filter(holds_messages));
            let is_own = |field| binding.column(field).is_some_and(|at| at >= own_from);
            let details = [Field::Lat, Field::Geometry, Field::Name, Field::Destination];
            let speaks = is_own(Field::Nmea)
                || (binding.has(Field::Mmsi) && details.into_iter().any(is_own));
            is_whole && frame.is_none() && (lists.is_empty() || speaks || message.is_too_large())
        };
        let (binding, is_read) = self.bind(&message, is_read);
        for at in lists {
            self.list(message.cells[at].node, &inherit(&message, &binding, at));
            if let Some(names) = column_names(tree, &message, at) {
                self.rows(message.cells[at].node, &names);
            }
        }
        if let Some(parent) = frame.filter(|_| is_whole) {
            self.frame(parent.map_or(node, |at| message.cells[at].node));
        } else if is_read {
            (self.each)(&message, &binding, self.context);
        }
    }

    fn list(&mut self, list: usize, outer: &Outer<'t>) {
        let tree = self.tree;
        for item in tree.children(list) {
            match (&tree[item].kind, mmsi_in_key(&tree[item].key)) {
                (Kind::Object, _) => self.object(item, outer, true),
                (Kind::Array, Some(mmsi)) => {
                    let cell = Cell {
                        key: "mmsi".into(),
                        parent: None,
                        value: Value::Integer(mmsi.into()),
                        node: item,
                    };
                    let message = Message { cells: vec![cell], lists: Vec::new() };
                    self.list(item, &Outer { message, list: None });
                }
                (Kind::Array, None) if is_list(tree, item) => self.list(item, outer),
                _ => {}
            }
        }
    }

    /// Reads the plain arrays in a list as the rows of a table.
    fn rows(&mut self, list: usize, names: &[&'t str]) {
        let tree = self.tree;
        let is_row = |&row: &usize| tree[row].kind == Kind::Array && !is_list(tree, row);
        for row in tree.children(list).filter(is_row) {
            let mut message = Message::default();
            for (at, node) in tree.children(row).take(MAX_FRAME_COLUMNS).enumerate() {
                let name = names
                    .get(at)
                    .map_or_else(|| Cow::from((at + 1).to_string()), |&name| name.into());
                message.add(name, None, tree, node);
            }
            self.row(&message);
        }
    }

    /// Reads an object that has a series of values for each column, as pandas writes by default.
    fn frame(&mut self, object: usize) {
        let tree = self.tree;
        let series = tree.children(object).filter(|&column| is_series(tree, column));
        let mut columns: Vec<_> =
            series.take(MAX_FRAME_COLUMNS).map(|at| (at, tree.children(at).peekable())).collect();
        while let Some(first) = columns.iter_mut().find_map(|(_, values)| values.peek().copied()) {
            let mut message = Message::default();
            for (column, values) in &mut columns {
                // A value belongs to the row only if it has the row's label.
                if let Some(node) = values.next_if(|&node| tree[node].key == tree[first].key) {
                    message.add(&*tree[*column].key, None, tree, node);
                }
            }
            self.row(&message);
        }
    }

    fn row(&mut self, message: &Message<'t>) {
        let (binding, _) = self.bind(message, |_| true);
        (self.each)(message, &binding, self.context);
    }

    fn bind(
        &mut self,
        message: &Message,
        is_read: impl FnOnce(&Binding) -> bool,
    ) -> (Arc<Binding>, bool) {
        let layouts = &mut self.context.ledger.layouts;
        self.bindings.of(message, (self.vocabulary, self.source), layouts, is_read)
    }
}

/// Whether a value is an array of plain values, or an object of them under row numbers.
fn is_series(tree: &Tree, at: usize) -> bool {
    tree.children(at).next().is_some_and(|first| {
        let is_labelled = tree[first].key.bytes().all(|byte| byte.is_ascii_digit());
        is_labelled && tree[first].value() != Value::Nested
    })
}

/// Whether the items of the list in cell `at` are messages.
fn holds_messages(
    tree: &Tree,
    message: &Message,
    at: usize,
    binding: &Binding,
    vocabulary: &Vocabulary,
) -> bool {
    let list = &message.cells[at];
    let key = Key::new(&list.key);
    if is_wrapper(&key) {
        return true;
    }
    let Some(first) = tree.children(list.node).next() else { return false };
    let mut upward = std::iter::successors(Some(list), |cell| Some(&message.cells[cell.parent?]));
    let is_elsewhere = upward.any(|cell| is_foreign(&Key::new(&cell.key)));
    let takes_positions = is_neutral(&key) || !binding.has_position();
    let names_vessels = vocabulary.chosen.iter().any(|chosen| chosen.field == Field::Mmsi);
    // The lists in a binary message hold tides, areas and the like.
    if (is_elsewhere && !names_vessels) || binding.has(Field::MessageType) {
        return false;
    }
    mmsi_in_key(&tree[first].key).is_some()
        || tree.within(first).iter().any(|node| match vocabulary.field_of(&Key::new(&node.key)) {
            Some(Field::Mmsi) => true,
            Some(Field::Lat | Field::Geometry) => takes_positions && !is_elsewhere,
            _ => node.key == "nmea",
        })
}

/// The vessel and the time of a message hold for the items of its lists, unless they have their own.
fn inherit<'t>(message: &Message<'t>, binding: &Binding, list: usize) -> Outer<'t> {
    let mut outer = Outer::default();
    for at in [Field::Mmsi, Field::Time].into_iter().filter_map(|field| binding.column(field)) {
        outer.message.add_from(message, at);
    }
    outer.list = Some(outer.message.add_from(message, list));
    outer
}

/// For a list of plain arrays, the names that stand beside it, which may be none.
fn column_names<'t>(tree: &'t Tree, message: &Message, list: usize) -> Option<Vec<&'t str>> {
    let list = &message.cells[list];
    tree.children(list.node).next().filter(|&first| tree[first].kind == Kind::Array)?;
    let is_names = |cell: &&Cell| {
        cell.parent == list.parent && matches!(&*cell.key, "columns" | "fields" | "header")
    };
    let names =
        message.cells.iter().find(is_names).into_iter().flat_map(|cell| tree.children(cell.node));
    Some(names.map_while(|at| tree[at].text()).collect())
}
