//! How true the events were: calls against stays, passages against the vessels' own fixes, and
//! expectations against the passages.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::share::{Share, percent, rounded, write_rows};
use super::truth::Truth;
use crate::events::{
    Cut, Eta, Event, EventKind, Logbook, Lookout, MAX_STEP_S, Places, Teller, Way, along,
};
use crate::search::{Answer, Engine, Memo, Outcome};
use crate::svti::Damaged;
use crate::track::{Fix, Vessel};
use crate::{Position, Report, Time};

/// Expectations are judged this long before each passage, if the vessel made this speed then.
const LEADS_MIN: [i64; 3] = [30, 60, 120];
const UNDER_WAY_M_PER_S: f64 = 1.5;
const SPEED_SPAN_S: i64 = 300;
/// A passage is told rightly if its time is this near to the truth.
const TOLERANCE_S: i64 = 120;
/// A stay must be found if it is this long. A call is true if it holds part of a stay and keeps
/// within this distance.
const LONG_STAY_S: i64 = 3600;
const CALL_M: f64 = 1500.0;
/// A call flaps if it begins this soon after the last, and this near to where that ended.
const FLAP_S: i64 = 1800;
const FLAP_M: f64 = 500.0;
/// An expectation that is raised this near to the end of the reports may have had no time.
const CUT_OFF_S: i64 = 3 * 3600;

/// One held-out vessel, with its searches done, so that its events can be found again and again.
pub struct HeldOut {
    /// Each report has its answer, if it gave one.
    reports: Vec<(Report, Option<Box<Answer>>)>,
    truth: Truth,
    stays: Vec<(Time, Time)>,
    /// These are the true crossings and entries, by place.
    passages: BTreeMap<String, Vec<Fix>>,
}

impl HeldOut {
    /// Follows one vessel, whose reports are in order of time.
    ///
    /// # Errors
    /// If the snapshot is corrupt.
    pub fn of(engine: &Engine, places: &Places, reports: &[Report]) -> Result<Self, Damaged> {
        let truth = Truth::of(reports, engine.track());
        let mut passages = BTreeMap::<_, Vec<_>>::new();
        let mut cuts = Vec::new();
        let fixes = || truth.fixes_from(Time::default());
        for (from, to) in fixes().zip(fixes().skip(1)) {
            let seconds = to.time.seconds_since(from.time);
            places.cuts(from.position, to.position, &mut cuts);
            for &Cut { place, share, .. } in
                cuts.iter().filter(|it| it.way != Way::Out && seconds <= MAX_STEP_S)
            {
                let time = from.time.offset_by((seconds as f64 * share) as i32);
                let at = Fix::new(time, along(from.position, to.position, share));
                passages.entry(places[place].name.to_string()).or_default().push(at);
            }
        }
        let mut matcher = engine.matcher();
        let (mut vessel, mut memo) = <(Vessel, Memo)>::default();
        let answer = |report: &Report| {
            let Outcome::Answer(answer) = matcher.update(&mut vessel, &mut memo, report)? else {
                return Ok((report.clone(), None));
            };
            Ok((report.clone(), Some(Box::new(Answer { matches: Vec::new(), ..answer.clone() }))))
        };
        Ok(Self {
            reports: reports.iter().map(answer).collect::<Result<_, _>>()?,
            stays: truth.stays(),
            truth,
            passages,
        })
    }

    /// Finds its events, and adds them to `samples`. All reports end by `last_time`.
    ///
    /// # Errors
    /// If the snapshot is corrupt.
    pub fn judge(
        &self,
        engine: &Engine,
        lookout: &mut Lookout,
        last_time: Time,
        samples: &mut EventSamples,
    ) -> Result<(), Damaged> {
        let (mut vessel, mut logbook) = <(Vessel, Logbook)>::default();
        let mut events = Vec::new();
        for (report, answer) in &self.reports {
            lookout.lapse(engine, &mut logbook, Teller::of(report, &vessel, &mut events));
            let effect = vessel.hear(report, engine.track(), engine.retention());
            let teller = &mut Teller::of(report, &vessel, &mut events);
            lookout.observe(engine, (report, effect, answer.as_deref()), &mut logbook, teller)?;
        }
        self.judge_calls(&events, samples);
        let mut by_place: BTreeMap<_, Vec<_>> =
            self.passages.keys().map(|place| (&**place, Vec::new())).collect();
        for event in &events {
            event
                .kind
                .place()
                .into_iter()
                .for_each(|place| by_place.entry(place).or_default().push(event));
        }
        for (place, events) in by_place {
            let passages = self.passages.get(place).map_or(&[][..], Vec::as_slice);
            let centre = lookout.places().named(place).map(|id| lookout.places()[id].centre());
            self.judge_passages(passages, &events, centre.unwrap_or_default(), samples);
            judge_expectations(passages, &events, last_time, samples);
        }
        Ok(())
    }

    fn judge_calls(&self, events: &[Event], samples: &mut EventSamples) {
        let mut calls = Vec::<(&Event, Time)>::new();
        for event in events {
            match (&event.kind, calls.last_mut()) {
                (EventKind::Stopped(_), _) => calls.push((event, Time(u32::MAX))),
                (EventKind::Departed { .. }, Some((_, end))) => *end = event.time,
                _ => {}
            }
        }
        let stays = &self.stays;
        for &(start, end) in
            stays.iter().filter(|(start, end)| end.seconds_since(*start) >= LONG_STAY_S)
        {
            let middle = Time(start.0.midpoint(end.0));
            samples.found.add(calls.iter().any(|(call, end)| (call.time..=*end).contains(&middle)));
        }
        let mut left = None::<Fix>;
        for &(call, end) in &calls {
            let start = call.position.point();
            let during = || self.truth.fixes_from(call.time).take_while(|fix| fix.time <= end);
            let holds_stay = stays.iter().any(|&(from, to)| from <= end && call.time <= to);
            samples
                .true_calls
                .add(holds_stay && during().all(|fix| fix.point.distance_m(start) <= CALL_M));
            let is_flap = |left: Fix| {
                call.time.seconds_since(left.time) < FLAP_S && left.point.distance_m(start) < FLAP_M
            };
            samples.flaps.add(left.is_some_and(is_flap));
            left = during().last();
        }
    }

    fn judge_passages(
        &self,
        passages: &[Fix],
        events: &[&Event],
        centre: Position,
        samples: &mut EventSamples,
    ) {
        let told = || {
            events.iter().filter(|it| {
                matches!(it.kind, EventKind::Crossed { .. } | EventKind::Entered { .. })
            })
        };
        let agree = |passage: &Fix, event: &Event| {
            passage.time.seconds_since(event.time).abs() <= TOLERANCE_S
        };
        told().for_each(|event| samples.told_truly.add(passages.iter().any(|it| agree(it, event))));
        let stays = &self.stays;
        for (index, passage) in passages.iter().enumerate() {
            samples.told.add(told().any(|event| agree(passage, event)));
            for (minutes, ahead) in LEADS_MIN.into_iter().zip(&mut samples.ahead) {
                let then = passage.time.offset_by(-60 * minutes as i32);
                let at = |seconds| {
                    self.truth.position_after(then.offset_by(-SPEED_SPAN_S as i32), seconds)
                };
                let Some((before, here)) = at(0).zip(at(SPEED_SPAN_S)) else { continue };
                let speed = before.distance_m(here) / SPEED_SPAN_S as f64;
                let is_direct = passages[..index].last().is_none_or(|earlier| earlier.time < then)
                    && !stays.iter().any(|(start, _)| (then..=passage.time).contains(start));
                if speed >= UNDER_WAY_M_PER_S && is_direct {
                    let eta =
                        events.iter().take_while(|it| it.known_at <= then).fold(None, standing);
                    let plain_s = (here.distance_m(centre) / speed - 60.0 * minutes as f64).abs();
                    ahead.add(eta, passage.time, plain_s);
                }
            }
        }
    }
}

/// Gives the expectation that stands after an event, from that which stood before it.
fn standing(before: Option<Eta>, event: &&Event) -> Option<Eta> {
    match event.kind {
        EventKind::Expected { eta, .. } => Some(eta),
        EventKind::Withdrawn { .. } | EventKind::Crossed { .. } | EventKind::Entered { .. } => None,
        _ => before,
    }
}

fn judge_expectations(
    passages: &[Fix],
    events: &[&Event],
    last_time: Time,
    samples: &mut EventSamples,
) {
    let any_eta = Some(Eta { time: last_time, earliest: last_time, latest: last_time });
    for episode in events.split_inclusive(|event| standing(any_eta, event).is_none()) {
        let mut said = episode.iter().filter_map(|event| match event.kind {
            EventKind::Expected { probability, .. } => Some((event.known_at, probability)),
            _ => None,
        });
        let Some((start, probability)) =
            said.next().filter(|(start, _)| last_time.seconds_since(*start) > CUT_OFF_S)
        else {
            continue;
        };
        let came_true = passages
            .iter()
            .any(|it| (start..=episode[episode.len() - 1].known_at).contains(&it.time));
        samples.came_true.add(came_true);
        samples.claimed += f64::from(probability);
        samples.messages += if came_true { 1 + said.count() as u64 } else { 0 };
    }
}

/// What has been judged so far.
#[derive(Default)]
pub struct EventSamples {
    found: Share,
    true_calls: Share,
    flaps: Share,
    told: Share,
    told_truly: Share,
    ahead: [AheadSamples; LEADS_MIN.len()],
    came_true: Share,
    claimed: f64,
    messages: u64,
}

#[derive(Default)]
struct AheadSamples {
    expected: Share,
    in_window: Share,
    error_s: f64,
    plain_s: f64,
    window_s: f64,
}

impl AheadSamples {
    fn add(&mut self, eta: Option<Eta>, truth: Time, plain_s: f64) {
        self.expected.add(eta.is_some());
        if let Some(Eta { time, earliest, latest }) = eta {
            self.in_window.add((earliest..=latest).contains(&truth));
            self.error_s += time.seconds_since(truth).abs() as f64;
            self.window_s += latest.seconds_since(earliest) as f64;
            self.plain_s += plain_s;
        }
    }
}

impl EventSamples {
    /// Gives the figures.
    pub fn summarise(&self) -> EventQuality {
        let ratio = |part: f64, whole: f64| (whole > 0.0).then(|| rounded(part / whole));
        let ahead = LEADS_MIN.into_iter().zip(&self.ahead).map(|(minutes, it)| Ahead {
            minutes,
            samples: it.expected.whole,
            expected: it.expected.value(),
            mean_error_min: ratio(it.error_s / 60.0, it.expected.part as f64),
            ratio: ratio(it.error_s, it.plain_s),
            in_window: it.in_window.value(),
            mean_window_min: ratio(it.window_s / 60.0, it.expected.part as f64),
        });
        EventQuality {
            stays: self.found.whole,
            stays_found: self.found.value(),
            calls: self.true_calls.whole,
            calls_true: self.true_calls.value(),
            flaps: self.flaps.value(),
            passages: self.told.whole,
            reported: self.told.value(),
            reported_truly: self.told_truly.value(),
            ahead: ahead.collect(),
            came_true: self.came_true.value(),
            claimed: ratio(self.claimed, self.came_true.whole as f64),
            messages: ratio(self.messages as f64, self.came_true.part as f64),
        }
    }
}

/// What `active eval` prints of events. Shares run from 0 to 1, and are null with nothing to count.
#[derive(Debug, Serialize)]
#[allow(missing_docs, reason = "docs/quality.md defines each")]
pub struct EventQuality {
    stays: u64,
    stays_found: Option<f64>,
    calls: u64,
    calls_true: Option<f64>,
    flaps: Option<f64>,
    passages: u64,
    reported: Option<f64>,
    reported_truly: Option<f64>,
    pub ahead: Vec<Ahead>,
    pub came_true: Option<f64>,
    pub claimed: Option<f64>,
    pub messages: Option<f64>,
}

/// How the expectations stood so many minutes before the passages.
#[derive(Debug, Serialize)]
#[allow(missing_docs, reason = "docs/quality.md defines each")]
pub struct Ahead {
    minutes: i64,
    samples: u64,
    pub expected: Option<f64>,
    pub mean_error_min: Option<f64>,
    pub ratio: Option<f64>,
    pub in_window: Option<f64>,
    pub mean_window_min: Option<f64>,
}

impl fmt::Display for EventQuality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |value: Option<f64>| value.map_or("none".to_owned(), |it| format!("{it:.2}"));
        write_rows(
            f,
            &[
                ("stays of an hour or more", self.stays.to_string()),
                ("  found", percent(self.stays_found)),
                ("calls", self.calls.to_string()),
                ("  true", percent(self.calls_true)),
                ("  flaps", percent(self.flaps)),
                ("crossings and entries", self.passages.to_string()),
                ("  reported", percent(self.reported)),
                ("  reported truly", percent(self.reported_truly)),
                ("expectations that came true", percent(self.came_true)),
                ("  probability claimed", percent(self.claimed)),
                ("  messages for each", number(self.messages)),
            ],
        )?;
        self.ahead.iter().try_for_each(|it| {
            write_rows(
                f,
                &[
                    (
                        &format!("passages judged {} minutes ahead", it.minutes),
                        it.samples.to_string(),
                    ),
                    ("  expected by then", percent(it.expected)),
                    ("  mean error, minutes", number(it.mean_error_min)),
                    ("  over that of distance by speed", number(it.ratio)),
                    ("  time within the window", percent(it.in_window)),
                ],
            )
        })
    }
}
