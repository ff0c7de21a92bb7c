//! Where each stored trajectory's voyage really began and ended.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use super::link::{Gap, MAX_SILENCE_S, ending, leads_to, successor};
use crate::Time;
use crate::sphere::Point;
use crate::svti::{Damaged, Snapshot, Trajectory, TrajectoryId};
use crate::track::Ending;

/// A voyage that is last heard this near to the end of a recording was cut off by it.
pub(crate) const CUT_OFF_S: i64 = 3600;
/// A recording has ended where this many times as many voyages are lost as are heard afterwards.
const BREAK_RATIO: usize = 3;

/// A vessel that is next heard this near to where it fell silent may not have moved.
pub(crate) const SAME_PLACE_M: f64 = 500.0;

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
    /// An [`ArrivalKind`], or 0 if the voyage's end was not seen.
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
    let recording = Recording::of(snapshot)?;
    let mut coverage = Coverage { snapshot, known: HashMap::default() };
    let mut was_cut = false;
    for id in (0..info.trajectories).map(TrajectoryId) {
        let trajectory = view.trajectory(id)?;
        let last = trajectory.len() - 1;
        let next = successor(&view, id)?.map(|next| next.visit(0));
        let is_jump = next.is_some_and(|next| Gap::between(trajectory.end(), next) == Gap::Jump);
        let ending = ending(snapshot, id)?;

        let leads_on = next.map_or(Ok(false), |next| leads_to(snapshot, id, next))?;
        // Many ferries switch their transponders off at the terminal.
        let end = trajectory.record.end;
        let is_heard_there_next =
            next.is_some_and(|(start, _)| start.distance_m(end) <= SAME_PLACE_M);
        let has_stopped = ending.is_stop(&info.track)
            || !leads_on && (ending.stayed() || is_heard_there_next && coverage.includes(end)?);

        let (index, kind) = if has_stopped {
            (first_of_stay(trajectory, info.track.stop_radius_m), ArrivalKind::Stop as u8)
        } else if is_jump || recording.breaks_off_after(trajectory.time(last)) {
            (last, 0)
        } else {
            (last, ArrivalKind::Exit as u8)
        };
        goes_on.push(leads_on);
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

/// Where vessels are heard. At the edge of coverage, too, one may come back where it left.
struct Coverage<'a> {
    snapshot: &'a Snapshot,
    /// The answers so far are kept by cube, because a terminal is asked about every night.
    known: HashMap<[i32; 3], bool>,
}

impl Coverage<'_> {
    /// Whether a fair share of the voyages that came to a place were heard to stay or to go on.
    fn includes(&mut self, place: Point) -> Result<bool, Damaged> {
        let cube = place.0.map(|axis| axis.div_euclid(SAME_PLACE_M as i32 * 100));
        if let Some(&known) = self.known.get(&cube) {
            return Ok(known);
        }
        let view = self.snapshot.view()?;
        let is_here = |point: Point| point.distance_m(place) <= 3.0 * SAME_PLACE_M;
        let mut heard = 0;
        let mut lost = 0;
        for id in self.snapshot.trajectories_near(place.position(), 2.0 * SAME_PLACE_M)? {
            let trajectory = view.trajectory(TrajectoryId(id))?;
            if !is_here(trajectory.record.end) {
                heard += usize::from(!is_here(trajectory.point(0)));
            } else if ending(self.snapshot, TrajectoryId(id))?.stayed() {
                heard += 1;
            } else {
                lost += 1;
            }
        }
        Ok(*self.known.entry(cube).or_insert(heard > 0 && 4 * heard >= lost))
    }
}

/// When a snapshot's trajectories begin and end. Each list is in order of time.
struct Recording {
    starts: Vec<i64>,
    ends: Vec<i64>,
    /// These are the ends of those that were still under way.
    losses: Vec<i64>,
}

impl Recording {
    fn of(snapshot: &Snapshot) -> Result<Self, Damaged> {
        let view = snapshot.view()?;
        let [mut starts, mut ends, mut losses] = [const { Vec::new() }; 3];
        for id in (0..snapshot.info().trajectories).map(TrajectoryId) {
            let trajectory = view.trajectory(id)?;
            starts.push(trajectory.time(0).unix());
            ends.push(trajectory.end().1.unix());
            losses.extend(ends.last().filter(|_| ending(snapshot, id) == Ok(Ending::Moving)));
        }
        [&mut starts, &mut ends, &mut losses].into_iter().for_each(|times| times.sort_unstable());
        Ok(Self { starts, ends, losses })
    }

    /// Whether an archive ended or a receiver went off just after this time. A vessel that was
    /// last heard then need not have left coverage.
    fn breaks_off_after(&self, time: Time) -> bool {
        let before =
            |times: &[i64], seconds| times.partition_point(|&it| it < time.unix() + seconds);
        let lost = before(&self.losses, CUT_OFF_S) - before(&self.losses, -CUT_OFF_S);
        let over = before(&self.ends, CUT_OFF_S);
        let heard_later = before(&self.starts, MAX_SILENCE_S).saturating_sub(over);
        over == self.ends.len() || lost >= BREAK_RATIO * heard_later.max(1)
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Report;
    use crate::testing::{Built, Chart};

    /// It sails east for half an hour, and is then no longer heard.
    fn passage(chart: Chart, mmsi: u32, minute: u32) -> Vec<Report> {
        chart.voyage(mmsi, minute, (0..30).map(|step| (f64::from(step) * 300.0, 0.0)))
    }

    fn ends_of(voyages: &[Vec<Report>]) -> Vec<VoyageEnd> {
        voyage_ends(&Built::new(&voyages.concat(), &Default::default(), &Default::default()).open())
            .unwrap()
    }

    #[test]
    fn a_voyage_goes_on_across_a_gap_but_not_as_another_ship_with_its_mmsi() {
        let [denmark, beyond, singapore] =
            [(56.0, 11.0), (56.0, 11.9), (1.2, 103.8)].map(|origin| Chart { origin });
        let later = passage(denmark, 2, 3000);
        let one_ship = ends_of(&[passage(denmark, 1, 0), passage(beyond, 1, 200), later.clone()]);
        assert_eq!(
            (one_ship[0].kind(), one_ship[0].place),
            (Some(ArrivalKind::Exit), one_ship[1].place)
        );
        let two_ships = ends_of(&[passage(denmark, 1, 0), passage(singapore, 1, 200), later]);
        assert_eq!(two_ships[0].kind(), None);
    }

    #[test]
    fn voyages_that_an_archive_cut_off_are_no_exits_when_a_later_one_is_added() {
        let exits = |minutes_apart: u32| {
            let mut voyages: Vec<_> =
                (1..=8).map(|mmsi| passage(Chart::EQUATOR, mmsi, mmsi * minutes_apart)).collect();
            voyages.push(passage(Chart::EQUATOR, 9, 20_000));
            ends_of(&voyages).iter().filter(|end| end.kind() == Some(ArrivalKind::Exit)).count()
        };
        assert_eq!([0, 200].map(exits), [0, 8]);
    }
}
