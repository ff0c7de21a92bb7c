//! The account of the layouts that were read, each told once.

use std::fmt;

use super::bound::Binding;
use super::field::{ByField, Field};
use super::vocabulary::{Chosen, Vocabulary};

/// Input whose keys never repeat must not fill a summary or a log.
const MAX_LAYOUTS: usize = 32;

/// What was taken for what in one kind of row or message. It prints as that, with its hints below.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layout {
    /// Each field with its column and unit, for people: `speed = "v (km/h)" in km/h`.
    pub fields: String,
    /// What it seems to hold and is not read, with the setting that would read it.
    pub hints: Vec<String>,
    /// Where it was first seen in a file, as `file:line`.
    pub first: String,
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (first at {})", self.fields, self.first)?;
        self.hints.iter().try_for_each(|hint| write!(f, "\n{:>10} {hint}", "note:"))
    }
}

#[derive(Debug, Default)]
pub(in crate::input) struct Layouts {
    pub all: Vec<Layout>,
    /// How many of them [`Self::take_new`] has given out.
    told: usize,
    /// Whether each field's setting has found a column in any layout.
    obeyed: ByField<bool>,
    /// The columns of the first layout, or nothing if there has been none.
    pub first_columns: Option<String>,
    /// The hints of the file that is being read.
    pub file_hints: Vec<String>,
    /// Whether a layout of that file seems to hold a position that is not read.
    pub file_misses_position: bool,
}

impl Layouts {
    /// Notes a layout whose rows are being read.
    pub fn note(&mut self, binding: &Binding) {
        for field in Field::ALL {
            self.obeyed[field] |= binding.obeyed[field];
        }
        self.first_columns.get_or_insert_with(|| binding.column_names.clone());
        self.file_misses_position |= binding.misses_position;
        self.add(&binding.description, &binding.hints);
    }

    /// Notes a layout by its description, as for a message that has no fields to read.
    pub fn add(&mut self, fields: &str, hints: &[String]) {
        for hint in hints {
            if self.file_hints.len() < MAX_LAYOUTS && !self.file_hints.contains(hint) {
                self.file_hints.push(hint.clone());
            }
        }
        let is_known = self.all.iter().any(|one| one.fields == fields && one.hints == hints);
        if !is_known && !fields.is_empty() && self.all.len() < MAX_LAYOUTS {
            let (fields, hints) = (fields.into(), hints.into());
            self.all.push(Layout { fields, hints, first: String::new() });
        }
    }

    /// The layouts that have been added since this was last called.
    #[inline]
    pub fn take_new(&mut self) -> &mut [Layout] {
        let from = std::mem::replace(&mut self.told, self.all.len());
        &mut self.all[from..]
    }

    /// The settings that have found no column in any layout so far.
    pub fn unmatched<'a>(&self, vocabulary: &'a Vocabulary) -> impl Iterator<Item = &'a Chosen> {
        vocabulary.chosen.iter().filter(|chosen| !self.obeyed[chosen.field])
    }
}
