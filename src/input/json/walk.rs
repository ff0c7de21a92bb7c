//! Finds the messages in a JSON object: itself, the items of its lists, or the rows of a data frame.

use std::borrow::Cow;
use std::sync::atomic::Ordering;

use super::bindings::{Bindings, Entry};
use super::message::{Cell, Message, is_list, mmsi_in_key};
use super::tree::{Kind, Tree};
use crate::input::binding::{Binding, Field, Key, Provider, Vocabulary};
use crate::input::rules::Context;
use crate::input::value::Value;

/// A data frame's row is read no further, so that the work stays in proportion to the input.
const MAX_FRAME_COLUMNS: usize = 256;

pub(super) type Each<'e, 't> = &'e mut dyn FnMut(&Message<'t>, &Binding, &mut Context);

pub(super) struct Walk<'w, 'c, 't> {
    pub tree: &'t Tree<'t>,
    pub vocabulary: &'w Vocabulary,
    pub provider: Option<&'static Provider>,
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

impl<'t> Outer<'t> {
    /// The cells that an item starts with. It may be listed under its MMSI.
    fn around(&self, tree: &Tree, node: usize) -> Message<'t> {
        let mut cells = Vec::with_capacity(32);
        cells.extend_from_slice(&self.message.cells);
        let value = mmsi_in_key(&tree[node].key).map(|mmsi| Value::Integer(mmsi.into()));
        cells.extend(value.map(|value| Cell {
            key: "mmsi".into(),
            parent: self.list,
            value,
            node,
        }));
        Message { cells, lists: Vec::new() }
    }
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
        let mut message = outer.around(tree, node);
        let own_from = message.cells.len();
        message.add_members(tree, node, outer.list);

        let entry = self.bindings.of(&message, self.vocabulary, self.provider);
        let binding = &entry.binding;
        let mut has_lists = false;
        for &at in &message.lists {
            if holds_messages(self, &message, at, binding) {
                has_lists = true;
                self.list(message.cells[at].node, &inherit(&message, binding, at));
                if let Some(names) = column_names(tree, &message, at) {
                    self.rows(message.cells[at].node, &names);
                }
            }
        }
        let is_own = |field| binding.column(field).is_some_and(|at| at >= own_from);
        let details = [Field::Lat, Field::Geometry, Field::Name, Field::Destination];
        let speaks =
            || is_own(Field::Nmea) || (binding.has(Field::Mmsi) && details.into_iter().any(is_own));
        match binding.column(Field::Mmsi).and_then(|at| message.cells.get(at)) {
            _ if !is_whole => {}
            Some(mmsi) if is_series(tree, mmsi.node) => {
                self.frame(mmsi.parent.map_or(node, |at| message.cells[at].node));
            }
            _ if !has_lists || speaks() || message.is_too_large() => self.read(&message, &entry),
            _ => {}
        }
    }

    fn list(&mut self, list: usize, outer: &Outer<'t>) {
        let tree = self.tree;
        for item in tree.children(list) {
            match tree[item].kind {
                Kind::Object => self.object(item, outer, true),
                Kind::Array if is_list(tree, item) => {
                    self.list(item, &Outer { message: outer.around(tree, item), list: outer.list });
                }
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
                let name = names.get(at).map(|&name| Cow::from(name));
                message.add(name.unwrap_or_else(|| (at + 1).to_string().into()), None, tree, node);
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
                    message.add(Cow::Borrowed(&tree[*column].key), None, tree, node);
                }
            }
            self.row(&message);
        }
    }

    fn row(&mut self, message: &Message<'t>) {
        let entry = self.bindings.of(message, self.vocabulary, self.provider);
        self.read(message, &entry);
    }

    fn read(&mut self, message: &Message<'t>, entry: &Entry) {
        if !entry.is_noted.load(Ordering::Relaxed) {
            entry.is_noted.store(true, Ordering::Relaxed);
            self.context.ledger.layouts.note(&entry.binding);
        }
        (self.each)(message, &entry.binding, self.context);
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
fn holds_messages(walk: &Walk, message: &Message, at: usize, binding: &Binding) -> bool {
    let Walk { tree, vocabulary, .. } = walk;
    let list = &message.cells[at];
    let key = Key::new(&list.key);
    if key.is_wrapper() {
        return true;
    }
    let Some(first) = tree.children(list.node).next() else { return false };
    let is_elsewhere = message.keys_above(at).any(|key| Key::new(key).is_foreign());
    let takes_positions = key.is_neutral() || !binding.has_position();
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

/// A message's vessel, time and coordinate system hold for its lists' items that have none.
fn inherit<'t>(message: &Message<'t>, binding: &Binding, list: usize) -> Outer<'t> {
    let mut outer = Outer::default();
    for at in
        [Field::Mmsi, Field::Time, Field::Crs].into_iter().filter_map(|field| binding.column(field))
    {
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
