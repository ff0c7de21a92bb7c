//! The time of one update, and how it grows with the history.

use active_ais::search::Engine;
use anyhow::Result;

use crate::data::{Data, Setup};
use crate::run::{Feed, Times};
use crate::{synthetic, table};

/// The engines take turns and each keeps its median pass, so that a noisy neighbour favours none.
fn race<const N: usize>(feed: &Feed, engines: &[Engine; N], rounds: usize) -> Result<[Times; N]> {
    let mut passes = [const { Vec::new() }; N];
    for _ in 0..rounds {
        for (engine, passes) in engines.iter().zip(&mut passes) {
            passes.push(feed.time(engine)?);
        }
    }
    Ok(passes.map(|mut passes| {
        passes.sort_by(|a, b| a.mean().total_cmp(&b.mean()));
        passes.swap_remove(rounds / 2)
    }))
}

/// Fewer at the paper's settings, where a pass takes ten times as long.
fn rounds(data: &Data, setup: &Setup) -> usize {
    if data.tiny {
        1
    } else if setup.destination {
        3
    } else {
        9
    }
}

pub fn updates(data: &Data) -> Result<()> {
    table(
        "Time per update",
        &["Settings", "Variant", "Updates", "Mean µs", "Median", "p99", "Bytes a point"],
    );
    for mut setup in Setup::both()? {
        let with_tree = data.build(&setup)?;
        setup.index.point_tree = false;
        let without_tree = data.build(&setup)?;
        let feed = Feed::new(data.live_sample(), &with_tree, &setup)?;
        let row = |variant: &str, engine: &Engine, times: &Times| {
            let bytes = engine.snapshot().bytes() as f64 / engine.snapshot().info().points as f64;
            let (updates, mean, median, p99) =
                (times.0.len(), times.mean(), times.percentile(50), times.percentile(99));
            println!(
                "| {} | {variant} | {updates} | {mean:.1} | {median:.1} | {p99:.0} | {bytes:.1} |",
                setup.name
            );
        };

        let (mut no_forecast, mut portable) = (setup.engine.clone(), setup.engine.clone());
        (no_forecast.forecast.enabled, portable.search.vectorize) = (false, false);
        let engines = [
            with_tree.engine(&setup.engine)?,
            with_tree.engine(&no_forecast)?,
            with_tree.engine(&portable)?,
        ];
        let times = race(&feed, &engines, rounds(data, &setup))?;
        for (place, variant) in
            ["as shipped", "no forecast", "`search.vectorize=false`"].into_iter().enumerate()
        {
            row(variant, &engines[place], &times[place]);
        }
        // Without the point tree a pass is so slow that these two race over less of the feed.
        let start = &data.live_sample()[..data.live_sample().len() / 8];
        let engines = [with_tree.engine(&setup.engine)?, without_tree.engine(&setup.engine)?];
        let times = race(&Feed::new(start, &with_tree, &setup)?, &engines, 3)?;
        row("first eighth, as shipped", &engines[0], &times[0]);
        row("first eighth, no point tree", &engines[1], &times[1]);
    }
    Ok(())
}

pub fn growth(data: &Data) -> Result<()> {
    table(
        "Ten times the history in the same waters (synthetic)",
        &["Settings", "Points", "Mean µs", "Points", "Mean µs", "Ratio"],
    );
    for setup in Setup::both()? {
        let (once, tenfold) = (
            data.build(&setup)?,
            data.build_from(&setup, synthetic::multiplied(&data.history, 10))?,
        );
        let feed = Feed::new(data.live_sample(), &once, &setup)?;
        let engines = [once.engine(&setup.engine)?, tenfold.engine(&setup.engine)?];
        let [quick, slow] = race(&feed, &engines, rounds(data, &setup))?.map(|times| times.mean());
        let [few, many] = engines.map(|engine| engine.snapshot().info().points);
        println!(
            "| {} | {few} | {quick:.1} | {many} | {slow:.1} | {:.2} |",
            setup.name,
            slow / quick
        );
    }
    Ok(())
}
