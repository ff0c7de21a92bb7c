//! The track rule: which fixes are kept, and where a voyage ends.

use super::TrackSettings;
use super::transition::{Beginning, DropReason, Ending, Transition, Verdict};
use crate::sphere::{KNOT_M_PER_S, Point};
use crate::{Position, Time};

/// Stations stamp the same second differently, which makes near-simultaneous fixes look fast.
const CLOCK_SKEW_S: i64 = 10;
/// A wrong time that is less far ahead than this is waited out, which costs no more than a new track.
const MIN_WRONG_LEAD_S: i64 = 60;

/// Where a vessel was, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fix {
    pub time: Time,
    pub position: Position,
    pub point: Point,
}

impl Fix {
    pub fn new(time: Time, position: Position) -> Self {
        Self { time, position, point: position.point() }
    }

    fn distance_m(self, other: Self) -> f64 {
        self.point.distance_m(other.point)
    }

    /// Whether one vessel could have sent both.
    pub fn agrees_with(self, other: Self, rule: &TrackSettings) -> bool {
        self.reaches(other, CLOCK_SKEW_S, rule)
    }

    fn reaches(self, other: Self, slack_s: i64, rule: &TrackSettings) -> bool {
        let seconds = other.time.seconds_since(self.time).abs() + slack_s;
        self.distance_m(other) <= rule.max_speed_kn * KNOT_M_PER_S * seconds as f64
    }
}

/// What the rule remembers of one MMSI.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Tracker {
    pub(super) voyage: Option<Voyage>,
    /// The time of the kept point before the latest. Time never rewinds past it.
    pub(super) floor: Time,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Voyage {
    pub started: Time,
    pub kept: Fix,
    /// The latest fix believed to be this vessel's, kept or not.
    pub heard: Fix,
    /// The kept fix since which the vessel has stayed within the stop radius.
    pub anchor: Fix,
    pub coarse: bool,
    pub rival: Option<Rival>,
}

/// Fixes that do not fit the track: a glitch, a second ship, or the truth after a bad fix or time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rival {
    pub fix: Fix,
    /// How many came in a row, with none from the track between them.
    pub streak: u8,
    /// At least two agreed, so it is no glitch.
    pub confirmed: bool,
}

impl Rival {
    fn is_recent(self, now: Fix, rule: &TrackSettings) -> bool {
        now.time.seconds_since(self.fix.time).abs() <= i64::from(rule.max_gap_s)
    }
}

impl Tracker {
    /// Gives the rule's memory as far as a voyage's kept points tell it, given that the vessel was then
    /// seen to linger for at least `lingered_s`.
    pub fn after(kept: &[Fix], lingered_s: u32, rule: &TrackSettings) -> Self {
        let mut tracker = Self::default();
        let Some((&first, rest)) = kept.split_first() else { return tracker };
        tracker.admit(first, false, rule);
        if let Some(voyage) = &mut tracker.voyage {
            for &fix in rest {
                voyage.kept = fix;
                if fix.point.distance_m(voyage.anchor.point) > rule.stop_radius_m {
                    voyage.anchor = fix;
                }
            }
            let lingered_until = Time(voyage.anchor.time.0.saturating_add(lingered_s));
            voyage.heard = Fix { time: voyage.kept.time.max(lingered_until), ..voyage.kept };
        }
        tracker
    }

    pub fn admit(&mut self, fix: Fix, coarse: bool, rule: &TrackSettings) -> Transition {
        let previous = self.voyage.as_ref().map(|voyage| voyage.kept.time);
        let ending_before = Ending::after_lingering(self.lingered_s(), rule);
        let verdict = match &mut self.voyage {
            Some(voyage) => voyage.admit(fix, coarse, self.floor, rule),
            None => Verdict::Start(Beginning::AfterGap),
        };
        if verdict == Verdict::Extend {
            self.floor = previous.unwrap_or(self.floor);
        }
        if let Verdict::Start(_) = verdict {
            let rival = self.voyage.as_ref().and_then(|voyage| voyage.rival_of(fix));
            if self.voyage.as_ref().is_some_and(|voyage| voyage.kept.time < fix.time) {
                self.end_voyage();
            }
            let kept = fix;
            let heard = fix;
            let anchor = fix;
            self.voyage = Some(Voyage { started: fix.time, kept, heard, anchor, coarse, rival });
        }
        let lingered_s = self.lingered_s();
        let ending = Ending::after_lingering(lingered_s, rule);
        Transition {
            verdict,
            previous,
            lingered_s,
            ending,
            changes_ending: ending != ending_before,
        }
    }

    /// Says what a fix does that is dropped unseen.
    pub fn pass_over(&self, reason: DropReason, rule: &TrackSettings) -> Transition {
        let lingered_s = self.lingered_s();
        Transition {
            verdict: Verdict::Drop(reason),
            previous: self.voyage.as_ref().map(|voyage| voyage.kept.time),
            lingered_s,
            ending: Ending::after_lingering(lingered_s, rule),
            changes_ending: false,
        }
    }

    pub fn end_voyage(&mut self) {
        if let Some(voyage) = self.voyage.take() {
            self.floor = voyage.kept.time;
        }
    }

    fn lingered_s(&self) -> u32 {
        self.voyage.as_ref().map_or(0, |voyage| voyage.lingered_s().try_into().unwrap_or(0))
    }
}

impl Voyage {
    fn admit(&mut self, fix: Fix, coarse: bool, floor: Time, rule: &TrackSettings) -> Verdict {
        use DropReason::*;
        let elapsed_s = fix.time.seconds_since(self.kept.time);
        let due = elapsed_s >= i64::from(rule.min_interval_s);
        if elapsed_s <= 0 {
            if fix.time > floor && self.outvotes_time(fix, coarse, rule) {
                return Verdict::Start(Beginning::Outvoted);
            }
            return Verdict::Drop(if elapsed_s == 0 { Duplicate } else { Late });
        }
        let silent = fix.time.seconds_since(self.heard.time) > i64::from(rule.max_gap_s);
        if due && (silent || self.coarse && !coarse) {
            return Verdict::Start(Beginning::AfterGap);
        }
        if coarse && !self.coarse {
            return Verdict::Drop(Coarse);
        }
        if !self.fits(fix, due, rule) {
            let outvoted = self.doubt(fix, rule);
            return if outvoted && due {
                Verdict::Start(Beginning::Outvoted)
            } else {
                Verdict::Drop(Unreachable)
            };
        }
        if let Some(rival) = &mut self.rival {
            rival.streak = 0;
        }
        self.advance(fix, due, rule)
    }

    /// Notes a fix from just before the latest kept point, and says whether enough of them now show
    /// that the point's time was wrong.
    ///
    /// Reports that were only delayed close in on the point, since the vessel went there next. If
    /// they lead away from it, the vessel was there before them.
    fn outvotes_time(&mut self, fix: Fix, coarse: bool, rule: &TrackSettings) -> bool {
        let lead_s = self.kept.time.seconds_since(fix.time);
        // A track of one fix, far ahead of a run of others, is wrong wherever they lead.
        if self.heard.time == self.started && lead_s > i64::from(rule.max_gap_s) {
            return self.doubt(fix, rule);
        }
        let is_lone = self.heard.time == self.kept.time;
        let has_other_ship =
            self.rival.is_some_and(|rival| rival.confirmed && rival.is_recent(fix, rule));
        if !is_lone || lead_s < MIN_WRONG_LEAD_S || has_other_ship || (coarse && !self.coarse) {
            return false;
        }
        let away_m = fix.distance_m(self.kept);
        let streak = match self.rival {
            Some(rival) if is_echo(rival.fix, fix) => return false,
            Some(Rival { fix: last, streak, .. })
                if last.time < fix.time
                    && last.agrees_with(fix, rule)
                    && last.distance_m(self.kept) < away_m =>
            {
                streak.saturating_add(1)
            }
            _ => 1,
        };
        self.rival = Some(Rival { fix, streak, confirmed: false });
        streak >= rule.restart_after_reports && away_m >= rule.min_step_m
    }

    /// Thins a fix that is this vessel's, and notices stops.
    fn advance(&mut self, fix: Fix, due: bool, rule: &TrackSettings) -> Verdict {
        let away = fix.distance_m(self.anchor) > rule.stop_radius_m;
        if !away && fix.time > self.heard.time {
            self.heard = fix;
        }
        let stopped = rule.max_stop_s > 0 && self.lingered_s() > i64::from(rule.max_stop_s);
        if fix.time > self.heard.time {
            self.heard = fix;
        }
        if stopped && !away {
            return Verdict::Drop(DropReason::Stopped);
        } else if !due {
            return Verdict::Drop(DropReason::TooSoon);
        } else if fix.distance_m(self.kept) < rule.min_step_m {
            return Verdict::Drop(DropReason::TooNear);
        } else if stopped {
            return Verdict::Start(Beginning::MovedOff);
        }
        self.kept = fix;
        if away {
            self.anchor = fix;
        }
        Verdict::Extend
    }

    /// The rival of a new track that starts at `fix`. If `fix` was the rival, the two swap places.
    fn rival_of(&self, fix: Fix) -> Option<Rival> {
        // A fix that only had a wrong time was no other ship.
        let confirmed = self.heard.time > self.started && self.kept.time < fix.time;
        let outvoted = Rival { fix: self.heard, streak: 0, confirmed };
        self.rival.map(|rival| if rival.fix == fix { outvoted } else { rival })
    }

    fn lingered_s(&self) -> i64 {
        self.heard.time.seconds_since(self.anchor.time)
    }

    fn fits(&self, fix: Fix, due: bool, rule: &TrackSettings) -> bool {
        // Two ships with one MMSI can each be within reach of the other's last fix.
        let is_rivals = |rival: Rival| {
            rival.confirmed
                && rival.is_recent(fix, rule)
                && fix.distance_m(rival.fix) < fix.distance_m(self.heard)
        };
        self.heard.agrees_with(fix, rule)
            && (!due || self.kept.reaches(fix, 0, rule))
            && !self.rival.is_some_and(is_rivals)
    }

    /// Notes a fix that does not fit, and says whether enough now agree to be believed instead.
    fn doubt(&mut self, fix: Fix, rule: &TrackSettings) -> bool {
        let rival = match self.rival.filter(|rival| rival.fix.agrees_with(fix, rule)) {
            // One glitch heard by many stations is still one glitch.
            Some(rival) if is_echo(rival.fix, fix) => return false,
            Some(rival) => Rival { fix, streak: rival.streak.saturating_add(1), confirmed: true },
            None => Rival { fix, streak: 1, confirmed: false },
        };
        self.rival = Some(rival);
        rival.streak >= rule.restart_after_reports
    }
}

fn is_echo(first: Fix, second: Fix) -> bool {
    let apart_s = second.time.seconds_since(first.time).abs();
    apart_s == 0 || apart_s < CLOCK_SKEW_S && first.position == second.position
}

#[cfg(test)]
#[path = "rule_tests.rs"]
mod tests;
