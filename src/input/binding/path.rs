//! The name of a column, and what the names of the objects around it say.

/// Longer names are cut, so that a path costs little however long its keys are.
const MAX_NAME_BYTES: usize = 96;

/// A name without its case, punctuation and bracketed note: `Latitude (deg)` is `latitude`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::input) struct Key {
    joined: String,
    /// A bit is set for each byte at which a word starts or the name ends.
    breaks: u128,
}

impl Key {
    pub fn new(name: &str) -> Self {
        let (mut joined, mut breaks, mut last) = (String::new(), 0, ' ');
        for c in split_note(cut(name)).0.chars() {
            if !last.is_alphanumeric() || (c.is_uppercase() && last.is_lowercase()) {
                breaks |= 1 << joined.len();
            }
            joined.extend(c.to_lowercase().filter(|c| c.is_alphanumeric()).take(1));
            joined.truncate(joined.floor_char_boundary(MAX_NAME_BYTES));
            last = c;
        }
        Self { breaks: breaks | 1 << joined.len(), joined }
    }

    pub fn as_str(&self) -> &str {
        &self.joined
    }

    pub fn is(&self, names: &[&str]) -> bool {
        names.contains(&self.as_str())
    }

    pub fn contains(&self, parts: &[&str]) -> bool {
        parts.iter().any(|part| self.joined.contains(part))
    }

    /// A short word must stand alone, since `meta` has nothing to do with an ETA.
    pub fn has_word(&self, words: &[&str]) -> bool {
        let is_break = |at: usize| self.breaks >> at & 1 == 1;
        let mut found = words.iter().flat_map(|word| self.joined.match_indices(word));
        found.any(|(at, word)| is_break(at) && is_break(at + word.len()))
    }

    /// Whether this only wraps a message, its sentences or a list of messages.
    #[rustfmt::skip]
    pub fn is_wrapper(&self) -> bool {
        self.is(&[
            "nmea", "raw", "sentences", "payload", "data", "value", "values", "properties", "vessel",
            "ais", "decoded", "msgs", "messages", "features", "vessels", "reports", "positions",
            "records", "results", "items", "rows", "updates",
        ])
    }

    /// Whether what lies within still describes the vessel of the message, as it is now.
    #[rustfmt::skip]
    pub fn is_neutral(&self) -> bool {
        let is_known = self.is_wrapper() || self.contains(&[
            "position", "location", "geo", "coord", "point", "latl", "lonl", "gps", "navigation",
            "dynamic", "static", "kinematic", "voyage", "report", "message", "track", "history",
            "vessel", "motion", "attributes",
        ]) || self.is(&[
            "pos", "loc", "fix", "nav", "ship", "msg", "body", "after", "last", "latest", "current",
            "state",
        ]);
        is_known && !self.is_foreign()
    }

    /// Whether what lies within describes something else: a receiver, a port, or the row as it was.
    #[rustfmt::skip]
    pub fn is_foreign(&self) -> bool {
        self.contains(&[
            "receiver", "antenna", "station", "prev", "next", "predict", "forecast", "waypoint",
            "route", "home", "berth", "depart", "arriv", "start", "bounding", "lastport", "portcall",
        ]) && !self.contains(&["basestation"])
            || self.has_word(&["port", "ports"])
            || self.is(&["before", "schema", "headers", "bbox", "eta", "origin", "from", "to"])
    }

    /// aisstream.io's `MetaData` names the vessel and the time, but its position is an old one.
    pub fn is_metadata(&self) -> bool {
        self.joined == "metadata"
    }

    /// Whether this only gives the type of the value above it, as in Avro's `{"double": 56.5}`,
    /// MongoDB's `{"$date": ..}` and Signal K's `{"value": ..}`.
    #[rustfmt::skip]
    pub fn is_box(&self) -> bool {
        self.is(&[
            "value", "int", "long", "float", "double", "string", "date", "numberint", "numberlong",
            "numberdouble", "numberdecimal", "seconds", "utc",
        ])
    }

    /// Whether it speaks of when a system handled the report, which can be hours after it was sent.
    #[rustfmt::skip]
    pub fn is_handling_time(&self) -> bool {
        self.contains(&[
            "creat", "insert", "ingest", "encod", "process", "loaded", "loadtime", "upload", "modif",
            "export", "import", "query", "request", "server", "kafka",
        ]) || self.has_word(&["load"])
    }

    /// Whether it speaks of the time of something other than the report.
    pub fn is_other_time(&self) -> bool {
        self.has_word(&["eta", "etd", "ata", "atd", "port"])
            || ["eta", "etd", "atd", "end"].iter().any(|start| self.joined.starts_with(start))
            || self.contains(&["arriv", "depart", "static", "start", "first", "built", "expir"])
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
        let is_padding = |c: char| c.is_whitespace() || c == '\u{feff}';
        let names: Vec<_> = names.iter().map(|name| cut(name.trim_matches(is_padding))).collect();
        let keys_of = |name: &&str| match Key::new(name) {
            whole if is_known(&whole) => vec![whole],
            _ => split_note(name).0.split('.').map(Key::new).filter(|key| !key.is(&[""])).collect(),
        };
        let mut keys: Vec<_> = names.iter().flat_map(keys_of).collect();
        keys.resize(keys.len().max(1), Key::new(""));
        let note = names.last().map_or("", |name| split_note(name).1).into();
        Self { text: names.join("."), keys, note }
    }

    pub(super) fn last(&self) -> &Key {
        &self.keys[self.keys.len() - 1]
    }

    pub(super) fn parents(&self) -> &[Key] {
        &self.keys[..self.keys.len() - 1]
    }

    /// The text without its note.
    pub(super) fn name(&self) -> &str {
        split_note(&self.text).0.trim_end()
    }

    /// Whether its last keys are these, with dots between them.
    pub(super) fn ends_with(&self, keys: &str) -> bool {
        let mut own = self.keys.iter().rev();
        keys.rsplit('.').all(|key| own.next().is_some_and(|own| own.joined == key))
    }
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
