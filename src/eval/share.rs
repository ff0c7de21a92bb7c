//! Counts and prints parts of a whole.

use std::fmt;

#[derive(Clone, Copy, Default)]
pub(super) struct Share {
    pub part: u64,
    pub whole: u64,
}

impl Share {
    pub fn count(&mut self, part: u64, whole: u64) {
        *self += Self { part, whole };
    }

    pub fn add(&mut self, is_part: bool) {
        self.count(is_part.into(), 1);
    }

    /// From 0 to 1, or `None` with nothing to count.
    pub fn value(self) -> Option<f64> {
        (self.whole > 0).then(|| rounded(self.part as f64 / self.whole as f64))
    }
}

impl std::ops::AddAssign for Share {
    fn add_assign(&mut self, other: Self) {
        self.part += other.part;
        self.whole += other.whole;
    }
}

pub(super) fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

pub(super) fn percent(share: Option<f64>) -> String {
    share.map_or("none".to_owned(), |share| format!("{:.1}%", share * 100.0))
}

/// Starts a new line for each name and value.
pub(super) fn write_rows(f: &mut fmt::Formatter<'_>, rows: &[(&str, String)]) -> fmt::Result {
    rows.iter().try_for_each(|(name, value)| write!(f, "\n{name:36}{value:>7}"))
}
