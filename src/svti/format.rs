//! The layout of a snapshot, exactly as it lies in the file.
//!
//! Version 2 is version 1 with named sections after its nine fixed ones.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Simd, u32x16};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::lanes::{Bounds, LANES, Points};
use crate::Mmsi;
use crate::sphere::Point;
use crate::track::Ending;

#[cfg(target_endian = "big")]
compile_error!("snapshots are little-endian and are used in place");

pub(crate) const MAGIC: [u8; 8] = *b"ACTVSVTI";
pub(crate) const VERSION: u32 = 2;
/// Sections start at multiples of this, and the first follows the header.
pub(crate) const ALIGN: usize = 256;
/// Each run of this many bytes has a checksum.
pub(crate) const BLOCK_BYTES: usize = 1 << 16;

/// The first block's checksum leaves out the header, because the header has a checksum of its own.
pub(crate) fn block_checksum(index: usize, block: &[u8]) -> u64 {
    xxh3_64(if index == 0 { block.get(ALIGN..).unwrap_or_default() } else { block })
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Section {
    Points,
    Trajectories,
    Segments,
    SegmentTreeLeaves,
    SegmentTreeBoxes,
    PointTreeLeaves,
    PointTreeBoxes,
    Destinations,
    Info,
}

pub(crate) const SECTIONS: usize = Section::Info as usize + 1;

/// The offset of a section and its length, in bytes.
pub(crate) type Span = [u64; 2];

/// The named sections that every version 2 file has. A build may append others.
pub(crate) mod named {
    /// An [`EndingEntry`](super::EndingEntry) for each trajectory.
    pub const ENDINGS: &str = "endings";
    /// A JSON list of the destinations that those entries refer to.
    pub const PLACES: &str = "places";
    /// [`VesselEntry`](super::VesselEntry)s in order of MMSI.
    pub const VESSELS: &str = "vessels";
    /// The text that those entries refer to.
    pub const NAMES: &str = "names";
    /// What a later build needs in order to go on from this one.
    pub const CONTINUATION: &str = "continuation";
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Header {
    pub magic: [u8; 8],
    pub version: u32,
    /// Tells a flipped bit from a later version, whose header may be laid out differently.
    pub version_inverted: u32,
    pub file_bytes: u64,
    /// Where the sections end and the block checksums begin.
    pub checksums_offset: u64,
    pub sections: [Span; SECTIONS],
    /// A JSON object that gives each named section's span. It is all zeros in version 1.
    pub directory: Span,
    pub reserved: [u64; 6],
    pub content_hash: u64,
    /// The hash of all the header before this field.
    pub checksum: u64,
}

const _: () = assert!(size_of::<Header>() == ALIGN);

impl Header {
    pub fn expected_checksum(&self) -> u64 {
        xxh3_64(&bytemuck::bytes_of(self)[..std::mem::offset_of!(Self, checksum)])
    }

    /// The block checksums stand in for the blocks, so that opening need not read them.
    pub fn expected_content_hash(&self, checksums: &[u64]) -> u64 {
        let mut hash = Xxh3::new();
        hash.update(bytemuck::bytes_of(&self.sections));
        if self.version > 1 {
            hash.update(bytemuck::bytes_of(&self.directory));
        }
        hash.update(bytemuck::cast_slice(checksums));
        hash.digest()
    }
}

/// Sixteen consecutive points, by column. Trajectories follow each other with no padding.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PointBlock {
    pub points: Points,
    pub times: [u32; LANES],
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct TrajectoryEntry {
    pub first_point: u32,
    pub first_segment: u32,
    pub points: u16,
    pub segments: u16,
    pub mmsi: Mmsi,
    /// A copy of the last point, so that TTD need not read the points.
    pub end: Point,
    pub end_time: u32,
}

/// How a trajectory ends and where it was bound. Zero in either part means that it is not known.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct EndingEntry(u32);

impl EndingEntry {
    const ENDING_BITS: u32 = 3;

    pub fn new(ending: Option<Ending>, place: Option<usize>) -> Self {
        let place = place.map_or(0, |index| index as u32 + 1);
        Self(place << Self::ENDING_BITS | ending.map_or(0, |ending| ending as u32))
    }

    pub fn ending(self) -> Option<Ending> {
        Ending::from_code((self.0 % (1 << Self::ENDING_BITS)) as u8)
    }

    /// An index into the list of places.
    pub fn place(self) -> Option<usize> {
        ((self.0 >> Self::ENDING_BITS) as usize).checked_sub(1)
    }
}

/// A vessel that has a trajectory, and has given its name or its type.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct VesselEntry {
    pub mmsi: Mmsi,
    pub name_offset: u32,
    pub name_bytes: u16,
    /// Zero stands for an unknown type, as it does in AIS.
    pub ship_type: u8,
    pub reserved: u8,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Segment {
    pub bounds: Bounds,
    pub trajectory: TrajectoryId,
    /// Indexes within the trajectory.
    pub start: u16,
    pub end: u16,
}

/// A leaf of the point tree, in order of key. The last is filled up with repeats of its last point.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PointLeaf {
    pub points: Points,
    pub keys: [u32; LANES],
}

/// A trajectory's place in its snapshot. Ids are in order of MMSI, and then of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct TrajectoryId(pub u32);

impl TrajectoryId {
    pub fn each(ids: Range<Self>) -> impl DoubleEndedIterator<Item = Self> {
        (ids.start.0..ids.end.0).map(Self)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// A point's trajectory and its index there, in 32 bits that sort in that order.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct PointId(pub u32);

/// Says how many bits of a [`PointId`] are the index.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeyLayout {
    index_bits: u32,
}

impl KeyLayout {
    pub fn new(max_trajectory_points: u16) -> Self {
        Self { index_bits: u32::from(max_trajectory_points).next_power_of_two().ilog2() }
    }

    pub fn max_trajectories(self) -> usize {
        (u32::MAX >> self.index_bits) as usize
    }

    #[inline(always)]
    pub fn pack(self, trajectory: TrajectoryId, index: usize) -> PointId {
        PointId(trajectory.0 << self.index_bits | index as u32)
    }

    #[inline(always)]
    pub fn trajectory(self, point: PointId) -> TrajectoryId {
        TrajectoryId(point.0 >> self.index_bits)
    }

    #[inline(always)]
    pub fn trajectories<S: Simd>(self, keys: u32x16<S>) -> u32x16<S> {
        keys >> self.index_bits
    }

    #[inline(always)]
    pub fn index(self, point: PointId) -> usize {
        (point.0 & ((1 << self.index_bits) - 1)) as usize
    }
}
