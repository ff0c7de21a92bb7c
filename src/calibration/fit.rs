//! Finds the numbers that would have made the trials true.

use super::replay::Trial;
use crate::events;
use crate::forecast::{Scales, ScalesByBasis};
use crate::search::{Calibration, Deviation};

/// How often a radius or a window should hold the truth.
const COVERAGE: f32 = 0.8;
/// A window ends by one and a half times the time to go, unless more than this share come later.
const LEAST_MAX_LATE: f32 = 0.4;
const TOO_LATE_SHARE: f32 = 0.14;
/// The share of ordinary results that each kind of alarm may take. Together they are well under
/// one in fifty, because alarms come in runs and a day's share strays far from the mean.
const ALARM_SHARE: f32 = 0.006;
/// A default counts as much as the trials of this many vessels. One vessel's trials are too alike
/// to count singly.
const DEFAULT_VESSELS: f32 = 6.0;
/// With fewer trials, nothing can be said of the rarest of them.
const MIN_TRIALS_FOR_LIMITS: usize = 500;
/// No factor is outside this range, whatever a strange history says.
const FACTORS: [f32; 2] = [0.1, 10.0];

pub(super) fn calibration(trials: &[Trial]) -> Calibration {
    let default = Calibration::default();
    let scales = ScalesByBasis::from_fn(|basis| {
        let alike: Vec<_> = trials.iter().filter(|trial| trial.basis == basis).collect();
        scales(&alike, default.scales.of(basis))
    });
    let unusual =
        if trials.len() < MIN_TRIALS_FOR_LIMITS { default.unusual } else { limits(trials) };
    Calibration { scales, unusual }
}

fn scales(trials: &[&Trial], default: &Scales) -> Scales {
    let radius = std::array::from_fn(|horizon| {
        let errors = Sample::of(trials, |trial| trial.errors[horizon]);
        errors.settle(default.radius[horizon], |errors| quantile(errors, COVERAGE))
    });
    let places = Sample::of(trials, |trial| {
        trial.arrival.as_ref().map(|arrival| (arrival.probability, arrival.lateness.is_some()))
    });
    let lateness = Sample::of(trials, |trial| trial.arrival.as_ref()?.lateness);
    let max_late = lateness.settle(default.max_late, |lateness| {
        let logarithms: Vec<_> = lateness.iter().map(|&(logarithm, _)| logarithm).collect();
        quantile(&logarithms, 1.0 - TOO_LATE_SHARE).max(LEAST_MAX_LATE)
    });
    let window = |lateness: &[(f32, f32)]| narrowest_window(lateness, max_late);
    Scales {
        max_late,
        radius,
        odds: places.settle(default.odds, odds_factor),
        early: lateness.settle(default.early, |lateness| -window(lateness)[0]),
        late: lateness.settle(default.late, |lateness| window(lateness)[1]),
    }
}

pub(super) fn expectations(trials: &[Trial]) -> events::Scales {
    let trials: Vec<_> = trials.iter().collect();
    let default = events::Scales::default();
    let outcomes = Sample::of(&trials, |trial| {
        trial.gate.as_ref().map(|it| (it.share, it.lateness.is_some()))
    });
    let lateness = Sample::of(&trials, |trial| trial.gate.as_ref()?.lateness);
    let tail = (1.0 - COVERAGE) / 2.0;
    events::Scales {
        odds: outcomes.settle(default.odds, odds_factor),
        early: lateness.settle(default.early, |lateness| -quantile(lateness, tail)),
        late: lateness.settle(default.late, |lateness| quantile(lateness, 1.0 - tail)),
    }
}

fn limits(trials: &[Trial]) -> Deviation {
    let limit = |level: fn(&Deviation) -> f32| {
        let levels: Vec<_> = trials.iter().map(|trial| level(&trial.deviation)).collect();
        quantile(&levels, 1.0 - ALARM_SHARE).max(level(&Calibration::NEUTRAL.unusual)).ceil()
    };
    Deviation { off_route_m: limit(|it| it.off_route_m), opposed: limit(|it| it.opposed) }
}

/// One measurement from each trial that has it.
struct Sample<T> {
    values: Vec<T>,
    vessels: usize,
}

impl<T> Sample<T> {
    /// The trials are in order of MMSI.
    fn of(trials: &[&Trial], measure: impl Fn(&Trial) -> Option<T>) -> Self {
        let (mut mmsis, values): (Vec<_>, _) =
            trials.iter().filter_map(|trial| Some((trial.mmsi, measure(trial)?))).unzip();
        mmsis.dedup();
        Self { values, vessels: mmsis.len() }
    }

    /// A factor between the default and the estimate, nearer to the estimate the more vessels gave
    /// it. Two decimals are all that the sample supports.
    fn settle(&self, default: f32, estimate: impl Fn(&[T]) -> f32) -> f32 {
        if self.values.is_empty() {
            return default;
        }
        let estimate = Some(estimate(&self.values)).filter(|it| !it.is_nan()).unwrap_or(default);
        let estimate = estimate.clamp(FACTORS[0], FACTORS[1]);
        let trust = self.vessels as f32 / (self.vessels as f32 + DEFAULT_VESSELS);
        (default * (estimate / default).powf(trust) * 100.0).round() / 100.0
    }
}

fn quantile(values: &[f32], share: f32) -> f32 {
    let place = ((values.len() as f32 * share) as usize).min(values.len() - 1);
    *values.to_vec().select_nth_unstable_by(place, f32::total_cmp).1
}

/// Finds the closest bounds, in standard errors, that hold [`COVERAGE`] of the arrivals. One that
/// left out as many early arrivals as late ones would stretch far, because a few voyages wait for days.
fn narrowest_window(lateness: &[(f32, f32)], max_late: f32) -> [f32; 2] {
    let within = lateness.iter().filter(|&&(logarithm, _)| logarithm <= max_late);
    let mut sorted: Vec<_> = within.map(|&(_, errors)| errors).collect();
    sorted.sort_unstable_by(f32::total_cmp);
    let held = ((lateness.len() as f32 * COVERAGE).ceil() as usize).min(sorted.len()).max(1);
    let windows = sorted.windows(held).map(|window| [window[0], window[held - 1]]);
    windows.min_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).unwrap_or_default()
}

/// Bisects for the factor of the odds that makes the probabilities add up to the number right.
fn odds_factor(places: &[(f32, bool)]) -> f32 {
    let right = places.iter().filter(|(_, is_right)| *is_right).count() as f32;
    let [mut low, mut high] = FACTORS;
    for _ in 0..12 {
        let factor = (low * high).sqrt();
        let scaled = |&(p, _): &(f32, bool)| p * factor / (1.0 - p + p * factor);
        if places.iter().map(scaled).sum::<f32>() < right { low = factor } else { high = factor }
    }
    low
}
