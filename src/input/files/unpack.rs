//! Takes off compression, archives and UTF-16, each known by its first bytes.

use std::io::{self, BufReader, Read, Seek};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use super::lookahead::Lookahead;
use super::{FileReader, Stop, failure, is_document, is_hidden, no_reports};
use crate::input::InputError;

const MAX_LAYERS: usize = 5;
/// Enough to tell every wrapping but tar.
const MAGIC_BYTES: usize = 6;

enum Wrapping {
    Gzip,
    Zstd,
    Zip,
    Utf16(&'static Encoding),
    /// The text names the format and says how to convert it.
    Unsupported(&'static str),
    None,
}

fn wrapping(start: &[u8]) -> Wrapping {
    use Wrapping::*;
    match start {
        [0x1f, 0x8b, ..] => Gzip,
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Zstd,
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Zip,
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Unsupported("UTF-32: save it as UTF-8"),
        _ if start.get(257..262) == Some(b"ustar") => Unsupported("a tar archive: unpack it first"),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Utf16(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Utf16(UTF_16BE),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Unsupported("bzip2: pipe it through `bzcat`"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Unsupported("xz: pipe it through `xzcat`"),
        [b'7', b'z', 0xbc, 0xaf, ..] => Unsupported("a 7z archive: unpack it first"),
        [b'R', b'a', b'r', b'!', ..] => Unsupported("a RAR archive: unpack it first"),
        [b'P', b'A', b'R', b'1', ..] => Unsupported("Parquet: export it as CSV"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Unsupported("an Office document: save it as CSV"),
        _ => None,
    }
}

impl FileReader<'_> {
    /// Reads a file on disk, where a zip needs no copy.
    pub(super) fn seekable(
        &mut self,
        name: &str,
        file: &mut (impl Read + Seek),
    ) -> Result<(), Stop> {
        let mut start = Vec::new();
        let peeked = file.take(MAGIC_BYTES as u64).read_to_end(&mut start);
        peeked.map_err(|error| failure(name, error))?;
        match wrapping(&start) {
            Wrapping::Zip => self.zip(name, file, 0),
            _ => self.stream(name, &mut start.chain(file), 0),
        }
    }

    pub(super) fn stream(
        &mut self,
        name: &str,
        source: &mut dyn Read,
        layers: usize,
    ) -> Result<(), Stop> {
        if layers > MAX_LAYERS {
            return Err(no_reports(name, "archives are nested over 5 deep").into());
        }
        let failed = |error| failure(name, error);
        let mut buffer = Lookahead::new(source);
        while buffer.pending().len() <= MAGIC_BYTES && buffer.fill().map_err(failed)? {}
        match wrapping(buffer.pending()) {
            Wrapping::None => self.text(name, buffer),
            Wrapping::Gzip => self.stream(name, &mut MultiGzDecoder::new(buffer), layers + 1),
            Wrapping::Zstd => {
                let mut unpacked = zstd::Decoder::with_buffer(buffer).map_err(failed)?;
                self.stream(name, &mut unpacked, layers + 1)
            }
            Wrapping::Zip => {
                // A zip's index is at its end, so it cannot be read as a stream.
                let mut copy = tempfile::tempfile().map_err(failed)?;
                io::copy(&mut buffer, &mut copy).map_err(failed)?;
                self.zip(name, &mut copy, layers)
            }
            Wrapping::Utf16(encoding) => {
                let utf8 = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(buffer);
                self.text(name, Lookahead::new(utf8))
            }
            Wrapping::Unsupported(what) => Err(no_reports(name, format!("it is {what}")).into()),
        }
    }

    /// Reads the members in the order of their names, as for a folder.
    fn zip(
        &mut self,
        name: &str,
        file: &mut (impl Read + Seek),
        layers: usize,
    ) -> Result<(), Stop> {
        let failed = |error| zip_failure(name, error);
        let mut archive =
            ZipArchive::new(BufReader::with_capacity(64 << 10, file)).map_err(failed)?;
        let names = archive.file_names_raw().map(|raw| String::from_utf8_lossy(raw).into_owned());
        let mut members: Vec<(String, usize)> = names.zip(0..).collect();
        if members.iter().any(|(path, _)| path == "[Content_Types].xml" || path == "mimetype") {
            return Err(no_reports(name, "it is a spreadsheet or document: save it as CSV").into());
        }
        members.retain(|(path, _)| !path.ends_with(['/', '\\']) && !path.split('/').any(is_hidden));
        members.sort();
        let files_before = self.tally.files;
        for (path, index) in members {
            let member = format!("{name}/{}", path.replace(char::is_control, "?"));
            if path.rsplit(['/', '\\']).next().is_some_and(is_document) {
                self.tally.passed_over.push(member);
            } else {
                let mut contents = archive.by_index(index).map_err(|e| zip_failure(&member, e))?;
                self.stream(&member, &mut contents, layers + 1)?;
            }
        }
        if self.tally.files == files_before {
            return Err(no_reports(name, "the archive holds no data files").into());
        }
        Ok(())
    }
}

fn zip_failure(name: &str, error: ZipError) -> InputError {
    match error {
        ZipError::Io(error) => failure(name, error),
        ZipError::InvalidArchive(detail) => {
            InputError::Damaged { file: name.into(), detail: detail.into() }
        }
        other => no_reports(name, format!("{other}: unpack it first")),
    }
}
