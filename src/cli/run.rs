//! `active run`

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;
use tracing::info;

use super::history;
use crate::config::Settings;
use crate::http::Server;
use crate::worker::Worker;

/// A stop must fit in the 30 seconds that Kubernetes allows. Nothing is lost by giving up.
const STOP_WITHIN: Duration = Duration::from_secs(25);

#[derive(clap::Args)]
pub(super) struct Args {
    /// Kafka brokers, separated by commas [setting: kafka.brokers]
    #[arg(long, value_name = "HOST:PORT")]
    brokers: Option<String>,
    /// Grow a history from the feed, and keep it in this folder [setting: history.folder]
    #[arg(long, value_name = "FOLDER")]
    history: Option<PathBuf>,
    /// A file made by `active build`. With --history it is the seed [setting: worker.snapshot]
    #[arg(long, value_name = "FILE")]
    snapshot: Option<String>,
    /// Where to serve HTTP [setting: http.listen]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
}

pub(super) fn run(args: Args, mut settings: Settings) -> anyhow::Result<()> {
    settings.kafka.brokers = args.brokers.unwrap_or(settings.kafka.brokers);
    let has_seed = args.snapshot.is_some() || settings.is_explicit("worker.snapshot");
    settings.history.folder = args.history.or(settings.history.folder);
    settings.worker.snapshot = args.snapshot.unwrap_or(settings.worker.snapshot);
    settings.http.listen = args.listen.unwrap_or(settings.http.listen);

    let server = Server::bind(&settings.http)?;
    let snapshot = settings.worker.snapshot.as_str();
    let history = match &settings.history.folder {
        _ if settings.worker.search_threads == 0 => None,
        Some(folder) => Some(history::growing(folder, has_seed.then_some(snapshot), &settings)?),
        None => Some(history::fixed(snapshot, &settings)?),
    };
    let worker = Arc::new(Worker::new(settings.setup(), history)?.with_api(settings.http.api));
    info!(
        brokers = settings.kafka.brokers,
        url = format!("http://{}/", server.address),
        "starting"
    );
    supervise(&worker, server)
}

/// Runs a worker and its HTTP server until the worker ends, and passes signals on to it.
pub(super) fn supervise(worker: &Arc<Worker>, server: Server) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        let mut hang_up = signal(SignalKind::hangup())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        let mut stop_asked = async || {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        };
        let (report, mut ended) = oneshot::channel();
        let running = Arc::clone(worker);
        std::thread::Builder::new()
            .name("worker".into())
            .spawn(move || report.send(running.run()))?;
        tokio::spawn(server.serve(worker)?);

        loop {
            tokio::select! {
                outcome = &mut ended => return Ok(outcome.context("the worker panicked")??),
                _ = hang_up.recv() => worker.reload_snapshot(),
                () = stop_asked() => break,
            }
        }
        info!("stopping");
        worker.stop();
        tokio::select! {
            outcome = ended => return Ok(outcome.context("the worker panicked")??),
            () = stop_asked() => {}
            () = tokio::time::sleep(STOP_WITHIN) => {}
        }
        bail!("stopped without the brokers' answer; the next worker goes on from the last commit")
    })
}
