//! One pair's episode: it may be expected, it may meet, and it ends when the two have parted.

use serde::{Deserialize, Serialize};

use super::approach::Approach;
use super::{MeetingRule, UNDER_WAY_M_PER_S};
use crate::events::event::{Cause, Encounter, Eta, EventKind};
use crate::forecast::{Plane, Xy};
use crate::track::{Fix, seconds};
use crate::{Position, Time};

/// A pair that has met is one episode until it is this many times the distance apart.
const PARTED: f32 = 2.0;
/// A pair that is already this near, by the same measure, or due this soon, is not worth expecting.
const TOO_NEAR: f32 = 1.5;
const MIN_NOTICE_S: f32 = 60.0;
/// An expectation is said again when its time has moved by both of these.
const MOVED_S: f32 = 90.0;
const MOVED_SHARE: f32 = 0.3;
/// A meeting is told when the two draw apart by this much, or else after this long.
const OPENING_M: f32 = 20.0;
const TOGETHER_S: i64 = 180;
/// Vessels keep company if their velocities differ by less than this.
const COMPANY_M_PER_S: f32 = 1.5;
/// These are the AIS codes of tows, pilot boats, tugs and tenders, which go alongside for a living.
const SERVICE_TYPES: [u8; 5] = [31, 32, 50, 52, 53];
const ALONGSIDE_M: f32 = 100.0;

/// The worker's topics hold it in postcard, so this type and those within it are a format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Episode {
    pub stage: Stage,
    /// Several areas may follow a pair near their border. Only one of them tells an episode, and
    /// which is settled with its first event.
    is_ours: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Stage {
    #[default]
    Apart,
    /// The chance is smoothed over the latest looks.
    Possible {
        chance: f32,
    },
    Expected {
        chance: f32,
        #[serde(with = "seconds")]
        time: Time,
    },
    /// They are within the distance since this time, and may yet come closer.
    Closing {
        #[serde(with = "seconds")]
        since: Time,
        closest: Closest,
    },
    Met,
}

/// The nearest that two vessels have really come.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Closest {
    at: Fix,
    distance_m: f32,
    encounter: Encounter,
    alongside: bool,
}

/// What is known of a pair at one result of either vessel.
pub(super) struct Sighting {
    /// This is the latest place of the vessel that the events are keyed by.
    pub at: Fix,
    pub other: u32,
    pub ship_types: [Option<u8>; 2],
    pub apart_m: f32,
    /// This is over the time that both have newly been heard for, if they were under way.
    pub closest: Option<Closest>,
    pub approach: Option<Approach>,
    /// An episode that begins now is this area's to tell.
    pub is_home: bool,
}

/// An event, with when and where it happened.
pub(super) type News = (Time, Position, EventKind);

impl Episode {
    /// `plane` is the one that the sighting's approach is in.
    pub fn follow(
        &mut self,
        now: Time,
        sighting: &Sighting,
        plane: &Plane,
        rule: &MeetingRule,
    ) -> Option<News> {
        let Sighting { at, apart_m, .. } = *sighting;
        let seen = sighting.closest.filter(|it| it.distance_m <= rule.distance_m);
        let news = match (self.stage, seen) {
            (Stage::Met, _) => {
                self.stage =
                    if apart_m > PARTED * rule.distance_m { Stage::Apart } else { Stage::Met };
                None
            }
            (Stage::Closing { since, closest }, _) => {
                let closest =
                    seen.filter(|it| it.distance_m < closest.distance_m).unwrap_or(closest);
                self.close(now, since, closest, sighting)
            }
            (_, Some(closest)) => self.close(now, closest.at.time, closest, sighting),
            (_, None) => {
                self.foresee(now, sighting, plane, rule).map(|kind| (now, at.position, kind))
            }
        };
        let news = news.filter(|_| *self.is_ours.get_or_insert(sighting.is_home));
        if self.stage == Stage::Apart {
            self.is_ours = None;
        }
        news
    }

    /// Ends it, since one of the two has stopped or is no longer heard.
    pub fn end(self, at: Fix, other: u32, reason: Cause, is_home: bool) -> Option<News> {
        let news = match self.stage {
            Stage::Expected { .. } => {
                (at.time, at.position, EventKind::MeetingWithdrawn { other, reason })
            }
            Stage::Closing { closest, .. } => closest.met(other),
            _ => return None,
        };
        self.is_ours.unwrap_or(is_home).then_some(news)
    }

    fn close(
        &mut self,
        now: Time,
        since: Time,
        closest: Closest,
        sighting: &Sighting,
    ) -> Option<News> {
        let is_over = sighting.apart_m > closest.distance_m + OPENING_M
            || now.seconds_since(since) >= TOGETHER_S;
        self.stage = if is_over { Stage::Met } else { Stage::Closing { since, closest } };
        is_over.then(|| closest.met(sighting.other))
    }

    fn foresee(
        &mut self,
        now: Time,
        sighting: &Sighting,
        plane: &Plane,
        rule: &MeetingRule,
    ) -> Option<EventKind> {
        let weights = &rule.weights;
        let other = sighting.other;
        let latest = sighting.approach.map_or(0.0, |approach| approach.chance);
        let (before, told) = match self.stage {
            Stage::Possible { chance } => (chance, None),
            Stage::Expected { chance, time } => (chance, Some(time)),
            _ => (latest, None),
        };
        let chance = before + weights.smoothing.min(1.0) * (latest - before);
        if chance <= weights.keep {
            self.stage = Stage::Apart;
            return told.map(|_| EventKind::MeetingWithdrawn { other, reason: Cause::Unlikely });
        }
        self.stage =
            told.map_or(Stage::Possible { chance }, |time| Stage::Expected { chance, time });
        let Approach { to_go_s, spread_s, place, velocities, .. } = sighting.approach?;
        let ahead = |seconds: f32| Time(now.0.saturating_add(seconds as u32));
        let is_news = match told {
            Some(time) => {
                ahead(to_go_s).seconds_since(time).abs() as f32 > MOVED_S.max(MOVED_SHARE * to_go_s)
            }
            None => {
                chance > weights.raise + weights.raise_later * (to_go_s / 300.0 - 1.0).max(0.0)
                    && to_go_s <= rule.look_ahead_s.into()
            }
        };
        if !is_news || to_go_s < MIN_NOTICE_S || sighting.apart_m < TOO_NEAR * rule.distance_m {
            return None;
        }
        self.stage = Stage::Expected { chance, time: ahead(to_go_s) };
        let half_s = weights.window_spread * spread_s + weights.window_share * to_go_s;
        let odds = chance * weights.odds;
        Some(EventKind::MeetingExpected {
            other,
            eta: Eta {
                time: ahead(to_go_s),
                earliest: ahead(to_go_s - half_s),
                latest: ahead(to_go_s + half_s),
            },
            probability: (odds / (odds + 1.0 - chance) * 100.0).round().clamp(1.0, 99.0) / 100.0,
            meeting: plane.position(place),
            encounter: Encounter::of(velocities),
            alongside: is_alongside(velocities, sighting.ship_types, f32::INFINITY),
        })
    }
}

impl Closest {
    /// Finds it over the time that two steps share, and says how far apart they then end. The steps
    /// are in a plane, each from one time and place to the next.
    pub fn of(
        plane: &Plane,
        steps: [[Fix; 2]; 2],
        ship_types: [Option<u8>; 2],
    ) -> Option<(Self, f32)> {
        let start = steps[0][0].time.max(steps[1][0].time);
        let shared_s = steps[0][1].time.min(steps[1][1].time).seconds_since(start) as f32;
        let [(here, ours), (there, theirs)] = steps.map(|[from, to]| {
            let place = plane.project(from.point);
            let velocity = (plane.project(to.point) - place)
                * (to.time.seconds_since(from.time).max(1) as f32).recip();
            (place + velocity * start.seconds_since(from.time) as f32, velocity)
        });
        if shared_s < 0.0 || ours.length().min(theirs.length()) < UNDER_WAY_M_PER_S {
            return None;
        }
        let closing = theirs - ours;
        let seconds =
            (-(there - here).dot(closing) / (closing.dot(closing) + 1e-6)).clamp(0.0, shared_s);
        let apart_m = |seconds: f32| (there - here + closing * seconds).length();
        let closest = Self {
            at: Fix::new(start.offset_by(seconds as i32), plane.position(here + ours * seconds)),
            distance_m: apart_m(seconds),
            encounter: Encounter::of([ours, theirs]),
            alongside: is_alongside([ours, theirs], ship_types, apart_m(seconds)),
        };
        Some((closest, apart_m(shared_s)))
    }

    fn met(self, other: u32) -> News {
        let Self { at, distance_m, encounter, alongside } = self;
        (
            at.time,
            at.position,
            EventKind::Met { other, distance_m: distance_m.round() as u32, encounter, alongside },
        )
    }
}

impl Encounter {
    fn of([ours, theirs]: [Xy; 2]) -> Self {
        match ours.dot(theirs) / (ours.length() * theirs.length()) {
            ..-0.866 => Self::HeadOn,
            0.707.. => Self::Overtaking,
            _ => Self::Crossing,
        }
    }
}

/// Two vessels go alongside on purpose if they keep company, or if one whose job that is comes very
/// near on the same course. A pilot boat that is only expected is given the benefit of the doubt.
fn is_alongside(velocities: [Xy; 2], ship_types: [Option<u8>; 2], distance_m: f32) -> bool {
    const PILOT: Option<u8> = Some(50);
    let is_service = ship_types.iter().flatten().any(|code| SERVICE_TYPES.contains(code));
    let is_on_duty = is_service && distance_m <= ALONGSIDE_M
        || distance_m.is_infinite() && ship_types.contains(&PILOT);
    (velocities[0] - velocities[1]).length() < COMPANY_M_PER_S
        || is_on_duty && Encounter::of(velocities) != Encounter::HeadOn
}
