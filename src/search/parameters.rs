//! The search settings, worked into the constants that every update uses.

use fearless_simd::Level;

use super::SearchSettings;
use crate::sphere::arc_m;
use crate::svti::lanes::LANES;

/// Smaller weights count as none, which keeps slow subnormal numbers out of the kernel.
const MIN_WEIGHT: f64 = 1e-25;

/// The candidates that may not be matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hidden {
    Nothing,
    /// A snapshot that has grown from the stream holds the very voyage that a vessel is on.
    OwnVoyage,
    /// When a snapshot's own points are replayed, so do the vessels that sailed in company with it,
    /// such as its tugs. They would tell its future as no history can.
    Company,
}

#[derive(Clone, Debug)]
pub(super) struct Parameters {
    pub settings: SearchSettings,
    pub simd: Level,
    pub k: usize,
    pub candidates: usize,
    /// `theta` to the power of a point's age. Every path reads this table, so all agree exactly.
    pub weights: Vec<f32>,
    /// The greatest squared chord within `max_range_m`.
    pub range_chord2: f32,
    /// A bit for every `granularity`-th lane.
    pub stride_lanes: u32,
    pub hidden: Hidden,
}

impl Parameters {
    pub fn new(settings: &SearchSettings) -> Self {
        let weight =
            |age| Some(settings.theta.powi(age as i32)).filter(|&weight| weight >= MIN_WEIGHT);
        let ages = 0..usize::from(settings.window).next_multiple_of(LANES);
        Self {
            settings: settings.clone(),
            simd: if settings.vectorize { Level::new() } else { Level::baseline() },
            k: settings.k as usize,
            candidates: settings.k as usize * settings.candidate_rate as usize,
            weights: ages.map(|age| weight(age).unwrap_or(0.0) as f32).collect(),
            range_chord2: greatest_chord2_within(settings.max_range_m),
            stride_lanes: (0..LANES)
                .step_by(settings.granularity.into())
                .map(|lane| 1 << lane)
                .sum(),
            hidden: Hidden::Nothing,
        }
    }

    /// OTRD never falls as either distance grows, so lower bounds of them give a lower bound of it.
    #[inline(always)]
    pub fn otrd_m(&self, htd_m: f32, ttd_m: Option<f32>) -> f64 {
        let alpha = self.settings.alpha;
        let htd_m = f64::from(htd_m);
        ttd_m.map_or(htd_m, |ttd_m| alpha * htd_m + (1.0 - alpha) * f64::from(ttd_m))
    }
}

/// Bisects on the bits, which order as positive floats do.
fn greatest_chord2_within(metres: f64) -> f32 {
    let (mut within, mut beyond) = (0, f32::INFINITY.to_bits());
    while beyond - within > 1 {
        let middle = within.midpoint(beyond);
        if f64::from(arc_m(f32::from_bits(middle))) <= metres {
            within = middle;
        } else {
            beyond = middle;
        }
    }
    f32::from_bits(within)
}
