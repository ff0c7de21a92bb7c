//! The vessels of one partition: which have changed, and which have been idle long enough to forget.

use super::{Base, Vessel};
use crate::clock::Clock;
use crate::{Mmsi, Report, Time};

/// Beside each vessel it keeps an `L`, which is the logbook if there are events.
#[derive(Default)]
pub(crate) struct Fleet<L = ()> {
    vessels: foldhash::HashMap<Mmsi, Box<Tracked<L>>>,
    unsaved: Vec<Mmsi>,
    clock: Clock,
    /// These have been forgotten here, and are still stored.
    forgotten: Vec<Mmsi>,
}

#[derive(Default)]
struct Tracked<L> {
    vessel: Vessel,
    log: L,
    /// Its last whole record, if deltas can follow that.
    base: Option<Base>,
    unsaved: bool,
    activity: Activity,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Activity {
    /// Not heard since it was restored, and not yet swept.
    #[default]
    Restored,
    /// Heard since the last sweep.
    Heard,
    /// Silent since the partition's clock read this.
    IdleSince(Time),
}

impl<L: Default> Fleet<L> {
    pub fn len(&self) -> usize {
        self.vessels.len()
    }

    /// The vessel that a report has come from, which is taken to have changed. There is none if it
    /// is unknown and the fleet already has `most` vessels.
    pub fn hear(&mut self, report: &Report, most: usize) -> Option<(&mut Vessel, &mut L)> {
        let mmsi = report.vessel();
        // Refused vessels count too, or a fleet that is full of silent ones would never see time pass.
        self.clock.hear(mmsi, report.time);
        if self.len() >= most && !self.vessels.contains_key(&mmsi) {
            return None;
        }
        let tracked = self.vessels.entry(mmsi).or_default();
        tracked.activity = Activity::Heard;
        if !std::mem::replace(&mut tracked.unsaved, true) {
            self.unsaved.push(mmsi);
        }
        Some((&mut tracked.vessel, &mut tracked.log))
    }

    /// Gives every vessel, in no order. None is taken to have changed unless it is marked so.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Mmsi, &Vessel, &mut L)> {
        self.vessels.iter_mut().map(|(&mmsi, tracked)| (mmsi, &tracked.vessel, &mut tracked.log))
    }

    pub fn mark_changed(&mut self, mmsi: Mmsi) {
        if self.vessels.get_mut(&mmsi).is_some_and(|it| !std::mem::replace(&mut it.unsaved, true)) {
            self.unsaved.push(mmsi);
        }
    }

    /// Takes back a vessel that was saved earlier.
    pub fn insert_restored(&mut self, mmsi: Mmsi, vessel: Vessel, base: Option<Base>) {
        self.vessels.insert(mmsi, Box::new(Tracked { vessel, base, ..Tracked::default() }));
    }

    /// Gives a vessel so that its restore can be finished. The vessel is not taken to have changed.
    pub fn restored_mut(&mut self, mmsi: Mmsi) -> Option<(&mut Vessel, &mut L)> {
        self.vessels.get_mut(&mmsi).map(|tracked| (&mut tracked.vessel, &mut tracked.log))
    }

    /// Hands over each vessel heard since the last call, once, and returns how many there were.
    pub fn save(
        &mut self,
        mut write: impl FnMut(Mmsi, (&mut Vessel, &L), &mut Option<Base>),
    ) -> usize {
        let count = self.unsaved.len();
        for mmsi in self.unsaved.drain(..) {
            if let Some(tracked) = self.vessels.get_mut(&mmsi) {
                tracked.unsaved = false;
                write(mmsi, (&mut tracked.vessel, &tracked.log), &mut tracked.base);
            }
        }
        count
    }

    /// Now and then gives the time that its vessels agree on.
    pub fn tick(&mut self) -> Option<Time> {
        self.clock.tick(self.len())
    }

    /// Gives a vessel that is still stored, though it has been forgotten and not heard since.
    pub fn pop_forgotten(&mut self) -> Option<Mmsi> {
        std::iter::from_fn(|| self.forgotten.pop()).find(|mmsi| !self.vessels.contains_key(mmsi))
    }

    /// Forgets the vessels that are idle at the event time `clock`, and returns them. No true report
    /// is later than `wall_clock`. A vessel whose log `is_open` stays, unless its time is wrong.
    ///
    /// A vessel resets itself when its next report comes `expiry_s` after its last. Waiting twice
    /// that means that forgetting it changes no result unless reports are out of order by more.
    pub fn sweep(
        &mut self,
        clock: Time,
        wall_clock: Time,
        expiry_s: u32,
        is_open: impl Fn(&L) -> bool,
    ) -> &[Mmsi] {
        let earlier = self.forgotten.len();
        let limit_s = 2 * i64::from(expiry_s);
        self.vessels.retain(|&mmsi, tracked| {
            let last_time = tracked.vessel.last_time();
            let idle_since = match tracked.activity {
                Activity::Heard => clock,
                Activity::Restored => clock.min(last_time),
                Activity::IdleSince(time) => clock.min(time),
            };
            tracked.activity = Activity::IdleSince(idle_since);
            // Its own time may be wrong, so both measures have to agree. One that is merely ahead
            // of the clock may be live while the others are old and replayed.
            let is_out_of_time = clock.seconds_since(last_time) > limit_s && !is_open(&tracked.log)
                || last_time.seconds_since(clock.max(wall_clock)) > limit_s;
            let is_gone = clock.seconds_since(idle_since) > limit_s && is_out_of_time;
            self.forgotten.extend(is_gone.then_some(mmsi));
            !is_gone
        });
        &self.forgotten[earlier..]
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::clock::MIN_REPORTS_PER_TICK;
    use crate::track::{Retention, TrackSettings};

    const EXPIRY_S: u32 = 3600;
    const START: u32 = 1_600_000_000;

    /// Lets these vessels report until a sweep is due, and returns those that it forgot.
    fn sweep_after(fleet: &mut Fleet, mmsis: Range<u32>, time: u32) -> Vec<u32> {
        for mmsi in mmsis.cycle().take(MIN_REPORTS_PER_TICK) {
            hear(fleet, mmsi, time);
        }
        sweep(fleet)
    }

    fn sweep(fleet: &mut Fleet) -> Vec<u32> {
        let Some(clock) = fleet.tick() else { return Vec::new() };
        let expired = fleet.sweep(clock, Time(START + 30 * EXPIRY_S), EXPIRY_S, |()| false);
        let mut expired: Vec<_> = expired.iter().map(|mmsi| mmsi.0).collect();
        expired.sort_unstable();
        expired
    }

    fn hear(fleet: &mut Fleet, mmsi: u32, time: u32) {
        let report = Report { mmsi, time: Some(Time(time)), ..Report::default() };
        let keep = Retention { points: 4, expiry_s: EXPIRY_S };
        fleet.hear(&report, usize::MAX).unwrap().0.hear(&report, &TrackSettings::default(), keep);
    }

    #[test]
    fn a_vessel_is_forgotten_after_twice_the_expiry_time() {
        let mut fleet = Fleet::default();
        sweep_after(&mut fleet, 1..6, START);
        assert!(sweep_after(&mut fleet, 3..6, START + 2 * EXPIRY_S).is_empty());
        assert_eq!(sweep_after(&mut fleet, 3..6, START + 2 * EXPIRY_S + 1), [1, 2]);
        assert_eq!(fleet.len(), 3);
    }

    #[test]
    fn one_absurd_time_expires_nobody_however_often_it_is_sent() {
        let mut fleet = Fleet::default();
        sweep_after(&mut fleet, 1..6, START);
        assert!(sweep_after(&mut fleet, 9..10, u32::MAX).is_empty());
        assert!(sweep_after(&mut fleet, 1..3, START + 60).is_empty());
        assert_eq!(fleet.len(), 6);
    }

    #[test]
    fn a_vessel_from_the_far_future_does_not_stay_for_ever() {
        let mut fleet = Fleet::default();
        hear(&mut fleet, 9, u32::MAX);
        sweep_after(&mut fleet, 1..6, START);
        assert_eq!(sweep_after(&mut fleet, 1..6, START + 3 * EXPIRY_S), [9]);
    }

    #[test]
    fn a_replay_of_old_reports_expires_no_live_vessel() {
        let mut fleet = Fleet::default();
        sweep_after(&mut fleet, 1..6, START);
        for hour in 0..9 {
            assert!(sweep_after(&mut fleet, 10..20, 1000 + hour * 3600).is_empty());
        }
    }

    #[test]
    fn a_vessel_with_a_slow_clock_stays_while_it_is_heard() {
        let mut fleet = Fleet::default();
        for hour in 0..5 {
            hear(&mut fleet, 9, 1000 + hour * 3600);
            assert!(sweep_after(&mut fleet, 1..6, START + hour * 3600).is_empty());
        }
    }

    #[test]
    fn restarts_do_not_keep_an_idle_vessel_alive() {
        let (mut before, mut after) = (Fleet::default(), Fleet::default());
        hear(&mut before, 9, START);
        before.save(|mmsi, vessel, _| after.insert_restored(mmsi, vessel.0.clone(), None));
        assert_eq!(sweep_after(&mut after, 1..6, START + 3 * EXPIRY_S), [9]);
    }

    #[test]
    fn a_full_fleet_keeps_those_it_knows_and_makes_room_when_they_expire() {
        let mut fleet = Fleet::default();
        sweep_after(&mut fleet, 1..6, START);
        let later = Some(Time(START + 3 * EXPIRY_S));
        let admits = |fleet: &mut Fleet, mmsi| {
            fleet.hear(&Report { mmsi, time: later, ..Report::default() }, 5).is_some()
        };
        assert!((100..200).all(|mmsi| !admits(&mut fleet, mmsi)));
        assert!(admits(&mut fleet, 1));
        assert_eq!(sweep(&mut fleet).len(), 4);
        assert!(admits(&mut fleet, 100));
    }

    #[test]
    fn a_vessel_is_saved_once_however_often_it_reported() {
        let mut fleet = Fleet::default();
        [7, 8, 7, 7].into_iter().for_each(|mmsi| hear(&mut fleet, mmsi, START));
        let mut saved = Vec::new();
        for _ in 0..2 {
            fleet.save(|mmsi, _, _| saved.push(mmsi.0));
        }
        assert_eq!(saved, [7, 8]);
    }
}
