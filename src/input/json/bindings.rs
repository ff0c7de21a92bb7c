//! Remembers the binding of each layout of JSON, since a feed has few and binding is slow.
//!
//! It is only a cache: a binding is used again only where binding afresh would give the same.

use std::sync::Arc;

use foldhash::HashMap;

use super::message::Message;
use crate::input::binding::{Binding, Container, Layouts, Vocabulary, bind};
use crate::input::value::Value;

/// Past this many cells in all, the cache starts again.
const MAX_CELLS: usize = 1 << 15;

#[derive(Debug, Default)]
pub(in crate::input) struct Bindings {
    by_layout: HashMap<(u64, Container), Vec<Entry>>,
    cells: usize,
}

#[derive(Debug)]
struct Entry {
    binding: Arc<Binding>,
    is_noted: bool,
}

impl Bindings {
    /// The binding of a message. It is noted in `layouts` the first time that `is_read` holds of it.
    pub(super) fn of(
        &mut self,
        message: &Message,
        (vocabulary, source): (&Vocabulary, Container),
        layouts: &mut Layouts,
        is_read: impl FnOnce(&Binding) -> bool,
    ) -> (Arc<Binding>, bool) {
        if self.cells > MAX_CELLS {
            *self = Self::default();
        }
        let entries = self.by_layout.entry((message.layout_hash(), source)).or_default();
        let value = |at: usize| message.cells.get(at).map_or(Value::Absent, |cell| cell.value);
        let at =
            entries.iter().position(|entry| entry.binding.holds_for(value)).unwrap_or_else(|| {
                let binding = Arc::new(bind(&message.columns(vocabulary), vocabulary, source));
                entries.push(Entry { binding, is_noted: false });
                self.cells += message.cells.len().max(16);
                entries.len() - 1
            });
        let entry = &mut entries[at];
        let is_read = is_read(&entry.binding);
        if is_read && !std::mem::replace(&mut entry.is_noted, true) {
            layouts.note(&entry.binding);
        }
        (Arc::clone(&entry.binding), is_read)
    }
}
