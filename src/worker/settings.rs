//! The `worker` section of the settings.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What one `active run` process does.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct WorkerSettings {
    /// The snapshot to search. A new file renamed onto this path is verified and swapped in. With
    /// `history.folder` it is the seed, and is used only if it is set.
    pub snapshot: String,
    /// Threads that decode raw records. 0 leaves that stage to other workers.
    #[schemars(range(min = 0, max = 256))]
    pub decode_threads: u32,
    /// Threads that search. 0 leaves that stage to other workers, and needs no snapshot.
    #[schemars(range(min = 0, max = 256))]
    pub search_threads: u32,
    /// Threads that find meetings, with `events.meetings`. 0 leaves that stage to other workers.
    #[schemars(range(min = 0, max = 256))]
    pub meetings_threads: u32,
    /// How long records gather before they are processed and committed as one transaction. Behind
    /// a backlog, transactions last up to ten times as long.
    #[schemars(range(min = 1, max = 5000))]
    pub commit_interval_ms: u32,
    /// Each search thread keeps a cache of up to 2 kB for at most this many moving vessels. The
    /// others get the same results a little more slowly.
    #[schemars(range(min = 0, max = 10_000_000))]
    pub cached_vessels: u32,
    /// The most vessels that the whole deployment keeps, shared evenly among the partitions of
    /// `topics.reports`. Past it, reports from unknown MMSIs are dropped and counted.
    #[schemars(range(min = 1, max = 1_000_000_000))]
    pub max_vessels: u32,
    /// A name that this worker keeps across restarts and shares with no other, such as a
    /// StatefulSet's pod name. A restart then aborts the transaction that a crash left open,
    /// without waiting for it to time out. Empty picks a random name at each start.
    pub instance: String,
}

impl WorkerSettings {
    pub(super) fn commit_interval(&self) -> Duration {
        Duration::from_millis(self.commit_interval_ms.into())
    }
}

impl Default for WorkerSettings {
    fn default() -> Self {
        Self {
            snapshot: "history.svti".into(),
            decode_threads: 1,
            search_threads: 1,
            meetings_threads: 1,
            commit_interval_ms: 100,
            cached_vessels: 50_000,
            max_vessels: 2_000_000,
            instance: String::new(),
        }
    }
}
