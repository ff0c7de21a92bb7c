//! Builds a snapshot from one file and follows the vessels of another, with the library alone.
//!
//!     cargo run --example without_kafka -- assets/new-york/history.csv.zst assets/new-york/live.csv.zst

use std::collections::HashMap;
use std::ops::ControlFlow;

use active_ais::Report;
use active_ais::input::{self, InputError, InputSettings};
use active_ais::search::{Engine, EngineSettings, Memo, Outcome};
use active_ais::svti::{Builder, IndexSettings, Snapshot};
use active_ais::track::{TrackSettings, Vessel};

fn main() -> anyhow::Result<()> {
    let [_, history, live] = &std::env::args().collect::<Vec<_>>()[..] else {
        anyhow::bail!("usage: without_kafka HISTORY LIVE");
    };
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("history.svti");
    let mut builder = Builder::new(&path, &TrackSettings::default(), &IndexSettings::default())?;
    read(history)?.iter().try_for_each(|report| builder.add(report))?;
    eprintln!("{}", builder.finish(|_phase| {})?);

    // Threads can share the engine. Each needs a matcher of its own.
    let engine = Engine::new(Snapshot::open(&path)?, &EngineSettings::default())?;
    let mut matcher = engine.matcher();
    let mut vessels = HashMap::<u32, (Vessel, Memo)>::new();
    for report in read(live)? {
        let (vessel, memo) = vessels.entry(report.mmsi).or_default();
        if let Outcome::Answer(answer) = matcher.update(vessel, memo, &report)?
            && let Some(arrival) = &answer.arrival
        {
            let place = arrival.name.as_deref().unwrap_or("no port");
            println!("{} {}: due at {place} at {}", answer.time, answer.mmsi, arrival.time);
        }
    }
    Ok(())
}

fn read(file: &str) -> Result<Vec<Report>, InputError> {
    let mut reports = Vec::new();
    input::read(&[file.into()], &InputSettings::default(), &0.into(), |report| {
        reports.push(report);
        ControlFlow::Continue(())
    })?;
    Ok(reports)
}
