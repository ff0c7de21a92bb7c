//! Writes sections with their checksums to a file aside, and renames it into place.

use std::fs::{File, Permissions};
use std::io::{self, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use tempfile::NamedTempFile;

use crate::svti::format::{ALIGN, BLOCK_BYTES, Header, MAGIC, Section, VERSION, block_checksum};

/// Large, aligned writes let the kernel cache the file in large pages, which a search then maps.
const BUFFER_BYTES: usize = 64 * BLOCK_BYTES;

pub(super) struct Writer {
    file: NamedTempFile,
    header: Header,
    /// Starts at a block boundary. The first holds room for the header.
    pending: Vec<u8>,
    checksums: Vec<u64>,
    section_start: usize,
}

impl Writer {
    pub fn create(folder: &Path) -> io::Result<Self> {
        let file = tempfile::Builder::new()
            .prefix(".active-build-")
            // As for any new file, less the umask: the worker may well run as another user.
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)?;

        let header = Header {
            magic: MAGIC,
            version: VERSION,
            version_inverted: !VERSION,
            ..Header::zeroed()
        };
        Ok(Self {
            file,
            header,
            pending: vec![0; ALIGN],
            checksums: Vec::new(),
            section_start: ALIGN,
        })
    }

    fn offset(&self) -> usize {
        self.checksums.len() * BLOCK_BYTES + self.pending.len()
    }

    pub fn append<T: Pod>(&mut self, records: &[T]) -> io::Result<()> {
        let mut bytes: &[u8] = bytemuck::cast_slice(records);
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(BUFFER_BYTES - self.pending.len()));
            self.pending.extend_from_slice(now);
            if self.pending.len() == BUFFER_BYTES {
                self.flush()?;
            }
            bytes = later;
        }
        Ok(())
    }

    /// Names all that was appended since the last section.
    pub fn end_section(&mut self, section: Section) -> io::Result<()> {
        let end = self.offset();
        self.header.sections[section as usize] =
            [self.section_start as u64, (end - self.section_start) as u64];
        self.section_start = end.next_multiple_of(ALIGN);
        self.append(&[0_u8; ALIGN][..self.section_start - end])
    }

    pub fn section<T: Pod>(&mut self, section: Section, records: &[T]) -> io::Result<()> {
        self.append(records)?;
        self.end_section(section)
    }

    fn flush(&mut self) -> io::Result<()> {
        for block in self.pending.chunks(BLOCK_BYTES) {
            self.checksums.push(block_checksum(self.checksums.len(), block));
        }
        self.file.write_all(&self.pending)?;
        self.pending.clear();
        Ok(())
    }

    pub fn commit(mut self, path: &Path) -> io::Result<()> {
        self.header.checksums_offset = self.offset() as u64;
        self.flush()?;
        let Self { mut file, mut header, checksums, .. } = self;
        file.write_all(bytemuck::cast_slice(&checksums))?;
        header.file_bytes = file.stream_position()?;
        header.content_hash = header.expected_content_hash(&checksums);
        header.checksum = header.expected_checksum();
        file.rewind()?;
        file.write_all(bytemuck::bytes_of(&header))?;
        file.as_file().sync_all()?;
        let folder = file.path().parent().map(File::open).transpose()?;
        file.persist(path)?;
        folder.map_or(Ok(()), |folder| folder.sync_all())
    }
}
