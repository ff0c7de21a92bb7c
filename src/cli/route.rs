//! `active route`

use std::io::Write;
use std::path::PathBuf;

use super::choosing::{Choice, PLACES_HELP, finder};
use super::output::create;
use crate::Time;
use crate::config::Settings;
use crate::log::{counted, tell};
use crate::svti::Snapshot;
use crate::voyages::{QueryError, Route, Spread, Way, parse_time};

#[derive(clap::Args)]
#[command(after_help = PLACES_HELP)]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    /// The place that the voyages leave or pass first
    #[arg(long, value_name = "PLACE", allow_hyphen_values = true)]
    from: String,
    /// The place that they then come to or pass
    #[arg(long, value_name = "PLACE", allow_hyphen_values = true)]
    to: String,
    /// Also give the time of arrival, for a vessel that leaves at this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    depart: Option<Time>,
    #[command(flatten)]
    choice: Choice,
    /// Write the GeoJSON to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let engine = settings.engine(Snapshot::open(&args.snapshot)?)?;
    let blame = |damaged| engine.snapshot().blame(damaged);
    let voyages = engine.voyages().map_err(blame)?;
    let find = finder(&voyages, settings)?;
    let route = match voyages.route(&find(&args.from)?, &find(&args.to)?, &args.choice.selection())
    {
        Err(QueryError::Damaged(damaged)) => return Err(blame(damaged).into()),
        route => route?,
    };
    let mut out = create(args.output.as_deref(), &[])?;
    out.write_all(format!("{}\n", route.to_geojson(args.depart)).as_bytes())?;
    out.flush()?;
    summarise(&route);
    Ok(())
}

fn summarise(Route { from, to, voyages, ways }: &Route) {
    tell(format_args!("{} from {from:?} to {to:?}", counted(*voyages, "voyage")));
    for Way { voyages, length_m, duration_s: Spread { p10, median, p90 }, .. } in ways {
        let [p10, median, p90] = [p10, median, p90].map(|seconds| {
            let minutes = seconds.saturating_add(30) / 60;
            format!("{}:{:02}", minutes / 60, minutes % 60)
        });
        let km = length_m / 1000.0;
        tell(format_args!(
            "{voyages:>9} by a way of {km:.1} km, in {median} h (four in five take {p10} to {p90})"
        ));
    }
    if let others @ 1.. = voyages - ways.iter().map(|way| way.voyages).sum::<usize>() {
        tell(format_args!("{others:>9} by ways that few took"));
    }
}
