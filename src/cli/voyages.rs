//! `active voyages`

use std::path::PathBuf;

use super::choosing::{Choice, PLACES_HELP, finder};
use super::output::Output;
use crate::config::Settings;
use crate::log::{counted, tell};
use crate::svti::Snapshot;
use crate::table::{Format, Table, rows};

#[derive(clap::Args)]
#[command(after_help = PLACES_HELP)]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    /// Only those that began at this place, or crossed this gate
    #[arg(long, value_name = "PLACE", allow_hyphen_values = true)]
    from: Option<String>,
    /// Only those that ended at this place, or then crossed this gate
    #[arg(long, value_name = "PLACE", allow_hyphen_values = true)]
    to: Option<String>,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let engine = settings.engine(Snapshot::open(&args.snapshot)?)?;
    let blame = |damaged| engine.snapshot().blame(damaged);
    let voyages = engine.voyages().map_err(blame)?;
    let find = finder(&voyages, settings)?;
    let from = args.from.as_deref().map(&find).transpose()?;
    let to = args.to.as_deref().map(&find).transpose()?;
    let chosen =
        voyages.list(from.as_ref(), to.as_ref(), &args.choice.selection()).map_err(blame)?;

    let (format, sink) = args.output.open(Format::Json, &[])?;
    let mut table = Table::new(rows::voyages(), format, sink)?;
    chosen.iter().try_for_each(|voyage| table.write(voyage))?;
    table.finish()?;
    tell(counted(chosen.len(), "voyage"));
    if chosen.is_empty() && from.is_some() && to.is_some() {
        tell(
            "A voyage ends at any stop. `active route` also finds those that waited on the way, or only passed",
        );
    }
    Ok(())
}
