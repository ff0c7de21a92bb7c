//! Reads files, folders and standard input.

mod lookahead;
mod recognise;
mod rows;
mod text;
mod unpack;

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Decoder, InputError, InputSettings, Report, Tally};

/// Stops a loop of symbolic links.
const MAX_FOLDER_DEPTH: usize = 32;

/// Calls `each` with every report in `paths`, in order, until it breaks.
///
/// A path is a file, an archive or a folder of them; none, or `-`, is standard input, whose
/// reports are passed on as they arrive. `progress` rises towards [`total_bytes`]. Bad records are
/// counted in the [`Tally`], but a file that is damaged or gives no report is an error. Reports
/// that have no time are passed on.
pub fn read(
    paths: &[PathBuf],
    settings: &InputSettings,
    progress: &AtomicU64,
    mut each: impl FnMut(Report) -> ControlFlow<()>,
) -> Result<Tally, InputError> {
    let decoder = Decoder::new(settings)?;
    let mut reading = FileReader { decoder: &decoder, each: &mut each, tally: Tally::default() };
    // Listing first finds a mistyped path before hours are spent on those ahead of it.
    let sources = list(paths, &mut reading.tally.passed_over)?;
    match sources.iter().try_for_each(|source| reading.source(source, progress)) {
        Ok(()) | Err(Stop::Asked) => Ok(reading.tally),
        Err(Stop::Failed(error)) => Err(error),
    }
}

/// The size of all that [`read`] would read, unless some of it is a pipe or cannot be found.
pub fn total_bytes(paths: &[PathBuf]) -> Option<u64> {
    list(paths, &mut Vec::new()).ok()?.iter().map(|source| source.bytes).sum()
}

/// One call of [`read`].
struct FileReader<'a> {
    decoder: &'a Decoder,
    each: &'a mut dyn FnMut(Report) -> ControlFlow<()>,
    tally: Tally,
}

/// Why reading ends early.
enum Stop {
    Asked,
    Failed(InputError),
}

impl From<InputError> for Stop {
    fn from(error: InputError) -> Self {
        Self::Failed(error)
    }
}

struct Source {
    /// `None` is standard input.
    path: Option<PathBuf>,
    /// `None` for a pipe.
    bytes: Option<u64>,
}

impl FileReader<'_> {
    fn source(&mut self, source: &Source, progress: &AtomicU64) -> Result<(), Stop> {
        let left = source.bytes.unwrap_or(u64::MAX);
        let Some(path) = &source.path else {
            return self.stream(
                "standard input",
                &mut Counted { inner: io::stdin(), progress, left },
                0,
            );
        };
        let name = path.display().to_string();
        let inner = File::open(path).map_err(|error| failure(&name, error))?;
        let mut file = Counted { inner, progress, left };
        if source.bytes.is_none() {
            return self.stream(&name, &mut file, 0);
        }
        self.seekable(&name, &mut file)?;
        progress.fetch_add(file.left, Ordering::Relaxed);
        Ok(())
    }
}

fn list(paths: &[PathBuf], passed_over: &mut Vec<String>) -> Result<Vec<Source>, InputError> {
    let mut sources = Vec::new();
    let standard_input = [PathBuf::from("-")];
    for path in if paths.is_empty() { &standard_input } else { paths } {
        let before = sources.len();
        if *path == standard_input[0] {
            sources.push(Source { path: None, bytes: None });
        } else {
            walk(path, 0, &mut sources, passed_over)?;
        }
        if sources.len() == before {
            return Err(no_reports(&path.display().to_string(), "the folder holds no data files"));
        }
    }
    Ok(sources)
}

fn walk(
    path: &Path,
    depth: usize,
    sources: &mut Vec<Source>,
    passed_over: &mut Vec<String>,
) -> Result<(), InputError> {
    let name = path.display().to_string();
    let metadata = fs::metadata(path).map_err(|error| failure(&name, error))?;
    let own_name = path.file_name().unwrap_or_default().to_string_lossy();
    if !metadata.is_dir() {
        if depth > 0 && (is_document(&own_name) || !metadata.is_file()) {
            passed_over.push(name);
        } else {
            let bytes = metadata.is_file().then_some(metadata.len());
            sources.push(Source { path: Some(path.into()), bytes });
        }
        return Ok(());
    }
    if depth == MAX_FOLDER_DEPTH {
        return Err(no_reports(&name, "folders are nested over 32 deep, or link to themselves"));
    }
    let mut entries: Vec<_> = fs::read_dir(path)
        .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect())
        .map_err(|error| failure(&name, error))?;
    entries.retain(|entry: &std::ffi::OsString| !is_hidden(&entry.to_string_lossy()));
    entries.sort();
    entries.iter().try_for_each(|entry| walk(&path.join(entry), depth + 1, sources, passed_over))
}

/// What operating systems leave in folders and archives.
fn is_hidden(name: &str) -> bool {
    (name.starts_with('.') && !matches!(name, "." | ".."))
        || matches!(name, "__MACOSX" | "Thumbs.db" | "desktop.ini")
}

/// What publishers put beside their data.
fn is_document(name: &str) -> bool {
    const STARTS: [&str; 5] = ["readme", "licen", "copying", "notice", "sha256sum"];
    const ENDS: [&str; 9] =
        [".md", ".pdf", ".xml", ".html", ".png", ".jpg", ".md5", ".sha256", ".svti"];
    let name = name.to_ascii_lowercase();
    let name = name.trim_start_matches(['!', '_']);
    STARTS.iter().any(|start| name.starts_with(start)) || ENDS.iter().any(|end| name.ends_with(end))
}

/// An error with no number from the system comes from unpacking, and means a damaged file.
fn failure(file: &str, error: io::Error) -> InputError {
    match error.raw_os_error() {
        Some(_) => InputError::Io { file: file.into(), source: error },
        None => InputError::Damaged { file: file.into(), detail: error.to_string() },
    }
}

fn no_reports(file: &str, why: impl Into<String>) -> InputError {
    InputError::NoReports { file: file.into(), why: why.into() }
}

/// Adds what is read to the progress, up to the file's size: a zip's index is read more than once.
struct Counted<'a, R> {
    inner: R,
    progress: &'a AtomicU64,
    left: u64,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(out)?;
        let counted = self.left.min(count as u64);
        self.left -= counted;
        self.progress.fetch_add(counted, Ordering::Relaxed);
        Ok(count)
    }
}

impl<R: Seek> Seek for Counted<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.inner.seek(to)
    }
}
