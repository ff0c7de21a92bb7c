//! A snapshot and the settings to search it with.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use super::destination::Resolver;
use super::parameters::{Hidden, Parameters};
use super::{Calibration, DestinationSettings, SearchSettings};
use crate::forecast::{ForecastSettings, Forecaster, Weights};
use crate::gazetteer::Gazetteer;
use crate::limits::{self, OutOfRange};
use crate::svti::{Checked, Damaged, Snapshot, View};
use crate::track::{Retention, TrackSettings};
use crate::voyages::{Past, VoyageEnd, voyage_ends};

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
    /// By this a [`Memo`](super::Memo) can tell that it came from another engine.
    serial: u64,
    snapshot: Snapshot,
    settings: EngineSettings,
    params: Parameters,
    gazetteer: Option<Arc<Gazetteer>>,
    /// These two are read on first use, as every block of a snapshot is.
    calibration: OnceLock<Result<Calibration, Damaged>>,
    /// It is worked out only for a snapshot that does not store it.
    ends: OnceLock<Result<Vec<VoyageEnd>, Damaged>>,
}

impl Shared {
    fn new(
        snapshot: Snapshot,
        settings: &EngineSettings,
        gazetteer: Option<Arc<Gazetteer>>,
    ) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let hidden = snapshot.info().growth.as_ref().map_or(Hidden::Nothing, |_| Hidden::OwnVoyage);
        Self {
            serial: SERIAL.fetch_add(1, Ordering::Relaxed),
            snapshot,
            settings: settings.clone(),
            params: Parameters { hidden, ..Parameters::new(&settings.search) },
            gazetteer,
            calibration: OnceLock::new(),
            ends: OnceLock::new(),
        }
    }
}

impl Engine {
    /// Tracks follow the snapshot's `track` settings. The first engine of a process loads the bundled
    /// ports, which takes some tens of milliseconds. The [crate documentation](crate) has an example.
    ///
    /// # Errors
    /// If a setting is out of range, or `destination.ports_csv` cannot be read.
    pub fn new(snapshot: Snapshot, settings: &EngineSettings) -> Result<Self, EngineError> {
        let EngineSettings { search, forecast, destination } = settings;
        limits::check("forecast", forecast)?;
        limits::check("search", search)?;
        limits::check("destination", destination)?;

        let gazetteer =
            destination.gazetteer.then(|| Gazetteer::new(destination.ports_csv.as_deref()));
        let gazetteer =
            gazetteer.transpose().map_err(|error| EngineError::Ports(error.to_string()))?;
        Ok(Self(Arc::new(Shared::new(snapshot, settings, gazetteer.map(Arc::new)))))
    }

    /// The same engine over another snapshot. It costs next to nothing. Vessels and their memos
    /// carry over.
    ///
    /// ```
    /// use active_ais::search::{Engine, EngineSettings};
    /// use active_ais::svti::Snapshot;
    ///
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v2.svti");
    /// let engine = Engine::new(Snapshot::open(path)?, &EngineSettings::default())?;
    /// // Later, when a new file has been renamed into place:
    /// let matcher = engine.with_snapshot(Snapshot::open(path)?)?.matcher();
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the two were built with different `track` settings.
    pub fn with_snapshot(&self, snapshot: Snapshot) -> Result<Self, EngineError> {
        require_alike(self.track(), &snapshot.info().track, |_| true)?;
        Ok(Self(Arc::new(Shared::new(snapshot, &self.0.settings, self.0.gazetteer.clone()))))
    }

    /// For searching a snapshot's own points, before it has a calibration or stores its `ends`.
    /// The settings must be valid and name no file.
    pub(crate) fn for_replay(
        snapshot: Snapshot,
        settings: &EngineSettings,
        ends: Vec<VoyageEnd>,
    ) -> Self {
        let gazetteer = settings.destination.gazetteer.then(|| Gazetteer::new(None).ok()).flatten();
        let mut shared = Shared::new(snapshot, settings, gazetteer.map(Arc::new));
        shared.params.hidden = Hidden::Company;
        (shared.calibration, shared.ends) = (Ok(Calibration::NEUTRAL).into(), Ok(ends).into());
        Self(Arc::new(shared))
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

    pub(crate) fn past<'a>(&'a self, view: &'a View<'a>) -> Result<Past<'a>, Damaged> {
        Ok(Past { view, ends: self.ends()? })
    }

    pub(super) fn ends(&self) -> Result<Checked<'_, VoyageEnd>, Damaged> {
        let stored = self.snapshot().appended(VoyageEnd::SECTION)?;
        if stored.len() > 0 {
            return Ok(stored);
        }
        let ends = self.0.ends.get_or_init(|| voyage_ends(self.snapshot()));
        Ok(Checked::in_memory(ends.as_ref().map_err(|&damaged| damaged)?))
    }

    pub(crate) fn forecaster<'a>(&'a self, view: &'a View<'a>) -> Result<Forecaster<'a>, Damaged> {
        Ok(Forecaster {
            simd: self.parameters().simd,
            horizons_min: &self.settings().forecast.horizons_min,
            snapshot: self.snapshot(),
            past: self.past(view)?,
            weights: Weights::fitted(),
            scales: &self.calibration()?.scales,
        })
    }

    pub(super) fn calibration(&self) -> Result<&Calibration, Damaged> {
        let calibration = self.0.calibration.get_or_init(|| Calibration::of(self.snapshot()));
        calibration.as_ref().map_err(|&damaged| damaged)
    }

    pub(crate) fn gazetteer(&self) -> Option<&Gazetteer> {
        self.0.gazetteer.as_deref()
    }

    pub(crate) fn retention(&self) -> Retention {
        Retention { points: self.settings().search.window.into(), expiry_s: self.expiry_s() }
    }

    pub(crate) fn track(&self) -> &TrackSettings {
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
