//! `active info`

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use serde_json::Value;

use crate::log::tell;
use crate::svti::{Info, Snapshot};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Description<'a> {
    snapshot: String,
    format_version: u32,
    bytes: u64,
    #[serde(flatten)]
    info: &'a Info,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let snapshot = Snapshot::open(&args.snapshot)?;
    snapshot.verify()?;
    let description = serde_json::to_value(Description {
        snapshot: snapshot.id().to_string(),
        format_version: snapshot.format_version(),
        bytes: snapshot.bytes(),
        info: snapshot.info(),
    })?;
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{description}")?;
    } else {
        write_rows(&mut out, "", &description)?;
        tell("every block verified");
    }
    Ok(())
}

fn write_rows(out: &mut impl Write, key: &str, value: &Value) -> io::Result<()> {
    match value {
        Value::Object(fields) => fields.iter().try_for_each(|(name, field)| {
            write_rows(out, format!("{key}.{name}").trim_start_matches('.'), field)
        }),
        Value::String(text) => writeln!(out, "{key:30}{text}"),
        _ => writeln!(out, "{key:30}{value}"),
    }
}
