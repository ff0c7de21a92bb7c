//! Decides when an expectation is raised, said again and withdrawn, so that it is steady.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::event::{Cause, Eta, EventKind, Teller};
use super::outlook::{Prospect, Scales, Weights};
use super::places::Places;
use crate::Time;
use crate::track::{Fix, seconds};

/// A vessel's outlook is weighed this often. Most of its results would say the same.
const LOOK_EVERY_S: i64 = 150;
/// A vessel has its eye on no more places than this.
const MAX_HOPES: usize = 16;
/// Nothing that is due sooner than this is worth raising or correcting.
const MIN_NOTICE_S: f32 = 60.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Expectations {
    #[serde(with = "seconds")]
    looked_at: Time,
    hopes: Vec<Hope>,
}

/// A place that the vessel may be going to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Hope {
    place: Arc<str>,
    /// This is its share of the votes, smoothed over the latest looks.
    share: f32,
    told: Option<Told>,
}

/// This is what the last `expected` event said.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Told {
    #[serde(with = "seconds")]
    time: Time,
    early_s: u32,
    late_s: u32,
    percent: u8,
}

impl Told {
    fn eta(self) -> Eta {
        let earliest = Time(self.time.0.saturating_sub(self.early_s));
        Eta { time: self.time, earliest, latest: Time(self.time.0.saturating_add(self.late_s)) }
    }

    fn probability(self) -> f32 {
        f32::from(self.percent) / 100.0
    }
}

/// What one look ahead has found, and how to judge it.
pub(super) struct Look<'a> {
    pub now: Fix,
    /// They are in order of time.
    pub prospects: &'a [Prospect],
    pub places: &'a Places,
    pub weights: &'a Weights,
    pub scales: &'a Scales,
    pub look_ahead_s: f32,
}

impl Expectations {
    /// Gives each place that the vessel is expected at, with the time and the probability.
    pub fn standing(&self) -> impl Iterator<Item = (&Arc<str>, Eta, f32)> {
        self.hopes.iter().filter_map(|it| Some((&it.place, it.told?.eta(), it.told?.probability())))
    }

    pub(super) fn is_due(&self, now: Time) -> bool {
        now.seconds_since(self.looked_at).abs() >= LOOK_EVERY_S
    }

    /// Takes in a look ahead. A place that the vessel `is_at` is left as it stands.
    pub(super) fn revise(
        &mut self,
        look: &Look,
        is_at: impl Fn(&str) -> bool,
        teller: &mut Teller,
    ) {
        let Look { now, prospects, places, weights, .. } = *look;
        self.looked_at = now.time;
        for prospect in prospects.iter().filter(|it| it.share > weights.keep) {
            let place = &places[prospect.place].name;
            if self.hopes.len() < MAX_HOPES
                && self.hopes.iter().all(|it| it.place != *place)
                && !is_at(place)
            {
                self.hopes.push(Hope { place: place.clone(), share: prospect.share, told: None });
            }
        }
        for hope in self.hopes.iter_mut().filter(|hope| !is_at(&hope.place)) {
            let place = places.named(&hope.place);
            let prospect = prospects.iter().find(|it| Some(it.place) == place);
            hope.share += weights.smoothing * (prospect.map_or(0.0, |it| it.share) - hope.share);
            if let Some(told) = prospect.and_then(|prospect| hope.news(prospect, look)) {
                hope.told = Some(told);
                let place = hope.place.clone();
                let kind =
                    EventKind::Expected { place, eta: told.eta(), probability: told.probability() };
                teller.tell(now.time, now.position, kind);
            }
        }
        self.end(|hope| hope.share <= weights.keep, now, Cause::Unlikely, teller);
    }

    /// Ends an expectation that has come true.
    pub(super) fn fulfil(&mut self, place: &str) {
        self.hopes.retain(|hope| *hope.place != *place);
    }

    pub(super) fn withdraw(
        &mut self,
        which: impl Fn(&str) -> bool,
        at: Fix,
        cause: Cause,
        teller: &mut Teller,
    ) {
        self.end(|hope| which(&hope.place), at, cause, teller);
    }

    fn end(&mut self, which: impl Fn(&Hope) -> bool, at: Fix, reason: Cause, teller: &mut Teller) {
        for hope in self.hopes.extract_if(.., |hope| which(hope)).filter(|hope| hope.told.is_some())
        {
            teller.tell(at.time, at.position, EventKind::Withdrawn { place: hope.place, reason });
        }
    }
}

impl Hope {
    /// Gives what to say, if the place has become likely or its time has moved enough to matter.
    fn news(&self, prospect: &Prospect, look: &Look) -> Option<Told> {
        let Look { now, weights, scales, .. } = *look;
        let to_go_s = prospect.to_go_s;
        let time = Time(now.time.0.saturating_add(to_go_s as u32));
        let is_news = match self.told {
            None => self.share > weights.raising_share(to_go_s) && to_go_s <= look.look_ahead_s,
            Some(told) => {
                let moved_s = time.seconds_since(told.time).abs() as f32;
                self.share > weights.keep
                    && moved_s > weights.moved_s.max(weights.moved_share * to_go_s)
            }
        };
        (is_news && to_go_s >= MIN_NOTICE_S).then(|| Told {
            time,
            early_s: to_go_s.min(prospect.error_s * scales.early) as u32,
            late_s: (prospect.error_s * scales.late) as u32,
            // Nothing is certain, so it never rounds to 0 or 1.
            percent: ((weights.probability(self.share, scales) * 100.0).round() as u8).clamp(1, 99),
        })
    }
}
