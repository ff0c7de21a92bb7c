//! `active decode`

use std::io::{self, Write};
use std::path::PathBuf;

use super::reading::BatchReader;
use crate::config::Settings;
use crate::log::tell;

#[derive(clap::Args)]
pub(super) struct Args {
    /// NMEA, JSON, CSV or Parquet: files, folders or archives. Standard input if none
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let reader = BatchReader::start(&args.files, &settings.input);
    let mut out = io::stdout().lock();
    let mut batch = Vec::new();
    let mut lines = Vec::new();
    while reader.next_batch(&mut batch) {
        lines.clear();
        for report in &batch {
            report.write_json(&mut lines);
            lines.push(b'\n');
        }
        out.write_all(&lines)?;
        out.flush()?;
    }
    tell(reader.finish()?);
    Ok(())
}
