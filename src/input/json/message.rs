//! One JSON message as a row: a cell for each of its values, however deep they lie.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash, Hasher};

use super::tree::{Kind, Tree};
use crate::input::ais::mmsi_in_urn;
use crate::input::binding::{Path, Vocabulary};
use crate::input::numbers::digits;
use crate::input::value::Value;

/// The items of a plain array that get cells: enough for coordinates and their height.
const INDEXES: [&str; 3] = ["0", "1", "2"];
/// Keeps the work on a message in proportion to its size.
const MAX_CELLS: usize = 4096;

#[derive(Clone)]
pub(super) struct Cell<'t> {
    pub key: Cow<'t, str>,
    /// The cell of the object or array that it lies in, which comes before it.
    pub parent: Option<usize>,
    pub value: Value<'t>,
    /// Its place in the tree.
    pub node: usize,
}

#[derive(Default)]
pub(super) struct Message<'t> {
    pub cells: Vec<Cell<'t>>,
    /// The cells that hold a list of objects or arrays, whose items have no cells here.
    pub lists: Vec<usize>,
}

impl<'t> Message<'t> {
    /// Adds the members of `object`.
    pub fn add_members(&mut self, tree: &'t Tree, object: usize, parent: Option<usize>) {
        for node in tree.children(object) {
            if self.is_too_large() {
                return;
            }
            let at = self.cells.len();
            self.add(Cow::Borrowed(&tree[node].key), parent, tree, node);
            match tree[node].kind {
                Kind::Object | Kind::Array if is_list(tree, node) => self.lists.push(at),
                Kind::Object => self.add_members(tree, node, Some(at)),
                Kind::Array => {
                    let items = INDEXES.into_iter().zip(tree.children(node));
                    items.for_each(|(key, item)| self.add(key.into(), Some(at), tree, item));
                }
                _ => {}
            }
        }
    }

    pub fn is_too_large(&self) -> bool {
        self.cells.len() > MAX_CELLS
    }

    #[inline]
    pub fn add(&mut self, key: Cow<'t, str>, parent: Option<usize>, tree: &'t Tree, node: usize) {
        self.cells.push(Cell { key, parent, value: tree[node].value(), node });
    }

    /// Adds a cell of another message, with those that it lies in.
    pub fn add_from(&mut self, other: &Self, at: usize) -> usize {
        let parent = other.cells[at].parent.map(|parent| self.add_from(other, parent));
        self.cells.push(Cell { parent, ..other.cells[at].clone() });
        self.cells.len() - 1
    }

    /// A hash of its keys and their nesting, which messages of one layout share.
    pub fn layout_hash(&self) -> u64 {
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        self.cells.iter().for_each(|it| (&it.key, it.parent.unwrap_or(!0)).hash(&mut hasher));
        hasher.finish()
    }

    #[inline]
    pub fn value(&self, at: usize) -> Value<'t> {
        self.cells.get(at).map_or(Value::Absent, |cell| cell.value)
    }

    /// The keys of a cell and of those that it lies in, the innermost first.
    pub fn keys_above(&self, at: usize) -> impl Iterator<Item = &str> {
        let upward = std::iter::successors(Some(at), |&at| self.cells[at].parent);
        upward.map(|at| &*self.cells[at].key)
    }

    pub fn paths(&self, vocabulary: &Vocabulary) -> Vec<Path> {
        let path = |at| {
            let mut names: Vec<_> = self.keys_above(at).collect();
            names.reverse();
            vocabulary.path(&names)
        };
        (0..self.cells.len()).map(path).collect()
    }
}

/// Whether a value lists things of one kind: in an array, or under their MMSIs or other ids.
pub(super) fn is_list(tree: &Tree, at: usize) -> bool {
    let is_nested = |item: usize| tree[item].value() == Value::Nested;
    let mut items = tree.children(at);
    let Some(first) = items.next() else { return tree[at].kind == Kind::Array };
    if tree[at].kind == Kind::Array {
        return tree[at].key != "coordinates" && (is_nested(first) || items.any(is_nested));
    }
    let keys = |item| tree.children(item).map(|member| &tree[member].key);
    let is_like_first = |item: usize| tree[item].kind == Kind::Object && keys(item).eq(keys(first));
    let has_mmsi = || keys(first).any(|key| key.eq_ignore_ascii_case("mmsi"));
    let is_row_number = || tree[first].key == "0";
    is_nested(first)
        && (mmsi_in_key(&tree[first].key).is_some()
            || (is_row_number() && has_mmsi())
            || (items.next().is_some_and(is_like_first) && has_mmsi() && !is_change(tree, at)))
}

/// Whether these are the two sides of a change to a database's row.
fn is_change(tree: &Tree, at: usize) -> bool {
    tree.children(at).any(|member| tree[member].key == "before")
}

/// The MMSI under which a list has an item.
pub(super) fn mmsi_in_key(key: &str) -> Option<u32> {
    digits(key.as_bytes()).filter(|_| key.len() == 9).or_else(|| mmsi_in_urn(key.as_bytes()))
}
