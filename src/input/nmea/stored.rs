//! The stored form of [`Fragments`]: a version byte, the state in postcard, and 4 bytes of XXH3.

use xxhash_rust::xxh3::xxh3_64;

use super::fragments::{Fragments, MAX_HELD_STAMPS, MAX_UNFINISHED, State};
use super::payload::USED_CHARS;
use super::sentence::is_armour;

const VERSION: u8 = 1;

/// Why stored [`Fragments`] cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FragmentsError {
    /// A later release wrote them.
    #[error(
        "the stored fragments have format {0}, and this release reads up to {VERSION}: upgrade"
    )]
    TooNew(u8),
    /// They are damaged, or are something else.
    #[error("the stored fragments are corrupt")]
    Corrupt,
}

impl Fragments {
    /// Appends the stored form, which is under 200 kB.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.push(VERSION);
        postcard::to_io(&self.state, &mut *out).expect("plain data always goes into a Vec");
        out.extend(checksum(&out[start..]));
    }

    /// Reads what [`Self::encode`] wrote, in this release or an earlier one.
    ///
    /// # Errors
    /// If the bytes are something else, or are from a later release.
    pub fn decode(bytes: &[u8]) -> Result<Self, FragmentsError> {
        let checked = bytes.split_last_chunk().filter(|(body, sum)| checksum(body) == **sum);
        let state = match checked {
            Some(([VERSION, state @ ..], _)) => postcard::from_bytes(state).ok().filter(is_sound),
            Some((&[version, ..], _)) if version > VERSION => {
                return Err(FragmentsError::TooNew(version));
            }
            _ => None,
        };
        Ok(Self { state: state.ok_or(FragmentsError::Corrupt)?, changed: false })
    }
}

/// Every version ends with this, so that damage to the version byte is not taken for a new format.
fn checksum(bytes: &[u8]) -> [u8; 4] {
    (xxh3_64(bytes) as u32).to_le_bytes()
}

fn is_sound(state: &State) -> bool {
    state.unfinished.len() <= MAX_UNFINISHED
        && state.stamps.len() <= MAX_HELD_STAMPS
        && state.unfinished.iter().all(|message| {
            message.payload.len() <= USED_CHARS && message.payload.iter().copied().all(is_armour)
        })
}
