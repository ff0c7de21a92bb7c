//! Lists the files in folders, without those that hold no data.

use std::fs;
use std::path::{Path, PathBuf};

use crate::input::error::InputError;

/// Stops a loop of symbolic links.
const MAX_FOLDER_DEPTH: usize = 32;

pub(super) struct Input {
    /// `None` is standard input.
    pub path: Option<PathBuf>,
    /// `None` for a pipe.
    pub bytes: Option<u64>,
}

#[derive(Default)]
pub(super) struct Listing {
    pub inputs: Vec<Input>,
    pub passed_over: Vec<String>,
}

impl Listing {
    pub fn of(paths: &[PathBuf]) -> Result<Self, InputError> {
        let mut listing = Self::default();
        let standard_input = [PathBuf::from("-")];
        for path in if paths.is_empty() { &standard_input } else { paths } {
            let before = listing.inputs.len();
            if *path == standard_input[0] {
                listing.inputs.push(Input { path: None, bytes: None });
            } else {
                listing.walk(path, 0)?;
            }
            if listing.inputs.len() == before {
                let name = path.display().to_string();
                return Err(InputError::no_reports(&name, "the folder holds no data files"));
            }
        }
        Ok(listing)
    }

    fn walk(&mut self, path: &Path, depth: usize) -> Result<(), InputError> {
        let name = path.display().to_string();
        let failed = |error| InputError::reading(&name, error);
        let metadata = fs::metadata(path).map_err(failed)?;
        let own_name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_data = metadata.is_dir() || (metadata.is_file() && !is_document(&own_name));
        if depth > 0 && (!is_data || is_marker(&own_name)) {
            self.passed_over.push(name);
            return Ok(());
        }
        if !metadata.is_dir() {
            let bytes = metadata.is_file().then_some(metadata.len());
            self.inputs.push(Input { path: Some(path.into()), bytes });
            return Ok(());
        }
        if depth == MAX_FOLDER_DEPTH {
            let why = "folders are nested over 32 deep, or link to themselves";
            return Err(InputError::no_reports(&name, why));
        }
        let mut entries: Vec<_> = fs::read_dir(path)
            .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect())
            .map_err(failed)?;
        entries.retain(|entry: &std::ffi::OsString| !is_hidden(&entry.to_string_lossy()));
        entries.sort();
        entries.iter().try_for_each(|entry| self.walk(&path.join(entry), depth + 1))
    }
}

/// What operating systems leave in folders and archives.
pub(super) fn is_hidden(name: &str) -> bool {
    (name.starts_with('.') && !matches!(name, "." | ".."))
        || matches!(name, "__MACOSX" | "Thumbs.db" | "desktop.ini")
}

/// What publishers put beside their data.
pub(super) fn is_document(name: &str) -> bool {
    const STARTS: [&str; 6] = ["readme", "licen", "copying", "notice", "sha256sum", "md5sum"];
    const ENDS: [&str; 11] = [
        ".md", ".pdf", ".xml", ".html", ".png", ".jpg", ".md5", ".sha256", ".crc", ".prj", ".svti",
    ];
    let name = name.to_ascii_lowercase();
    let name = name.trim_start_matches(['!', '_']);
    STARTS.iter().any(|start| name.starts_with(start)) || ENDS.iter().any(|end| name.ends_with(end))
}

/// The files and folders in which Spark, Hadoop and Dask keep account of their output.
pub(super) fn is_marker(name: &str) -> bool {
    #[rustfmt::skip]
    const STARTS: [&str; 9] = [
        "_SUCCESS", "_started_", "_committed_", "_metadata", "_common_metadata", "_temporary",
        "_spark_metadata", "_delta_log", "_logs",
    ];
    STARTS.iter().any(|start| name.starts_with(start)) || name.ends_with("_$folder$")
}
