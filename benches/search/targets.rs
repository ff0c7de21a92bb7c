//! The time of one update, and how it grows with the history.

use anyhow::Result;

use crate::data::{Data, Setup};
use crate::run::Feed;
use crate::{synthetic, table};

/// The slow variants replay only this many reports.
const FEW_REPORTS: usize = 20_000;

pub fn updates(data: &Data) -> Result<()> {
    table(
        "Time per update",
        &["Settings", "Variant", "Updates", "Mean µs", "Median", "p99", "Bytes a point"],
    );
    for mut setup in Setup::both()? {
        let with_tree = data.build(&setup)?;
        setup.index.point_tree = false;
        let without_tree = data.build(&setup)?;
        let whole = Feed::new(&data.live, &with_tree, &setup)?;
        let start = Feed::new(&data.live[..data.live.len().min(FEW_REPORTS)], &with_tree, &setup)?;

        let (shipped, mut no_forecast, mut portable) =
            (&setup.engine, setup.engine.clone(), setup.engine.clone());
        (no_forecast.forecast.enabled, portable.search.vectorize) = (false, false);
        for (variant, feed, built, settings) in [
            ("as shipped", &whole, &with_tree, shipped),
            ("no forecast", &whole, &with_tree, &no_forecast),
            ("portable fallback", &start, &with_tree, &portable),
            ("no point tree", &start, &without_tree, shipped),
        ] {
            let engine = built.engine(settings)?;
            let times = feed.time(&engine)?;
            println!(
                "| {} | {variant} | {} | {:.1} | {:.1} | {:.0} | {:.1} |",
                setup.name,
                times.0.len(),
                times.mean(),
                times.percentile(50),
                times.percentile(99),
                engine.snapshot().bytes() as f64 / engine.snapshot().info().points as f64,
            );
        }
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
        let measure = |built: &crate::data::Built| -> Result<_> {
            let engine = built.engine(&setup.engine)?;
            Ok((engine.snapshot().info().points, feed.time(&engine)?.mean()))
        };
        let ((few, quick), (many, slow)) = (measure(&once)?, measure(&tenfold)?);
        println!(
            "| {} | {few} | {quick:.1} | {many} | {slow:.1} | {:.2} |",
            setup.name,
            slow / quick
        );
    }
    Ok(())
}
