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
    pub(super) declaration: DeclarationWeights,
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

/// How the vessel is seen to move.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MotionWeights {
    /// At this unsteadiness a vessel counts as half steady.
    pub half_steady: f32,
}

/// How far a declared place is trusted.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DeclarationWeights {
    /// An end this far from the place counts as half there.
    pub reach_m: f32,
    /// The trust falls by this power of how little the vessel heads for the place.
    pub doubt: f32,
    /// This is the loss for a text that its last stored voyage declared too.
    pub habit: f32,
}

/// How guides are chosen and weighed.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct GuideWeights {
    /// These are the gains in kinship for the vessel's own voyage, for that at the same time of
    /// day, and for the same origin, kind of ship and declared text, and the loss for another
    /// speed.
    pub own: f32,
    pub hour: f32,
    pub origin: f32,
    pub kind: f32,
    pub text: f32,
    pub speed: f32,
    /// Kinship counts by this power in the choice. It is set against a least miss, the distance
    /// abeam, and the miss that the two courses make in so many seconds.
    pub choosing: f32,
    pub choosing_floor_m: f32,
    pub choosing_s: f32,
    /// The last to be chosen lose weight by this power.
    pub taper: f32,
    /// A disagreement is the short span's miss, this least one, and these shares of the long span's
    /// miss and of the distance abeam.
    pub floor_m: f32,
    pub long_miss: f32,
    pub abeam: f32,
    /// The long span has this share in the ratio of speeds.
    pub long_speed_share: f32,
}

/// How proposals make a position and its radius.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PositionWeights {
    /// These are the loss for a guide's disagreement, the gain for nearing the declared place, and
    /// how fast a proposal loses weight past what was seen of its voyage.
    pub disagreement: f32,
    pub towards: f32,
    pub unseen: f32,
    /// The vessel's own voyages are brought to its present speed by only this share.
    pub own_pace: f32,
    /// A guide that strays from its dead reckoning by this share of its run is half bent. A bent
    /// one draws the vessel this far onto its own path, as a channel does.
    pub half_bent: f32,
    pub channel_pull: f32,
    /// Going straight on has this weight, gains with steadiness and loses with the horizon.
    pub straight_on: f32,
    pub straight_on_steady: f32,
    pub straight_on_decay: f32,
    /// Standing still has this weight, and loses with steadiness. Both lose with speed.
    pub standing: f32,
    pub standing_steady: f32,
    pub slowness: f32,
    /// Making straight for the declared place has this weight, and loses as the vessel heads off.
    pub direct: f32,
    pub direct_heading: f32,
    /// Lying at a stop that is certain and due has this share of the weight of all the others.
    pub stop: f32,
    /// The radius is this many times the proposals' mean distance from the forecast.
    pub spread: f32,
    /// With no guide, unsteadiness shortens the run by the first and widens the radius by the
    /// second, and the radius grows at the third besides.
    pub wandering: f32,
    pub lone_run_share: f32,
    pub lone_drift_m_per_s: f32,
}

/// How much each place where the voyage might end counts.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct VoteWeights {
    /// A guide's end has this weight. It gains with kinship and with the number of voyages that end
    /// there, and loses with disagreement and with the vessel's steadiness.
    pub guide: f32,
    pub guide_likeness: f32,
    pub company: f32,
    pub guide_disagreement: f32,
    pub guide_steady: f32,
    /// These are the weights of the end of one of the vessel's own voyages, and of its declared
    /// place.
    pub own: f32,
    pub declared: f32,
    /// A place that it set out from has this weight, gains with speed and loses with steadiness.
    pub departure: f32,
    pub departure_speed: f32,
    pub departure_steady: f32,
    /// Those three gain as the vessel heads for them, and lose with distance.
    pub heading: f32,
    pub distance: f32,
    /// Stopping just ahead has this weight, and loses with speed and steadiness.
    pub ahead: f32,
    pub ahead_speed: f32,
    pub ahead_steady: f32,
    /// Every vote gains by its likeness in these three ways.
    pub origin: f32,
    pub there: f32,
    pub towards: f32,
}

/// How the time of arrival and its standard error are found.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TimingWeights {
    /// A guide's time is brought to the vessel's speed, less this share if that speed is unsettled.
    /// At this drift it counts as half settled.
    pub pace_doubt: f32,
    pub half_settled: f32,
    /// The vessel's own voyage at the same time of day has this gain.
    pub hour: f32,
    /// Distance over speed has this weight for the votes that know no time, and for this share
    /// more.
    pub direct: f32,
    pub direct_least_share: f32,
    /// Its speed lies this far from the cruising speed towards the present one, plus a floor. A
    /// vessel that is not steadily heading there takes this much longer.
    pub present_speed_share: f32,
    pub speed_floor_m_per_s: f32,
    pub delay_s: f32,
    /// The greater this is, the more the median is like a mean.
    pub softening: f32,
    /// The standard error adds the estimates' spread, the share of distance over speed in them, and
    /// a part that shrinks with the root of the time to go.
    pub spread_error: f32,
    pub direct_error: f32,
    pub near_error: f32,
}
