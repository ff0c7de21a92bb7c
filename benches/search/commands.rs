//! Whole commands of the real binary: `build` from CSV, and `search` on one thread and two.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use xxhash_rust::xxh3::Xxh3;

use crate::data::Data;
use crate::table;

pub fn active(args: &[&dyn AsRef<OsStr>]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_active"));
    command.args(args.iter().map(|arg| arg.as_ref())).stdout(Stdio::null()).stderr(Stdio::piped());
    command
}

/// The quicker of two runs.
pub fn seconds(mut command: Command) -> Result<f64> {
    (0..2).try_fold(f64::INFINITY, |best, _| {
        let (started, output) = (Instant::now(), command.output()?);
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(best.min(started.elapsed().as_secs_f64()))
    })
}

fn output_hash(mut command: Command) -> Result<u64> {
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let (mut stdout, mut hash, mut chunk) =
        (child.stdout.take().context("no pipe")?, Xxh3::new(), vec![0; 1 << 16]);
    while let bytes @ 1.. = stdout.read(&mut chunk)? {
        hash.update(&chunk[..bytes]);
    }
    ensure!(child.wait()?.success());
    Ok(hash.digest())
}

pub fn first_result_s(snapshot: &Path, live: &Path) -> Result<f64> {
    let started = Instant::now();
    let mut child = active(&[&"search", &snapshot, &live]).stdout(Stdio::piped()).spawn()?;
    let first = BufReader::new(child.stdout.take().context("no pipe")?).lines().next();
    let seconds = started.elapsed().as_secs_f64();
    child.wait()?;
    first.context("no result")??;
    Ok(seconds)
}

pub fn measure(data: &Data) -> Result<()> {
    table("Commands", &["Command", "Seconds", "Rate"]);
    let snapshot = data.folder.path().join("commands.svti");
    let build_s = seconds(active(&[&"build", &data.history_file, &"-o", &snapshot]))?;
    println!(
        "| `build` | {build_s:.2} | {:.2}M rows/s |",
        data.history.len() as f64 / build_s / 1e6
    );

    let search =
        |threads: &str| active(&[&"search", &snapshot, &data.live_file, &"--threads", &threads]);
    let (one_s, two_s) = (seconds(search("1"))?, seconds(search("2"))?);
    ensure!(
        output_hash(search("1"))? == output_hash(search("2"))?,
        "two threads gave other output than one"
    );
    println!(
        "| `search`, one thread | {one_s:.2} | {:.0} reports/s |",
        data.live.len() as f64 / one_s
    );
    println!(
        "| `search`, two threads | {two_s:.2} | {:.2} times one thread, same output |",
        one_s / two_s
    );
    println!("| `search`, first result | {:.3} | |", first_result_s(&snapshot, &data.live_file)?);
    Ok(())
}
