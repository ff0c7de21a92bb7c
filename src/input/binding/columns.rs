//! A layout, as each format describes it.

use super::look::Look;
use super::path::Path;
use super::providers::{PROVIDERS, Provider};

pub(in crate::input) struct Columns<'a> {
    pub paths: &'a [Path],
    /// Says whether the first values of a column have a look. A binding rests on nothing else.
    pub looks: &'a dyn Fn(usize, Look) -> bool,
    /// A table has this many columns of its own, before those that its folders give. JSON has none.
    pub width: Option<usize>,
    /// The provider that a setting or an earlier message has named.
    pub provider: Option<&'static Provider>,
    /// The lines above a table's header.
    pub titles: &'a [String],
}

impl Columns<'_> {
    pub(super) fn looks(&self, column: usize, look: Look) -> bool {
        (self.looks)(column, look)
    }

    pub(super) fn is_folder(&self, column: usize) -> bool {
        self.width.is_some_and(|width| column >= width)
    }

    pub(super) fn provider(&self) -> &'static Provider {
        let has = |name: &str| {
            let bare = name.trim_end_matches("=false");
            let found = self.paths.iter().position(|it| it.text == bare || it.ends_with(bare));
            found.is_some_and(|at| bare == name || self.looks(at, Look::Among(&["false"])))
        };
        let fits = |it: &&Provider| it.signatures.iter().any(|names| names.split(' ').all(has));
        self.provider.or_else(|| PROVIDERS.iter().find(fits)).unwrap_or(&PROVIDERS[0])
    }
}
