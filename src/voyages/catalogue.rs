//! A snapshot's trajectories, put together as voyages.

use std::sync::OnceLock;

use super::ends::{ArrivalKind, VoyageEnd};
use super::line::{steps_m, without_stairs};
use super::link::{ending, leads_to, successor};
use super::voyage::{End, EndKind, Pieces, Voyage};
use crate::Time;
use crate::gazetteer::Gazetteer;
use crate::sphere::Point;
use crate::svti::{Checked, Damaged, Snapshot, TrajectoryId, View};

/// A snapshot leaves out shifts of berth and swings at anchor, so a vessel that has not left may
/// next be stored this far from where it stopped.
pub(super) const SHIFT_M: f64 = 3000.0;
/// A track that begins this near to where others have stopped has left a stop too.
const STOPPING_PLACE_M: f64 = 500.0;
/// So has one that begins in a port, or slower than this.
const LEAVING_M_PER_S: f64 = 1.5;
/// A vessel under way that is heard this soon after a recording began was there before it.
const OPENING_S: i64 = 600;

/// The voyages of a snapshot. [`Engine::voyages`](crate::search::Engine::voyages) gives them.
pub struct Voyages<'a> {
    pub(super) snapshot: &'a Snapshot,
    pub(super) view: View<'a>,
    pub(super) ends: &'a [VoyageEnd],
    pub(super) gazetteer: Option<&'a Gazetteer>,
    /// These are the places where vessels came to rest, in order of their last axis.
    stops: OnceLock<Vec<Point>>,
}

impl<'a> Voyages<'a> {
    pub(crate) fn new(
        snapshot: &'a Snapshot,
        ends: Checked<'a, VoyageEnd>,
        gazetteer: Option<&'a Gazetteer>,
    ) -> Result<Self, Damaged> {
        let view = snapshot.view()?;
        let ends = ends.slice(0..view.trajectories.len())?;
        Ok(Self { snapshot, view, ends, gazetteer, stops: OnceLock::new() })
    }

    pub(crate) fn snapshot(&self) -> &'a Snapshot {
        self.snapshot
    }

    /// Gives the voyages that begin in these trajectories. The first must begin one.
    pub(super) fn beginning_in(
        &self,
        mut ids: std::ops::Range<TrajectoryId>,
    ) -> impl Iterator<Item = Result<Pieces<'a>, Damaged>> {
        std::iter::from_fn(move || {
            let pieces = (!ids.is_empty()).then(|| self.beginning_with(ids.start))?;
            ids.start = pieces.as_ref().map_or(ids.end, |pieces| pieces.ids.end);
            Some(pieces)
        })
    }

    /// Gives the voyage that ends with a trajectory, if one does. It ends within the snapshot's
    /// `track.stop_radius_m` of that trajectory's last point.
    pub(crate) fn ending_with(&self, last: TrajectoryId) -> Result<Option<Pieces<'a>>, Damaged> {
        if self.goes_on(last)? {
            return Ok(None);
        }
        let mut first = last;
        while let Some(before) = first.0.checked_sub(1).map(TrajectoryId)
            && self.goes_on(before)?
        {
            first = before;
        }
        self.beginning_with(first).map(Some)
    }

    fn beginning_with(&self, first: TrajectoryId) -> Result<Pieces<'a>, Damaged> {
        let mut last = first;
        let mut trajectories = vec![self.view.trajectory(first)?];
        while self.goes_on(last)? {
            last = last.next();
            trajectories.push(self.view.trajectory(last)?);
        }
        let (arrival, kind) = self.arrival(last)?;
        Ok(Pieces { ids: first..last.next(), trajectories, arrival, kind })
    }

    fn goes_on(&self, id: TrajectoryId) -> Result<bool, Damaged> {
        let next = successor(&self.view, id)?;
        next.map_or(Ok(false), |next| leads_to(self.snapshot, id, next.visit(0)))
    }

    /// An earlier release may have stored the end of a voyage that it took to go further.
    fn arrival(&self, last: TrajectoryId) -> Result<((Point, Time), EndKind), Damaged> {
        let trajectory = self.view.trajectory(last)?;
        let (rest, until) = trajectory.end();
        let track = &self.snapshot.info().track;
        let stored = &self.ends[last.index()];
        let is_own = (trajectory.time(0)..=until).contains(&stored.time())
            && stored.place.distance_m(rest) <= track.stop_radius_m;
        let kind = match stored.kind() {
            _ if ending(self.snapshot, last)?.is_stop(track) => EndKind::Stop,
            Some(ArrivalKind::Stop) if is_own => EndKind::Stop,
            None if is_own => EndKind::CutOff,
            _ => EndKind::Edge,
        };
        Ok((if is_own { (stored.place, stored.time()) } else { (rest, until) }, kind))
    }

    /// Gives the place where the vessel lay before a voyage, if the snapshot has that stop. The
    /// voyage's first point is the first that was clear of it.
    pub(super) fn rest_before(&self, pieces: &Pieces) -> Result<Option<Point>, Damaged> {
        let Some(id) = pieces.ids.start.0.checked_sub(1).map(TrajectoryId) else { return Ok(None) };
        let before = self.view.trajectory(id)?;
        let (rest, _) = before.end();
        let is_own = before.mmsi() == pieces.trajectories[0].mmsi();
        let is_near = is_own && rest.distance_m(pieces.departure().0) <= SHIFT_M;
        Ok((is_near && self.arrival(id)?.1 == EndKind::Stop).then_some(rest))
    }

    /// A snapshot does not store how a track began, so that is told from what it does store.
    fn departure_kind(&self, pieces: &Pieces) -> Result<EndKind, Damaged> {
        let (start, time) = pieces.departure();
        if self.rest_before(pieces)?.is_some() {
            return Ok(EndKind::Stop);
        }
        let is_slow = pieces.visits().nth(1).is_some_and(|(next, then)| {
            next.distance_m(start) < LEAVING_M_PER_S * then.seconds_since(time) as f64
        });
        let is_in_port = self.port_at(start).is_some();
        Ok(
            if is_slow || is_in_port || self.stops_within(start, STOPPING_PLACE_M)?.next().is_some()
            {
                EndKind::Stop
            } else if time.seconds_since(self.snapshot.info().first_time) < OPENING_S {
                EndKind::CutOff
            } else {
                EndKind::Edge
            },
        )
    }

    /// Gives the places near a point where vessels came to rest.
    pub(super) fn stops_within(
        &self,
        point: Point,
        metres: f64,
    ) -> Result<impl Iterator<Item = &Point>, Damaged> {
        let entries = self.view.trajectories.all()?;
        let stops = self.stops.get_or_init(|| {
            let ends = self.ends.iter().zip(entries);
            let own = ends.filter(|(end, entry)| end.is_stop() && end.time().0 <= entry.end_time);
            let mut stops: Vec<_> = own.map(|(_, entry)| entry.end).collect();
            stops.sort_unstable_by_key(|stop| stop.0[2]);
            stops
        });
        let north_m = move |stop: &Point| (f64::from(stop.0[2]) - f64::from(point.0[2])) / 100.0;
        let band = stops[stops.partition_point(|stop| north_m(stop) < -metres)..].iter();
        let band = band.take_while(move |stop| north_m(stop) <= metres);
        Ok(band.filter(move |stop| stop.distance_m(point) <= metres))
    }

    pub(crate) fn describe(&self, pieces: Pieces<'a>) -> Result<Voyage<'a>, Damaged> {
        let mmsi = pieces.trajectories[0].mmsi();
        let vessel = self.snapshot.vessel(mmsi)?.unwrap_or_default();
        let mut declared = TrajectoryId::each(pieces.ids.clone()).rev();
        let destination = declared.find_map(|id| self.snapshot.bound_for(id).transpose());
        Ok(Voyage {
            mmsi,
            name: vessel.name,
            ship_type: vessel.ship_type,
            from: self.end(pieces.departure(), self.departure_kind(&pieces)?),
            to: self.end(pieces.arrival, pieces.kind),
            length_m: steps_m(&without_stairs(pieces.line())).sum(),
            destination: destination.transpose()?,
            trajectories: pieces.ids.start.0..pieces.ids.end.0,
            pieces,
        })
    }

    fn end(&self, (point, time): (Point, Time), kind: EndKind) -> End<'a> {
        let position = point.position();
        let port = self.gazetteer.and_then(|gazetteer| gazetteer.port_at(position));
        let locode = port.and_then(|(_, locode)| locode.map(|code| &**code));
        End { kind, time, position, port: port.map(|(name, _)| &**name), locode }
    }

    pub(super) fn port_at(&self, point: Point) -> Option<&'a str> {
        Some(self.gazetteer?.port_at(point.position())?.0)
    }
}
