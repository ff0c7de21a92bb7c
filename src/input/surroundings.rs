//! What bears on a table's layout from outside the table.

use encoding_rs::Encoding;

use super::binding::{Binding, Columns, Look, Path, Vocabulary, bind};
use super::value::Value;

pub(super) struct Surroundings<'a> {
    pub vocabulary: &'a Vocabulary,
    pub code_page: &'static Encoding,
    /// The table is the only input, so every setting must match a column of its own.
    is_alone: bool,
    /// These are the lines above its header.
    pub titles: Vec<String>,
    /// The `key=value` folders that it lies in. Each is one more column, with one value.
    folders: Vec<(&'a str, Vec<u8>)>,
}

impl<'a> Surroundings<'a> {
    pub fn new(
        vocabulary: &'a Vocabulary,
        code_page: &'static Encoding,
        file: &'a str,
        is_alone: bool,
    ) -> Self {
        let folders = file.rsplit(['/', '\\']).skip(1).filter_map(|folder| folder.split_once('='));
        let folders = folders.map(|(key, value)| (key, unescaped(value))).collect();
        Self { vocabulary, code_page, is_alone, titles: Vec::new(), folders }
    }

    /// Binds a table's own columns, and after them those of its folders.
    pub fn bind(&self, mut paths: Vec<Path>, looks: impl Fn(usize, Look) -> bool) -> Binding {
        let Self { vocabulary, titles, .. } = self;
        let width = paths.len();
        paths.extend(self.folders.iter().map(|(key, _)| vocabulary.path(&[key])));
        let looks = &|at: usize, look: Look| match at.checked_sub(width) {
            Some(folder) => look.holds(&[self.folder_value(folder)]),
            None => looks(at, look),
        };
        let provider = vocabulary.provider;
        bind(&Columns { paths: &paths, looks, width: Some(width), provider, titles }, vocabulary)
    }

    pub fn lack(&self, binding: &Binding) -> Option<String> {
        binding.lack(self.vocabulary, self.is_alone)
    }

    #[inline]
    pub fn folder_value(&self, at: usize) -> Value<'_> {
        match &self.folders[at].1[..] {
            b"__HIVE_DEFAULT_PARTITION__" => Value::Absent,
            value => Value::of_cell(value),
        }
    }
}

/// Undoes the `%20` with which Spark and DuckDB keep a value fit for a folder's name.
fn unescaped(value: &str) -> Vec<u8> {
    let mut parts = value.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let escaped = part
            .split_at_checked(2)
            .and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest)));
        let (byte, rest) = escaped.unwrap_or((b'%', part));
        bytes.push(byte);
        bytes.extend(rest.bytes());
    }
    bytes
}
