//! `active export`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::Context;

use crate::geojson;
use crate::svti::Snapshot;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    #[arg(long, value_enum, default_value_t = Format::Csv)]
    format: Format,
    /// Only this trajectory. May be given more than once
    #[arg(long, value_name = "ID")]
    trajectory: Vec<u32>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A row for each point: trajectory,mmsi,time,lat,lon
    Csv,
    /// A FeatureCollection with a line for each trajectory
    Geojson,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let snapshot = Snapshot::open(&args.snapshot)?;
    let count = snapshot.info().trajectories;
    let ids =
        if args.trajectory.is_empty() { (0..count).collect() } else { args.trajectory.clone() };
    // Finding them all first verifies their blocks, so that an error leaves no partial output.
    let mut trajectories = Vec::new();
    for id in ids {
        let trajectory = snapshot.trajectory(id).map_err(|damaged| snapshot.blame(damaged))?;
        let path = args.snapshot.display();
        let last = count.saturating_sub(1);
        let missing = || format!("{path} has no trajectory {id}: its ids are 0 to {last}");
        trajectories.push((id, trajectory.with_context(missing)?));
    }

    let mut out = BufWriter::new(io::stdout().lock());
    match args.format {
        Format::Csv => {
            writeln!(out, "trajectory,mmsi,time,lat,lon")?;
            for (id, trajectory) in trajectories {
                let mmsi = trajectory.mmsi();
                for (time, place) in trajectory.points() {
                    writeln!(out, "{id},{mmsi},{time},{:.6},{:.6}", place.lat(), place.lon())?;
                }
            }
        }
        Format::Geojson => {
            write!(out, r#"{{"type":"FeatureCollection","features":["#)?;
            for (place, (id, trajectory)) in trajectories.into_iter().enumerate() {
                let separator = if place == 0 { "" } else { "," };
                write!(out, "{separator}\n{}", geojson::feature(snapshot.id(), id, &trajectory))?;
            }
            writeln!(out, "\n]}}")?;
        }
    }
    Ok(out.flush()?)
}
