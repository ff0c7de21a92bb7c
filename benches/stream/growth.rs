//! A rebuild's cost, and the latency through it, for the history and for ten times as much.

use std::thread;
use std::time::{Duration, Instant};

use active_ais::svti::{Builder, IndexSettings};
use active_ais::track::TrackSettings;

use crate::rig::{Broker, Deployment, Process};
use crate::waters::{self, Waters};
use crate::{latency, memory, synthetic};

const BUILT: &str = r#"active_history_rebuilds_total{outcome="built"}"#;
const CPU: &str = "active_history_cpu_seconds_total";

pub fn run(waters: &Waters, least_s: usize) {
    println!("\nRebuilds as often as they may, at {} messages/s\n", latency::MESSAGES_PER_S);
    println!(
        "| Points | Rebuilds | CPU each | Share of a core | Peak memory | Median | p99 | Worst |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|--:|");
    let history = waters::read(&waters.history_file);
    for times in [1, 10] {
        let folder = waters.folder.path().join(format!("grown-{times}"));
        let seed = folder.with_extension("svti");
        let mut builder =
            Builder::new(&seed, &TrackSettings::default(), &IndexSettings::default()).unwrap();
        synthetic::multiplied(&history, times).for_each(|report| builder.add(&report).unwrap());
        builder.finish(|_| {}).unwrap();

        let deployment = Deployment::new(Broker::shared());
        let mut command =
            deployment.growing(&folder, &["history.refresh_s=0", "history.keep_days=36500"]);
        measure(waters, &deployment, Process::spawn(command.arg("--snapshot").arg(seed)), least_s);
    }
}

/// The first rebuild takes in the seed. The feed is timed to cover the next.
fn measure(waters: &Waters, deployment: &Deployment, mut worker: Process, least_s: usize) {
    worker.wait_for(CPU, 1e-6);
    let (first_at, first_s) = (Instant::now(), worker.metric(CPU));
    thread::sleep(Duration::from_secs_f64((9.0 * first_s - least_s as f64 / 2.0).max(0.0)));
    let seconds = least_s + (4.0 * first_s) as usize;
    let (mut last, mut peak_mb) = ((first_at, first_s, 1.0), 0);
    let latencies = thread::scope(|scope| {
        let feeding = scope.spawn(|| latency::measure(waters, deployment, &worker, seconds));
        while !feeding.is_finished() {
            let cpu_s = worker.metric(CPU);
            if cpu_s > last.1 {
                last = (Instant::now(), cpu_s, worker.metric(BUILT));
            }
            peak_mb = peak_mb.max(memory::anonymous_mb(&worker));
            thread::sleep(Duration::from_millis(200));
        }
        feeding.join().unwrap()
    });
    let (cpu_s, rebuilds) = (last.1 - first_s, last.2 - 1.0);
    let (each_s, share) = (cpu_s / rebuilds, cpu_s / (last.0 - first_at).as_secs_f64());
    let points = worker.metric("active_snapshot_points");
    println!("| {points} | {rebuilds} | {each_s:.1} s | {share:.3} | {peak_mb} MB | {latencies} |");
    worker.stop();
}
