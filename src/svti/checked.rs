//! Access to the mapped file that verifies each block before its first use.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use bytemuck::Pod;
use memmap2::Mmap;
use rayon::prelude::*;

use super::error::Problem;
use super::format::{ALIGN, BLOCK_BYTES, Header, MAGIC, Section, Span, VERSION, block_checksum};
use super::{Damaged, mmap};
use crate::prefetch::preload;

/// A passing reader sheds its pages each time that it has come to this many new blocks.
const BLOCKS_AT_ONCE: usize = 128;

/// Whether a file's pages are worth keeping mapped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Residence {
    Lasting,
    /// The file is sampled once. A sample touches nearly all of it, as pages can be 2 MB each.
    Passing,
}

/// A mapped snapshot whose header and table of checksums are known to be sound.
pub(super) struct CheckedFile {
    pub map: Mmap,
    residence: Residence,
    pub header: Header,
    verified: Box<[AtomicBool]>,
    unverified: AtomicUsize,
}

impl CheckedFile {
    pub fn new(map: Mmap, residence: Residence) -> Result<Self, Problem> {
        let header = read_header(&map)?;
        let offset = header.checksums_offset as usize;
        let checksums =
            map.get(offset..).and_then(|bytes| bytemuck::try_cast_slice::<_, u64>(bytes).ok());
        let blocks = offset.div_ceil(BLOCK_BYTES);
        let sound = |checksums: &[u64]| {
            checksums.len() == blocks
                && header.expected_content_hash(checksums) == header.content_hash
        };
        if !checksums.is_some_and(sound) {
            return Err(Damaged { offset }.into());
        }
        let verified = (0..blocks).map(|_| AtomicBool::new(false)).collect();
        Ok(Self { map, residence, header, verified, unverified: AtomicUsize::new(blocks) })
    }

    pub fn section<T: Pod>(&self, section: Section) -> Result<Checked<'_, T>, Damaged> {
        self.span(self.header.sections[section as usize])
    }

    pub fn span<T: Pod>(&self, [offset, bytes]: Span) -> Result<Checked<'_, T>, Damaged> {
        if offset < ALIGN as u64 || offset.saturating_add(bytes) > self.header.checksums_offset {
            return Err(Damaged { offset: 0 });
        }
        let offset = offset as usize;
        let bytes = bytes as usize;
        let items = bytemuck::try_cast_slice(&self.map[offset..offset + bytes])
            .map_err(|_| Damaged { offset })?;
        let file = (self.unverified.load(Relaxed) > 0).then_some(self);
        Ok(Checked { items, offset, file })
    }

    /// Returns false if `stop` was set, and some blocks may have been passed over.
    pub fn verify_until(&self, stop: &AtomicBool) -> Result<bool, Damaged> {
        let blocks = (0..self.verified.len()).into_par_iter();
        let due = blocks.filter(|_| !stop.load(Relaxed));
        match due.find_map_first(|block| self.verify_block(block).err()) {
            Some(damaged) => Err(damaged),
            None => Ok(!stop.load(Relaxed)),
        }
    }

    #[inline(always)]
    fn verify(&self, offset: usize, bytes: usize) -> Result<(), Damaged> {
        for block in offset / BLOCK_BYTES..(offset + bytes).div_ceil(BLOCK_BYTES) {
            if !self.verified[block].load(Relaxed) {
                self.verify_block(block)?;
            }
        }
        Ok(())
    }

    #[cold]
    fn verify_block(&self, block: usize) -> Result<(), Damaged> {
        let (body, checksums) = self.map.split_at(self.header.checksums_offset as usize);
        let offset = block * BLOCK_BYTES;
        let found = block_checksum(block, &body[offset..body.len().min(offset + BLOCK_BYTES)]);
        if found.to_le_bytes() != checksums[block * 8..][..8] {
            return Err(Damaged { offset });
        }
        if self.verified[block].swap(true, Relaxed) {
            return Ok(());
        }
        let left = self.unverified.fetch_sub(1, Relaxed);
        match self.residence {
            Residence::Passing if left.is_multiple_of(BLOCKS_AT_ONCE) => mmap::shed(&self.map),
            // The other half costs no more than the first did, and then no read needs a check. A
            // damaged block stays unverified, and is an error only if it is used.
            Residence::Lasting if left == self.verified.len() / 2 => {
                for block in 0..self.verified.len() {
                    let _ = self.verify(block * BLOCK_BYTES, 1);
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn read_header(file: &[u8]) -> Result<Header, Problem> {
    let truncated = |expected| Problem::Truncated { found: file.len(), expected };
    let mut header: Header = bytemuck::Zeroable::zeroed();
    let present = file.len().min(ALIGN);
    bytemuck::bytes_of_mut(&mut header)[..present].copy_from_slice(&file[..present]);
    if file.is_empty() {
        Err(Problem::Empty)
    } else if !file.starts_with(&MAGIC[..present.min(MAGIC.len())]) {
        Err(Problem::Foreign)
    } else if header.version > VERSION && header.version == !header.version_inverted {
        Err(Problem::TooNew(header.version))
    } else if present < ALIGN {
        Err(truncated(header.file_bytes.max(ALIGN as u64)))
    } else if header.checksum != header.expected_checksum() {
        Err(Damaged { offset: 0 }.into())
    } else if (file.len() as u64) < header.file_bytes {
        Err(truncated(header.file_bytes))
    } else {
        Ok(header)
    }
}

/// A section's entries. An index out of range can only have come from the file, so it is damage.
#[derive(Clone, Copy)]
pub(crate) struct Checked<'a, T> {
    items: &'a [T],
    offset: usize,
    /// `None` once every block has been verified.
    file: Option<&'a CheckedFile>,
}

impl<'a, T> Checked<'a, T> {
    /// Stands in for a section that the file lacks.
    pub(super) const ABSENT: Self = Self { items: &[], offset: 0, file: None };

    /// Entries that were worked out and not read, so they need no verifying.
    pub fn in_memory(items: &'a [T]) -> Self {
        Self { items, ..Self::ABSENT }
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn damaged(&self) -> Damaged {
        Damaged { offset: self.offset }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Result<&'a T, Damaged> {
        Ok(&self.slice(index..index + 1)?[0])
    }

    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> Result<&'a [T], Damaged> {
        let start = range.start;
        let items = self.items.get(range).ok_or(self.damaged())?;
        if let Some(file) = self.file {
            file.verify(self.offset + start * size_of::<T>(), size_of_val(items))?;
        }
        Ok(items)
    }

    /// As [`slice::partition_point`], but it verifies only the blocks that it reads.
    pub fn partition_point(&self, is_before: impl Fn(&T) -> bool) -> Result<usize, Damaged> {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if is_before(self.get(middle)?) { low = middle + 1 } else { high = middle }
        }
        Ok(low)
    }

    pub fn all(&self) -> Result<&'a [T], Damaged> {
        self.slice(0..self.len())
    }

    /// Gives entries without verifying them, so use them only to [`prefetch`](crate::prefetch).
    #[inline(always)]
    pub fn peek(&self, range: Range<usize>) -> &'a [T] {
        self.items.get(range).unwrap_or_default()
    }

    #[inline(always)]
    pub fn preload(&self, index: usize)
    where
        T: Pod,
    {
        preload(self.peek(index..index + 1));
    }
}
