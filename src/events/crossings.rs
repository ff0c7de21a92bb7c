//! When past voyages crossed the gates and entered the zones. It is worked out for a trajectory
//! when that is first asked for.

use std::ops::Range;

use foldhash::HashMap;

use super::passages::MAX_STEP_S;
use super::places::{Cut, PlaceId, Places, Way, along};
use crate::Time;
use crate::sphere::Point;
use crate::svti::{Damaged, Trajectory, TrajectoryId};
use crate::voyages::Past;

/// It forgets all and starts again when it holds this many, which take 20 MB.
const MAX_CROSSINGS: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    pub place: PlaceId,
    pub time: Time,
    pub point: Point,
}

/// A cache, which must be used with one snapshot and one set of places.
#[derive(Default)]
pub(crate) struct Crossings {
    known: HashMap<TrajectoryId, Range<u32>>,
    all: Vec<Crossing>,
    cuts: Vec<Cut>,
}

impl Crossings {
    /// Gives `take` a voyage's crossings within a span of time, in order, until it returns false.
    /// The voyage is followed from the trajectory `id` across gaps and cuts.
    pub fn each(
        &mut self,
        past: &Past,
        places: &Places,
        mut id: TrajectoryId,
        span: Range<Time>,
        mut take: impl FnMut(Crossing) -> bool,
    ) -> Result<(), Damaged> {
        loop {
            let known = match self.known.get(&id) {
                Some(known) => known.clone(),
                None => self.find(id, past.view.trajectory(id)?, places),
            };
            let crossings = &self.all[known.start as usize..known.end as usize];
            let ahead = &crossings[crossings.partition_point(|it| it.time < span.start)..];
            if !ahead.iter().all(|&crossing| crossing.time < span.end && take(crossing)) {
                return Ok(());
            }
            let end = Time(past.view.trajectories.get(id.index())?.end_time);
            if end >= span.end || past.end(id)?.time() <= end {
                return Ok(());
            }
            id = id.next();
        }
    }

    #[cold]
    fn find(&mut self, id: TrajectoryId, trajectory: Trajectory, places: &Places) -> Range<u32> {
        if self.all.len() + self.known.len() > MAX_CROSSINGS {
            *self = Self::default();
        }
        let first = self.all.len() as u32;
        for segment in trajectory.segments {
            // The step into a segment starts in the one before.
            let span = trajectory.span(segment);
            let start = span.start.min(span.end).saturating_sub(1);
            let centre = segment.bounds.centre();
            let reach_m = centre
                .distance_m(segment.bounds.min)
                .max(centre.distance_m(trajectory.point(start)));
            if !places.any_near(centre.position(), reach_m) {
                continue;
            }
            let mut from = trajectory.fix(start);
            for to in (start + 1..span.end).map(|index| trajectory.fix(index)) {
                let seconds = to.time.seconds_since(from.time);
                places.cuts(from.position, to.position, &mut self.cuts);
                let cuts =
                    self.cuts.iter().filter(|cut| cut.way != Way::Out && seconds <= MAX_STEP_S);
                let time = |cut: &Cut| from.time.offset_by((seconds as f64 * cut.share) as i32);
                self.all.extend(cuts.map(|cut| Crossing {
                    place: cut.place,
                    time: time(cut),
                    point: along(from.position, to.position, cut.share).point(),
                }));
                from = to;
            }
        }
        let found = first..self.all.len() as u32;
        self.known.insert(id, found.clone());
        found
    }
}
