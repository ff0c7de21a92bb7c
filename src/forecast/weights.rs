//! The forecast's fitted numbers. `make fit` finds their values, with one set for all waters.
//!
//! A field that is a weight counts against others of its kind. A gain or a loss multiplies a
//! feature, and is added to or taken from a weight's logarithm. None is negative, and 0 turns a
//! term off.

use std::sync::LazyLock;

use serde::Deserialize;

static FITTED: LazyLock<Weights> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../assets/forecast/weights.json"))
        .expect("the bundled file has every weight")
});

/// Every number of the forecast that is fitted.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Weights {
    pub(super) motion: MotionWeights,
    pub(super) guide: GuideWeights,
    pub(super) position: PositionWeights,
    pub(super) vote: VoteWeights,
    pub(super) timing: TimingWeights,
}

impl Weights {
    pub(crate) fn fitted() -> &'static Self {
        &FITTED
    }
}

#[derive(Debug, Deserialize)]
pub(super) struct GuideWeights {
    pub abeam: f32,
    pub choosing: f32,
    pub choosing_floor_m: f32,
    pub choosing_s: f32,
    pub floor_m: f32,
    pub hour: f32,
    pub kind: f32,
    pub long_miss: f32,
    pub long_speed_share: f32,
    pub origin: f32,
    pub own: f32,
    pub speed: f32,
    pub text: f32,
    pub there: f32,
    pub towards: f32,
    pub taper: f32,
    pub reach_m: f32,
    pub doubt: f32,
}

#[derive(Debug, Deserialize)]
pub(super) struct MotionWeights {
    pub half_steady: f32,
}

#[derive(Debug, Deserialize)]
pub(super) struct PositionWeights {
    pub channel_pull: f32,
    pub direct: f32,
    pub direct_heading: f32,
    pub disagreement: f32,
    pub drift_m_per_s: f32,
    pub half_bent: f32,
    pub lone_drift_m_per_s: f32,
    pub lone_run_share: f32,
    pub own_pace: f32,
    pub slowness: f32,
    pub spread: f32,
    pub standing: f32,
    pub standing_steady: f32,
    pub stop: f32,
    pub straight_on: f32,
    pub straight_on_decay: f32,
    pub straight_on_steady: f32,
    pub unseen: f32,
    pub wandering: f32,
    pub towards: f32,
}

#[derive(Debug, Deserialize)]
pub(super) struct TimingWeights {
    pub pace_doubt: f32,
    pub half_settled: f32,
    pub hour: f32,
    pub direct: f32,
    pub direct_least_share: f32,
    pub present_speed_share: f32,
    pub speed_floor_m_per_s: f32,
    pub delay_s: f32,
    pub softening: f32,
    pub spread_error: f32,
    pub direct_spread: f32,
    pub direct_error: f32,
    pub near_error: f32,
}

#[derive(Debug, Deserialize)]
pub(super) struct VoteWeights {
    pub ahead: f32,
    pub ahead_speed: f32,
    pub ahead_steady: f32,
    pub company: f32,
    pub departure: f32,
    pub departure_speed: f32,
    pub departure_steady: f32,
    pub distance: f32,
    pub guide: f32,
    pub guide_disagreement: f32,
    pub guide_likeness: f32,
    pub guide_steady: f32,
    pub heading: f32,
    pub origin: f32,
    pub own: f32,
    pub own_age: f32,
    pub text: f32,
    pub there: f32,
    pub towards: f32,
    pub declared: f32,
}
