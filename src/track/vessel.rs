//! Everything remembered about one live vessel.

use super::{DropReason, Fix, Sections, TrackSettings, Tracker, Transition, Verdict, echo};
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
    pub(crate) name: Option<String>,
    pub(super) ship_type: Option<u8>,
    pub(super) declared: Option<Declared>,
    pub(super) declared_at: Time,
    /// Where its tracks began while it declared this destination, which may be one of them.
    pub(super) departures: Vec<Position>,
    /// What later steps remember of it. These outlast its expiry.
    pub(crate) sections: Sections,
}

/// How much of its past a vessel keeps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Retention {
    pub points: usize,
    pub expiry_s: u32,
}

/// What a report did to its vessel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effect {
    /// There is none for a report that lacks a time or a position.
    pub transition: Option<Transition>,
    /// The vessel has another name, type or destination than before.
    pub has_news: bool,
}

impl Vessel {
    /// Makes one that set out at `departure`, has this track, and says of itself what `report` does. It
    /// is for searching a stored voyage as if it were live, and not for hearing more reports.
    pub(crate) fn under_way(departure: Fix, track: Vec<Fix>, report: &Report) -> Self {
        let mut vessel = Self {
            track,
            ship_type: report.ship_type,
            declared: report.destination.clone(),
            departures: vec![departure.position],
            ..Self::default()
        };
        vessel.tracker.admit(departure, false, &TrackSettings::default());
        vessel
    }

    /// Where and when its track began, which may be long before the first point that it still has.
    pub(crate) fn departure(&self) -> (Position, Time) {
        let started = self.tracker.voyage.as_ref().map(|voyage| voyage.started);
        (self.departures.last().copied().unwrap_or_default(), started.unwrap_or_default())
    }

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

    /// The latest fix that the track rule believes, whether or not it was kept.
    pub(crate) fn last_heard(&self) -> Option<Fix> {
        self.tracker.voyage.as_ref().map(|voyage| voyage.heard)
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
        let Some(time) = report.time else { return Effect::default() };
        let expiry_s = i64::from(keep.expiry_s);
        // Resetting here lets an idle vessel be evicted. Only the tracker's floor outlives the
        // reset, and it affects no report that is newer than those from before the silence.
        if time.seconds_since(self.last_time) > expiry_s {
            self.tracker.end_voyage();
            let Self { tracker, sections, .. } = std::mem::take(self);
            *self = Self { tracker, sections, ..Self::default() };
        }
        self.last_time = self.last_time.max(time);
        let has_news = self.note(report, time, expiry_s);

        let Some(position) = report.position else { return Effect { transition: None, has_news } };
        let fix = Fix::new(time, position);
        let transition = self.admit(fix, report.coarse, rule);
        let effect = Effect { transition: Some(transition), has_news };
        match transition.verdict {
            Verdict::Drop(_) => return effect,
            Verdict::Start(_) => self.depart(position),
            Verdict::Extend => {}
        }
        if self.last_time.seconds_since(time) > expiry_s {
            self.last_time = time; // The later time came from a wrong clock.
        }
        self.track.drain(..(self.track.len() + 1).saturating_sub(keep.points.max(1)));
        self.track.push(fix);
        effect
    }

    fn admit(&mut self, fix: Fix, coarse: bool, rule: &TrackSettings) -> Transition {
        let before = self.last_heard();
        if before.is_some_and(|heard| echo::is_echo(fix, heard, &self.sections)) {
            return self.tracker.pass_over(DropReason::Duplicate, rule);
        }
        let transition = self.tracker.admit(fix, coarse, rule);
        if let Some(both) = before.zip(self.last_heard()) {
            echo::remember(fix, both.into(), &mut self.sections);
        }
        transition
    }

    /// Returns whether the report has any news.
    fn note(&mut self, report: &Report, time: Time, expiry_s: i64) -> bool {
        let is_renamed = report.name.is_some() && report.name != self.name;
        if is_renamed {
            self.name.clone_from(&report.name);
        }
        let has_news =
            is_renamed || report.ship_type.is_some() && report.ship_type != self.ship_type;
        self.ship_type = report.ship_type.or(self.ship_type);
        let is_overtaken = (1..=expiry_s).contains(&self.declared_at.seconds_since(time));
        let Some(declared) = report.destination.as_ref().filter(|_| !is_overtaken) else {
            return has_news;
        };
        self.declared_at = time;
        if self.declared.as_ref() == Some(declared) {
            return has_news;
        }
        self.departures.drain(..self.departures.len().saturating_sub(1));
        let is_withdrawn = matches!(declared, Declared::Text(text) if text.is_empty());
        let before =
            std::mem::replace(&mut self.declared, (!is_withdrawn).then(|| declared.clone()));
        has_news || before != self.declared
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
    fn a_second_feed_a_few_seconds_behind_changes_nothing_even_across_a_restore() {
        let mut rng = fastrand::Rng::with_seed(2);
        for behind_s in 0..5 {
            let mut seconds = 0;
            let mut heard = Vec::new();
            for _ in 0..2000 {
                seconds += [1, 2, 2, 3, 6, 10, 29][rng.usize(..7)];
                let first = report(seconds, None);
                let time = Some(Time(1_600_000_000 + seconds + rng.u32(..=behind_s)));
                heard.extend([(first.clone(), false), (Report { time, ..first }, true)]);
            }
            heard.sort_by_key(|(report, _)| report.time);
            let (mut one, mut two) = (Vessel::default(), Vessel::default());
            for (report, is_copy) in heard {
                let effect = two.hear(&report, &TrackSettings::default(), KEEP);
                if is_copy {
                    let verdict = effect.transition.unwrap().verdict;
                    assert_eq!(verdict, Verdict::Drop(DropReason::Duplicate), "{behind_s} s");
                } else {
                    assert_eq!(effect, one.hear(&report, &TrackSettings::default(), KEEP));
                }
                let mut stored = Vec::new();
                two.encode(&mut stored);
                two = Vessel::decode(&stored).unwrap();
                assert_eq!((&one.track, &one.tracker), (&two.track, &two.tracker));
            }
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
