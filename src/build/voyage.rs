//! One voyage while it is being put together, and the trajectories that it becomes.

use bytemuck::{Pod, Zeroable};

use super::partition::{flatten, partition};
use super::settings::IndexSettings;
use crate::Time;
use crate::sphere::Point;
use crate::svti::Trajectory;
use crate::track::{Ending, Fix, TrackSettings, Tracker};

/// How long a declared destination is believed without being heard again.
const DECLARATION_S: i64 = 6 * 3600;

/// A normalised destination, and when it was last declared.
pub(super) type Declaration<'a> = (&'a str, Time);

/// A voyage has at least one point, except while [`Voyage::drop_from`] empties it.
#[derive(Default)]
pub(super) struct Voyage<'a> {
    /// Its first points, as a snapshot holds them. They keep their segments unless they change.
    pub stored: Vec<Trajectory<'a>>,
    /// The points after those.
    pub fixes: Vec<Fix>,
    /// A snapshot has held it as a trajectory, so it is known to go somewhere.
    pub was_stored: bool,
    /// The number of the snapshot that gave its last point. That snapshot's next voyage is known
    /// to be another.
    pub source: Option<usize>,
    /// The track rule has already parted it from the voyage before.
    pub starts_track: bool,
    pub ending: Option<Ending>,
    /// What it declared while still under way. At the berth, crews type in the next port.
    pub bound_for: Option<&'a str>,
    /// The rule's memory at its end, if that is at hand.
    pub tracker: Option<Tracker>,
}

/// The points and segments of a trajectory that is about to be written.
pub(super) enum Piece<'a> {
    Unchanged(Trajectory<'a>),
    New {
        visits: Vec<Visit>,
        /// The index after each segment's last point.
        segment_ends: Vec<u16>,
    },
}

/// A point and its Unix time.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Visit(pub Point, pub u32);

impl<'a> Voyage<'a> {
    pub fn len(&self) -> usize {
        self.stored.iter().map(Trajectory::len).sum::<usize>() + self.fixes.len()
    }

    pub fn first(&self) -> Fix {
        self.stored.first().map_or_else(|| self.fixes[0], |piece| piece.fix(0))
    }

    pub fn last(&self) -> Fix {
        match (self.fixes.last(), self.stored.last()) {
            (None, Some(piece)) => piece.fix(piece.len() - 1),
            _ => self.fixes[self.fixes.len() - 1],
        }
    }

    pub fn first_time(&self) -> Time {
        self.stored.first().map_or_else(|| self.fixes[0].time, |piece| piece.time(0))
    }

    pub fn last_time(&self) -> Time {
        match (self.fixes.last(), self.stored.last()) {
            (None, Some(piece)) => piece.time(piece.len() - 1),
            _ => self.fixes[self.fixes.len() - 1].time,
        }
    }

    /// Adds a kept point, at which the vessel had been lingering for so long.
    pub fn push(&mut self, fix: Fix, lingered_s: u32, declared: Option<Declaration<'a>>) {
        self.unpack_last();
        self.fixes.push(fix);
        if lingered_s == 0 {
            let fresh = |&(_, since): &Declaration| fix.time.seconds_since(since) <= DECLARATION_S;
            self.bound_for = declared.filter(fresh).map(|(place, _)| place);
        }
    }

    /// Goes on as `rest`, which begins after this ends.
    pub fn join(&mut self, mut rest: Self) {
        self.unpack_last();
        rest.unpack_all();
        self.fixes.append(&mut rest.fixes);
        self.was_stored |= rest.was_stored;
        self.bound_for = rest.bound_for.or(self.bound_for);
        (self.source, self.ending, self.tracker) = (rest.source, rest.ending, rest.tracker);
    }

    /// Drops the points up to and including `time`, and returns how many there were.
    pub fn drop_until(&mut self, time: Time) -> usize {
        self.unpack_all();
        let count = self.fixes.iter().take_while(|fix| fix.time <= time).count();
        self.fixes.drain(..count).count()
    }

    /// Drops the points at and after `time`, and returns how many there were.
    pub fn drop_from(&mut self, time: Time) -> usize {
        let before = self.len();
        while self.len() > 0 && self.last_time() >= time {
            self.unpack_last();
            self.fixes.pop();
        }
        before - self.len()
    }

    /// The rule's memory at its end, which is worked out from the points if it is not at hand.
    pub fn tracker(&mut self, rule: &TrackSettings) -> &mut Tracker {
        if self.tracker.is_none() {
            self.unpack_last();
        }
        self.tracker.get_or_insert_with(|| {
            let lingered_s = self.ending.map_or(0, |ending| ending.least_lingering_s(rule));
            Tracker::after(&self.fixes, lingered_s, rule)
        })
    }

    pub fn goes_somewhere(&self, index: &IndexSettings) -> bool {
        let far_enough =
            |fix: &Fix| fix.point.distance_m(self.fixes[0].point) >= index.min_voyage_extent_m;
        self.was_stored || self.fixes.iter().any(far_enough)
    }

    pub fn pieces(&self, index: &IndexSettings) -> impl Iterator<Item = Piece<'a>> {
        let lengths = usize::from(index.min_segment_points)..=usize::from(index.max_segment_points);
        let new = self.fixes.chunks(index.max_trajectory_points.into()).map(move |fixes| {
            let segment_ends = partition(&flatten(fixes), lengths.clone());
            let visits = fixes.iter().map(|fix| Visit(fix.point, fix.time.0)).collect();
            Piece::New { visits, segment_ends }
        });
        self.stored.iter().copied().map(Piece::Unchanged).chain(new)
    }

    pub fn unpack_all(&mut self) {
        if !self.stored.is_empty() {
            let unpacked = self.stored.drain(..).flat_map(fixes_of);
            self.fixes = unpacked.chain(self.fixes.drain(..)).collect();
        }
    }

    /// Only the last trajectory of a voyage has room for more points.
    fn unpack_last(&mut self) {
        if self.fixes.is_empty() {
            self.fixes.extend(self.stored.pop().into_iter().flat_map(fixes_of));
        }
    }
}

impl Piece<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Unchanged(trajectory) => trajectory.len(),
            Self::New { segment_ends, .. } => segment_ends.last().map_or(0, |&end| end.into()),
        }
    }

    #[inline]
    pub fn visit(&self, index: usize) -> (Point, Time) {
        match self {
            Self::Unchanged(trajectory) => trajectory.visit(index),
            Self::New { visits, .. } => (visits[index].0, Time(visits[index].1)),
        }
    }
}

fn fixes_of(trajectory: Trajectory) -> impl Iterator<Item = Fix> {
    (0..trajectory.len()).map(move |index| trajectory.fix(index))
}
