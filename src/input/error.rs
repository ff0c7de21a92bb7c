//! What stops a read. A bad record does not: it is counted by its [`Reason`](super::Reason).

/// A setting or a whole file that cannot be used. Each message says what to do.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// A setting has a value that means nothing.
    #[error("input.{key} is {value:?}, but must be {expected}")]
    Setting {
        /// The key within the `input` section.
        key: &'static str,
        /// What it was set to.
        value: String,
        /// What it takes.
        expected: &'static str,
    },
    /// A setting names a column or key that the input does not have.
    #[error("the input {complaint}. It has {columns}")]
    Unmatched {
        /// The setting and its value.
        complaint: String,
        /// The names that the first layout has.
        columns: String,
    },
    /// Two vessels' ids were given the same number.
    #[error(
        "{file}:{line}: the ids {:?} and {:?} give the same number: set input.id_seed to another \
         value, and keep that for history and live data alike", ids[0], ids[1]
    )]
    IdCollision {
        /// The path, then the member if it is in an archive.
        file: String,
        /// Counting from 1.
        line: u64,
        /// The start of each.
        ids: [String; 2],
    },
    /// The system would not open or read a file.
    #[error("cannot read {file}")]
    Io {
        /// The path, then the member if it is in an archive.
        file: String,
        /// What the system said.
        source: std::io::Error,
    },
    /// An archive or a JSON document ends early or fails its checks.
    #[error("{file} is truncated or damaged ({detail}): fetch it again")]
    Damaged {
        /// The path, then the member if it is in an archive.
        file: String,
        /// What was found.
        detail: String,
    },
    /// Nothing tells day from month.
    #[error(
        "{file}:{line}: cannot tell day from month in {excerpt:?}: \
         set input.date_order to \"day-first\" or \"month-first\" or, if the year comes first, \
         end input.time_column with \"(yy-mm-dd)\""
    )]
    AmbiguousDate {
        /// The path, then the member if it is in an archive.
        file: String,
        /// Counting from 1.
        line: u64,
        /// The start of that line.
        excerpt: String,
    },
    /// A file gave no report at all, or none of the positions that it seems to hold.
    #[error("no AIS reports in {file}: {why}")]
    NoReports {
        /// The path, then the member if it is in an archive.
        file: String,
        /// What it holds instead.
        why: String,
    },
}

impl InputError {
    /// An error with no number from the system comes from unpacking, and means a damaged file.
    pub(crate) fn reading(file: &str, error: std::io::Error) -> Self {
        match error.raw_os_error() {
            Some(_) => Self::Io { file: file.into(), source: error },
            None => Self::damaged(file, error),
        }
    }

    pub(crate) fn damaged(file: &str, detail: impl ToString) -> Self {
        Self::Damaged { file: file.into(), detail: detail.to_string() }
    }

    pub(crate) fn no_reports(file: &str, why: impl Into<String>) -> Self {
        Self::NoReports { file: file.into(), why: why.into() }
    }
}
