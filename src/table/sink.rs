//! Where a table goes.

/// This is a file or standard output. Parquet's writer needs it to be `Send`.
pub(crate) type Sink = Box<dyn std::io::Write + Send>;
