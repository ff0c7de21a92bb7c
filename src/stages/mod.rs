//! The stages. Each declares its topics and its state, and knows nothing of the loop's offsets,
//! transactions or group.

mod decode;
mod meetings;
mod memos;
mod places;
mod recorder;
mod reject;
mod search;
mod state;
mod wire;

pub(crate) use decode::Decode;
pub(crate) use meetings::Meetings;
pub(crate) use memos::Memos;
pub(crate) use places::PlacesFile;
pub(crate) use search::{Search, SearchSetup};
pub(crate) use state::StateRecord;

/// Reads the key of a state record or of a result.
pub(crate) fn number_in(key: &[u8]) -> Option<u32> {
    std::str::from_utf8(key).ok()?.parse().ok()
}
