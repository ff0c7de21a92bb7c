//! The countries of the World Port Index, and their codes.

/// `code;name in the World Port Index;other names...`
pub(super) const COUNTRIES: &str = include_str!("../../assets/ports/countries.txt");

pub(super) fn is_country_code(code: &str) -> bool {
    country_name(code).is_some()
}

/// As the World Port Index spells it.
pub(super) fn country_name(code: &str) -> Option<&'static str> {
    let rest = COUNTRIES.lines().find_map(|line| line.strip_prefix(code)?.strip_prefix(';'))?;
    rest.split(';').next()
}

/// The fields of each line that is not a comment.
pub(super) fn rows(table: &'static str) -> impl Iterator<Item = Vec<&'static str>> {
    table.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(';').collect())
}
