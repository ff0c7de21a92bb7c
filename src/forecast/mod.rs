//! Where a vessel will be, from where its matches went.
//!
//! Each match proposes a position, and dead reckoning proposes one more. The forecast is their
//! weighted geometric median, so at a fork it takes the likelier branch rather than the land
//! between. The constants were fitted on splits of the history files, where the optimum is flat.

mod aligned;
mod motion;
mod plane;
mod proposals;

use fearless_simd::{Level, Simd, dispatch};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::aligned::AlignedMatch;
pub(crate) use self::aligned::MatchedVoyage;
use self::motion::Motion;
use self::plane::Plane;
use self::proposals::Proposals;
use crate::track::Fix;
use crate::{Position, Report};

/// The best this many matches take part.
const MAX_MATCHES: usize = 10;
/// Dead reckoning's weight on a steady course: this share of the matches', and that of one match
/// which disagrees with the vessel by so many metres.
const RECKONING_SHARE: f32 = 0.2;
const RECKONING_DISAGREEMENT_M: f32 = 2500.0;
/// With no match, the radius is a share of the distance run: this much on a steady course, this
/// much more for each unit of unsteadiness, and this much at most.
const STEADY_RUN_SHARE: f32 = 0.25;
const UNSTEADY_RUN_SHARE: f32 = 2.0;
const MAX_RUN_SHARE: f32 = 1.2;
/// With matches, the radius adds these shares of the proposals' weighted spread, of their plain
/// spread, and of the distance run times the unsteadiness.
const WEIGHTED_SPREAD_SHARE: f32 = 0.9;
const PLAIN_SPREAD_SHARE: f32 = 0.4;
const MANOEUVRE_SHARE: f32 = 0.25;
/// Every radius also grows at this speed, since even a vessel at rest may drift or leave.
const DRIFT_M_PER_S: f32 = 0.07;

/// Where each vessel will be.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ForecastSettings {
    /// Put a forecast in each result. It never changes the matches.
    pub enabled: bool,
    /// How far ahead to forecast.
    #[schemars(length(max = 24), inner(range(min = 1, max = 720)))]
    pub horizons_min: Vec<u16>,
}

impl Default for ForecastSettings {
    fn default() -> Self {
        Self { enabled: true, horizons_min: vec![15, 30, 60] }
    }
}

/// A vessel's expected position at one horizon.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// After the result's time.
    pub minutes: u16,
    /// The best guess.
    pub position: Position,
    /// The truth is within this of it about four times in five.
    pub radius_m: f32,
}

/// What a forecast rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The matches' onward paths.
    Matches,
    /// The vessel's own motion alone, as no match was of use.
    DeadReckoning,
}

impl Method {
    /// The name used in results.
    pub fn label(self) -> &'static str {
        match self {
            Self::Matches => "matches",
            Self::DeadReckoning => "dead_reckoning",
        }
    }
}

/// Appends a forecast for each horizon, unless the vessel's motion is unknown.
pub(crate) fn forecast<'a>(
    simd: Level,
    horizons_min: &[u16],
    (track, report): (&[Fix], &Report),
    voyages: impl Iterator<Item = MatchedVoyage<'a>>,
    out: &mut Vec<Forecast>,
) -> Option<Method> {
    let plane = Plane::at(track.last()?.point);
    let motion = Motion::of(&plane, track, report)?;
    Some(dispatch!(simd, simd => follow(simd, horizons_min, &plane, &motion, voyages, out)))
}

/// Where the vessel's last five minutes voyage if nothing changes: what a forecast has to beat.
pub(crate) fn dead_reckoning(track: &[Fix], report: &Report, minutes: u16) -> Option<Position> {
    let plane = Plane::at(track.last()?.point);
    Some(plane.position(Motion::of(&plane, track, report)?.reckoned * (f32::from(minutes) * 60.0)))
}

#[inline(always)]
fn follow<'a, S: Simd>(
    simd: S,
    horizons_min: &[u16],
    plane: &Plane,
    motion: &Motion,
    voyages: impl Iterator<Item = MatchedVoyage<'a>>,
    out: &mut Vec<Forecast>,
) -> Method {
    let seconds_of =
        |horizon: usize| horizons_min.get(horizon).map(|&minutes| f32::from(minutes) * 60.0);
    let (mut matches, mut count) = ([None; MAX_MATCHES], 0);
    let mut voyages = voyages
        .filter(MatchedVoyage::is_useful)
        .take(MAX_MATCHES)
        .inspect(MatchedVoyage::prefetch)
        .peekable();
    while let Some(voyage) = voyages.next() {
        // Loads the next one while this one is lined up.
        voyages.peek();
        matches[count]
            .insert(AlignedMatch::new(simd, voyage, plane, motion))
            .seek(simd, seconds_of(0).unwrap_or(0.0));
        count += 1;
    }
    for (horizon, &minutes) in horizons_min.iter().enumerate() {
        let seconds = f32::from(minutes) * 60.0;
        let mut proposals = Proposals::default();
        for aligned in matches.iter_mut().flatten() {
            let (place, weight) = aligned.propose(plane, motion, seconds);
            proposals.add(place, weight);
            if let Some(seconds) = seconds_of(horizon + 1) {
                aligned.seek(simd, seconds);
            }
        }
        let run_m = motion.reckoned.length() * seconds;
        let (place, doubt_m) = if count == 0 {
            let share = STEADY_RUN_SHARE + UNSTEADY_RUN_SHARE * motion.unsteadiness;
            (motion.reckoned * seconds, run_m * share.min(MAX_RUN_SHARE))
        } else {
            let weight = proposals.total_weight() * RECKONING_SHARE
                + aligned::weight(RECKONING_DISAGREEMENT_M);
            proposals.add(motion.velocity * seconds, weight * motion.steadiness());
            let median = proposals.median();
            let (weighted_m, plain_m) = proposals.spread_m(median);
            let spread_m = WEIGHTED_SPREAD_SHARE * weighted_m + PLAIN_SPREAD_SHARE * plain_m;
            (median, spread_m + MANOEUVRE_SHARE * run_m * motion.unsteadiness)
        };
        out.push(Forecast {
            minutes,
            position: plane.position(place),
            radius_m: doubt_m + seconds * DRIFT_M_PER_S,
        });
    }
    if count == 0 { Method::DeadReckoning } else { Method::Matches }
}
