//! Standard error: structured logs, and what a command tells its user.

use std::io::{IsTerminal, Write, stderr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::prelude::*;

/// Logs go to standard error.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LogSettings {
    /// The least severe events to log. `RUST_LOG`, which can name modules too, wins over this.
    pub level: Level,
    /// Lines for people, or one JSON object a line.
    pub format: Format,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    #[default]
    Text,
    Json,
}

pub(crate) fn start(settings: &LogSettings) {
    let level = match settings.level {
        Level::Error => tracing::Level::ERROR,
        Level::Warn => tracing::Level::WARN,
        Level::Info => tracing::Level::INFO,
        Level::Debug => tracing::Level::DEBUG,
    };
    let filter = EnvFilter::builder().with_default_directive(level.into()).from_env_lossy();
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(stderr);
    // These would log what they send, key and all, so not even RUST_LOG lets them through.
    let indiscreet = ["tungstenite", "ureq_proto"];
    let discreet =
        filter_fn(move |event| !indiscreet.iter().any(|it| event.target().starts_with(it)));
    match settings.format {
        Format::Text => {
            logs.with_ansi(stderr().is_terminal()).with_target(false).finish().with(discreet).init()
        }
        Format::Json => logs.json().flatten_event(true).finish().with(discreet).init(),
    }
}

/// `eprintln!`, but it does not panic when standard error is closed.
pub(crate) fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(stderr(), "{message}");
}

/// Gives a number of things in words, as "1 voyage" or "2 voyages".
pub(crate) fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
