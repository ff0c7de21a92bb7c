//! Where a vessel will be and where its voyage will end, from what past voyages like it did.
//!
//! One set of fitted weights serves all waters. What differs from sea to sea is how far to trust
//! the answers, and each snapshot measures that.

mod arrival;
mod columns;
mod guide;
mod motion;
mod passage;
mod plane;
mod position;
mod proposals;
mod scales;
mod subject;
mod weights;

use fearless_simd::{Level, Simd, dispatch};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::arrival::Arrival;
pub(crate) use self::arrival::Election;
use self::guide::Guide;
pub(crate) use self::guide::Lead;
pub(crate) use self::motion::Motion;
pub(crate) use self::passage::Passer;
pub(crate) use self::plane::{Plane, Xy};
pub use self::position::Forecast;
pub(crate) use self::scales::{Basis, CALIBRATED_MIN, Scales, ScalesByBasis};
use self::subject::Situation;
pub(crate) use self::subject::{Bound, Declaration, Subject};
#[doc(hidden)]
pub use self::weights::Weights;
use crate::svti::{Damaged, Snapshot};
use crate::track::Fix;
pub use crate::voyages::ArrivalKind;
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
    /// The onward paths of past voyages like the vessel's.
    Matches,
    /// The vessel's own motion alone, as no past voyage was of use.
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

/// All that a forecast needs besides the vessel and the voyages that passed its place.
pub(crate) struct Forecaster<'a> {
    pub simd: Level,
    pub horizons_min: &'a [u16],
    pub snapshot: &'a Snapshot,
    pub past: Past<'a>,
    pub weights: &'a Weights,
    pub scales: &'a ScalesByBasis,
}

/// All that a forecast finds besides its positions.
pub(crate) struct Prediction {
    pub basis: Basis,
    pub motion: Motion,
    pub arrival: Option<Arrival>,
    pub election: Election,
}

impl Forecaster<'_> {
    /// Appends a forecast for each horizon, and the guides that they follow. There is nothing to
    /// say while the vessel's motion is unknown.
    pub fn predict(
        &self,
        subject: &Subject,
        passers: &[Passer],
        forecasts: &mut Vec<Forecast>,
        leads: &mut Vec<Lead>,
    ) -> Result<Option<Prediction>, Damaged> {
        let endings = subject.declaration.text.map(|_| self.snapshot.endings()).transpose()?;
        let Some(situation) = Situation::of(subject, self.past, endings, self.weights)? else {
            return Ok(None);
        };
        dispatch!(self.simd, simd => self.follow(simd, &situation, passers, forecasts, leads))
            .map(Some)
    }

    #[inline(always)]
    fn follow<S: Simd>(
        &self,
        simd: S,
        situation: &Situation,
        passers: &[Passer],
        forecasts: &mut Vec<Forecast>,
        leads: &mut Vec<Lead>,
    ) -> Result<Prediction, Damaged> {
        let passages = passage::choose(situation, passers)?;
        let mut guides = Vec::with_capacity(passages.len());
        for passage in passages {
            guides.push(Guide::new(simd, passage, situation));
        }
        leads.extend(guides.iter().map(Guide::lead));
        let basis = match guides.iter().map(|guide| guide.passage.is_own).max() {
            Some(true) => Basis::OwnPast,
            Some(false) => Basis::OtherVessels,
            None => Basis::NoMatch,
        };
        let scales = self.scales.of(basis);
        let mut election = Election::default();
        let arrival = Arrival::of(situation, &guides, &mut election, scales)?;
        for &minutes in self.horizons_min {
            let stop = arrival.as_ref();
            forecasts.push(Forecast::at(simd, minutes, situation, &mut guides, stop, scales)?);
        }
        Ok(Prediction { basis, motion: situation.motion, arrival, election })
    }
}

/// Where the vessel's last five minutes lead if nothing changes: what a forecast has to beat.
pub(crate) fn dead_reckoning(track: &[Fix], report: &Report, minutes: u16) -> Option<Position> {
    let plane = plane::Plane::at(track.last()?.point);
    let velocity = motion::reckoned_velocity(&plane, track, report)?;
    Some(plane.position(velocity * (f32::from(minutes) * 60.0)))
}
