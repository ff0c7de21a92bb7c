//! The words for zones that stand beside times and in headers.

/// Hours ahead of UTC, for the names that mean one offset wherever and whenever they are used.
#[rustfmt::skip]
const FIXED: [(&str, i32); 20] = [
    ("z", 0), ("utc", 0), ("gmt", 0), ("zulu", 0), ("cest", 2), ("mesz", 2), ("sast", 2), ("eest", 3),
    ("msk", 3), ("hkt", 8), ("sgt", 8), ("awst", 8), ("jst", 9), ("kst", 9), ("aedt", 11),
    ("nzdt", 13), ("edt", -4), ("mdt", -6), ("pdt", -7), ("akdt", -8),
];
/// These belong to several zones, or are often written for a zone's summer time too.
#[rustfmt::skip]
const UNCLEAR: [&str; 34] = [
    "cet", "mez", "eet", "wet", "bst", "ist", "est", "cst", "cdt", "mst", "pst", "ast", "adt", "akst",
    "hst", "aest", "nzst", "gst", "brt", "wib", "ict", "lt", "local", "beijing", "acst", "acdt", "nst", "ndt",
    "wat", "pht", "myt", "trt", "pkt", "clt",
];
const CONTINENTS: [&str; 8] =
    ["africa/", "america/", "asia/", "atlantic/", "australia/", "europe/", "indian/", "pacific/"];

/// `None` if `word` names no zone. Otherwise its offset in seconds, if it has just one.
pub(super) fn offset_of(word: &[u8]) -> Option<Option<i32>> {
    let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
    let is_in = |start: &str| {
        word.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes()))
    };
    match FIXED.iter().find(|(name, _)| is(name)) {
        Some((_, hours)) => Some(Some(hours * 3600)),
        None => (UNCLEAR.into_iter().any(is) || CONTINENTS.into_iter().any(is_in)).then_some(None),
    }
}
