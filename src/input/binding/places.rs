//! What the name of an object says about the values within it.

use super::path::Key;

/// Whether this only wraps a message, its sentences or a list of messages.
pub(in crate::input) fn is_wrapper(key: &Key) -> bool {
    #[rustfmt::skip]
    const WRAPPERS: [&str; 22] = [
        "nmea", "raw", "sentences", "payload", "data", "value", "values", "properties", "vessel",
        "ais", "decoded", "msgs", "messages", "features", "vessels", "reports", "positions",
        "records", "results", "items", "rows", "updates",
    ];
    WRAPPERS.contains(&key.as_str())
}

/// Whether what lies within still describes the vessel of the message, as it is now.
pub(in crate::input) fn is_neutral(key: &Key) -> bool {
    #[rustfmt::skip]
    const PARTS: [&str; 20] = [
        "position", "location", "geo", "coord", "point", "latl", "lonl", "gps", "navigation",
        "dynamic", "static", "kinematic", "voyage", "report", "message", "track", "history",
        "vessel", "motion", "attributes",
    ];
    const NAMES: [&str; 12] = [
        "pos", "loc", "fix", "nav", "ship", "msg", "body", "after", "last", "latest", "current",
        "state",
    ];
    let is_known = is_wrapper(key) || key.contains_any(&PARTS) || NAMES.contains(&key.as_str());
    is_known && !is_foreign(key)
}

/// Whether what lies within describes something else: a receiver, a port, or the row as it was.
pub(in crate::input) fn is_foreign(key: &Key) -> bool {
    #[rustfmt::skip]
    const PARTS: [&str; 14] = [
        "receiver", "antenna", "prev", "next", "predict", "forecast", "waypoint", "route", "home",
        "berth", "depart", "arriv", "start", "bounding",
    ];
    const NAMES: [&str; 8] = ["before", "schema", "headers", "bbox", "eta", "origin", "from", "to"];
    let says = |word, unless: &[&str]| key.contains_any(&[word]) && !key.contains_any(unless);
    key.contains_any(&PARTS)
        || NAMES.contains(&key.as_str())
        || says("station", &["basestation"])
        || says("port", &["report", "export", "import", "transport"])
}

/// aisstream.io's `MetaData` names the vessel and the time, but its position is only the last known.
pub(super) fn is_metadata(key: &Key) -> bool {
    key.as_str() == "metadata"
}

/// Whether this only gives the type of the value above it, as in Avro's `{"double": 56.5}`,
/// MongoDB's `{"$date": ..}` and Signal K's `{"value": ..}`.
pub(super) fn is_box(key: &Key) -> bool {
    #[rustfmt::skip]
    const BOXES: [&str; 13] = [
        "value", "int", "long", "float", "double", "string", "date", "numberint", "numberlong",
        "numberdouble", "numberdecimal", "seconds", "utc",
    ];
    BOXES.contains(&key.as_str())
}
