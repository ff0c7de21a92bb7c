//! The two stages. Each declares its topics and its state, and knows nothing of the loop's offsets,
//! transactions or group.

mod decode;
mod memos;
mod reject;
mod search;
mod wire;

pub(crate) use decode::Decode;
pub(crate) use memos::Memos;
pub(crate) use search::{Search, SearchLimits, mmsi_of, vessel_of};

/// Reads the key of a state record.
fn number_in(key: &[u8]) -> Option<u32> {
    std::str::from_utf8(key).ok()?.parse().ok()
}
