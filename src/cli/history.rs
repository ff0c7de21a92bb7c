//! Opens what a worker will search. The worker verifies it, by which time probes are answered.

use std::path::Path;

use anyhow::{Context, ensure};
use tracing::info;

use crate::config::Settings;
use crate::history::{Folder, Grower, Reloader, SnapshotFile, open_guarded};
use crate::svti::{Builder, Growth, Snapshot};
use crate::worker::History;
use crate::{Time, os};

/// A snapshot that changes only when it is replaced.
pub(super) fn fixed(path: &str, settings: &Settings) -> anyhow::Result<History> {
    require(path)?;
    explain_bus_errors(path);
    let mut file = SnapshotFile::new(path);
    let snapshot = file.open()?;
    Ok(History { reloader: serve(snapshot, file, settings)?, grower: None })
}

/// The folder's snapshot. Until there is one, the seed or an empty history serves.
pub(super) fn growing(
    folder: &Path,
    seed: Option<&str>,
    settings: &Settings,
) -> anyhow::Result<History> {
    seed.map(require).transpose()?;
    let folder = Folder::open(folder).with_context(|| {
        format!("cannot write to {}: give --history a folder that this user can", folder.display())
    })?;
    let path = folder.snapshot();
    let or_seed = seed.map(|seed| format!(" or {seed}")).unwrap_or_default();
    explain_bus_errors(&format!("{}{or_seed}", path.display()));
    let mut file = SnapshotFile::new(folder.snapshot());
    let is_another = |seed: &&str| Path::new(seed).canonicalize().ok() != path.canonicalize().ok();
    let seed = seed.filter(is_another).map(|seed| open_guarded(seed.as_ref())).transpose()?;
    let snapshot = match &seed {
        _ if path.exists() => file.open()?,
        Some(seed) => seed.clone(),
        None => empty(settings, &path)?,
    };
    // A seed or a setting that does not fit would otherwise fail every rebuild.
    let mut trial = Builder::new(&path, &snapshot.info().track, &settings.index)?;
    seed.iter().try_for_each(|seed| trial.add_snapshot(seed))?;

    let grower = Grower::new(folder, settings.history.clone(), settings.index.clone(), seed);
    Ok(History { reloader: serve(snapshot, file, settings)?, grower: Some(grower) })
}

fn explain_bus_errors(files: &str) {
    os::explain_bus_errors(&format!(
        "{files} was overwritten in place, or its disk has failed (SIGBUS). To replace a snapshot, \
         copy the new one beside it and then rename it with mv"
    ));
}

fn require(path: &str) -> anyhow::Result<()> {
    ensure!(
        Path::new(path).try_exists().unwrap_or(true),
        "{path}: cannot open the snapshot: there is no such file. `active build` makes one. Or \
         start with none, and let one grow from the feed: `--history FOLDER` without `--snapshot`"
    );
    Ok(())
}

/// It is built beside `path` and not at it, as another worker may be about to put its own there.
fn empty(settings: &Settings, path: &Path) -> anyhow::Result<Snapshot> {
    let aside = tempfile::tempdir_in(path.with_file_name(""))?;
    let path = aside.path().join("empty.svti");
    let mut builder = Builder::new(&path, &settings.track, &settings.index)?;
    builder.set_growth(Growth::default(), Time::default());
    builder.finish(|_| {})?;
    Ok(Snapshot::open(path)?)
}

fn serve(snapshot: Snapshot, file: SnapshotFile, settings: &Settings) -> anyhow::Result<Reloader> {
    info!(id = %snapshot.id(), trajectories = snapshot.info().trajectories, "opened the snapshot");
    Ok(Reloader::new(settings.engine(snapshot)?, file))
}
