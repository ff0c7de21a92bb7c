//! What the demo says about the results that come back.

use std::collections::BTreeSet;

use serde::Deserialize;

use crate::Time;
use crate::metrics::Metrics;

/// The results read from the matches topic so far.
#[derive(Default)]
pub(super) struct Summary {
    pub results: u64,
    /// The vessel and time of each result since the last line.
    recent: BTreeSet<(u32, Time)>,
    /// The recent result with the longest track.
    example: Option<Published>,
}

#[derive(Deserialize)]
struct Published {
    mmsi: u32,
    time: Time,
    track_points: u32,
    matches: Vec<PublishedMatch>,
}

#[derive(Deserialize)]
struct PublishedMatch {
    mmsi: u32,
    distance_m: f64,
    pivot: Visit,
}

#[derive(Deserialize)]
struct Visit {
    time: Time,
}

pub(super) const HEADING: &str = "harbour time (UTC)    results  moving  for example";

impl Summary {
    pub fn add(&mut self, json: &[u8]) -> serde_json::Result<()> {
        let result: Published = serde_json::from_slice(json)?;
        self.results += 1;
        self.recent.insert((result.mmsi, result.time));
        let longest = self.example.as_ref().map_or(0, |example| example.track_points);
        if !result.matches.is_empty() && result.track_points >= longest {
            self.example = Some(result);
        }
        Ok(())
    }

    /// A line under [`HEADING`] about the results since the last one, if there were any.
    pub fn take_line(&mut self) -> Option<String> {
        let recent = std::mem::take(&mut self.recent);
        let now = recent.iter().map(|&(_, time)| time).max()?;
        let moving = BTreeSet::from_iter(recent.iter().map(|&(mmsi, _)| mmsi)).len();
        let example = self.example.take().and_then(|Published { mmsi, matches, .. }| {
            let PublishedMatch { mmsi: other, distance_m, pivot } = matches.first()?;
            Some(format!(
                "{mmsi} sails like {other} did at {}, {distance_m:.0} m apart",
                pivot.time
            ))
        });
        Some(format!("{now} {:>8} {moving:>7}  {}", self.results, example.unwrap_or_default()))
    }
}

/// The worker's own account of the run.
pub(super) fn closing_words(metrics: &Metrics) -> String {
    let mean_s = |histogram: &prometheus::Histogram| {
        histogram.get_sample_sum() / histogram.get_sample_count().max(1) as f64
    };
    format!(
        "{} messages decoded, {} results. Means: {:.0} µs a search, {:.0} ms from raw record to \
         committed result.",
        metrics.messages.with_label_values(&["decoded"]).get(),
        metrics.results.get(),
        mean_s(&metrics.search_duration) * 1e6,
        mean_s(&metrics.result_latency) * 1e3,
    )
}
