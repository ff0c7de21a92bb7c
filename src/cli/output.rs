//! `--format` and `-o`, which every command that prints a table has.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::svti::Snapshot;
use crate::table::{Format, Sink};

#[derive(clap::Args)]
pub(super) struct Output {
    /// The ending of the file for -o chooses it too [default: json]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// Flags that cannot be obeyed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Misuse(pub String);

impl Output {
    /// Opens the output, unless that would destroy one of the `inputs`.
    pub fn open(&self, default: Format, inputs: &[PathBuf]) -> anyhow::Result<(Format, Sink)> {
        let path = self.output.as_deref().filter(|&path| path != "-");
        let format = match (self.format, path.and_then(Path::extension)) {
            (Some(format), _) => format,
            (None, None) => default,
            (None, Some(ending)) => match &*ending.to_string_lossy().to_ascii_lowercase() {
                "json" | "jsonl" | "ndjson" => Format::Json,
                "csv" => Format::Csv,
                "parquet" | "geoparquet" | "pq" => Format::Parquet,
                "geojson" => Format::Geojson,
                other => anyhow::bail!(Misuse(format!(
                    "the ending {other:?} names no format: end the file with .jsonl, .csv, .parquet \
                     or .geojson, or give --format"
                ))),
            },
        };
        if format == Format::Parquet && path.is_none() && io::stdout().is_terminal() {
            anyhow::bail!(Misuse("Parquet is not text: give -o FILE".into()));
        }
        Ok((format, create(path, inputs)?))
    }
}

/// Creates a file, or takes standard output.
pub(super) fn create(path: Option<&Path>, inputs: &[PathBuf]) -> anyhow::Result<Sink> {
    let Some(path) = path.filter(|&path| path != "-") else { return Ok(Box::new(io::stdout())) };
    let identity =
        |path: &Path| path.metadata().ok().filter(|it| it.is_file()).map(|it| (it.dev(), it.ino()));
    let is_input =
        identity(path).is_some_and(|own| inputs.iter().any(|input| identity(input) == Some(own)));
    if is_input || Snapshot::is_at(path) {
        let what = if is_input { "an input" } else { "a snapshot" };
        anyhow::bail!(Misuse(format!("{} is {what}: give -o another file", path.display())));
    }
    let file = File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
    Ok(Box::new(file))
}
