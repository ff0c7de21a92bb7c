//! Brokers, topics and worker processes, for the Kafka tests and the stream benchmark.

mod broker;
mod deployment;
mod process;

use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

pub use broker::{Broker, free_port};
pub use deployment::{Deployment, Sender};
pub use process::Process;

/// Only a failure waits this long, so it can be generous to a busy machine.
pub const WAIT_LIMIT: Duration = Duration::from_secs(240);

/// `ACTIVE_BIN` names another build to try.
pub fn active() -> Command {
    Command::new(std::env::var_os("ACTIVE_BIN").unwrap_or(env!("CARGO_BIN_EXE_active").into()))
}

/// The standard output of a command that must succeed.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn signal(pid: &str, name: &str) {
    output_of(Command::new("bash").args(["-c", r#"kill -s "$0" "$1""#, name, pid]));
}

#[track_caller]
pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !done() {
        assert!(started.elapsed() < WAIT_LIMIT, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(50));
    }
}

/// The value of a series in Prometheus's text format, or the sum over a metric's labels.
pub fn metric_in(text: &str, series: &str) -> f64 {
    let rests = text.lines().filter_map(|line| line.strip_prefix(series));
    let values = rests.filter(|rest| rest.starts_with([' ', '{']));
    values.map(|rest| rest.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
}
