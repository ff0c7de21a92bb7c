//! The factors that make radii, probabilities and windows true in one snapshot's waters.

use serde::{Deserialize, Serialize};

/// The horizons that the radius is calibrated at.
pub(crate) const CALIBRATED_MIN: [u16; 4] = [15, 30, 60, 180];

/// What an answer rests on. Each is calibrated apart: a vessel's own past is much the best
/// evidence, and a history's share of such vessels need not be the live feed's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// One of the guides is the vessel's own.
    OwnPast,
    OtherVessels,
    NoMatch,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// The radius's factor at each of [`CALIBRATED_MIN`].
    pub radius: [f32; CALIBRATED_MIN.len()],
    /// The factor of the odds that an arrival's place is right.
    pub odds: f32,
    /// How far an arrival's window reaches on each side, in standard errors.
    pub early: f32,
    pub late: f32,
    /// The window's late side reaches no further than this, in the logarithm of the time to go.
    #[serde(default = "no_limit")]
    pub max_late: f32,
}

const fn no_limit() -> f32 {
    10.0
}

impl Scales {
    /// These change nothing, so a replay with them shows what the true ones are.
    pub const NEUTRAL: Self =
        Self { radius: [1.0; 4], odds: 1.0, early: 1.0, late: 1.0, max_late: no_limit() };

    /// Interpolates between the calibrated horizons, and takes the nearest outside them.
    pub(super) fn radius_at(&self, minutes: u16) -> f32 {
        let last = CALIBRATED_MIN.len() - 1;
        let after = CALIBRATED_MIN.partition_point(|&known| known < minutes).clamp(1, last);
        let (start, end) = (f32::from(CALIBRATED_MIN[after - 1]), f32::from(CALIBRATED_MIN[after]));
        let share = ((f32::from(minutes) - start) / (end - start)).clamp(0.0, 1.0);
        self.radius[after - 1] + (self.radius[after] - self.radius[after - 1]) * share
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ScalesByBasis {
    pub own_past: Scales,
    pub other_vessels: Scales,
    pub no_match: Scales,
}

impl ScalesByBasis {
    pub fn from_fn(mut scales: impl FnMut(Basis) -> Scales) -> Self {
        Self {
            own_past: scales(Basis::OwnPast),
            other_vessels: scales(Basis::OtherVessels),
            no_match: scales(Basis::NoMatch),
        }
    }

    pub fn of(&self, basis: Basis) -> &Scales {
        match basis {
            Basis::OwnPast => &self.own_past,
            Basis::OtherVessels => &self.other_vessels,
            Basis::NoMatch => &self.no_match,
        }
    }
}

/// These are the middle of what the waters that were tried need.
impl Default for ScalesByBasis {
    fn default() -> Self {
        let usual = Scales { radius: [0.92; 4], odds: 1.0, early: 0.7, late: 0.85, max_late: 0.6 };
        Self {
            own_past: Scales {
                radius: [0.9, 0.9, 0.9, 0.8],
                odds: 1.3,
                early: 0.8,
                late: 0.95,
                ..usual
            },
            other_vessels: usual,
            no_match: Scales { radius: [0.85; 4], ..usual },
        }
    }
}
