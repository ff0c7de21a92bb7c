//! `active build`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};
use tokio::signal::unix::{SignalKind, signal};

use crate::config::Settings;
use crate::input;
use crate::log::tell;
use crate::svti::{Builder, Phase, Snapshot};

const BAR_STEPS: u64 = 1000;

#[derive(clap::Args)]
pub(super) struct Args {
    /// History: snapshots, and files, archives or folders in any known format, or - for standard
    /// input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The snapshot to write, which may be one of the inputs. One that is there already is
    /// replaced in a single step
    #[arg(short, long, value_name = "FILE", default_value = "history.svti")]
    output: PathBuf,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let started = Instant::now();
    let (snapshots, files): (Vec<_>, Vec<_>) =
        args.files.iter().cloned().partition(|path| is_snapshot(path));
    check_output(&args.output, &files)?;
    let mut builder = start(&args.output, &snapshots, settings)?;

    let style = ProgressStyle::with_template("{spinner} {msg:32} {bar:30} {elapsed}")?;
    let bar = ProgressBar::new(BAR_STEPS)
        .with_style(style)
        .with_finish(indicatif::ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(200));
    if !files.is_empty() {
        read_into(&mut builder, &files, settings, &bar)?;
    }
    let summary = builder.finish(|phase| match phase {
        Phase::Voyages(done) => {
            bar.set_message("cutting voyages into segments");
            bar.set_position((done * BAR_STEPS as f64) as u64);
        }
        Phase::Trees => bar.set_message("loading the trees"),
        Phase::Sync => bar.set_message("writing to disk"),
        Phase::Rename => ignore_stop_signals(),
    })?;
    bar.finish_and_clear();
    let snapshot = Snapshot::open(&args.output)?;
    tell(&summary);
    for (reason, points) in summary.removed() {
        tell(format_args!(
            "{points} points of the most crowded waters were left out: to keep them, {}",
            reason.remedy()
        ));
    }
    tell(format_args!(
        "wrote {} in {:.1} s: snapshot {}, {} trajectories of {} vessels, {}",
        args.output.display(),
        started.elapsed().as_secs_f64(),
        snapshot.id(),
        snapshot.info().trajectories,
        snapshot.info().vessels,
        HumanBytes(snapshot.bytes()),
    ));
    Ok(())
}

fn is_snapshot(path: &Path) -> bool {
    // An empty file of that name is a snapshot that was cut short, not a day with no reports.
    let is_empty = || path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0);
    Snapshot::is_at(path) || path.extension().is_some_and(|it| it == "svti") && is_empty()
}

fn check_output(output: &Path, files: &[PathBuf]) -> anyhow::Result<()> {
    let existing = output.canonicalize().ok();
    let overwritten =
        existing.is_some() && files.iter().any(|it| it.canonicalize().ok() == existing);
    ensure!(!overwritten, "{} is both input and output: give -o another name", output.display());
    ensure!(!output.is_dir(), "{} is a folder: give -o a file's name", output.display());
    Ok(())
}

/// A build from snapshots follows their `track` settings, as a search does.
fn start(output: &Path, paths: &[PathBuf], settings: &Settings) -> anyhow::Result<Builder> {
    let snapshots = paths.iter().map(Snapshot::open).collect::<Result<Vec<_>, _>>()?;
    let track = snapshots.first().map_or(&settings.track, |first| &first.info().track);
    let mut builder = Builder::new(output, track, &settings.index)?;
    builder.limit_points(settings.history.max_points.unwrap_or(u64::MAX));
    for snapshot in &snapshots {
        let path = snapshot.path().display();
        let info = snapshot.info();
        settings.check_track(snapshot).with_context(|| path.to_string())?;
        builder.add_snapshot(snapshot)?;
        tell(format_args!(
            "{} points in {} trajectories from {path}",
            info.points, info.trajectories
        ));
    }
    Ok(builder)
}

fn read_into(
    builder: &mut Builder,
    files: &[PathBuf],
    settings: &Settings,
    bar: &ProgressBar,
) -> anyhow::Result<()> {
    let bytes = AtomicU64::new(0);
    let total_bytes = input::total_bytes(files);
    let mut reports = 0_u64;
    let mut added = Ok(());
    let tally = input::read(files, &settings.input, &bytes, |report| {
        if reports.is_multiple_of(1 << 16) {
            bar.set_message(format!("reading, {} reports", HumanCount(reports)));
            bar.set_position(
                total_bytes
                    .map_or(0, |total| bytes.load(Ordering::Relaxed) * BAR_STEPS / total.max(1)),
            );
        }
        reports += 1;
        added = builder.add(&report);
        if added.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    added?;
    let tally = tally?;
    bar.suspend(|| tell(tally));
    Ok(())
}

/// The new file has a temporary name only during the last step, so that step is never cut short.
fn ignore_stop_signals() {
    // Tokio's handlers outlive its runtime. Without them the build is still right.
    if let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_io().build() {
        let _context = runtime.enter();
        for kind in [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()] {
            let _ = signal(kind);
        }
    }
}
