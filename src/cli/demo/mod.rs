//! `active demo`: the worker of `active run`, with a broker and a feed in the same process.

mod harbour;
mod own_feed;
mod replay;
mod summary;
mod worker;

use std::path::PathBuf;

use super::timeline;
use crate::config::Settings;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Your own feed, as for `active feed`. With none, a day in New York harbour is replayed
    #[arg(value_name = "SOURCE")]
    sources: Vec<String>,
    /// Keep the history of your own feed in this folder between runs [setting: history.folder]
    #[arg(long, value_name = "FOLDER", requires = "sources")]
    history: Option<PathBuf>,
    /// A file made by `active build`, as the seed of that history
    #[arg(long, value_name = "FILE", requires = "sources")]
    snapshot: Option<String>,
    /// What to send to a server on connecting [setting: feed.first_message_file]
    #[arg(long, value_name = "FILE", requires = "sources")]
    first_message: Option<PathBuf>,
    /// Play the day once, flat out unless --speed is given, and fail if a result is missing. With
    /// your own sources, stop when they have ended
    #[arg(long)]
    once: bool,
    /// Times faster than real time, or 0 for flat out [default: 60]
    #[arg(long, value_name = "N", value_parser = timeline::speed, conflicts_with = "sources")]
    speed: Option<f64>,
    /// Where to serve HTTP [setting: http.listen]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
}

pub(super) fn run(args: Args, mut settings: Settings) -> anyhow::Result<()> {
    settings.http.listen = args.listen.unwrap_or(settings.http.listen);
    settings.history.folder = args.history.or(settings.history.folder);
    settings.feed.override_first_message(args.first_message);
    settings.events.enabled.get_or_insert(true);
    settings.events.meetings |= !settings.is_explicit("events.meetings");
    if args.sources.is_empty() {
        replay::run(args.speed, args.once, settings)
    } else {
        own_feed::run(&args.sources, args.snapshot.as_deref(), args.once, settings)
    }
}
