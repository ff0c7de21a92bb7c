//! Mends the two faults of JSON that leave no doubt about what was meant.

use crate::input::pieces::string_length;

/// `text` with Python's `NaN` and `Infinity` as null and without trailing commas, if it has any.
pub(super) fn repaired(text: &str) -> Option<String> {
    let mut mended = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.find(['"', ',', 'N', 'I']) {
        mended.push_str(&rest[..at]);
        rest = &rest[at..];
        if let Some(after) = rest.strip_prefix("NaN").or_else(|| rest.strip_prefix("Infinity")) {
            mended.truncate(mended.trim_end_matches('-').len());
            mended.push_str("null");
            rest = after;
            continue;
        }
        let length = if rest.starts_with('"') { string_length(rest.as_bytes())?.ok()? } else { 1 };
        let (token, after) = rest.split_at(length);
        if token != "," || !after.trim_start().starts_with(['}', ']']) {
            mended.push_str(token);
        }
        rest = after;
    }
    mended.push_str(rest);
    (mended != text).then_some(mended)
}
