//! Remembers the binding of each layout of JSON, since a feed has few and binding is slow.
//!
//! It is only a cache: a binding is used again only where binding afresh would give the same.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use foldhash::HashMap;

use super::message::Message;
use crate::input::binding::{Binding, Columns, Look, Provider, Vocabulary, bind};

/// Past this many cells in all, the cache starts again.
const MAX_CELLS: usize = 1 << 15;

#[derive(Debug, Default)]
pub(in crate::input) struct Bindings {
    by_layout: HashMap<(u64, Option<&'static str>), Vec<Arc<Entry>>>,
    cells: usize,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub binding: Binding,
    pub is_noted: AtomicBool,
    /// These are the questions that were asked about values, with their answers.
    assumptions: Vec<((usize, Look), bool)>,
}

impl Bindings {
    pub(super) fn of(
        &mut self,
        message: &Message,
        vocabulary: &Vocabulary,
        provider: Option<&'static Provider>,
    ) -> Arc<Entry> {
        if self.cells > MAX_CELLS {
            *self = Self::default();
        }
        let layout = (message.layout_hash(), provider.map(|provider| provider.name));
        let entries = self.by_layout.entry(layout).or_default();
        let holds = |(at, look): (usize, Look)| look.holds_of(message.value(at));
        let fits =
            |it: &&Arc<Entry>| it.assumptions.iter().all(|&(asked, was)| holds(asked) == was);
        if let Some(entry) = entries.iter().find(fits) {
            return Arc::clone(entry);
        }
        let asked = RefCell::new(BTreeMap::new());
        let looks = &|at, look| *asked.borrow_mut().entry((at, look)).or_insert(holds((at, look)));
        let paths = &message.paths(vocabulary);
        let binding =
            bind(&Columns { paths, looks, width: None, provider, titles: &[] }, vocabulary);
        let assumptions = asked.take().into_iter().collect();
        self.cells += message.cells.len().max(16);
        entries.push(Arc::new(Entry { binding, is_noted: false.into(), assumptions }));
        Arc::clone(&entries[entries.len() - 1])
    }
}
