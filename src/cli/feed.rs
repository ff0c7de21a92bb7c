//! `active feed`

use std::path::PathBuf;

use anyhow::{Context, ensure};
use tokio::signal::unix::{SignalKind, signal};
use tracing::info;

use crate::config::Settings;
use crate::feed::LiveFeed;
use crate::http::{HttpSettings, Server};
use crate::kafka::Clients;

/// A feed's port is next to the worker's.
const USUAL_ADDRESS: &str = "127.0.0.1:9465";
/// A second feed on the same machine takes any free port.
const ANY_PORT: &str = "127.0.0.1:0";

#[derive(clap::Args)]
pub(super) struct Args {
    /// tcp://HOST:PORT or tls://HOST:PORT to connect to, udp://ADDRESS:PORT or
    /// tcp-listen://ADDRESS:PORT to listen on, a URL of ws, wss, http or https, one of mqtt, mqtts,
    /// mqtt+ws or mqtt+wss with #TOPIC after it, a serial device, a pipe, or - for standard input
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<String>,
    /// Kafka brokers, separated by commas [setting: kafka.brokers]
    #[arg(long, value_name = "HOST:PORT")]
    brokers: Option<String>,
    /// What to send to a server on connecting [setting: feed.first_message_file]. Or put the text
    /// itself in ACTIVE__FEED__FIRST_MESSAGE
    #[arg(long, value_name = "FILE")]
    first_message: Option<PathBuf>,
    /// A key for {token} in a URL, a header or the first message, or else a bearer token or MQTT's
    /// password [setting: feed.token_file]. Or put the key itself in ACTIVE__FEED__TOKEN
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A shell command that prints that key [setting: feed.token_command]
    #[arg(long, value_name = "COMMAND", conflicts_with = "token_file")]
    token_command: Option<String>,
    /// Where to serve metrics and probes [setting: http.listen, or else 127.0.0.1:9465]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
}

pub(super) fn run(args: Args, mut settings: Settings) -> anyhow::Result<()> {
    settings.kafka.brokers = args.brokers.unwrap_or(settings.kafka.brokers);
    settings.feed.override_first_message(args.first_message);
    if args.token_file.is_some() || args.token_command.is_some() {
        settings.feed.token_file = args.token_file;
        settings.feed.token_command = args.token_command;
    }
    let feed = LiveFeed::open(&args.sources, (&settings.feed, &settings.input), None)?;
    let clients = Clients::new(&settings.kafka)?;
    settings.topics.check_names(false, false)?;
    let bind = |listen: &str| {
        Server::bind(&HttpSettings { listen: listen.into(), ..HttpSettings::default() })
    };
    // The setting's default is the worker's port, which a feed must not take.
    let set = settings.is_explicit("http.listen").then_some(settings.http.listen.as_str());
    let server = match args.listen.as_deref().or(set) {
        Some(listen) => bind(listen)?,
        None => bind(USUAL_ADDRESS).or_else(|_| bind(ANY_PORT))?,
    };
    let url = format!("http://{}/metrics", server.address);
    info!(brokers = settings.kafka.brokers, url, "starting");

    let state = feed.state.clone();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        // SIGHUP reloads a worker, and must not end a feed that it reaches too.
        let _hang_up = signal(SignalKind::hangup())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        tokio::spawn(server.serve_feed(state.clone())?);
        let mut ended = tokio::task::spawn_blocking(move || feed.run(&clients, &settings.topics));
        loop {
            tokio::select! {
                outcome = &mut ended => return anyhow::Ok(outcome.context("the feed panicked")??),
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
            info!(unsent = state.metrics.unsent.get(), "stopping");
            state.stop();
        }
    })?;
    let delivered = state.metrics.delivered.get();
    let refused = state.metrics.refused.get();
    info!(delivered, "finished");
    ensure!(refused == 0, "the brokers refused {refused} records: the log says why");
    Ok(())
}
