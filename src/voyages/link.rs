//! Whether one of a vessel's trajectories leads on into the next, or into its live track.

use std::ops::Range;

use crate::sphere::Point;
use crate::svti::{Damaged, Snapshot, Trajectory, TrajectoryId, View};
use crate::track::Ending;
use crate::{Mmsi, Time};

/// A vessel that is silent for longer has left coverage.
pub(super) const MAX_SILENCE_S: i64 = 6 * 3600;
/// Places further apart than this speed allows belong to two ships with one MMSI.
const MAX_SPEED_M_PER_S: f64 = 30.0;
/// Where the snapshot does not say how a voyage ended, a last step slower than this was a stop.
pub(crate) const ARRIVING_M_PER_S: f64 = 1.5;

/// What lies between two times when one MMSI was heard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    /// The vessel can be followed across it. Unless it stopped there, it is on the same voyage.
    Bridged,
    /// The vessel left coverage.
    Silence,
    /// No one ship can have been at both places.
    Jump,
}

impl Gap {
    pub fn between((from, start): (Point, Time), (to, end): (Point, Time)) -> Self {
        let silence_s = end.seconds_since(start);
        if silence_s > MAX_SILENCE_S {
            Self::Silence
        } else if to.distance_m(from) > MAX_SPEED_M_PER_S * (silence_s + 60) as f64 {
            Self::Jump
        } else {
            Self::Bridged
        }
    }
}

/// Whether the voyage of a trajectory goes on where and when its MMSI is next heard.
pub(super) fn leads_to(
    snapshot: &Snapshot,
    id: TrajectoryId,
    next: (Point, Time),
) -> Result<bool, Damaged> {
    let gap = Gap::between(snapshot.view()?.trajectory(id)?.end(), next);
    Ok(gap == Gap::Bridged && !ending(snapshot, id)?.is_stop(&snapshot.info().track))
}

/// The same MMSI's trajectory after this one.
pub(super) fn successor<'a>(
    view: &View<'a>,
    id: TrajectoryId,
) -> Result<Option<Trajectory<'a>>, Damaged> {
    let mmsi = |id: TrajectoryId| view.trajectories.get(id.index()).map(|entry| entry.mmsi);
    let exists = id.next().index() < view.trajectories.len() && mmsi(id)? == mmsi(id.next())?;
    exists.then(|| view.trajectory(id.next())).transpose()
}

/// How a trajectory ends. Format version 1 does not record that, so there it is guessed.
pub(crate) fn ending(snapshot: &Snapshot, id: TrajectoryId) -> Result<Ending, Damaged> {
    if let Some(stored) = snapshot.ending(id)? {
        return Ok(stored);
    }
    let info = snapshot.info();
    let view = snapshot.view()?;
    let trajectory = view.trajectory(id)?;
    let (end, end_time) = trajectory.end();
    let is_full = trajectory.len() == usize::from(info.index.max_trajectory_points);
    let stopped = match successor(&view, id)?.map(|next| next.visit(0)) {
        Some((_, time))
            if is_full && time.seconds_since(end_time) <= info.track.max_gap_s.into() =>
        {
            return Ok(Ending::Cut);
        }
        // No points are kept while a vessel lies still.
        Some((start, _)) => start.distance_m(end) <= 3.0 * info.track.stop_radius_m,
        None => {
            let (before, time) = trajectory.visit(trajectory.len().saturating_sub(2));
            before.distance_m(end) < ARRIVING_M_PER_S * end_time.seconds_since(time) as f64
        }
    };
    Ok(if stopped { Ending::Stopped } else { Ending::Moving })
}

/// The ids of a live vessel's own trajectories. The second range follows the first.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct OwnTrajectories {
    /// These belong to its earlier voyages.
    pub earlier: Range<TrajectoryId>,
    /// A snapshot grown from the live feed holds the very voyage that the vessel is on.
    pub in_progress: Range<TrajectoryId>,
}

impl OwnTrajectories {
    /// Takes the place and time at which the vessel's track began.
    pub fn of(snapshot: &Snapshot, mmsi: Mmsi, departure: (Point, Time)) -> Result<Self, Damaged> {
        let ids = snapshot.trajectories_of(mmsi)?;
        let view = snapshot.view()?;
        let entries = view.trajectories.slice(ids.start.index()..ids.end.index())?;
        let over = entries.partition_point(|entry| Time(entry.end_time) < departure.1);
        let mut first = TrajectoryId(ids.start.0 + over as u32);
        // The voyage may have begun before the track did, on the far side of a gap or a cut.
        for id in TrajectoryId::each(ids.start..first).rev() {
            let stored = (first < ids.end).then(|| view.trajectory(first)).transpose()?;
            let stored = stored.map(|next| next.visit(0)).filter(|&(_, time)| time <= departure.1);
            if !leads_to(snapshot, id, stored.unwrap_or(departure))? {
                break;
            }
            first = id;
        }
        Ok(Self { earlier: ids.start..first, in_progress: first..ids.end })
    }
}
