//! Writes sections with their checksums to a file that has no name until it is whole, so that
//! nothing is left behind however the process ends.

use std::collections::BTreeMap;
use std::fs::{File, Permissions};
use std::io::{self, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rustix::fs::{AtFlags, CWD, linkat};
use tempfile::TempPath;

use crate::svti::SnapshotId;
use crate::svti::format::{
    ALIGN, BLOCK_BYTES, Header, MAGIC, Section, Span, VERSION, block_checksum,
};

/// Large, aligned writes let the kernel cache the file in large pages, which a search then maps.
const BUFFER_BYTES: usize = 64 * BLOCK_BYTES;
/// Begins the name that a finished snapshot has for a moment, before it is renamed into place.
pub(crate) const TEMPORARY_PREFIX: &str = ".active-build-";

pub(super) struct Writer {
    file: File,
    header: Header,
    directory: BTreeMap<&'static str, Span>,
    /// What has not been written yet. It starts at a block boundary, and at first it holds room
    /// for the header.
    pending: Vec<u8>,
    /// One for each block before `pending`.
    checksums: Vec<u64>,
    section_start: usize,
}

impl Writer {
    pub fn create(folder: &Path) -> io::Result<Self> {
        let header = Header {
            magic: MAGIC,
            version: VERSION,
            version_inverted: !VERSION,
            ..Header::zeroed()
        };
        Ok(Self {
            file: tempfile::tempfile_in(folder)?,
            header,
            directory: BTreeMap::new(),
            pending: vec![0; ALIGN],
            checksums: Vec::new(),
            section_start: ALIGN,
        })
    }

    fn written(&self) -> usize {
        self.checksums.len() * BLOCK_BYTES
    }

    pub fn append<T: Pod>(&mut self, entries: &[T]) -> io::Result<()> {
        let mut bytes: &[u8] = bytemuck::cast_slice(entries);
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(BUFFER_BYTES - self.pending.len()));
            self.pending.extend_from_slice(now);
            if self.pending.len() == BUFFER_BYTES {
                let checksums = self.write_pending()?;
                self.checksums.extend(checksums);
                self.pending.clear();
            }
            bytes = later;
        }
        Ok(())
    }

    /// Makes a section of all that was appended since the last one.
    pub fn end_section(&mut self, section: Section) -> io::Result<()> {
        self.header.sections[section as usize] = self.end_span()?;
        Ok(())
    }

    pub fn section<T: Pod>(&mut self, section: Section, entries: &[T]) -> io::Result<()> {
        self.append(entries)?;
        self.end_section(section)
    }

    pub fn named_section<T: Pod>(&mut self, name: &'static str, entries: &[T]) -> io::Result<()> {
        self.append(entries)?;
        let span = self.end_span()?;
        let earlier = self.directory.insert(name, span);
        debug_assert!(earlier.is_none(), "two sections are named {name}");
        Ok(())
    }

    fn end_span(&mut self) -> io::Result<Span> {
        let end = self.written() + self.pending.len();
        let start = std::mem::replace(&mut self.section_start, end.next_multiple_of(ALIGN));
        self.append(&[0_u8; ALIGN][..self.section_start - end])?;
        Ok([start as u64, (end - start) as u64])
    }

    /// Returns the checksums of the blocks that it wrote.
    fn write_pending(&self) -> io::Result<Vec<u64>> {
        self.file.write_all_at(&self.pending, self.written() as u64)?;
        let blocks = (self.checksums.len()..).zip(self.pending.chunks(BLOCK_BYTES));
        Ok(blocks.map(|(index, block)| block_checksum(index, block)).collect())
    }

    /// Makes the file a valid snapshot of the sections so far. More sections may follow, with
    /// another call, but only when no mapping of the file is left.
    pub fn seal(&mut self) -> io::Result<&File> {
        self.append(&serde_json::to_vec(&self.directory)?)?;
        self.header.directory = self.end_span()?;
        let checksums = [&self.checksums[..], &self.write_pending()?].concat();
        let header = &mut self.header;
        header.checksums_offset = self.section_start as u64;
        header.file_bytes = header.checksums_offset + size_of_val(&checksums[..]) as u64;
        header.content_hash = header.expected_content_hash(&checksums);
        header.checksum = header.expected_checksum();
        self.file.write_all_at(bytemuck::cast_slice(&checksums), header.checksums_offset)?;
        self.file.write_all_at(bytemuck::bytes_of(header), 0)?;
        Ok(&self.file)
    }

    /// The id as of the last seal.
    pub fn id(&self) -> SnapshotId {
        SnapshotId(self.header.content_hash)
    }

    pub fn sync(&self) -> io::Result<()> {
        self.file.sync_all()
    }

    /// Puts the sealed and synced file at `path`, which is in `folder`, in a single step.
    pub fn rename(self, folder: &Path, path: &Path) -> io::Result<()> {
        // A link cannot replace a file, so the snapshot needs another name first.
        let named = self.link(folder).or_else(|_| self.copy(folder))?;
        named.persist(path)?;
        File::open(folder)?.sync_all()
    }

    /// This works on Linux, in the file systems that can create a file with no name.
    fn link(&self, folder: &Path) -> io::Result<TempPath> {
        let source = format!("/proc/self/fd/{}", self.file.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &source, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let named = tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(folder, link)?;
        Ok(named.into_temp_path())
    }

    fn copy(&self, folder: &Path) -> io::Result<TempPath> {
        let mut named = tempfile::Builder::new()
            .prefix(TEMPORARY_PREFIX)
            // As for any new file, less the umask: the worker may well run as another user.
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)?;
        let mut source = &self.file;
        source.rewind()?;
        io::copy(&mut source, named.as_file_mut())?;
        named.as_file().sync_all()?;
        Ok(named.into_temp_path())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_equals_the_file_that_could_not_be_linked() {
        let folder = tempfile::tempdir().unwrap();
        let mut writer = Writer::create(folder.path()).unwrap();
        writer.named_section("filler", &[7_u8; 100_000]).unwrap();
        writer.seal().unwrap();
        let copy = writer.copy(folder.path()).unwrap();
        let path = folder.path().join("linked");
        writer.rename(folder.path(), &path).unwrap();
        assert!(std::fs::read(&copy).unwrap() == std::fs::read(&path).unwrap());
        let [copied, linked] = [&*copy, &path].map(|it| it.metadata().unwrap().permissions());
        assert_eq!(copied, linked);
    }
}
