//! What a snapshot keeps for the next build alone, so that building in steps stores the same
//! points as building at once. It is postcard, compressed with zstd, so these types are the format.

use std::collections::BTreeMap;
use std::io::{self, Read};

use serde::{Deserialize, Serialize};

use super::format::named;
use super::{Damaged, Snapshot};
use crate::{Mmsi, Position};

/// Real content shrinks by far less, and this keeps a crafted file from taking all memory.
const MAX_COMPRESSION_RATIO: u64 = 1000;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Continuation {
    /// The vessels heard lately, in order of MMSI.
    pub vessels: Vec<RecentVessel>,
    /// Destinations taken over from version 1 files, which lack the voyages' declarations, so
    /// that they cannot be learned again.
    pub inherited: BTreeMap<String, Position>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct RecentVessel {
    pub mmsi: Mmsi,
    /// The Unix time of the latest thing known of it.
    pub heard: u32,
    /// Only a vessel with no trajectory has its name and type here.
    pub name: Option<String>,
    pub ship_type: Option<u8>,
    /// Its normalised destination, and the Unix time at which it last declared that.
    pub declared: Option<(String, u32)>,
    pub voyage: Option<OpenVoyage>,
}

/// The voyage that a vessel was on. If that has not gone far enough to be a trajectory, all its
/// points are here, and otherwise just the last.
#[derive(Serialize, Deserialize)]
pub(crate) struct OpenVoyage {
    /// An encoded [`Progress`](crate::track::Progress).
    pub progress: Vec<u8>,
    /// The number of an [`Ending`](super::Ending), or zero.
    pub ending: u8,
    pub bound_for: Option<String>,
}

impl Continuation {
    pub fn encode(&self) -> io::Result<Vec<u8>> {
        let plain = postcard::to_stdvec(self).map_err(io::Error::other)?;
        zstd::bulk::compress(&plain, zstd::DEFAULT_COMPRESSION_LEVEL)
    }

    pub fn of(snapshot: &Snapshot) -> Result<Self, Damaged> {
        if snapshot.format_version() == 1 {
            let inherited = snapshot.learned_destinations().clone();
            return Ok(Self { inherited, ..Self::default() });
        }
        let section = snapshot.appended::<u8>(named::CONTINUATION)?;
        let packed = section.all()?;
        let mut plain = Vec::new();
        let limit = packed.len() as u64 * MAX_COMPRESSION_RATIO;
        zstd::Decoder::with_buffer(packed)
            .and_then(|unpacked| unpacked.take(limit).read_to_end(&mut plain))
            .map_err(|_| section.damaged())?;
        postcard::from_bytes(&plain).map_err(|_| section.damaged())
    }
}
