//! The demo with the user's own sources, and a history that grows from them.

use std::io::{self, Write};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::anyhow;

use super::summary;
use super::worker::{Demo, NAP};
use crate::cli::history;
use crate::cli::run::supervise;
use crate::config::Settings;
use crate::feed::{FeedState, LiveFeed};
use crate::metrics::Metrics;

/// The embedded broker keeps little, so rebuilds do not wait longer as the history grows.
const REFRESH_S: u32 = 30;
const LINE_INTERVAL: Duration = Duration::from_secs(10);

pub(super) fn run(
    sources: &[String],
    seed: Option<&str>,
    once: bool,
    mut settings: Settings,
) -> anyhow::Result<()> {
    let scratch = tempfile::tempdir()?;
    let lasting = settings.history.folder.clone();
    settings.history.refresh_s.get_or_insert(REFRESH_S);
    let history = history::growing(lasting.as_deref().unwrap_or(scratch.path()), seed, &settings)?;
    let (demo, server) = Demo::start(history, &mut settings)?;
    let worker = &demo.worker;
    let metrics = &demo.worker.metrics;
    let feed = LiveFeed::open(sources, (&settings.feed, &settings.input), Some(metrics))?;
    let subject = match &lasting {
        Some(folder) => format!("Growing a history from your feed in {}.", folder.display()),
        None => "Growing a history from your feed. --history FOLDER would keep it.".into(),
    };
    demo.introduce(&format!("{subject}\nMatches appear as traffic passes."), &server, once);

    let state = feed.state.clone();
    let clients = &demo.clients;
    let topics = &settings.topics;
    thread::scope(|scope| {
        let supervisor = scope.spawn(|| supervise(worker, server));
        let feeder = scope.spawn(|| feed.run(clients, topics).inspect_err(|_| worker.stop()));
        let mut last_line = Instant::now();
        while !supervisor.is_finished() {
            if once && feeder.is_finished() && has_caught_up(&state, metrics) {
                worker.stop();
            } else if last_line.elapsed() >= LINE_INTERVAL {
                last_line = Instant::now();
                // A closed pipe is no reason to stop the map.
                writeln!(io::stdout(), "{}", status(metrics)).ok();
            }
            thread::sleep(10 * NAP);
        }
        state.stop();
        supervisor.join().map_err(|_| anyhow!("the worker panicked"))??;
        anyhow::Ok(feeder.join().map_err(|_| anyhow!("the feed panicked"))??)
    })?;
    if lasting.is_some() {
        worker.save_history().map_err(|error| anyhow!(error).context("cannot save the history"))?;
    }
    Ok(writeln!(io::stdout(), "{}\n{}", status(metrics), summary::closing_words(metrics))?)
}

/// Whether both stages have dealt with all that the feed has delivered.
fn has_caught_up(feed: &FeedState, metrics: &Metrics) -> bool {
    let [raw, reports] = ["decode", "search"].map(|stage| {
        let stage = metrics.stage(stage);
        stage.records.get() + stage.offsets_skipped.get()
    });
    raw >= feed.metrics.delivered.get()
        && reports >= metrics.messages.with_label_values(&["decoded"]).get()
}

fn status(metrics: &Metrics) -> String {
    let [decoded, rejected] =
        ["decoded", "rejected"].map(|outcome| metrics.messages.with_label_values(&[outcome]).get());
    format!(
        "{decoded} reports, {rejected} unreadable messages, {} results, {} points of history",
        metrics.results.get(),
        metrics.snapshot_points.get(),
    )
}
