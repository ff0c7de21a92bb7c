//! Takes off compression, archives and UTF-16, down to text or Parquet.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use super::account::Going;
use super::kinds::{Kind, MAGIC_BYTES, kind_of};
use super::listing::{Input, is_document, is_hidden, is_marker};
use crate::input::error::InputError;
use crate::input::lookahead::Lookahead;

const MAX_LAYERS: usize = 5;

/// A file, or a member of an archive.
pub(super) struct Part<'a> {
    pub name: &'a str,
    /// It is one of several in an archive.
    pub has_siblings: bool,
    pub content: Content<'a>,
}

pub(super) enum Content<'a> {
    Text(Lookahead<'a>),
    /// The function is to be told of the bytes that have been read.
    Parquet(File, &'a dyn Fn(u64)),
    /// A document or a marker, which is not read.
    PassedOver,
    /// This says why it cannot be read.
    Unusable(String),
}

type EachPart<'a> = &'a mut dyn FnMut(Part) -> Going;

/// Calls `each` with every part of `input`, and adds its bytes to `progress` as they are read.
pub(super) fn unpack(input: &Input, progress: &AtomicU64, each: EachPart) -> Going {
    let mut unpacker = Unpacker { each, has_siblings: false };
    let left = input.bytes.unwrap_or(u64::MAX).into();
    let Some(path) = &input.path else {
        let mut pipe = Counted { inner: io::stdin(), progress, left };
        return unpacker.stream("standard input", &mut pipe, 0);
    };
    let name = path.display().to_string();
    let inner = File::open(path).map_err(|error| InputError::reading(&name, error))?;
    let mut file = Counted { inner, progress, left };
    if input.bytes.is_none() {
        return unpacker.stream(&name, &mut file, 0);
    }
    unpacker.on_disk(&name, &mut file)?;
    file.add(u64::MAX);
    Ok(())
}

struct Unpacker<'a> {
    each: EachPart<'a>,
    has_siblings: bool,
}

impl Unpacker<'_> {
    fn pass<'a>(&mut self, name: &'a str, content: Content<'a>) -> Going {
        (self.each)(Part { name, has_siblings: self.has_siblings, content })
    }

    fn refuse(&mut self, name: &str, why: &str) -> Going {
        self.pass(name, Content::Unusable(why.into()))
    }

    /// A zip and Parquet have their index at the end. On disk they need no copy to reach it.
    fn on_disk(&mut self, name: &str, file: &mut Counted<File>) -> Going {
        let failed = |error| InputError::reading(name, error);
        let mut start = Vec::new();
        file.take(MAGIC_BYTES as u64).read_to_end(&mut start).map_err(failed)?;
        match kind_of(&start) {
            Kind::Zip => self.zip(name, file, 0),
            Kind::Parquet => {
                let own = file.inner.try_clone().map_err(failed)?;
                self.pass(name, Content::Parquet(own, &|bytes| file.add(bytes)))
            }
            _ => self.stream(name, &mut start.chain(file), 0),
        }
    }

    fn stream(&mut self, name: &str, source: &mut dyn Read, layers: usize) -> Going {
        if layers > MAX_LAYERS {
            return self.refuse(name, "archives are nested over 5 deep");
        }
        let failed = |error| InputError::reading(name, error);
        let mut buffer = Lookahead::new(source);
        while buffer.pending().len() <= MAGIC_BYTES && buffer.fill().map_err(failed)? {}
        match kind_of(buffer.pending()) {
            Kind::Text => self.pass(name, Content::Text(buffer)),
            Kind::Gzip => self.stream(name, &mut MultiGzDecoder::new(buffer), layers + 1),
            Kind::Zstd => {
                let mut unpacked = zstd::Decoder::with_buffer(buffer).map_err(failed)?;
                self.stream(name, &mut unpacked, layers + 1)
            }
            Kind::Zip => self.zip(name, &mut copy_to_disk(buffer).map_err(failed)?, layers),
            Kind::Parquet => {
                self.pass(name, Content::Parquet(copy_to_disk(buffer).map_err(failed)?, &|_| {}))
            }
            Kind::Utf16(encoding) => {
                let utf8 = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(buffer);
                self.pass(name, Content::Text(Lookahead::new(utf8)))
            }
            Kind::Unsupported(what) => self.pass(name, Content::Unusable(format!("it is {what}"))),
        }
    }

    /// Reads the members in the order of their names, as for a folder.
    fn zip(&mut self, name: &str, file: &mut (impl Read + Seek), layers: usize) -> Going {
        let mut archive = ZipArchive::new(BufReader::with_capacity(64 << 10, file))
            .map_err(|error| zip_failure(name, error))?;
        let names = archive.file_names_raw().map(|raw| String::from_utf8_lossy(raw).into_owned());
        let mut members: Vec<(String, usize)> = names.zip(0..).collect();
        if members.iter().any(|(path, _)| path == "[Content_Types].xml" || path == "mimetype") {
            return self.refuse(name, "it is a spreadsheet or document: save it as CSV");
        }
        members.retain(|(path, _)| !path.ends_with(['/', '\\']) && !path.split('/').any(is_hidden));
        members.sort();
        let is_data = |path: &str| {
            !path.rsplit(['/', '\\']).next().is_some_and(is_document)
                && !path.split('/').any(is_marker)
        };
        let data_files = members.iter().filter(|(path, _)| is_data(path)).count();
        if data_files == 0 {
            return self.refuse(name, "the archive holds no data files");
        }
        self.has_siblings |= data_files > 1;
        for (path, index) in members {
            let member = format!("{name}/{}", path.replace(char::is_control, "?"));
            if is_data(&path) {
                let mut contents = archive.by_index(index).map_err(|e| zip_failure(&member, e))?;
                self.stream(&member, &mut contents, layers + 1)?;
            } else {
                self.pass(&member, Content::PassedOver)?;
            }
        }
        Ok(())
    }
}

fn copy_to_disk(mut source: impl Read) -> io::Result<File> {
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut source, &mut copy)?;
    Ok(copy)
}

fn zip_failure(name: &str, error: ZipError) -> InputError {
    match error {
        ZipError::Io(error) => InputError::reading(name, error),
        ZipError::InvalidArchive(detail) => InputError::damaged(name, detail),
        other => InputError::no_reports(name, format!("{other}: unpack it first")),
    }
}

/// Adds to the progress, up to the file's size: a zip's index is read more than once.
struct Counted<'a, R> {
    inner: R,
    progress: &'a AtomicU64,
    left: Cell<u64>,
}

impl<R> Counted<'_, R> {
    fn add(&self, bytes: u64) {
        let counted = self.left.get().min(bytes);
        self.left.set(self.left.get() - counted);
        self.progress.fetch_add(counted, Ordering::Relaxed);
    }
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.inner.read(out).inspect(|&count| self.add(count as u64))
    }
}

impl<R: Seek> Seek for Counted<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.inner.seek(to)
    }
}
