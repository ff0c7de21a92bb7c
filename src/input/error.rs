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
         set input.date_order to \"day-first\" or \"month-first\""
    )]
    AmbiguousDate {
        /// The path, then the member if it is in an archive.
        file: String,
        /// Counting from 1.
        line: u64,
        /// The start of that line.
        excerpt: String,
    },
    /// A file gave no report at all.
    #[error("no AIS reports in {file}: {why}")]
    NoReports {
        /// The path, then the member if it is in an archive.
        file: String,
        /// What it holds instead.
        why: String,
    },
}
