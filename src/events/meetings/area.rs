//! The vessels under way in some waters, and the episodes of their pairs.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::approach::{Fan, REACH, approach};
use super::episode::{Closest, Episode, News, Sighting, Stage};
use super::paths::Paths;
use super::{MeetingRule, STALE_S};
use crate::events::event::{Cause, Event};
use crate::forecast::Plane;
use crate::sphere::{Point, arc_m};
use crate::track::Fix;
use crate::{Mmsi, Time};

/// Vessels are filed in cubes by the middle of their paths, which reach no further than this from
/// there unless the vessel makes over 35 knots.
const MAX_RADIUS_M: f32 = 10_000.0;
const CUBE_CM: i32 = 4_200_000;
/// A cube takes no more vessels than this, and a result is set against no more than this many of
/// the nearest besides its vessel's episodes. So a crowd costs bounded time and memory.
const MAX_IN_CUBE: usize = 1024;
const MAX_NEIGHBOURS: usize = 24;
const MAX_EPISODES: usize = 24;

/// Follows the vessels of some waters, or of a whole feed, and tells their meetings.
///
/// ```
/// use active_ais::events::{Area, EventSettings, MeetingRule, Paths};
/// use active_ais::search::{Engine, EngineSettings, Memo, Outcome};
/// use active_ais::{Position, Report, Time, svti::Snapshot, track::Vessel};
///
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/snapshot-v2.svti");
/// let engine = Engine::new(Snapshot::open(path)?, &EngineSettings::default())?;
/// let rule = MeetingRule::new(&EventSettings::default());
/// let mut matcher = engine.matcher();
/// let mut fleet = <[(Vessel, Memo); 2]>::default();
/// let mut area = Area::default();
/// let mut events = Vec::new();
/// for minute in -30..5 {
///     for ((vessel, memo), (mmsi, way)) in fleet.iter_mut().zip([(1, 1.0), (2, -1.0)]) {
///         let time = Time::from_unix(1_600_000_000 + minute * 60).unwrap();
///         let position = Position::new(52.0 + way * minute as f64 * 0.003, 4.0).unwrap();
///         let report = Report::fix(mmsi, time, position);
///         if let Outcome::Answer(answer) = matcher.update(vessel, memo, &report)? {
///             area.hear(Paths::of(&engine, answer, &rule)?, &rule, &mut events);
///         }
///     }
/// }
/// assert!(events.iter().map(|event| event.kind.label()).eq(["expected", "met"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Default)]
pub struct Area {
    vessels: HashMap<Mmsi, Box<Sailing>>,
    cubes: HashMap<[i32; 3], Vec<Circle>>,
    /// Each is under both orders of its pair, so that a vessel's are found together. Only the entry
    /// with the lower MMSI first is up to date.
    episodes: BTreeMap<[Mmsi; 2], Episode>,
    /// These have changed since they were last saved. It is `None` where nothing is saved.
    pub(crate) unsaved: Option<BTreeSet<Key>>,
    /// So many results and pairs have been passed over in crowds.
    pub passed_over: u64,
}

struct Sailing {
    paths: Paths,
    /// This is its kept point before that of its paths.
    previous: Option<Fix>,
    fan: Fan,
    circle: Circle,
}

#[derive(Clone, Copy)]
struct Circle {
    mmsi: Mmsi,
    centre: Point,
    radius_m: f32,
}

/// What one stored record is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key {
    Vessel(Mmsi),
    Pair([Mmsi; 2]),
}

impl Area {
    /// Takes a vessel's newest paths, and appends the events that they show. Paths should come in
    /// order of time, give or take a minute.
    pub fn hear(&mut self, paths: Paths, rule: &MeetingRule, events: &mut Vec<Event>) {
        self.hear_within(paths, rule, &|_| true, events);
    }

    /// Ends the episodes of the vessels that have given no result for five minutes by the event
    /// time `now`, and forgets those. Call it about once a minute.
    pub fn advance(&mut self, now: Time, events: &mut Vec<Event>) {
        self.advance_within(now, &|_| true, events);
    }

    /// An episode is told only if it begins while the vessel with the lower MMSI `is_home`.
    pub(crate) fn hear_within(
        &mut self,
        paths: Paths,
        rule: &MeetingRule,
        is_home: &dyn Fn(Point) -> bool,
        events: &mut Vec<Event>,
    ) {
        let Paths { mmsi, at, .. } = paths;
        if self.vessels.get(&mmsi).is_some_and(|it| it.paths.at.time == at.time) {
            return;
        }
        let partners: Vec<_> = self.partners(mmsi).collect();
        for stale in partners.into_iter().chain([mmsi]) {
            self.drop_if_stale(stale, at.time, is_home, events);
        }
        if paths.paths.is_empty() {
            return self.remove(mmsi, at.time, Cause::Stopped, is_home, events);
        }
        let previous = self.vessels.get(&mmsi).map(|it| it.paths.at).filter(|it| it.time < at.time);
        let plane = Plane::at(at.point);
        if !self.insert(paths, previous, &plane) {
            self.passed_over += 1;
            return;
        }
        self.note(Key::Vessel(mmsi));
        for other in self.neighbours(mmsi, rule) {
            self.follow([mmsi, other], &plane, rule, is_home, events);
        }
    }

    pub(crate) fn advance_within(
        &mut self,
        now: Time,
        is_home: &dyn Fn(Point) -> bool,
        events: &mut Vec<Event>,
    ) {
        let stale =
            self.vessels.iter().filter(|(_, it)| now.seconds_since(it.paths.at.time) > STALE_S);
        let mut stale: Vec<_> = stale.map(|(&mmsi, it)| (it.paths.at.time, mmsi)).collect();
        stale.sort_unstable();
        stale.into_iter().for_each(|(_, mmsi)| self.drop_if_stale(mmsi, now, is_home, events));
    }

    pub(crate) fn len(&self) -> usize {
        self.vessels.len()
    }

    /// Appends what is stored under a key, and gives `None` if nothing is.
    pub(crate) fn encode(&self, key: Key, out: Vec<u8>) -> Option<Vec<u8>> {
        match key {
            Key::Vessel(mmsi) => self
                .vessels
                .get(&mmsi)
                .and_then(|it| postcard::to_extend(&(&it.paths, it.previous), out).ok()),
            Key::Pair(pair) => {
                self.episodes.get(&pair).and_then(|it| postcard::to_extend(it, out).ok())
            }
        }
    }

    /// Takes back what [`encode`](Self::encode) gave, and gives `None` if it is corrupt.
    pub(crate) fn restore(&mut self, key: Key, bytes: &[u8]) -> Option<()> {
        match key {
            Key::Vessel(_) => {
                let (paths, previous): (Paths, _) = postcard::from_bytes(bytes).ok()?;
                let plane = Plane::at(paths.at.point);
                self.insert(paths, previous, &plane);
            }
            Key::Pair([a, b]) => {
                let episode = postcard::from_bytes(bytes).ok()?;
                self.episodes.extend([([a, b], episode), ([b, a], episode)]);
            }
        }
        Some(())
    }

    fn partners(&self, mmsi: Mmsi) -> impl Iterator<Item = Mmsi> {
        self.episodes.range([mmsi, Mmsi(0)]..=[mmsi, Mmsi(u32::MAX)]).map(|(pair, _)| pair[1])
    }

    /// Returns false if the vessel is new, and there is no room for it.
    fn insert(&mut self, paths: Paths, previous: Option<Fix>, plane: &Plane) -> bool {
        let mmsi = paths.mmsi;
        let fan = Fan::of(&paths);
        let (middle, radius_m) = fan.circle();
        let circle =
            Circle { mmsi, centre: plane.point(middle), radius_m: radius_m.min(MAX_RADIUS_M) };
        let known = self.vessels.get(&mmsi).map(|it| it.circle);
        known.into_iter().for_each(|old| self.unfile(old));
        let cube = self.cubes.entry(cube_of(circle.centre)).or_default();
        if cube.len() >= MAX_IN_CUBE * if known.is_some() { 2 } else { 1 } {
            return false;
        }
        cube.push(circle);
        self.vessels.insert(mmsi, Box::new(Sailing { paths, previous, fan, circle }));
        true
    }

    fn unfile(&mut self, circle: Circle) {
        let key = cube_of(circle.centre);
        let Some(cube) = self.cubes.get_mut(&key) else { return };
        cube.iter().position(|it| it.mmsi == circle.mmsi).map(|index| cube.swap_remove(index));
        if cube.is_empty() {
            self.cubes.remove(&key);
        }
    }

    /// Gives the vessels that one has episodes with or may come near, in order of MMSI.
    fn neighbours(&mut self, mmsi: Mmsi, rule: &MeetingRule) -> Vec<Mmsi> {
        let own = self.vessels[&mmsi].circle;
        let reach_m = own.radius_m + REACH * rule.distance_m;
        let reach_cm = ((reach_m + MAX_RADIUS_M) * 100.0) as i32;
        let [low, high] = [-reach_cm, reach_cm]
            .map(|by| cube_of(Point(own.centre.0.map(|axis| axis.saturating_add(by)))));
        let mut near = Vec::new();
        for x in low[0]..=high[0] {
            for y in low[1]..=high[1] {
                for other in (low[2]..=high[2]).filter_map(|z| self.cubes.get(&[x, y, z])).flatten()
                {
                    let chord2 = own.centre.chord2(other.centre);
                    if chord2 <= (100.0 * (reach_m + other.radius_m)).powi(2) && other.mmsi != mmsi
                    {
                        near.push((chord2.to_bits(), other.mmsi));
                    }
                }
            }
        }
        if near.len() > MAX_NEIGHBOURS {
            self.passed_over += (near.len() - MAX_NEIGHBOURS) as u64;
            near.select_nth_unstable(MAX_NEIGHBOURS);
        }
        let nearest = near.into_iter().take(MAX_NEIGHBOURS).map(|(_, mmsi)| mmsi);
        let mut neighbours: Vec<_> = nearest.chain(self.partners(mmsi)).collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        neighbours
    }

    /// Sets a vessel that has just been heard against another. `plane` is at the first.
    fn follow(
        &mut self,
        [mmsi, other]: [Mmsi; 2],
        plane: &Plane,
        rule: &MeetingRule,
        is_home: &dyn Fn(Point) -> bool,
        events: &mut Vec<Event>,
    ) -> Option<()> {
        let [ours, theirs] = [self.vessels.get(&mmsi)?, self.vessels.get(&other)?];
        let skew_s = ours.paths.at.time.seconds_since(theirs.paths.at.time).abs();
        if skew_s > STALE_S || ours.paths.step_s != theirs.paths.step_s {
            return None;
        }
        let now = ours.paths.at.time.max(theirs.paths.at.time);
        let [first, second] = if mmsi < other { [ours, theirs] } else { [theirs, ours] };
        let pair = [first.paths.mmsi, second.paths.mmsi];
        let before = self.episodes.get(&pair).copied().unwrap_or_default();
        let ship_types = [first.paths.ship_type, second.paths.ship_type];
        let apart_m = arc_m(ours.paths.at.point.chord2(theirs.paths.at.point));
        let steps = first
            .step()
            .zip(second.step())
            .filter(|(a, b)| apart_m <= REACH * rule.distance_m + length_m(a) + length_m(b));
        let seen = steps.and_then(|(a, b)| Closest::of(plane, [a, b], ship_types));
        let looks_ahead = !matches!(before.stage, Stage::Met | Stage::Closing { .. });
        let approach = looks_ahead
            .then(|| approach(plane, [ours, theirs].map(|it| (&it.paths, &it.fan)), now, rule))
            .flatten();
        if before == Episode::default() && approach.is_none() && seen.is_none() {
            return None;
        }
        let sighting = Sighting {
            at: first.paths.at,
            other: pair[1].0,
            ship_types,
            apart_m: seen.map_or(apart_m, |(_, apart_m)| apart_m),
            closest: seen.map(|(closest, _)| closest),
            approach,
            is_home: is_home(first.paths.at.point),
        };
        let mut episode = before;
        let news = episode.follow(now, &sighting, plane, rule);
        let is_new = before == Episode::default() && episode != before;
        if is_new && pair.iter().any(|&mmsi| self.partners(mmsi).count() >= MAX_EPISODES) {
            self.passed_over += 1;
            return None;
        }
        events.extend(news.map(|news| first.event(news, now)));
        if episode != before {
            self.set_episode(pair, episode);
        }
        Some(())
    }

    fn set_episode(&mut self, [a, b]: [Mmsi; 2], episode: Episode) {
        for pair in [[a, b], [b, a]] {
            match episode == Episode::default() {
                true => self.episodes.remove(&pair),
                false => self.episodes.insert(pair, episode),
            };
        }
        self.note(Key::Pair([a, b]));
    }

    /// The events are dated by the silence alone, whatever shows that it has passed.
    fn drop_if_stale(
        &mut self,
        mmsi: Mmsi,
        now: Time,
        is_home: &dyn Fn(Point) -> bool,
        events: &mut Vec<Event>,
    ) {
        let due = self
            .vessels
            .get(&mmsi)
            .map(|it| Time(it.paths.at.time.0.saturating_add(STALE_S as u32)));
        if let Some(due) = due.filter(|&due| due < now) {
            self.remove(mmsi, due, Cause::Silent, is_home, events);
        }
    }

    fn remove(
        &mut self,
        mmsi: Mmsi,
        time: Time,
        cause: Cause,
        is_home: &dyn Fn(Point) -> bool,
        events: &mut Vec<Event>,
    ) {
        for other in self.partners(mmsi).collect::<Vec<_>>() {
            let pair = [mmsi.min(other), mmsi.max(other)];
            if let Some((first, episode)) = self.vessels.get(&pair[0]).zip(self.episodes.get(&pair))
            {
                let at = Fix { time, ..first.paths.at };
                events.extend(
                    episode
                        .end(at, pair[1].0, cause, is_home(at.point))
                        .map(|news| first.event(news, time)),
                );
            }
            self.set_episode(pair, Episode::default());
        }
        if let Some(gone) = self.vessels.remove(&mmsi) {
            self.unfile(gone.circle);
            self.note(Key::Vessel(mmsi));
        }
    }

    fn note(&mut self, key: Key) {
        self.unsaved.iter_mut().for_each(|unsaved| unsaved.extend([key]));
    }
}

impl Sailing {
    fn step(&self) -> Option<[Fix; 2]> {
        Some([self.previous?, self.paths.at])
    }

    fn event(&self, (time, position, kind): News, known_at: Time) -> Event {
        let Paths { mmsi, ship_type, .. } = self.paths;
        Event {
            kind,
            mmsi: mmsi.0,
            name: self.paths.name.clone(),
            ship_type,
            time,
            known_at,
            position,
        }
    }
}

fn length_m([from, to]: &[Fix; 2]) -> f32 {
    arc_m(from.point.chord2(to.point))
}

fn cube_of(point: Point) -> [i32; 3] {
    point.0.map(|axis| axis.div_euclid(CUBE_CM))
}
