//! The worker's gates and zones, which follow their file.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Mutex;

use tracing::{error, info};

use crate::events::{EventSettings, Lookout, Places, PlacesError};
use crate::lock::lock;
use crate::metrics::Metrics;
use crate::svti::Snapshot;

/// The inode, the size, and the second and nanosecond of the last write.
type Version = Option<(u64, u64, i64, i64)>;

/// All the threads of a worker that has events share this.
pub(crate) struct PlacesFile {
    settings: EventSettings,
    places: Mutex<Places>,
    read: Mutex<Version>,
}

impl PlacesFile {
    pub fn open(settings: &EventSettings, history: &Snapshot) -> Result<Self, PlacesError> {
        let read = version(settings.places.as_ref()).into();
        Ok(Self { places: settings.read_places(history)?.into(), settings: settings.clone(), read })
    }

    pub fn current(&self) -> Places {
        lock(&self.places).clone()
    }

    pub fn lookout(&self) -> Lookout {
        Lookout::new(self.current(), &self.settings)
    }

    /// Reads the file again if it has changed. A bad one leaves the old places in force.
    pub fn refresh(&self, history: &Snapshot, metrics: &Metrics) {
        let now = version(self.settings.places.as_ref());
        if std::mem::replace(&mut *lock(&self.read), now) != now {
            let outcome = self.settings.read_places(history);
            metrics.places_refused.set(outcome.is_err().into());
            match outcome {
                Ok(places) => {
                    info!(places = places.names().len(), "read the places again");
                    *lock(&self.places) = places;
                }
                Err(error) => error!(%error, "refused the new places; the old ones stay in force"),
            }
        }
        metrics.places.set(self.current().names().len() as i64);
    }
}

fn version(path: Option<&PathBuf>) -> Version {
    let file = path?.metadata().ok()?;
    Some((file.ino(), file.size(), file.mtime(), file.mtime_nsec()))
}
