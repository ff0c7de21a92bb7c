//! A snapshot and the settings to search it with.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::destination::Resolver;
use super::parameters::Parameters;
use super::{DestinationSettings, Matcher, SearchSettings};
use crate::forecast::ForecastSettings;
use crate::gazetteer::Gazetteer;
use crate::limits::{self, OutOfRange};
use crate::svti::Snapshot;
use crate::track::TrackSettings;

/// Every setting that a result depends on, apart from the snapshot's own.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct EngineSettings {
    /// The `search` section.
    pub search: SearchSettings,
    /// The `forecast` section.
    pub forecast: ForecastSettings,
    /// The `destination` section.
    pub destination: DestinationSettings,
}

/// Why a snapshot cannot be searched as asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EngineError {
    /// A setting is out of range.
    #[error(transparent)]
    Setting(#[from] OutOfRange),
    /// The user's ports cannot be read.
    #[error("setting `destination.ports_csv`: {0}")]
    Ports(String),
    /// History and live tracks would not be sampled alike.
    #[error(
        "setting `track.{key}` is {wanted}, but the snapshot was built with {built}. History and \
         live tracks must be sampled alike: build the snapshot with {wanted}, or start with {built}"
    )]
    TrackDiffers {
        /// The first setting that differs.
        key: String,
        /// Its value here, as JSON.
        wanted: String,
        /// Its value in the snapshot.
        built: String,
    },
}

/// What threads share in order to search. Cloning one is cheap.
#[derive(Clone)]
pub struct Engine(Arc<Shared>);

struct Shared {
    /// Unique, so that a [`Memo`](super::Memo) can tell that it came from another engine.
    serial: u64,
    snapshot: Snapshot,
    settings: EngineSettings,
    params: Parameters,
    gazetteer: Option<Arc<Gazetteer>>,
}

impl Engine {
    /// Tracks follow the snapshot's `track` settings.
    pub fn new(snapshot: Snapshot, settings: &EngineSettings) -> Result<Self, EngineError> {
        let EngineSettings { search, forecast, destination } = settings;
        limits::check("forecast", forecast)?;
        limits::check("search", search)?;
        limits::check("destination", destination)?;

        let gazetteer =
            destination.gazetteer.then(|| Gazetteer::new(destination.ports_csv.as_deref()));
        let gazetteer =
            gazetteer.transpose().map_err(|error| EngineError::Ports(error.to_string()))?;
        Ok(Self::assemble(snapshot, settings, gazetteer.map(Arc::new)))
    }

    /// The same engine over another snapshot, which must have the same `track` settings.
    pub fn with_snapshot(&self, snapshot: Snapshot) -> Result<Self, EngineError> {
        require_alike(self.track(), &snapshot.info().track, |_| true)?;
        Ok(Self::assemble(snapshot, &self.0.settings, self.0.gazetteer.clone()))
    }

    fn assemble(
        snapshot: Snapshot,
        settings: &EngineSettings,
        gazetteer: Option<Arc<Gazetteer>>,
    ) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let (serial, params) =
            (SERIAL.fetch_add(1, Ordering::Relaxed), Parameters::new(&settings.search));
        Self(Arc::new(Shared { serial, snapshot, settings: settings.clone(), params, gazetteer }))
    }

    /// What it searches.
    pub fn snapshot(&self) -> &Snapshot {
        &self.0.snapshot
    }

    /// What it searches with.
    pub fn settings(&self) -> &EngineSettings {
        &self.0.settings
    }

    /// A vessel silent for longer resets itself, so it may be evicted.
    pub fn expiry_s(&self) -> u32 {
        self.0.settings.search.expiry_s
    }

    /// A matcher for one thread.
    pub fn matcher(&self) -> Matcher {
        Matcher::new(self.clone())
    }

    pub(super) fn track(&self) -> &TrackSettings {
        &self.0.snapshot.info().track
    }

    pub(super) fn parameters(&self) -> &Parameters {
        &self.0.params
    }

    pub(super) fn serial(&self) -> u64 {
        self.0.serial
    }

    pub(super) fn resolver(&self) -> Resolver<'_> {
        let Shared { settings, gazetteer, snapshot, .. } = &*self.0;
        Resolver { settings: &settings.destination, gazetteer: gazetteer.as_deref(), snapshot }
    }
}

/// Refuses the first of the keys that `matter` whose values differ.
pub(crate) fn require_alike(
    wanted: &TrackSettings,
    built: &TrackSettings,
    matters: impl Fn(&str) -> bool,
) -> Result<(), EngineError> {
    match wanted.difference(built, matters) {
        Some([key, wanted, built]) => Err(EngineError::TrackDiffers { key, wanted, built }),
        None => Ok(()),
    }
}
