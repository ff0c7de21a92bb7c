//! `active export`

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::Context;

use super::output::Output;
use crate::geojson;
use crate::svti::Snapshot;
use crate::table::rows::{self, StoredPoint};
use crate::table::{Format, Table};

const FORMAT_HELP: &str = "GeoJSON has a line for each trajectory, and the others a row for each \
    point. The ending of the file for -o chooses it too [default: csv]";

#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.help(FORMAT_HELP)))]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    /// Only this trajectory. May be given more than once
    #[arg(long, value_name = "ID")]
    trajectory: Vec<u32>,
    /// Add each vessel's name and ship_type to CSV. The other formats always have them
    #[arg(long)]
    names: bool,
    #[command(flatten)]
    output: Output,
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
        let trajectory = trajectory.with_context(missing)?;
        let vessel =
            snapshot.vessel(trajectory.mmsi()).map_err(|damaged| snapshot.blame(damaged))?;
        trajectories.push((id, trajectory, vessel.unwrap_or_default()));
    }

    let (format, sink) = args.output.open(Format::Csv, &[])?;
    if format == Format::Geojson {
        let mut out = BufWriter::new(sink);
        write!(out, r#"{{"type":"FeatureCollection","features":["#)?;
        for (place, (id, trajectory, vessel)) in trajectories.into_iter().enumerate() {
            let mut feature = geojson::feature(snapshot.id(), id, &trajectory);
            feature["properties"]["name"] = vessel.name.into();
            feature["properties"]["ship_type"] = vessel.ship_type.into();
            write!(out, "{}\n{feature}", if place == 0 { "" } else { "," })?;
        }
        writeln!(out, "\n]}}")?;
        return Ok(out.flush()?);
    }
    // Programs may count on the five columns that CSV has always had.
    let mut table = Table::new(rows::points(args.names || format != Format::Csv), format, sink)?;
    for (id, trajectory, vessel) in trajectories {
        let mmsi = trajectory.mmsi();
        for (time, position) in trajectory.points() {
            table.write(&StoredPoint { trajectory: id, mmsi, time, position, vessel })?;
        }
    }
    Ok(table.finish()?)
}
