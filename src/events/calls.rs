//! Calls: from the start of a long stay until the vessel has gone well away from it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::reckoning::Step;
use crate::track::{Fix, seconds};
use crate::{NavStatus, Time};

/// A stay within this distance becomes a call after this long.
const STAY_RADIUS_M: f64 = 250.0;
const CALL_AFTER_S: u32 = 1200;
/// A longer silence does not count towards that, since the vessel may have been away.
const MAX_SILENCE_S: i64 = 3600;
/// A call ends this far from its start, which is further than a large ship swings at anchor.
const DEPARTED_M: f64 = 800.0;
/// A vessel on a call is looked at this often. It has swung if it has moved this far since, and
/// has lain fast if it has moved less than this.
const LOOK_EVERY_S: i64 = 3600;
const SWUNG_M: f64 = 30.0;
const FAST_M: f64 = 12.0;
/// One swing may be the end of berthing. An anchored ship cannot lie fast through a turn of the tide.
const SWINGS: u8 = 2;
const TIDE_LOOKS: u8 = 7;

/// Where a vessel has been staying, and the call that it is on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Berthing {
    /// The vessel has kept near this fix, and has been heard there for so many seconds.
    stay: Option<(Fix, u32)>,

    pub call: Option<OpenCall>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct OpenCall {
    pub start: Fix,
    /// The vessel still lay there at this time.
    #[serde(with = "seconds")]
    pub until: Time,
    pub place: Option<Arc<str>>,
    pub anchored: Option<bool>,
    /// It was last looked at here. At so many looks it had swung, and at so many it had lain fast.
    looked_at: Fix,
    swung: u8,
    fast: u8,
}

pub(super) enum Change {
    Stopped,
    /// It has settled at another berth, too near for that to be another call.
    Shifted,
    Departed(OpenCall),
}

impl Berthing {
    pub fn follow(&mut self, step: Step, status: Option<NavStatus>) -> Option<Change> {
        let Step { to, .. } = step;
        let is_near = |fix: Fix, metres| fix.point.distance_m(to.point) <= metres;
        if let Some(call) = self.call.take_if(|call| !is_near(call.start, DEPARTED_M)) {
            *self = Self { stay: Some((to, 0)), ..Self::default() };
            return Some(Change::Departed(call));
        }
        let stay =
            self.stay.filter(|&(start, _)| start.time < to.time && is_near(start, STAY_RADIUS_M));
        let (start, before_s) = stay.unwrap_or((to, 0));
        let is_heard = stay.is_some() && step.seconds() <= MAX_SILENCE_S;
        let heard_s = CALL_AFTER_S.min(before_s + if is_heard { step.seconds() as u32 } else { 0 });
        self.stay = Some((start, heard_s));

        if heard_s < CALL_AFTER_S {
            return None;
        }
        let is_new = self.call.is_none();
        let begun = || OpenCall {
            start,
            until: to.time,
            place: None,
            anchored: None,
            looked_at: to,
            swung: 0,
            fast: 0,
        };
        let call = self.call.get_or_insert_with(begun);
        call.follow(to, status);
        let has_shifted = before_s < CALL_AFTER_S && call.anchored != Some(true);
        is_new.then_some(Change::Stopped).or(has_shifted.then_some(Change::Shifted))
    }

    /// Says for how long the vessel has been heard to stay where it is, up to a call's length.
    pub fn stayed_s(&self) -> u32 {
        self.stay.map_or(0, |(_, seconds)| seconds)
    }
}

impl OpenCall {
    /// Crews forget to change their status, so it counts only until the vessel's motion tells.
    fn follow(&mut self, fix: Fix, status: Option<NavStatus>) {
        self.until = fix.time;
        if fix.time.seconds_since(self.looked_at.time) >= LOOK_EVERY_S {
            let moved_m = std::mem::replace(&mut self.looked_at, fix).point.distance_m(fix.point);
            self.swung = self.swung.saturating_add((moved_m >= SWUNG_M).into());
            self.fast = self.fast.saturating_add((moved_m < FAST_M).into());
        }
        self.anchored = match status {
            _ if self.swung >= SWINGS && self.swung >= self.fast / 4 => Some(true),
            _ if self.swung < SWINGS && self.fast >= TIDE_LOOKS => Some(false),
            Some(NavStatus::AT_ANCHOR) => Some(true),
            Some(NavStatus::MOORED) => Some(false),
            _ => self.anchored,
        };
    }
}
