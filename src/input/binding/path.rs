//! The name of a column, in the parts that say what it holds.

/// Longer names are cut, so that a path costs little however long its keys are.
const MAX_NAME_BYTES: usize = 96;

/// A name without its case, punctuation and bracketed note: `Latitude (deg)` is `latitude`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::input) struct Key(String);

impl Key {
    pub fn new(name: &str) -> Self {
        let kept = split_note(cut(name)).0.chars().filter(|c| c.is_alphanumeric());
        Self(kept.flat_map(char::to_lowercase).collect())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn contains_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.0.contains(word))
    }
}

/// A column's name, after the names of the objects that it lies in.
#[derive(Clone, Debug)]
pub(in crate::input) struct Path {
    /// As the file spells it, with dots between the names.
    pub text: String,
    /// There is at least one.
    pub(super) keys: Vec<Key>,
    /// What the last name has in brackets, which may be a unit or a zone.
    pub(super) note: String,
}

impl Path {
    /// A name with dots is a path too, as in a flattened table, unless `is_known` takes it whole.
    pub(super) fn new(names: &[&str], is_known: impl Fn(&Key) -> bool) -> Self {
        let names: Vec<_> = names.iter().map(|name| cut(name.trim_matches(is_padding))).collect();
        let mut keys = Vec::new();
        for name in &names {
            let whole = Key::new(name);
            if is_known(&whole) {
                keys.push(whole);
            } else {
                let parts = split_note(name).0.split('.').map(Key::new);
                keys.extend(parts.filter(|key| !key.0.is_empty()));
            }
        }
        if keys.is_empty() {
            keys.push(Key::new(""));
        }
        let note = names.last().map_or("", |name| split_note(name).1).into();
        Self { text: names.join("."), keys, note }
    }

    pub(super) fn last(&self) -> &Key {
        &self.keys[self.keys.len() - 1]
    }

    /// The text without its note.
    pub(super) fn name(&self) -> &str {
        split_note(&self.text).0.trim_end()
    }
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}'
}

fn cut(name: &str) -> &str {
    &name[..name.floor_char_boundary(MAX_NAME_BYTES)]
}

/// A name and what follows it in brackets. A name that starts with a bracket is only quoted by it.
pub(super) fn split_note(name: &str) -> (&str, &str) {
    let start = name.find(char::is_alphanumeric).unwrap_or(name.len());
    match name[start..].split_once(['(', '[', '（']) {
        Some((before, note)) => {
            (&name[..start + before.len()], note.trim_end_matches([')', ']', '）', ' ']).trim())
        }
        None => (name, ""),
    }
}
