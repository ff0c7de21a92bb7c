//! Where each stored trajectory's voyage really began and ended.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use super::link::{Gap, ending, successor};
use crate::Time;
use crate::sphere::Point;
use crate::svti::{Damaged, Snapshot, Trajectory, TrajectoryId};
use crate::track::Ending;

/// A voyage that is last heard this near to the history's end was cut off by it.
pub(crate) const CUT_OFF_S: i64 = 3600;

/// How a voyage ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ArrivalKind {
    /// The vessel moors or anchors.
    Stop = 1,
    /// The vessel is no longer heard, as at the edge of coverage.
    Exit = 2,
}

impl ArrivalKind {
    /// The name used in results.
    pub fn label(self) -> &'static str {
        match self {
            Self::Stop => "stop",
            Self::Exit => "exit",
        }
    }

    /// A place this near to the true end is right.
    pub(crate) fn tolerance_m(self) -> f32 {
        match self {
            Self::Stop => 2000.0,
            Self::Exit => 10_000.0,
        }
    }
}

/// One trajectory's entry in the table that a snapshot stores.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct VoyageEnd {
    pub place: Point,
    time: u32,
    /// Where the track that the trajectory belongs to began.
    pub origin: Point,
    /// About how many voyages end near `place`, this one included.
    pub company: u16,
    /// An [`ArrivalKind`], or 0 if the history ends before the voyage does.
    kind: u8,
    /// The vessel's AIS ship type, or 0.
    pub ship_type: u8,
}

impl VoyageEnd {
    /// The snapshot's section that holds them.
    pub const SECTION: &str = "voyage_ends";

    pub fn time(&self) -> Time {
        Time(self.time)
    }

    pub fn is_stop(&self) -> bool {
        self.kind() == Some(ArrivalKind::Stop)
    }

    pub fn kind(&self) -> Option<ArrivalKind> {
        [ArrivalKind::Stop, ArrivalKind::Exit].into_iter().find(|&kind| kind as u8 == self.kind)
    }
}

/// Works out the table, reading the first and last few points of every trajectory.
pub(crate) fn voyage_ends(snapshot: &Snapshot) -> Result<Vec<VoyageEnd>, Damaged> {
    let view = snapshot.view()?;
    let info = snapshot.info();
    let mut ends = Vec::<VoyageEnd>::with_capacity(info.trajectories as usize);
    // For each trajectory, whether its voyage goes on in the next.
    let mut goes_on = Vec::with_capacity(ends.capacity());
    let mut was_cut = false;
    for id in (0..info.trajectories).map(TrajectoryId) {
        let trajectory = view.trajectory(id)?;
        let last = trajectory.len() - 1;
        let gap = successor(&view, id)?.map(|next| Gap::between(trajectory.end(), next.visit(0)));
        let ending = ending(snapshot, id)?;
        let stopped = ending.is_stop(&info.track);
        let (index, kind) = if stopped {
            (first_of_stay(trajectory, info.track.stop_radius_m), ArrivalKind::Stop as u8)
        } else if info.last_time.seconds_since(trajectory.time(last)) < CUT_OFF_S {
            (last, 0)
        } else {
            (last, ArrivalKind::Exit as u8)
        };
        goes_on.push(!stopped && gap.is_some_and(|gap| gap != Gap::Silence));
        ends.push(VoyageEnd {
            place: trajectory.point(index),
            time: trajectory.time(index).0,
            origin: ends.last().filter(|_| was_cut).map_or(trajectory.point(0), |end| end.origin),
            company: 1,
            kind,
            ship_type: snapshot.vessel(trajectory.mmsi())?.and_then(|it| it.ship_type).unwrap_or(0),
        });
        was_cut = ending == Ending::Cut;
    }
    count_company(&mut ends, &goes_on);
    for id in (0..ends.len()).rev().filter(|&id| goes_on[id]) {
        ends[id] = VoyageEnd { origin: ends[id].origin, ..ends[id + 1] };
    }
    Ok(ends)
}

/// The point from which the vessel stayed near its last. That is when it arrived.
fn first_of_stay(trajectory: Trajectory, radius_m: f64) -> usize {
    let is_away =
        |&index: &usize| trajectory.point(index).distance_m(trajectory.record.end) > radius_m;
    (0..trajectory.len()).rev().find(is_away).map_or(0, |index| index + 1).min(trajectory.len() - 1)
}

/// Counts the ends in the 27 cubes around each, in a grid that suits its kind's tolerance.
fn count_company(ends: &mut [VoyageEnd], goes_on: &[bool]) {
    let is_final = |&(id, end): &(usize, &VoyageEnd)| !goes_on[id] && end.kind().is_some();
    let finals: Vec<_> = ends.iter().enumerate().filter(is_final).map(|(id, _)| id).collect();
    for kind in [ArrivalKind::Stop, ArrivalKind::Exit] {
        let side_cm = (kind.tolerance_m() * 100.0 / 2.5) as i32;
        let cube_of = |end: &VoyageEnd| end.place.0.map(|axis| axis.div_euclid(side_cm));
        let mut counts = HashMap::<_, u32>::default();
        finals.iter().for_each(|&id| *counts.entry(cube_of(&ends[id])).or_default() += 1);
        for &id in &finals {
            if ends[id].kind() == Some(kind) {
                let [x, y, z] = cube_of(&ends[id]);
                let around = (0..27).map(|at| [x + at % 3 - 1, y + at / 3 % 3 - 1, z + at / 9 - 1]);
                let company: u32 = around.filter_map(|cube| counts.get(&cube)).sum();
                ends[id].company = company.try_into().unwrap_or(u16::MAX);
            }
        }
    }
}
