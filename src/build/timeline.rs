//! Puts one vessel's reports and ready-made voyages in order, as voyages that do not overlap.

use super::outcome::BuildSummary;
use super::places::Places;
use super::sort::Row;
use super::voyage::{Declaration, Voyage};
use crate::Time;

use crate::track::{DropReason, Fix, TrackSettings, Tracker, Transition, Verdict};

const ALREADY_STORED: &str = "already_stored";

pub(super) struct Timeline<'a> {
    rule: &'a TrackSettings,
    places: &'a Places,
    /// In order of time. Only the last can still change.
    pub voyages: Vec<Voyage<'a>>,
    pub declared: Option<Declaration<'a>>,
    /// The ready-made voyages so far account for the vessel up to this time.
    covered_until: Option<Time>,
    dropped: [usize; DropReason::ALL.len()],
    already_stored: usize,
}

impl<'a> Timeline<'a> {
    /// Where a ready-made voyage covers a time, reports and other voyages of that time give way.
    /// Where it meets them end to end, the track rule decides whether they are one voyage.
    pub fn of(
        rule: &'a TrackSettings,
        places: &'a Places,
        mut ready: Vec<Voyage<'a>>,
        rows: &mut [Row],
        declared: Option<Declaration<'a>>,
    ) -> Self {
        // A total order, so that the order of the input leaves no trace.
        rows.sort_unstable_by_key(Row::time);
        for at_once in rows.chunk_by_mut(|a, b| a.time() == b.time()).filter(|it| it.len() > 1) {
            at_once.sort_unstable_by_key(|row| {
                (row.coarse(), row.position(), row.place().map(|id| places.key(id)))
            });
        }
        ready.sort_by_key(Voyage::first_time);

        let mut timeline = Self {
            rule,
            places,
            voyages: Vec::with_capacity(ready.len()),
            declared: None,
            covered_until: None,
            dropped: [0; _],
            already_stored: 0,
        };
        let mut rows = rows.iter().peekable();
        let mut earlier = declared;
        let mut add_rows_before = |timeline: &mut Self, end: Option<Time>| {
            while let Some(row) = rows.next_if(|row| end.is_none_or(|end| row.time() < end)) {
                if let Some(declaration) = earlier.take_if(|(_, since)| *since <= row.time()) {
                    timeline.declared = Some(declaration);
                }
                timeline.add_row(row);
            }
        };
        for voyage in ready {
            add_rows_before(&mut timeline, Some(voyage.first_time()));
            timeline.covered_until = timeline.covered_until.max(Some(voyage.last_time()));
            timeline.add_voyage(voyage);
        }
        add_rows_before(&mut timeline, None);
        timeline.declared = earlier.or(timeline.declared);
        timeline
    }

    pub fn count_into(&self, summary: &mut BuildSummary) {
        summary.count_dropped(ALREADY_STORED, self.already_stored);
        for &reason in DropReason::ALL {
            summary.count_dropped(reason.label(), self.dropped[reason as usize]);
        }
    }

    fn add_row(&mut self, row: &Row) {
        if let Some(place) = row.place() {
            self.declared = self.places.key(place).map(|key| (key, row.time()));
        }
        let Some(position) = row.position() else { return };
        if Some(row.time()) <= self.covered_until {
            self.already_stored += 1;
            return;
        }
        let fix = Fix::new(row.time(), position);
        let mut unused = Tracker::default();
        let tracker = self.voyages.last_mut().map_or(&mut unused, |last| last.tracker(self.rule));
        let Transition { verdict, ending, lingered_s, .. } =
            tracker.admit(fix, row.coarse(), self.rule);
        if let Verdict::Start(_) = verdict {
            let tracker = self.voyages.last_mut().map_or(Some(unused), |last| last.tracker.take());
            self.voyages.push(Voyage { tracker, ..Voyage::default() });
        }
        let Some(voyage) = self.voyages.last_mut() else { return };
        voyage.ending = Some(ending);
        if let Verdict::Drop(reason) = verdict {
            self.dropped[reason as usize] += 1;
        } else {
            voyage.push(fix, lingered_s, self.declared);
            voyage.source = None;
        }
    }

    fn add_voyage(&mut self, mut next: Voyage<'a>) {
        let Some(last) = self.voyages.last_mut() else { return self.voyages.push(next) };
        let end = last.last_time();
        if next.last_time() <= end {
            self.already_stored += next.len();
            if next.last_time() == end {
                last.ending = last.ending.max(next.ending);
                last.bound_for = last.bound_for.or(next.bound_for);
                last.tracker = next.tracker.or(last.tracker.take());
            }
            return;
        }
        let continues = if next.first_time() <= end {
            self.already_stored += next.drop_until(end);
            last.last().agrees_with(next.first(), self.rule)
        } else if next.starts_track || next.source.is_some() && next.source == last.source {
            false
        } else {
            use DropReason::{TooNear, TooSoon};
            let verdict = last.tracker(self.rule).admit(next.first(), false, self.rule).verdict;
            last.tracker = None;
            matches!(verdict, Verdict::Extend | Verdict::Drop(TooSoon | TooNear))
        };
        if continues { last.join(next) } else { self.voyages.push(next) }
    }
}
