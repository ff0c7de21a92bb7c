//! Where a vessel will be and where its voyage will end, from what its matches did.
//!
//! The constants here were fitted on splits of the history files, with one set for all waters.
//! What differs from sea to sea is how far to trust the answers, and each snapshot measures that.

mod aligned;
mod arrival;

mod motion;

mod plane;
mod position;
mod proposals;
mod scales;
mod subject;

use fearless_simd::{Level, Simd, dispatch};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use self::aligned::MatchedVoyage;
use self::aligned::{AlignedMatch, MAX_MATCHES};
pub use self::arrival::Arrival;
pub use crate::voyages::ArrivalKind;

pub use self::position::Forecast;
pub(crate) use self::scales::{Basis, CALIBRATED_MIN, Scales, ScalesByBasis};
use self::subject::Situation;
pub(crate) use self::subject::{Bound, Subject};
use crate::svti::Damaged;
use crate::track::Fix;
use crate::voyages::Past;
use crate::{Position, Report};

/// Where each vessel will be, and where and when it will arrive.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ForecastSettings {
    /// Put a forecast and an arrival in each result. It never changes the matches.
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

impl From<Basis> for Method {
    fn from(basis: Basis) -> Self {
        if basis == Basis::NoMatch { Self::DeadReckoning } else { Self::Matches }
    }
}

/// All that a forecast needs besides the vessel and its matches.
pub(crate) struct Forecaster<'a> {
    pub simd: Level,
    pub horizons_min: &'a [u16],
    pub past: Past<'a>,
    pub scales: &'a ScalesByBasis,
}

impl<'a> Forecaster<'a> {
    /// Appends a forecast for each horizon, and returns what they rest on with the arrival.
    /// There is nothing to say while the vessel's motion is unknown.
    pub fn predict(
        &self,
        subject: &Subject,
        voyages: impl Iterator<Item = MatchedVoyage<'a>>,
        out: &mut Vec<Forecast>,
    ) -> Result<Option<(Basis, Option<Arrival>)>, Damaged> {
        let Some(situation) = Situation::of(subject) else { return Ok(None) };
        dispatch!(self.simd, simd => self.follow(simd, &situation, voyages, out)).map(Some)
    }

    #[inline(always)]
    fn follow<S: Simd>(
        &self,
        simd: S,
        situation: &Situation,
        voyages: impl Iterator<Item = MatchedVoyage<'a>>,
        out: &mut Vec<Forecast>,
    ) -> Result<(Basis, Option<Arrival>), Damaged> {
        let mut useful = [None; MAX_MATCHES];
        for (place, voyage) in useful.iter_mut().zip(voyages.filter(MatchedVoyage::is_useful)) {
            place.insert(voyage).prefetch(&self.past);
        }
        let mut matches = [None; MAX_MATCHES];
        for (place, &voyage) in matches.iter_mut().zip(useful.iter().flatten()) {
            *place = Some(AlignedMatch::new(simd, voyage, &self.past, situation)?);
        }
        let basis = match matches.iter().flatten().map(|found| found.is_own).max() {
            Some(true) => Basis::OwnPast,
            Some(false) => Basis::OtherVessels,
            None => Basis::NoMatch,
        };
        let scales = self.scales.of(basis);
        for &minutes in self.horizons_min {
            out.push(Forecast::at(simd, minutes, situation, &mut matches, &self.past, scales)?);
        }
        Ok((basis, Arrival::of(situation, &matches, &self.past, scales)?))
    }
}

/// Where the vessel's last five minutes lead if nothing changes: what a forecast has to beat.
pub(crate) fn dead_reckoning(track: &[Fix], report: &Report, minutes: u16) -> Option<Position> {
    let plane = plane::Plane::at(track.last()?.point);
    let velocity = motion::reckoned_velocity(&plane, track, report)?;
    Some(plane.position(velocity * (f32::from(minutes) * 60.0)))
}
