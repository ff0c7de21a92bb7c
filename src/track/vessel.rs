//! Everything remembered about one live vessel.

use super::{DropReason, Fix, TrackSettings, Tracker, Verdict};
use crate::report::Declared;
use crate::{Position, Report, Time};

/// How many places of departure a vessel remembers.
const MAX_DEPARTURES: usize = 4;

/// A live vessel's recent track and what it has declared. It refers to no snapshot, and is a
/// function of the vessel's own reports alone. Start one with `Vessel::default()`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Vessel {
    pub(super) last_time: Time,
    pub(super) tracker: Tracker,
    /// Oldest first.
    pub(super) track: Vec<Fix>,
    pub(super) name: Option<String>,
    pub(super) ship_type: Option<u8>,
    pub(super) declared: Option<Declared>,
    pub(super) declared_at: Time,
    /// Where its tracks began while it declared this destination, which may be one of them.
    pub(super) departures: Vec<Position>,
}

/// How much of its past a vessel keeps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Retention {
    pub points: usize,
    pub expiry_s: u32,
}

/// What a report did to the track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Moved,
    /// It had no position.
    Noted,
    Dropped(DropReason),
}

impl Vessel {
    /// The time of its latest report of any kind, from which it expires.
    pub fn last_time(&self) -> Time {
        self.last_time
    }

    /// The name it last gave.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The AIS code of the ship type that it last gave.
    pub fn ship_type(&self) -> Option<u8> {
        self.ship_type
    }

    /// Its latest kept points, oldest first.
    pub(crate) fn track(&self) -> &[Fix] {
        &self.track
    }

    /// Shortens a track that a worker with a longer window has kept.
    pub(crate) fn keep_latest(&mut self, points: usize) {
        self.track.drain(..self.track.len().saturating_sub(points));
    }

    pub(crate) fn declared(&self) -> Option<&Declared> {
        self.declared.as_ref()
    }

    pub(crate) fn declared_at(&self) -> Time {
        self.declared_at
    }

    pub(crate) fn departures(&self) -> &[Position] {
        &self.departures
    }

    pub(crate) fn hear(
        &mut self,
        report: &Report,
        rule: &TrackSettings,
        keep: Retention,
    ) -> Effect {
        let Some(time) = report.time else { return Effect::Dropped(DropReason::NoTime) };
        let expiry_s = i64::from(keep.expiry_s);
        // Resetting here lets an idle vessel be evicted. Only the tracker's floor outlives the
        // reset, and it affects no report that is newer than those from before the silence.
        if time.seconds_since(self.last_time) > expiry_s {
            self.tracker.end_voyage();
            *self = Self { tracker: std::mem::take(&mut self.tracker), ..Self::default() };
        }
        self.last_time = self.last_time.max(time);
        self.note(report, time, expiry_s);

        let Some(position) = report.position else { return Effect::Noted };
        let fix = Fix::new(time, position);
        match self.tracker.admit(fix, report.coarse, rule) {
            Verdict::Drop(reason) => return Effect::Dropped(reason),
            Verdict::Start => self.depart(position),
            Verdict::Extend => {}
        }
        if self.last_time.seconds_since(time) > expiry_s {
            self.last_time = time; // The later time came from a wrong clock.
        }
        self.track.drain(..(self.track.len() + 1).saturating_sub(keep.points.max(1)));
        self.track.push(fix);
        Effect::Moved
    }

    fn note(&mut self, report: &Report, time: Time, expiry_s: i64) {
        if report.name.is_some() && report.name != self.name {
            self.name.clone_from(&report.name);
        }
        self.ship_type = report.ship_type.or(self.ship_type);
        let Some(declared) = &report.destination else { return };
        let overtaken = (1..=expiry_s).contains(&self.declared_at.seconds_since(time));
        if overtaken {
            return;
        }
        self.declared_at = time;
        if self.declared.as_ref() != Some(declared) {
            let withdrawn = matches!(declared, Declared::Text(text) if text.is_empty());
            self.declared = (!withdrawn).then(|| declared.clone());
            self.departures.drain(..self.departures.len().saturating_sub(1));
        }
    }

    fn depart(&mut self, from: Position) {
        self.track.clear();
        if self.departures.len() >= MAX_DEPARTURES {
            // The earliest are kept, since a crew that forgot to change its text left from there.
            self.departures.remove(MAX_DEPARTURES / 2);
        }
        self.departures.push(from);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEEP: Retention = Retention { points: 4, expiry_s: 3600 };

    fn report(seconds: u32, destination: Option<&str>) -> Report {
        let position = Position::new(56.0 + f64::from(seconds) * 5e-5, 11.0).unwrap();
        let destination = destination.map(|text| Declared::Text(text.into()));
        Report { destination, ..Report::fix(219_000_001, Time(1_600_000_000 + seconds), position) }
    }

    fn after(reports: &[Report]) -> Vessel {
        let mut vessel = Vessel::default();
        for report in reports {
            vessel.hear(report, &TrackSettings::default(), KEEP);
        }
        vessel
    }

    #[test]
    fn keeps_only_the_latest_points() {
        let vessel = after(&[0, 60, 120, 180, 240, 300].map(|seconds| report(seconds, None)));
        let times: Vec<_> = vessel.track().iter().map(|fix| fix.time.0 % 1000).collect();
        assert_eq!(times, [120, 180, 240, 300]);
    }

    /// What each report does, and what a search would then be given.
    fn seen(mut vessel: Vessel, reports: &[Report]) -> Vec<impl PartialEq + std::fmt::Debug> {
        let hear = |report| {
            let effect = vessel.hear(report, &TrackSettings::default(), KEEP);
            (effect, vessel.track.clone(), vessel.declared.clone(), vessel.departures.clone())
        };
        reports.iter().map(hear).collect()
    }

    #[test]
    fn an_expired_vessel_goes_on_as_an_evicted_one_would() {
        let expired = after(&[report(0, Some("AARHUS")), report(60, None)]);
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut reports = vec![report(9000, None)];
            reports.extend((0..12).map(|_| report(rng.u32(61..12_000), None)));
            assert_eq!(seen(expired.clone(), &reports), seen(Vessel::default(), &reports));
        }
    }

    #[test]
    fn only_an_evicted_vessel_takes_reports_from_before_its_silence_again() {
        let voyage = [0, 60, 120].map(|seconds| report(seconds, None));
        let again = [&[report(9000, None)], &voyage[..]].concat();
        let last_kept = |vessel: Vessel| vessel.track().last().map(|fix| fix.time);
        assert_eq!(last_kept(after(&[&voyage, &again[..]].concat())), again[0].time);
        assert_eq!(last_kept(after(&again)), voyage[2].time);
    }

    #[test]
    fn a_destination_lasts_until_a_newer_one_or_its_withdrawal() {
        let aarhus = Declared::Text("AARHUS".into());
        let mut reports =
            vec![report(60, Some("AARHUS")), report(0, Some("KIEL")), report(120, None)];
        assert_eq!(after(&reports).declared(), Some(&aarhus));
        reports.push(report(180, Some("")));
        assert_eq!(after(&reports).declared(), None);
    }
}
