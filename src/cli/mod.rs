//! The command line: a file for each command. Data goes to standard output, all else to standard
//! error.

mod build;
mod choosing;
mod decode;
mod demo;
mod eval;
mod events;
mod export;
mod feed;
mod history;
mod info;
mod output;
mod reading;
mod replay;
mod route;
mod run;
mod search;
mod similar;
mod timeline;
mod tracks;
mod voyages;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::config::{Settings, SettingsError};
use crate::events::PlacesError;
use crate::feed::FeedError;
use crate::log::tell;
use crate::search::EngineError;
use crate::svti::BuildError;
use crate::{kafka, worker};

/// Finds, for each moving vessel in an AIS feed, the past voyages most like its own.
#[derive(Parser)]
#[command(name = "active", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    sources: Sources,
}

// These are not global arguments, or those after the command's name would replace those before it.
#[derive(clap::Args)]
#[command(next_help_heading = "Settings")]
struct Sources {
    /// A TOML file of settings
    #[arg(long, value_name = "FILE")]
    config: Vec<PathBuf>,
    /// One setting, such as search.k=5. It wins over --config and ACTIVE__SECTION__KEY
    #[arg(long, value_name = "SECTION.KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,
}

#[derive(Subcommand)]
enum Command {
    /// Make a snapshot from history files or folders
    Build(build::Args),
    /// Verify a snapshot whole, and describe it
    Info(info::Args),
    /// Print a snapshot's points as a table or as GeoJSON
    Export(export::Args),
    /// List past voyages, each from one stop to the next
    Voyages(voyages::Args),
    /// Find the usual ways from one place to another, and how long they take
    Route(route::Args),
    /// Find the past voyages most like each whole track in a file
    Similar(similar::Args),
    /// Print the reports in any input as JSON Lines
    Decode(decode::Args),
    /// Print the worker's results for files or standard input, without Kafka
    Search(search::Args),
    /// Print the worker's events for files or standard input, without Kafka
    Events(events::Args),
    /// Measure forecasts and matches on held-out voyages
    Eval(eval::Args),
    /// Run the worker: raw AIS from Kafka in, similar voyages out
    Run(run::Args),
    /// Send live sources to the raw topic: TCP, UDP, WebSocket, serial or a pipe
    Feed(feed::Args),
    /// Send files to the raw topic, as a live feed
    Replay(replay::Args),
    /// Watch New York harbour or your own feed go through the worker, with no Kafka to install
    Demo(demo::Args),
    /// Print completions for a shell
    #[command(after_help = "For bash, add this to ~/.bashrc: source <(active completions bash)")]
    Completions {
        /// The shell to write them for
        shell: clap_complete::Shell,
    },
}

/// Runs the program. It exits with 0, 1 on failure, or 2 on misuse.
pub fn main() -> ExitCode {
    crate::os::survive_file_size_limit();
    let outcome = run(parse().unwrap_or_else(|misuse| misuse.exit()));
    kafka::finish_abandoned_calls();
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let closed_pipe = error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
    if closed_pipe {
        return ExitCode::SUCCESS;
    }
    tell(format_args!("error: {error:#}"));
    let bad_setting = error.is::<SettingsError>()
        || error.is::<EngineError>()
        || error.is::<PlacesError>()
        || error.is::<output::Misuse>()
        || matches!(
            error.downcast_ref(),
            Some(BuildError::Setting(_) | BuildError::TrackDiffers { .. })
        )
        || error.downcast_ref().is_some_and(FeedError::is_misuse)
        || matches!(error.downcast_ref(), Some(kafka::Error::Settings(_)))
        || error.downcast_ref().is_some_and(worker::Error::is_bad_setting);
    ExitCode::from(if bad_setting { 2 } else { 1 })
}

fn program() -> clap::Command {
    Cli::command().mut_subcommands(Sources::augment_args)
}

fn parse() -> Result<Cli, clap::Error> {
    let matches = program().try_get_matches()?;
    let mut cli = Cli::from_arg_matches(&matches)?;
    if let Some((_, after_command)) = matches.subcommand() {
        let Sources { config, set } = Sources::from_arg_matches(after_command)?;
        cli.sources.config.extend(config);
        cli.sources.set.extend(set);
    }
    Ok(cli)
}

fn run(cli: Cli) -> anyhow::Result<()> {
    let settings = Settings::load(&cli.sources.config, &cli.sources.set)?;
    crate::log::start(&settings.log);
    match cli.command {
        Command::Build(args) => build::run(&args, &settings),
        Command::Eval(args) => eval::run(&args, &settings),
        Command::Info(args) => info::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Voyages(args) => voyages::run(&args, &settings),
        Command::Route(args) => route::run(&args, &settings),
        Command::Similar(args) => similar::run(&args, &settings),
        Command::Decode(args) => decode::run(&args, &settings),
        Command::Search(args) => search::run(&args, &settings),
        Command::Events(args) => events::run(&args, &settings),
        Command::Run(args) => run::run(args, settings),
        Command::Feed(args) => feed::run(args, settings),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe, so it does not get standard output itself.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut program(), "active", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
        Command::Replay(args) => replay::run(args, settings),
        Command::Demo(args) => demo::run(args, settings),
    }
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write it as section.key=value")?;
    Ok((key.trim().to_owned(), value.to_owned()))
}
