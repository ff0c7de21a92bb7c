//! How an attempt is marked, and the loss that fitting lowers.

use active_ais::Time;
use active_ais::fitting::{Attempt, Case, Weights};
use anyhow::Result;

use crate::waters::Waters;

/// An arrival whose place moves less than this and whose time moves more than this has jumped.
const SAME_PLACE_M: f64 = 2000.0;
const JUMP_S: f64 = 1800.0;

/// Each mark's name, and how much it counts in the loss. Those that count nothing are only shown.
pub const MARKS: [(&str, f64); 15] = [
    ("30 min, m", 2.0),
    ("60 min, m", 2.0),
    ("180 min, m", 2.0),
    ("Radius loss", 1.0),
    ("Within radius", 0.0),
    ("Place loss", 1.0),
    ("Place right", 0.0),
    ("Probability", 0.0),
    ("Time loss", 1.5),
    ("Window loss", 1.0),
    ("Within window", 0.0),
    ("Over-wide", 0.0),
    ("Jump loss", 4.0),
    ("Jumps", 0.0),
    ("Brier", 1.0),
];
/// The first so many marks are errors in metres, which count as shares of the waters' mean.
pub const ERRORS: usize = 3;

/// A mark is `None` where the truth is not known, or where it does not apply.
pub type Marks = [Option<f64>; MARKS.len()];

/// Marks the later of two results in a row.
pub fn mark(waters: &Waters, [earlier, case]: &[Case; 2], weights: &Weights) -> Result<Marks> {
    let attempt = case.attempt(&waters.engine, weights)?;
    let Attempt { forecasts, arrival, likelihood, arrived } = &attempt;
    let error_m = |at: usize| Some(case.truths[at]?.distance_m(forecasts[at].position));
    let over_radius = |at| Some(((error_m(at)? + 10.0) / f64::from(forecasts[at].radius_m)).ln());
    let radius_losses = (0..ERRORS).filter_map(over_radius).map(|over| pinball(over, 0.8));

    let now = case.report.time.unwrap_or_default();
    // Errors grow with the time to go, but a few minutes are uncertain however near the end is.
    let to_go = |time: Time| ((time.unix() - now.unix() + 600) as f64).ln();
    let timed = arrival.as_ref().zip(*arrived);
    let is_right = likelihood.map(|_| f64::from(arrived.is_some()));
    let probability = is_right.map(|_| arrival.as_ref().map_or(0.0, |it| it.probability.into()));

    let before = earlier.attempt(&waters.engine, weights)?.arrival;
    let jump = before.zip(arrival.as_ref()).and_then(|(before, after)| {
        let is_same = before.position.distance_m(after.position) <= SAME_PLACE_M;
        is_same.then(|| (after.time.unix() - before.time.unix()).abs() as f64 / JUMP_S)
    });
    Ok([
        error_m(0),
        error_m(1),
        error_m(2),
        Some(radius_losses.sum::<f64>() / ERRORS as f64),
        over_radius(1).map(|over| f64::from(over <= 0.0)),
        likelihood.map(|share| -f64::from(share).ln()),
        is_right,
        probability,
        timed.map(|(said, truth)| (to_go(truth) - to_go(said.time)).abs()),
        timed.map(|(said, truth)| {
            pinball(to_go(truth) - to_go(said.earliest), 0.1)
                + pinball(to_go(truth) - to_go(said.latest), 0.9)
        }),
        timed.map(|(said, truth)| f64::from((said.earliest..=said.latest).contains(&truth))),
        timed.map(|(said, truth)| {
            let width_s = said.latest.unix() - said.earliest.unix();
            f64::from(width_s * 10 > (truth.unix() - now.unix()).max(1800) * 13)
        }),
        jump.map(|jump| 1.0 - 1.0 / (1.0 + jump.powi(4))),
        jump.map(|jump| f64::from(jump > 1.0)),
        is_right.zip(probability).map(|(right, said)| (right - said).powi(2)),
    ])
}

/// This loss is least when `excess` is negative in `share` of the cases.
fn pinball(excess: f64, share: f64) -> f64 {
    excess * if excess > 0.0 { share } else { share - 1.0 }
}

/// Gives the mean of each mark over at most `most` pairs, evenly spaced.
pub fn means(waters: &Waters, weights: &Weights, most: usize) -> Result<Marks> {
    let mut sums = [(0.0, 0_u32); MARKS.len()];
    for pair in waters.pairs.iter().step_by(waters.pairs.len().div_ceil(most)) {
        for ((sum, count), mark) in sums.iter_mut().zip(mark(waters, pair, weights)?) {
            *sum += mark.unwrap_or(0.0);
            *count += u32::from(mark.is_some());
        }
    }
    Ok(sums.map(|(sum, count)| (count > 0).then(|| sum / f64::from(count))))
}

/// Says how much greater the loss is `after` than `before`, by the marks that both have. So no
/// weights gain by missing the places whose times are hard. `usual` holds the waters' means.
pub fn worsening(before: &Marks, after: &Marks, usual: &Marks) -> f64 {
    let part = |at: usize| {
        let unit = if at < ERRORS { usual[at]? } else { 1.0 };
        Some(MARKS[at].1 * (after[at]? - before[at]?) / unit)
    };
    (0..MARKS.len()).filter_map(part).sum()
}
