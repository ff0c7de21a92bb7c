//! `active similar`

use std::path::PathBuf;

use super::output::Output;
use super::tracks::{Line, Tracks};
use crate::Report;
use crate::config::Settings;
use crate::log::{counted, tell};
use crate::search::Engine;
use crate::svti::{BuildError, Builder, IndexSettings, Snapshot};
use crate::table::rows::{self, Likeness};
use crate::table::{Format, Table};
use crate::voyages::{Selection, Voyage};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    /// Reports in any known format, GeoJSON lines, or a table of positions. Standard input if none
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How many voyages to give for each track [default: search.k]
    #[arg(short, long, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    k: Option<u32>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let engine = settings.engine(Snapshot::open(&args.snapshot)?)?;
    let blame = |damaged| engine.snapshot().blame(damaged);
    let voyages = engine.voyages().map_err(blame)?;
    let Tracks { mut lines, reports, tally } = Tracks::read(&args.files, &settings.input)?;
    tell(tally);
    lines.extend(voyages_of(reports, &engine)?);
    anyhow::ensure!(
        !lines.is_empty(),
        "the input holds no track: one needs two positions that differ"
    );

    let k = args.k.unwrap_or(settings.search.k) as usize;
    let (format, sink) = args.output.open(Format::Json, &args.files)?;
    let mut table = Table::new(rows::likenesses(), format, sink)?;
    for (track, line) in (1..).zip(&lines) {
        for (rank, similar) in (1..).zip(voyages.similar(&line.positions, k).map_err(blame)?) {
            let track_name = line.name.clone();
            table.write(&Likeness {
                track,
                track_name,
                track_mmsi: line.mmsi,
                track_time: line.time,
                rank,
                similar,
            })?;
        }
    }
    table.finish()?;
    tell(counted(lines.len(), "track"));
    Ok(())
}

/// Cuts reports into voyages just as the history was cut, by building a snapshot of them.
fn voyages_of(reports: Vec<Report>, history: &Engine) -> anyhow::Result<Vec<Line>> {
    if reports.is_empty() {
        return Ok(Vec::new());
    }
    let info = history.snapshot().info();
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("tracks.svti");
    let min_voyage_extent_m = info.index.min_voyage_extent_m;
    let index = IndexSettings { min_voyage_extent_m, ..IndexSettings::default() };
    let mut builder = Builder::new(&path, &info.track, &index)?;
    builder.is_calibrated = false;
    reports.iter().try_for_each(|report| builder.add(report))?;
    match builder.finish(|_| {}) {
        // A plan may give positions that are hours apart, which no voyage's are.
        Err(BuildError::NoVoyages(_)) => return Ok(Line::of_each_vessel(reports)),
        summary => tell(summary?),
    }
    let engine = history.with_snapshot(Snapshot::open(&path)?)?;
    let line = |voyage: Voyage| Line {
        name: voyage.name.map(Into::into),
        mmsi: Some(voyage.mmsi),
        time: Some(voyage.from.time),
        positions: voyage.points().map(|(_, position)| position).collect(),
    };
    Ok(engine.voyages()?.list(None, None, &Selection::default())?.into_iter().map(line).collect())
}
