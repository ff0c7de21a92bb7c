//! Reads a CSV file of ports.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::list::List;
use super::port::{Port, Size};
use super::text::words;
use crate::Position;

const MAX_FILE_BYTES: u64 = 64 << 20;

/// Why the user's list of ports cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GazetteerError {
    /// The system would not read it.
    #[error("cannot read the ports file {path}: {cause}")]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// It is not a list of ports.
    #[error("{path}:{line}: {problem}")]
    Invalid {
        /// The file.
        path: PathBuf,
        /// Counting from 1.
        line: u64,
        /// What is wrong there.
        problem: String,
    },
}

impl List {
    pub fn from_file(path: &Path) -> Result<Self, GazetteerError> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| GazetteerError::Io { path: path.into(), cause })?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(invalid(path, 1, "a ports file can be 64 MiB at most"));
        }
        let is_utf8 = std::str::from_utf8(&bytes).is_ok();
        let encoding = if is_utf8 { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
        // A byte-order mark overrides the guess.
        Self::parse(encoding.decode(&bytes).0.as_bytes(), path, true)
    }

    pub fn parse(text: &[u8], path: &Path, is_own: bool) -> Result<Self, GazetteerError> {
        let delimiter = text.iter().copied().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
        let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(text);
        let unreadable = |error: csv::Error| {
            let line = error.position().map_or(1, csv::Position::line);
            invalid(path, line, "the row does not have as many fields as the header")
        };
        let header = reader.headers().map_err(unreadable)?;
        let column =
            |names: &[&str]| header.iter().position(|own| names.contains(&&*words(own).concat()));
        let (name, code) = (column(&["NAME", "PORT"]), column(&["LOCODE", "UNLOCODE"]));
        let (others, country, size) =
            (column(&["OTHERNAMES"]), column(&["COUNTRY"]), column(&["SIZE"]));
        let (lat, lon) = (column(&["LAT", "LATITUDE"]), column(&["LON", "LONGITUDE", "LNG"]));
        if name.or(code).and(lat).and(lon).is_none() {
            return Err(invalid(path, 1, "the header must have the columns name, lat and lon"));
        }
        let (mut list, mut row) = (Self::default(), csv::StringRecord::new());
        while reader.read_record(&mut row).map_err(unreadable)? {
            let cell = |column: Option<usize>| column.map_or("", |at| row[at].trim());
            let degrees = |column| cell(column).replace(',', ".").parse().ok();
            let Some(position) =
                degrees(lat).zip(degrees(lon)).and_then(|(y, x)| Position::new(y, x))
            else {
                if row.iter().all(|cell| cell.trim().is_empty()) {
                    continue;
                }
                let problem =
                    format!("{:?}, {:?} is no latitude and longitude", cell(lat), cell(lon));
                return Err(invalid(path, row.position().map_or(1, csv::Position::line), problem));
            };
            let size = match cell(size) {
                _ if is_own => Size::Large,
                "Large" => Size::Large,
                "Medium" => Size::Medium,
                "Small" => Size::Small,
                _ => Size::VerySmall,
            };
            let port = Port { position, country: cell(country).into(), size };
            list.add(port, cell(code), cell(name), cell(others), is_own);
        }
        Ok(list)
    }
}

fn invalid(path: &Path, line: u64, problem: impl Into<String>) -> GazetteerError {
    GazetteerError::Invalid { path: path.into(), line, problem: problem.into() }
}
