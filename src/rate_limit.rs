//! Keeps a flood of one complaint out of the log. The metrics still count every occurrence.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::lock::lock;

const QUIET: Duration = Duration::from_secs(10);

/// Whether this kind of complaint may be logged now. Kinds must come from a small fixed set.
pub(crate) fn allows(kind: &str) -> bool {
    static LAST_LOGGED: Mutex<BTreeMap<String, Instant>> = Mutex::new(BTreeMap::new());
    let mut last_logged = lock(&LAST_LOGGED);
    let due = last_logged.get(kind).is_none_or(|last| last.elapsed() >= QUIET);
    if due {
        last_logged.insert(kind.into(), Instant::now());
    }
    due
}
