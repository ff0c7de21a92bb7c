//! The user's own list of ports.

use std::path::{Path, PathBuf};

use super::list::List;
use super::port::{Port, Size};
use crate::input::{InputError, PortRow, read_ports};

const MAX_FILE_BYTES: u64 = 64 << 20;
const MAX_ROWS: usize = 1_000_000;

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
        /// The first line is 1.
        line: u64,
        /// What is wrong there.
        problem: String,
    },
}

pub(super) fn own_ports(path: &Path) -> Result<List, GazetteerError> {
    let io = |cause| GazetteerError::Io { path: path.into(), cause };
    let invalid = |line, problem| GazetteerError::Invalid { path: path.into(), line, problem };
    if path.metadata().map_err(io)?.len() > MAX_FILE_BYTES {
        return Err(invalid(1, "a ports file can be 64 MiB at most".into()));
    }
    let (mut rows, mut first_bad, mut count) = (Vec::new(), None, 0);
    let layout = read_ports(path, |row| {
        match row {
            Ok(row) => rows.push(row),
            Err(bad) => _ = first_bad.get_or_insert(bad),
        }
        count += 1;
        count <= MAX_ROWS
    });
    let layout = layout.map_err(|error| match error {
        InputError::Io { source, .. } => io(source),
        InputError::NoReports { why, .. } => invalid(1, why),
        other => invalid(1, other.to_string()),
    })?;
    match first_bad {
        _ if count > MAX_ROWS => {
            return Err(invalid(1, "it can have a million rows at most".into()));
        }
        Some((line, problem)) if rows.is_empty() => return Err(invalid(line, problem)),
        Some((line, problem)) => tracing::warn!(
            "{} of the {count} rows of {} are left out, the first at line {line}: {problem}",
            count - rows.len(),
            path.display(),
        ),
        None => {}
    }
    tracing::info!("{} ports in {}, with {layout}", rows.len(), path.display());
    if let Some(row) = rows.iter().find(|row| row.is_recoded) {
        tracing::warn!(
            "{} is not UTF-8, so it is read as windows-1252, which gives the name {:?}. If that is \
             wrong, save the file as UTF-8",
            path.display(),
            row.name
        );
    }
    let mut list = List::default();
    for PortRow { name, locode, other_names, country, position, .. } in rows {
        let locode = (!locode.is_empty()).then(|| locode.into());
        // The user's names are trusted at any distance, as a large port's are.
        let port = Port {
            name: name.into(),
            locode,
            position,
            country: country.into(),
            size: Size::Large,
        };
        list.add_named(port, &other_names);
    }
    Ok(list)
}
