//! All the settings of the `active` program, and where they come from.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use config::{Config, Environment, File, FileFormat};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::events::EventSettings;
use crate::feed::FeedSettings;
use crate::forecast::ForecastSettings;
use crate::history::HistorySettings;
use crate::http::HttpSettings;
use crate::input::InputSettings;
use crate::kafka::{KafkaSettings, TopicSettings};
use crate::limits::{self, OutOfRange};
use crate::log::LogSettings;
use crate::search::{
    self, DestinationSettings, Engine, EngineError, EngineSettings, ResultSettings, SearchSettings,
};
use crate::svti::{IndexSettings, Snapshot};
use crate::track::TrackSettings;
use crate::worker::{Setup, WorkerSettings};

#[cfg(test)]
mod generated;

const ENVIRONMENT_PREFIX: &str = "ACTIVE";

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub input: InputSettings,
    pub track: TrackSettings,
    pub index: IndexSettings,
    pub search: SearchSettings,
    pub forecast: ForecastSettings,
    pub destination: DestinationSettings,
    pub results: ResultSettings,
    pub events: EventSettings,
    pub history: HistorySettings,
    pub kafka: KafkaSettings,
    pub topics: TopicSettings,
    pub worker: WorkerSettings,
    pub feed: FeedSettings,
    pub http: HttpSettings,
    pub log: LogSettings,
    /// Each `section.key` that was given, and does not just have its default.
    #[serde(skip)]
    explicit: BTreeSet<String>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SettingsError {
    #[error("bad settings: {0}")]
    Unreadable(String),
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
}

impl From<config::ConfigError> for SettingsError {
    fn from(error: config::ConfigError) -> Self {
        // A TOML error quotes its line beside a gutter, and the line may hold a password.
        let quoted = |line: &&str| {
            line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|')
        };
        let text = error.to_string();
        Self::Unreadable(text.lines().filter(|line| !quoted(line)).collect::<Vec<_>>().join(": "))
    }
}

impl Settings {
    /// Layers the defaults, `files`, the environment and `overrides`, the later winning.
    pub fn load(files: &[PathBuf], overrides: &[(String, String)]) -> Result<Self, SettingsError> {
        let mut layers = Config::builder();
        for path in files {
            layers = match utf16_text(path) {
                Some(text) => layers.add_source(File::from_str(&text, FileFormat::Toml)),
                None => layers.add_source(File::from(path.as_path()).format(FileFormat::Toml)),
            };
        }
        layers = layers.add_source(Environment::with_prefix(ENVIRONMENT_PREFIX).separator("__"));
        for (key, value) in overrides {
            layers = layers.set_override(key, value.as_str())?;
        }
        let layers = split_lists(layers.build()?)?;
        refuse_fractions(&layers)?;
        let is_given = |key: &String| layers.get::<config::Value>(key).is_ok();
        let explicit = keys_where(|_| true).into_iter().filter(is_given).collect();
        let settings = Self { explicit, ..layers.try_deserialize()? };
        limits::check("", &settings)?;
        Ok(settings)
    }

    /// Whether a `section.key` was given.
    pub fn is_explicit(&self, key: &str) -> bool {
        self.explicit.contains(key)
    }

    pub fn setup(&self) -> Setup {
        let Self { kafka, topics, worker, input, results, events, .. } = self.clone();
        Setup { kafka, topics, worker, input, results, events }
    }

    /// Refuses a snapshot whose `track` settings differ from any that were given.
    pub fn check_track(&self, snapshot: &Snapshot) -> Result<(), EngineError> {
        search::require_alike(&self.track, &snapshot.info().track, |key| {
            self.is_explicit(&format!("track.{key}"))
        })
    }

    pub fn engine(&self, snapshot: Snapshot) -> Result<Engine, EngineError> {
        self.check_track(&snapshot)?;
        let search = self.search.clone();
        let destination = self.destination.clone();
        Engine::new(
            snapshot,
            &EngineSettings { search, destination, forecast: self.forecast.clone() },
        )
    }
}

/// The text of a file in UTF-16, which is what `>` writes in Windows PowerShell.
fn utf16_text(path: &Path) -> Option<String> {
    let bytes = path.is_file().then(|| std::fs::read(path).ok())??;
    let encoding = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => encoding_rs::UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => encoding_rs::UTF_16BE,
        _ => return None,
    };
    Some(encoding.decode(&bytes).0.into())
}

/// Every `section.key` of a JSON Schema type, optional or not.
fn keys_of_type(kind: &str) -> Vec<String> {
    keys_where(|setting| setting["type"] == kind || setting["type"][0] == kind)
}

/// Every `section.key` whose schema passes a test.
fn keys_where(test: impl Fn(&serde_json::Value) -> bool) -> Vec<String> {
    let schema = limits::schema_of::<Settings>();
    let keys = limits::properties(&schema).flat_map(|(section, table)| {
        let passed = limits::properties(table).filter(|(_, setting)| test(setting));
        passed.map(move |(key, _)| format!("{section}.{key}"))
    });
    keys.collect()
}

/// The environment and `--set` give only text, in which a list is written with commas.
fn split_lists(layers: Config) -> Result<Config, config::ConfigError> {
    let mut split = Config::builder().add_source(layers.clone());
    for key in keys_of_type("array") {
        if let Ok(text) = layers.get_string(&key) {
            let items =
                text.trim_matches(['[', ']']).split(',').map(|item| item.trim().trim_matches('"'));
            split = split
                .set_override(key, items.filter(|item| !item.is_empty()).collect::<Vec<_>>())?;
        }
    }
    split.build()
}

/// The `config` crate would round them in silence.
fn refuse_fractions(layers: &Config) -> Result<(), SettingsError> {
    let fractional = |key: &String| layers.get_float(key).is_ok_and(|value| value.fract() != 0.0);
    match keys_of_type("integer").into_iter().find(fractional) {
        Some(key) => Err(SettingsError::Unreadable(format!("`{key}` must be a whole number"))),
        None => Ok(()),
    }
}
