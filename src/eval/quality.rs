//! Samples of quality, and their summary as a table or JSON.

use std::fmt;

use serde::Serialize;

use super::alarms::{UnusualQuality, UnusualSamples};
use super::arrivals::{ArrivalQuality, ArrivalSamples};
use super::events::EventQuality;
use super::meetings::MeetingQuality;
use super::share::{Share, percent, rounded, write_rows};
use crate::search::EngineSettings;

#[derive(Clone, Copy)]
pub(super) struct Errors {
    pub forecast_m: f32,
    pub reckoned_m: f32,
    pub radius_m: f32,
}

#[derive(Default)]
pub(super) struct Samples {
    pub results: u64,
    pub in_history: u64,
    pub judged: u64,
    pub reckoned: u64,
    /// There is a list for each horizon.
    pub errors: Vec<Vec<Errors>>,
    pub same_way: Share,
    pub arrival: ArrivalSamples,
    pub unusual: UnusualSamples,
    /// The first is for the matches, and the second for the k nearest.
    hits: [Share; 2],
}

impl Samples {
    pub fn new(horizons: usize) -> Self {
        Self { errors: vec![Vec::new(); horizons], ..Self::default() }
    }

    pub fn count_hits(&mut self, nearest_next: &[u32], earlier: &[Vec<u32>; 2]) {
        for (hits, ids) in self.hits.iter_mut().zip(earlier) {
            hits.count(
                nearest_next.iter().filter(|id| ids.contains(id)).count() as u64,
                nearest_next.len() as u64,
            );
        }
    }

    pub fn append(&mut self, other: Self) {
        self.results += other.results;
        self.in_history += other.in_history;
        self.judged += other.judged;
        self.reckoned += other.reckoned;
        self.errors.iter_mut().zip(other.errors).for_each(|(all, errors)| all.extend(errors));
        self.same_way += other.same_way;
        self.hits.iter_mut().zip(other.hits).for_each(|(all, hits)| *all += hits);
        self.arrival.append(other.arrival);
        self.unusual.append(other.unusual);
    }

    pub fn summarise(
        self,
        settings: &EngineSettings,
        events: Option<EventQuality>,
        meetings: Option<MeetingQuality>,
    ) -> Quality {
        let horizons = settings.forecast.horizons_min.iter().zip(&self.errors);
        Quality {
            results: self.results,
            results_in_history: self.in_history,
            results_judged: self.judged,
            horizons: horizons
                .filter_map(|(&minutes, errors)| Horizon::of(minutes, errors))
                .collect(),
            dead_reckoning_fallback: Share { part: self.reckoned, whole: self.judged }.value(),
            same_way: self.same_way.value(),
            k: settings.search.k,
            strict_hit_rate: self.hits[0].value(),
            strict_hit_rate_of_k_nearest: self.hits[1].value(),
            arrival: self.arrival.summarise(),
            unusual: self.unusual.summarise(),
            events,
            meetings,
        }
    }
}

/// What `active eval` prints. Shares run from 0 to 1, and are null with nothing to count.
#[derive(Debug, Serialize)]
pub(crate) struct Quality {
    pub results: u64,
    /// Kept points that the snapshot holds too, which flatter every figure.
    pub results_in_history: u64,
    pub results_judged: u64,
    horizons: Vec<Horizon>,
    dead_reckoning_fallback: Option<f64>,
    same_way: Option<f64>,
    k: u32,
    strict_hit_rate: Option<f64>,
    strict_hit_rate_of_k_nearest: Option<f64>,
    arrival: ArrivalQuality,
    unusual: UnusualQuality,
    #[serde(skip_serializing_if = "Option::is_none")]
    events: Option<EventQuality>,
    #[serde(skip_serializing_if = "Option::is_none")]
    meetings: Option<MeetingQuality>,
}

#[derive(Debug, Serialize)]
struct Horizon {
    minutes: u16,
    samples: usize,
    forecast: Spread,
    dead_reckoning: Spread,
    /// This is the ratio of the means.
    ratio: f64,
    radius_coverage: f64,
}

#[derive(Debug, Serialize)]
struct Spread {
    mean_m: f64,
    median_m: f32,
    p90_m: f32,
}

impl Horizon {
    fn of(minutes: u16, errors: &[Errors]) -> Option<Self> {
        let covered = errors.iter().filter(|error| error.forecast_m <= error.radius_m).count();
        let radius_coverage = Share { part: covered as u64, whole: errors.len() as u64 }.value()?;
        let forecast = Spread::of(errors.iter().map(|error| error.forecast_m).collect());
        let dead_reckoning = Spread::of(errors.iter().map(|error| error.reckoned_m).collect());
        let ratio = rounded(forecast.mean_m / dead_reckoning.mean_m.max(1.0));
        Some(Self {
            minutes,
            samples: errors.len(),
            forecast,
            dead_reckoning,
            ratio,
            radius_coverage,
        })
    }
}

impl Spread {
    fn of(mut errors_m: Vec<f32>) -> Self {
        errors_m.sort_unstable_by(f32::total_cmp);
        let percentile = |percent: usize| errors_m[errors_m.len() * percent / 100].round();
        let mean_m = errors_m.iter().copied().map(f64::from).sum::<f64>() / errors_m.len() as f64;
        Self { mean_m: mean_m.round(), median_m: percentile(50), p90_m: percentile(90) }
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:8}{:8}{:8}", self.mean_m, self.median_m, self.p90_m)
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} of {} results judged\n", self.results_judged, self.results)?;
        writeln!(
            f,
            "                         forecast error (m)        dead reckoning (m)   ratio  within"
        )?;
        writeln!(
            f,
            "minutes  samples       mean  median     p90      mean  median     p90  of means radius"
        )?;
        for Horizon { minutes, samples, forecast, dead_reckoning, ratio, radius_coverage } in
            &self.horizons
        {
            let percent = radius_coverage * 100.0;
            writeln!(
                f,
                "{minutes:7}{samples:9}   {forecast}  {dead_reckoning}{ratio:8.2}{percent:7.0}%"
            )?;
        }
        let k = self.k;
        write_rows(
            f,
            &[
                ("forecasts by dead reckoning alone", percent(self.dead_reckoning_fallback)),
                ("matches going the same way", percent(self.same_way)),
                (&format!("strict hit rate of the {k} matches"), percent(self.strict_hit_rate)),
                (
                    &format!("strict hit rate of the {k} nearest"),
                    percent(self.strict_hit_rate_of_k_nearest),
                ),
            ],
        )?;
        write!(f, "\n{}\n{}", self.arrival, self.unusual)?;
        self.events.iter().try_for_each(|events| write!(f, "\n{events}"))?;
        self.meetings.iter().try_for_each(|meetings| write!(f, "\n{meetings}"))
    }
}
