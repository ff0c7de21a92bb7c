//! The CPU time of whole commands beside that of another build, which `BASELINE` names.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::data::Data;
use crate::table;

pub fn compare(data: &Data) -> Result<()> {
    let ours = PathBuf::from(env!("CARGO_BIN_EXE_active"));
    let baseline = std::env::var_os("BASELINE").filter(|name| !name.is_empty());
    let title = match baseline {
        Some(_) => "CPU seconds beside the BASELINE build",
        None => "CPU seconds beside the same build, which shows the noise. BASELINE names another",
    };
    table(title, &["Command", "Baseline", "Ours", "Ratio"]);
    let programs = [baseline.map_or_else(|| ours.clone(), PathBuf::from), ours];
    let snapshots = ["baseline.svti", "ours.svti"].map(|name| data.folder.path().join(name));
    let race = |name: &str, run: &dyn Fn(&Path, &Path) -> Result<f64>| {
        let mut seconds = [Vec::new(), Vec::new()];
        for side in [0, 1].repeat(if data.tiny { 1 } else { 3 }) {
            seconds[side].push(run(&programs[side], &snapshots[side])?);
        }
        let [theirs, ours] = seconds.map(|mut runs| {
            runs.sort_by(f64::total_cmp);
            runs[runs.len() / 2]
        });
        println!("| {name} | {theirs:.2} | {ours:.2} | {:.2} |", ours / theirs);
        anyhow::Ok(())
    };
    race("`build`", &|program, out| cpu_s(program, &[&"build", &data.history_file, &"-o", &out]))?;
    for setting in ["forecast.enabled=false", "forecast.enabled=true"] {
        race(&format!("`search`, `{setting}`"), &|program, snapshot| {
            cpu_s(
                program,
                &[&"search", &snapshot, &data.live_file, &"--threads=1", &"--set", &setting],
            )
        })?;
    }
    Ok(())
}

/// User and system time, on all threads.
fn cpu_s(program: &Path, args: &[&dyn AsRef<OsStr>]) -> Result<f64> {
    let timed = r#"TIMEFORMAT='%3U %3S'; time "$0" "$@""#;
    let mut command = Command::new("bash");
    command
        .env("LC_ALL", "C")
        .args(["-c", timed])
        .arg(program)
        .args(args.iter().map(|it| it.as_ref()));
    let output = command.stdout(Stdio::null()).output()?;
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{said}");
    let times = said.lines().last().context("bash gave no time")?.split(' ');
    times.map(|seconds| Ok(seconds.parse::<f64>()?)).sum()
}
