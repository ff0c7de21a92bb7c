//! How well meetings were foreseen, beside the alarm of an ordinary chart plotter.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Serialize;

use super::share::{Share, percent, rounded, write_rows};
use super::truth::Truth;
use crate::clock::Clock;
use crate::events::{Area, Eta, EventKind, MeetingRule, Paths, STALE_S, UNDER_WAY_M_PER_S};
use crate::forecast::{Plane, Xy};
use crate::search::{Answer, Engine, Memo, Outcome};
use crate::sphere::Point;
use crate::svti::Damaged;
use crate::track::{Fix, Vessel};
use crate::{Mmsi, Report, Time};

/// The vessels' true places are looked at this often.
const TICK_S: u32 = 30;
/// A meeting counts if the two were twice the distance apart this long before. It is foreseen if
/// it was expected then.
const LEAD_S: i32 = 300;
/// A pair that comes near again within this long is still in the same meeting.
const SAME_MEETING_S: i64 = 600;
/// An expectation comes true if the two come near within this long after the look-ahead.
const GRACE_S: i64 = 300;
/// The alarm takes a velocity from the last minute, and looks no further away than this.
const VELOCITY_S: i32 = 60;
const ALARM_RANGE_M: f32 = 15_000.0;

type Pair = [Mmsi; 2];
/// For each pair, this has what was said at each time: an expectation, or its end.
type Beliefs = BTreeMap<Pair, Vec<(Time, Option<(Eta, f32)>)>>;

/// A held-out feed, with its searches done, so that its meetings can be found again and again.
pub struct HeldOutFeed {
    /// They are in order of time.
    answers: Vec<Answer>,
    /// These are the ticks at which each pair was near, and then those that began a meeting.
    near: BTreeMap<Pair, Vec<Time>>,
    meetings: Vec<(Pair, Time)>,
    straight: Beliefs,
}

/// A vessel under way at one tick.
struct Sighting {
    mmsi: Mmsi,
    point: Point,
    /// These are where it was when last heard, and a minute before.
    heard: Fix,
    before: Point,
}

impl HeldOutFeed {
    /// Takes each vessel's reports in order of time.
    ///
    /// # Errors
    /// If the snapshot is corrupt.
    pub fn of(
        engine: &Engine,
        rule: &MeetingRule,
        vessels: &[Vec<Report>],
    ) -> Result<Self, Damaged> {
        let mut this = Self {
            answers: Vec::new(),
            near: BTreeMap::new(),
            meetings: Vec::new(),
            straight: Beliefs::new(),
        };
        let mut matcher = engine.matcher();
        let mut truths = BTreeMap::new();
        let mut ticks = BTreeMap::<_, Vec<_>>::new();
        for reports in vessels.iter().filter(|reports| !reports.is_empty()) {
            let (mut vessel, mut memo) = <(Vessel, Memo)>::default();
            for report in reports {
                if let Outcome::Answer(answer) = matcher.update(&mut vessel, &mut memo, report)? {
                    this.answers.push(Answer {
                        matches: Vec::new(),
                        forecast: Vec::new(),
                        ..answer.clone()
                    });
                }
            }
            let mmsi = reports[0].vessel();
            let truth = Truth::of(reports, engine.track());
            sightings(mmsi, &truth)
                .for_each(|(tick, sighting)| ticks.entry(tick).or_default().push(sighting));
            truths.insert(mmsi, truth);
        }
        this.answers.sort_by_key(|answer| answer.time);
        let mut ringing = BTreeSet::new();
        for (tick, sightings) in ticks {
            this.look(tick, sightings, rule, &mut ringing);
        }
        for (&pair, times) in &this.near {
            for meeting in times.chunk_by(|a, b| b.seconds_since(*a) <= SAME_MEETING_S) {
                let [a, b] =
                    pair.map(|mmsi| truths[&mmsi].position_after(meeting[0].offset_by(-LEAD_S), 0));
                if a.zip(b).is_some_and(|(a, b)| a.distance_m(b) > 2.0 * f64::from(rule.distance_m))
                {
                    this.meetings.push((pair, meeting[0]));
                }
            }
        }
        Ok(this)
    }

    /// Notes which pairs are near at one tick, and what the alarm says. It rings for a closest
    /// approach within the distance, until that is twice as far.
    fn look(
        &mut self,
        tick: Time,
        mut sightings: Vec<Sighting>,
        rule: &MeetingRule,
        ringing: &mut BTreeSet<Pair>,
    ) {
        sightings.sort_by_key(|it| it.point.0[2]);
        let mut held = BTreeSet::new();
        for (index, ours) in sightings.iter().enumerate() {
            let plane = Plane::at(ours.point);
            let reckon = |it: &Sighting| {
                let heard = plane.project(it.heard.point);
                let velocity: Xy = (heard - plane.project(it.before)) * (VELOCITY_S as f32).recip();
                (heard + velocity * tick.seconds_since(it.heard.time) as f32, velocity)
            };
            let in_band = |it: &&Sighting| {
                it.point.0[2].abs_diff(ours.point.0[2]) as f32 <= ALARM_RANGE_M * 100.0
            };
            for theirs in sightings[index + 1..].iter().take_while(in_band) {
                let pair = [ours.mmsi.min(theirs.mmsi), ours.mmsi.max(theirs.mmsi)];
                let distance_m = ours.point.distance_m(theirs.point) as f32;
                if distance_m <= rule.distance_m {
                    self.near.entry(pair).or_default().push(tick);
                }
                let [(here, our_velocity), (there, their_velocity)] = [ours, theirs].map(reckon);
                let closing = their_velocity - our_velocity;
                let seconds = -(there - here).dot(closing) / closing.dot(closing).max(1e-9);
                let miss_m = (there - here + closing * seconds).length();
                if distance_m > ALARM_RANGE_M
                    || seconds <= 0.0
                    || seconds > rule.look_ahead_s.into()
                {
                    continue;
                }
                if ringing.contains(&pair) && miss_m <= 2.0 * rule.distance_m {
                    held.insert(pair);
                } else if miss_m <= rule.distance_m
                    && (there - here).length() > 2.0 * rule.distance_m
                {
                    let time = tick.offset_by(seconds as i32);
                    let eta = Eta { time, earliest: time, latest: time };
                    self.straight.entry(pair).or_default().push((tick, Some((eta, 1.0))));
                    held.insert(pair);
                }
            }
        }
        for &pair in ringing.difference(&held) {
            self.straight.entry(pair).or_default().push((tick, None));
        }
        *ringing = held;
    }

    /// Finds its meetings by a rule, and judges them.
    ///
    /// # Errors
    /// If the snapshot is corrupt.
    pub fn judge(&self, engine: &Engine, rule: &MeetingRule) -> Result<MeetingQuality, Damaged> {
        let (mut area, mut clock, mut events) = <(Area, Clock, Vec<_>)>::default();
        for answer in &self.answers {
            area.hear(Paths::of(engine, answer, rule)?, rule, &mut events);
            clock.hear(Mmsi(answer.mmsi), Some(answer.time));
            clock.tick(area.len()).into_iter().for_each(|now| area.advance(now, &mut events));
        }
        let mut beliefs = Beliefs::new();
        let mut in_window = Share::default();
        for event in &events {
            let told = beliefs
                .entry([event.mmsi, event.kind.other().unwrap_or_default()].map(Mmsi))
                .or_default();
            let said = match event.kind {
                EventKind::MeetingExpected { eta, probability, .. } => Some((eta, probability)),
                _ => None,
            };
            if let EventKind::Met { .. } = event.kind {
                let episode = told.iter().rev().map_while(|&(_, said)| said);
                episode.for_each(|(eta, _)| {
                    in_window.add((eta.earliest..=eta.latest).contains(&event.time))
                });
            }
            told.push((event.known_at, said));
        }
        let (foresight, claimed) = self.foresight(&beliefs, rule);
        let straight = self.foresight(&self.straight, rule).0;
        Ok(MeetingQuality {
            meetings: self.meetings.len(),
            foresight,
            claimed,
            in_window: in_window.value(),
            straight,
        })
    }

    /// Judges what was said, and gives too the mean probability with which expectations began.
    fn foresight(&self, beliefs: &Beliefs, rule: &MeetingRule) -> (Foresight, Option<f64>) {
        let mut foreseen = Share::default();
        for (pair, time) in &self.meetings {
            let told = beliefs.get(pair).into_iter().flatten();
            let standing = told.take_while(|(at, _)| *at <= time.offset_by(-LEAD_S)).last();
            foreseen.add(standing.is_some_and(|(_, said)| said.is_some()));
        }
        let mut came_true = Share::default();
        let mut claimed = 0.0;
        for (pair, told) in beliefs {
            for episode in told.split_inclusive(|(_, said)| said.is_none()) {
                let (start, Some((_, probability))) = episode[0] else { continue };
                let span = 0..=i64::from(rule.look_ahead_s) + GRACE_S;
                came_true.add(
                    self.near
                        .get(pair)
                        .into_iter()
                        .flatten()
                        .any(|it| span.contains(&it.seconds_since(start))),
                );
                claimed += f64::from(probability);
            }
        }
        let [a, b] =
            [foreseen, came_true].map(|share| share.part as f64 / share.whole.max(1) as f64);
        let f1 = rounded(2.0 * a * b / (a + b).max(1e-9));
        let claimed = (came_true.whole > 0).then(|| rounded(claimed / came_true.whole as f64));
        (Foresight { foreseen: foreseen.value(), came_true: came_true.value(), f1 }, claimed)
    }
}

/// Gives each tick at which a vessel is under way and well heard.
fn sightings(mmsi: Mmsi, truth: &Truth) -> impl Iterator<Item = (Time, Sighting)> {
    let fixes = || truth.fixes_from(Time::default());
    let steps = fixes().zip(fixes().skip(1)).filter(|(from, to)| {
        let seconds = to.time.seconds_since(from.time);
        seconds <= STALE_S
            && from.point.distance_m(to.point)
                >= f64::from(UNDER_WAY_M_PER_S / 4.0) * seconds as f64
    });
    steps.flat_map(move |(heard, next)| {
        let at = move |time: Time, seconds| {
            truth.position_after(time.offset_by(seconds), 0).map(|it| it.point())
        };
        (heard.time.0.div_ceil(TICK_S)..next.time.0.div_ceil(TICK_S)).filter_map(move |tick| {
            let tick = Time(tick * TICK_S);
            let run_m = at(tick, -VELOCITY_S)?.distance_m(at(tick, VELOCITY_S)?) as f32;
            let sighting =
                Sighting { mmsi, point: at(tick, 0)?, heard, before: at(heard.time, -VELOCITY_S)? };
            (run_m >= UNDER_WAY_M_PER_S * 2.0 * VELOCITY_S as f32).then_some((tick, sighting))
        })
    })
}

/// What `active eval` prints of meetings.
#[derive(Debug, Serialize)]
#[allow(missing_docs, reason = "docs/quality.md defines each")]
pub struct MeetingQuality {
    meetings: usize,
    #[serde(flatten)]
    pub foresight: Foresight,
    pub claimed: Option<f64>,
    pub in_window: Option<f64>,
    straight: Foresight,
}

/// How well one way of expecting did.
#[derive(Debug, Serialize)]
#[allow(missing_docs, reason = "docs/quality.md defines each")]
pub struct Foresight {
    foreseen: Option<f64>,
    pub came_true: Option<f64>,
    pub f1: f64,
}

impl fmt::Display for MeetingQuality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_rows(f, &[("meetings", self.meetings.to_string())])?;
        for (name, it) in [("", &self.foresight), ("straight alarm: ", &self.straight)] {
            write_rows(
                f,
                &[
                    (&format!("  {name}foreseen"), percent(it.foreseen)),
                    (&format!("  {name}came true"), percent(it.came_true)),
                    (&format!("  {name}F1"), format!("{:.2}", it.f1)),
                ],
            )?;
        }
        write_rows(
            f,
            &[
                ("  probability claimed", percent(self.claimed)),
                ("  time within the window", percent(self.in_window)),
            ],
        )
    }
}
