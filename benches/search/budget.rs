//! What a budget of a quarter of the points costs in quality, beside keeping the newest quarter.
//!
//! To try other constants in `src/build/keep.rs`, give as `LIVE` the last days of a history, and
//! as `HISTORY` the rest.

use std::process::Stdio;

use active_ais::svti::Builder;
use anyhow::{Result, ensure};

use crate::commands::active;
use crate::data::{Data, Setup};

pub fn measure(data: &Data) -> Result<()> {
    let setup = Setup::defaults();
    let whole = data.build(&setup)?.open()?;
    let trajectories = (0..).map_while(|id| whole.trajectory(id).transpose());
    let mut times = Vec::new();
    for trajectory in trajectories {
        times.extend(trajectory?.points().map(|(time, _)| time));
    }
    let quarter = times.len() / 4;
    let newest = *times.select_nth_unstable(3 * quarter).1;

    let path = data.folder.path().join("budget.svti");
    for (name, max_points, since) in [
        ("The whole history", u64::MAX, None),
        ("A budget of a quarter", quarter as u64, None),
        ("The newest quarter", u64::MAX, Some(newest)),
    ] {
        let mut builder = Builder::new(&path, &setup.track, &setup.index)?;
        builder.limit_points(max_points);
        data.history.iter().filter(|it| it.time >= since).try_for_each(|it| builder.add(it))?;
        println!("\n### {name}: {} points\n", builder.finish(|_| {})?.points);
        let horizons = "forecast.horizons_min=30,60,180";
        let mut eval = active(&[&"eval", &path, &data.live_file, &"--set", &horizons]);
        let output = eval.stdout(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    Ok(())
}
