//! Builds and searches synthetic history the size of the paper's Danish data. It is streamed into
//! `active build`, and the largest run needs about 16 GB of disk.

use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use crate::commands::{active, first_result_s};
use crate::data::{Built, Data, PAPER_TOML, Setup};
use crate::run::Feed;
use crate::{synthetic, table};

const DANISH_TRAJECTORIES: u32 = 746_000;
const DANISH_POINTS_EACH: usize = 290;

pub fn measure(data: &Data) -> Result<()> {
    let each = if data.tiny { 40 } else { DANISH_POINTS_EACH };
    let (source, mut tracks) = (data.build(&Setup::defaults())?.open()?, Vec::new());
    for id in 0..source.info().trajectories {
        let points: Vec<_> = source.trajectory(id)?.context("an id in range")?.points().collect();
        tracks.extend(points.chunks_exact(each).map(<[_]>::to_vec));
    }
    ensure!(!tracks.is_empty(), "the history has no voyage of {each} points to copy");

    let columns = [
        "Points",
        "Trajectories",
        "Build s",
        "M rows/s",
        "Peak GB",
        "Bytes a point",
        "First result s",
        "Default µs",
        "Paper µs",
    ];
    table("The paper's Danish scale (synthetic)", &columns);
    let sizes = if data.tiny { [10, 40] } else { [DANISH_TRAJECTORIES / 10, DANISH_TRAJECTORIES] };
    for trajectories in sizes {
        let built = Built(NamedTempFile::new_in(&data.folder)?);
        let started = Instant::now();
        let mut child = active(&[&"build", &"-", &"-o", &built.path(), &"--config", &PAPER_TOML])
            .stdin(Stdio::piped())
            .spawn()?;
        synthetic::write_fleet(&tracks, trajectories, &mut child.stdin.take().context("no pipe")?)?;
        let mut peak_kb = 0;
        while child.try_wait()?.is_none() {
            peak_kb = peak_resident_kb(child.id()).unwrap_or(peak_kb);
            std::thread::sleep(Duration::from_millis(20));
        }
        let (build_s, output) = (started.elapsed().as_secs_f64(), child.wait_with_output()?);
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

        let first_s = first_result_s(built.path(), &data.live_file)?;
        let update_us = |setup: Setup| {
            Feed::new(data.live_sample(), &built, &setup)?
                .time(&built.engine(&setup.engine)?)
                .map(|times| times.mean())
        };
        let snapshot = built.open()?;
        let points = snapshot.info().points as f64;
        println!(
            "| {points} | {} | {build_s:.0} | {:.2} | {:.1} | {:.1} | {first_s:.2} | {:.1} | {:.1} |",
            snapshot.info().trajectories,
            points / build_s / 1e6,
            peak_kb as f64 * 1024.0 / 1e9,
            snapshot.bytes() as f64 / points,
            update_us(Setup::defaults())?,
            update_us(Setup::paper()?)?,
        );
    }
    Ok(())
}

/// Mapped scratch files count too. Linux only: elsewhere the table shows 0.
fn peak_resident_kb(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}
