//! `active build`

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};

use super::tell;
use crate::config::Settings;
use crate::input;
use crate::svti::{Builder, Phase, Snapshot};

const BAR_STEPS: u64 = 1000;

#[derive(clap::Args)]
pub(super) struct Args {
    /// History: files, archives or folders in any known format, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The snapshot to write. One that is there already is replaced in a single step
    #[arg(short, long, value_name = "FILE", default_value = "history.svti")]
    output: PathBuf,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let started = Instant::now();
    let output = args.output.canonicalize().ok();
    let overwritten =
        args.files.iter().any(|file| output.is_some() && file.canonicalize().ok() == output);
    anyhow::ensure!(
        !overwritten,
        "{} is both input and output: give -o another name",
        args.output.display()
    );
    anyhow::ensure!(
        !args.output.is_dir(),
        "{} is a folder: give -o a file's name",
        args.output.display()
    );
    let mut builder = Builder::new(&args.output, &settings.track, &settings.index)?;

    let style = ProgressStyle::with_template("{spinner} {msg:32} {bar:30} {elapsed}")?;
    let bar = ProgressBar::new(BAR_STEPS)
        .with_style(style)
        .with_finish(indicatif::ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(200));
    let (bytes, total_bytes) = (AtomicU64::new(0), input::total_bytes(&args.files));
    let (mut reports, mut added) = (0_u64, Ok(()));
    let tally = input::read(&args.files, &settings.input, &bytes, |report| {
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

    let summary = builder.finish(|phase| match phase {
        Phase::Voyages(done) => {
            bar.set_message("cutting voyages into segments");
            bar.set_position((done * BAR_STEPS as f64) as u64);
        }
        Phase::Trees => bar.set_message("loading the trees"),
        Phase::Sync => bar.set_message("writing to disk"),
    })?;
    bar.finish_and_clear();
    let snapshot = Snapshot::open(&args.output)?;
    tell(summary);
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
