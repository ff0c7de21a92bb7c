//! The two steps that give events: a vessel is heard, and time passes.

use super::calls::{Change, OpenCall};
use super::event::{Call, Cause, Event, EventKind, Port, Teller};
use super::expectations::Look;
use super::logbook::{Logbook, MaybeLogbook, Silence};
use super::outlook::{Outlook, Scales, Weights};
use super::places::{Cut, Places};
use super::reckoning::{Reckoning, Step};
use super::settings::EventSettings;
use super::silence::{Witnesses, is_often_lost};
use crate::search::{Answer, Engine, Matcher, Memo, Outcome};
use crate::svti::{Damaged, SnapshotId};
use crate::time::DAY_S;
use crate::track::{Beginning, Effect, Fix, Fleet, Verdict, Vessel};
use crate::{Mmsi, Report, Time};

/// A vessel that made this speed, and had not stayed anywhere for this long, was under way.
const UNDER_WAY_M_PER_S: f64 = 1.0;
const LINGERING_S: u32 = 300;
/// An expectation outlasts a silence until it is overdue, but only for this many times
/// `silent_after_s`.
const MAX_SILENCES: i64 = 3;
/// A vessel that switches off where it lies is remembered for this long.
const LAID_UP_S: i64 = 90 * DAY_S;
/// A vessel is not expected back at a place for this long after it has passed.
const JUST_PASSED_S: i32 = 300;

/// Finds events for any number of vessels, on one thread. The [module](super) has an example.
pub struct Lookout {
    places: Places,
    look_ahead_s: f32,
    silent_after_s: i64,
    #[doc(hidden)]
    pub weights: Weights,
    /// The outlook's cache and the scales belong to this snapshot.
    snapshot: Option<SnapshotId>,
    scales: Scales,
    outlook: Outlook,
    cuts: Vec<Cut>,
}

impl Lookout {
    /// Starts one. Logbooks carry over from another that had other places.
    pub fn new(places: Places, settings: &EventSettings) -> Self {
        Self {
            places,
            look_ahead_s: f32::from(settings.look_ahead_min) * 60.0,
            silent_after_s: settings.silent_after_s.into(),
            weights: Weights::fitted(),
            snapshot: None,
            scales: Scales::default(),
            outlook: Outlook::default(),
            cuts: Vec::new(),
        }
    }

    /// The gates and zones that it watches.
    pub fn places(&self) -> &Places {
        &self.places
    }

    /// Does a [`Matcher::update`], and appends the events that the report shows. That adds about a
    /// tenth to the cost.
    ///
    /// # Errors
    /// If it needs a part of the snapshot that is corrupt.
    pub fn update<'m>(
        &mut self,
        matcher: &'m mut Matcher,
        vessel: &mut Vessel,
        memo: &mut Memo,
        logbook: &mut Logbook,
        report: &Report,
        events: &mut Vec<Event>,
    ) -> Result<Outcome<'m>, Damaged> {
        self.step(matcher, (vessel, logbook), memo, report, events).map(|(_, outcome)| outcome)
    }

    /// Does an [`update`](Self::update), and says too what the report did to the vessel.
    pub(crate) fn step<'m>(
        &mut self,
        matcher: &'m mut Matcher,
        (vessel, logbook): (&mut Vessel, &mut Logbook),
        memo: &mut Memo,
        report: &Report,
        events: &mut Vec<Event>,
    ) -> Result<(Effect, Outcome<'m>), Damaged> {
        // The clock may not have got here first, and the events are the same either way.
        self.lapse(matcher.engine(), logbook, Teller::of(report, vessel, events));
        let (effect, outcome, engine) = matcher.step(vessel, memo, report)?;
        let answer = if let Outcome::Answer(answer) = outcome { Some(answer) } else { None };
        self.observe(
            engine,
            (report, effect, answer),
            logbook,
            &mut Teller::of(report, vessel, events),
        )?;
        Ok((effect, outcome))
    }

    /// Appends the events that come from vessels not being heard until the event time `now`. Give
    /// it every vessel with its MMSI, about once a minute. It returns the MMSIs of those whose
    /// logbooks have changed.
    ///
    /// # Errors
    /// If it needs a part of the snapshot that is corrupt.
    pub fn advance<'v>(
        &self,
        engine: &Engine,
        now: Time,
        fleet: impl IntoIterator<Item = (u32, &'v Vessel, &'v mut Logbook)>,
        events: &mut Vec<Event>,
    ) -> Result<Vec<u32>, Damaged> {
        let is_unheard = |logbook: &Logbook| {
            logbook.latest().is_some_and(|last| now.seconds_since(last.time) > self.silent_after_s)
        };
        let is_new = |logbook: &Logbook| logbook.silence == Silence::Heard;
        let is_due = |logbook: &Logbook| {
            is_unheard(logbook)
                && (is_new(logbook) || self.next_lapse(engine, logbook).is_some_and(|it| it < now))
        };
        let mut fleet: Vec<_> = fleet.into_iter().map(|it| (is_due(it.2), it)).collect();
        let due = fleet.iter().filter_map(|(is_due, (.., logbook))| is_due.then_some(&**logbook));
        let lost = due.filter(|it| is_new(it) && was_under_way(it)).filter_map(Logbook::latest);
        let mut witnesses = Witnesses::around(lost);
        if !witnesses.are_wanted() {
            fleet.retain(|&(is_due, _)| is_due);
        }
        // A scrambled order is a fair sample of a crowd, and the same one on every run.
        fleet.sort_unstable_by_key(|(_, (mmsi, ..))| mmsi.wrapping_mul(0x9E37_79B9));
        fleet
            .iter()
            .filter_map(|(_, (.., it))| it.reckoning.as_ref())
            .for_each(|it| witnesses.add(it));
        let mut changed = Vec::new();
        for (_, (mmsi, vessel, logbook)) in fleet.into_iter().filter(|&(is_due, _)| is_due) {
            let mut teller = Teller { mmsi: Mmsi(mmsi), vessel, known_at: now, events };
            if let Some(last) = logbook.latest().filter(|_| is_new(logbook)) {
                logbook.silence = Silence::Untold;
                if was_under_way(logbook) && witnesses.heard_on_after(last) {
                    let often_lost = is_often_lost(engine.snapshot(), last, self.silent_after_s)?;
                    logbook.silence = Silence::Told { often_lost };
                    let known_at = after(last.time, self.silent_after_s);
                    Teller { known_at, events: teller.events, ..teller }.tell(
                        last.time,
                        last.position,
                        EventKind::Silent { often_lost },
                    );
                }
            }
            teller.known_at = now;
            self.lapse(engine, logbook, teller);
            changed.push(mmsi);
        }
        Ok(changed)
    }

    /// Does an [`advance`](Self::advance) for a fleet, and marks the vessels that have changed.
    pub(crate) fn advance_fleet(
        &self,
        engine: &Engine,
        now: Time,
        fleet: &mut Fleet<MaybeLogbook>,
        events: &mut Vec<Event>,
    ) -> Result<(), Damaged> {
        let vessels = fleet
            .iter_mut()
            .filter_map(|(mmsi, vessel, it)| Some((mmsi.0, vessel, it.as_deref_mut()?)));
        let changed = self.advance(engine, now, vessels, events)?;
        changed.into_iter().for_each(|mmsi| fleet.mark_changed(Mmsi(mmsi)));
        Ok(())
    }

    /// Gives the time after which a vessel that stays unheard loses its expectations or, with none,
    /// all else.
    fn next_lapse(&self, engine: &Engine, logbook: &Logbook) -> Option<Time> {
        let reckoning = logbook.reckoning.as_ref()?;
        let last = reckoning.latest.time;
        let is_settling =
            logbook.berthing.stayed_s() > 0 && reckoning.speed_m_per_s() < UNDER_WAY_M_PER_S;
        let lies_still = logbook.call().is_some() || is_settling;
        let forgotten = after(last, if lies_still { LAID_UP_S } else { engine.expiry_s().into() });
        let overdue = logbook.expectations.standing().map(|(_, eta, _)| eta.latest).min();
        let [least, most] = [1, MAX_SILENCES].map(|times| after(last, times * self.silent_after_s));
        Some(overdue.map_or(forgotten, |overdue| overdue.clamp(least, most).min(forgotten)))
    }

    /// Ends whatever has lapsed by the teller's time. Each event is dated by the silence alone.
    pub(crate) fn lapse(&self, engine: &Engine, logbook: &mut Logbook, mut teller: Teller) {
        let now = teller.known_at;
        let Some(last) =
            logbook.latest().filter(|last| now.seconds_since(last.time) > self.silent_after_s)
        else {
            return;
        };
        while let Some(due) = self.next_lapse(engine, logbook).filter(|&due| due < now) {
            teller.known_at = due;
            if logbook.expectations.standing().next().is_some() {
                logbook.expectations.withdraw(
                    |_| true,
                    Fix { time: due, ..last },
                    Cause::Silent,
                    &mut teller,
                );
                continue;
            }
            logbook.passages.abandon(|_| true, last, Cause::Silent, &mut teller);
            if let Some(reason) = logbook.unusual.take() {
                teller.tell(last.time, last.position, EventKind::UsualAgain { reason });
            }
            if let Some(call) = logbook.berthing.call.take() {
                tell_departure(engine, call, &mut teller);
            }
            *logbook = Logbook::default();
        }
    }

    /// Takes a report that the vessel has just heard, with its effect and its answer.
    pub(crate) fn observe(
        &mut self,
        engine: &Engine,
        (report, effect, answer): (&Report, Effect, Option<&Answer>),
        logbook: &mut Logbook,
        teller: &mut Teller,
    ) -> Result<(), Damaged> {
        self.follow(engine, (report, effect), logbook, teller);
        answer.map_or(Ok(()), |answer| self.take_answer(engine, answer, logbook, teller))
    }

    fn follow(
        &mut self,
        engine: &Engine,
        (report, effect): (&Report, Effect),
        logbook: &mut Logbook,
        teller: &mut Teller,
    ) {
        logbook.crew_eta = report
            .eta
            .or(logbook.crew_eta.filter(|_| !effect.has_news || report.destination.is_none()));
        let Some(fix) = teller.vessel.last_heard().filter(|fix| Some(fix.time) == report.time)
        else {
            return;
        };
        let is_jump =
            effect.transition.is_some_and(|it| it.verdict == Verdict::Start(Beginning::Outvoted));
        let before = logbook.latest();
        if before.is_some_and(|before| fix.time <= before.time && !is_jump) {
            return;
        }
        logbook.status = report.nav_status.or(logbook.status);
        if let (Silence::Told { often_lost }, Some(before)) =
            (std::mem::take(&mut logbook.silence), before)
        {
            let duration_s = fix.time.0.saturating_sub(before.time.0);
            teller.tell(fix.time, fix.position, EventKind::HeardAgain { often_lost, duration_s });
        }
        let Some(reckoning) = logbook.reckoning.as_mut().filter(|_| !is_jump) else {
            logbook.reckoning = Some(Reckoning::new(fix));
            return;
        };
        for step in reckoning.admit(fix).into_iter().flatten() {
            self.take_step(engine, step, logbook, teller);
        }
    }

    fn take_step(
        &mut self,
        engine: &Engine,
        step: Step,
        logbook: &mut Logbook,
        teller: &mut Teller,
    ) {
        let Self { places, cuts, .. } = self;
        let Logbook { berthing, passages, expectations, .. } = logbook;
        let first_new = teller.events.len();
        let are_new_places =
            std::mem::replace(&mut logbook.places, places.hash().to_le_bytes()) != logbook.places;
        if are_new_places {
            let is_gone = |name: &str| places.named(name).is_none();
            expectations.withdraw(is_gone, step.to, Cause::PlaceRemoved, teller);
            passages.abandon(is_gone, step.to, Cause::PlaceRemoved, teller);
            passages.locate(step.from.unwrap_or(step.to), places);
        }
        passages.follow(step, places, cuts, teller);
        let change = berthing.follow(step, logbook.status);
        // A vessel on a call may swing far across a line, so only its settling somewhere counts.
        match &change {
            Some(Change::Departed(call)) => tell_departure(engine, call.clone(), teller),
            Some(Change::Stopped | Change::Shifted) => passages.confirm(None, places, teller),
            None => {}
        }
        if berthing.call.is_none() || are_new_places {
            passages.confirm(Some(step.to.position), places, teller);
        }
        for event in &teller.events[first_new..] {
            if let EventKind::Crossed { place, .. } | EventKind::Entered { place } = &event.kind {
                expectations.fulfil(place);
            }
        }
        if let (Some(Change::Stopped), Some(call)) = (change, &mut berthing.call) {
            let zones =
                passages.inside.iter().filter_map(|it| Some(&places[places.named(&it.place)?]));
            call.place =
                zones.min_by(|a, b| a.area().total_cmp(&b.area())).map(|zone| zone.name.clone());
            teller.tell(
                call.start.time,
                call.start.position,
                EventKind::Stopped(describe(engine, call)),
            );
            expectations.withdraw(|_| true, step.to, Cause::Stopped, teller);
        }
    }

    fn take_answer(
        &mut self,
        engine: &Engine,
        answer: &Answer,
        logbook: &mut Logbook,
        teller: &mut Teller,
    ) -> Result<(), Damaged> {
        let unusual = answer.unusual.map(|reason| reason.label());
        if logbook.unusual.as_deref() != unusual {
            let ended = std::mem::replace(&mut logbook.unusual, unusual.map(Into::into));
            let ended = ended.map(|reason| EventKind::UsualAgain { reason });
            let begun = logbook.unusual.clone().map(|reason| EventKind::Unusual { reason });
            ended
                .into_iter()
                .chain(begun)
                .for_each(|kind| teller.tell(answer.time, answer.position, kind));
        }
        let is_due = logbook.expectations.is_due(answer.time) && logbook.call().is_none();
        let Some(now) = logbook.latest().filter(|_| is_due && self.places.names().len() > 0) else {
            return Ok(());
        };
        if self.snapshot.replace(answer.snapshot) != self.snapshot {
            self.outlook = Outlook::default();
            self.scales = Scales::of(engine.snapshot())?;
        }
        let Self { ref places, ref weights, ref scales, look_ahead_s, ref mut outlook, .. } = *self;
        let prospects = outlook.of(engine, answer, places, weights, look_ahead_s)?;
        let look = Look { now, prospects, places, weights, scales, look_ahead_s };
        let is_at = |place: &str| logbook.passages.is_at(place, now.time.offset_by(-JUST_PASSED_S));
        logbook.expectations.revise(&look, is_at, teller);
        Ok(())
    }
}

fn after(time: Time, seconds: i64) -> Time {
    Time::from_unix(time.unix() + seconds).unwrap_or(Time(u32::MAX))
}

fn was_under_way(logbook: &Logbook) -> bool {
    let is_moving =
        logbook.reckoning.as_ref().is_some_and(|it| it.speed_m_per_s() >= UNDER_WAY_M_PER_S);
    is_moving && logbook.call().is_none() && logbook.berthing.stayed_s() < LINGERING_S
}

fn tell_departure(engine: &Engine, call: OpenCall, teller: &mut Teller) {
    let duration_s = call.until.0.saturating_sub(call.start.time.0);
    teller.tell(
        call.until,
        call.start.position,
        EventKind::Departed { call: describe(engine, &call), duration_s },
    );
}

fn describe(engine: &Engine, call: &OpenCall) -> Call {
    let port = engine.gazetteer().and_then(|gazetteer| gazetteer.port_at(call.start.position));
    let port = port.map(|(name, locode)| Port { name: name.clone(), locode: locode.cloned() });
    Call { port, place: call.place.clone(), anchored: call.anchored }
}
