//! Fits the weights of meetings, as those of expectations are.

use std::path::Path;

use active_ais::events::{EventSettings, MeetingRule};
use active_ais::fitting::HeldOutFeed;
use anyhow::Result;
use serde_json::{Map, Value};

use crate::events::{ROUNDS, descend, elsewhere};
use crate::waters::Split;

/// The held-out part of a history is followed up to about this many reports.
const MAX_REPORTS: usize = 700_000;

pub fn fit(histories: &[impl AsRef<Path>], from: &Path, is_whole: bool) -> Result<String> {
    let rule = MeetingRule::new(&EventSettings::default());
    let mut all = Vec::new();
    for history in histories.iter().map(AsRef::as_ref) {
        let Split { engine, mut vessels, .. } =
            Split::of(history, if is_whole { usize::MAX } else { 8000 })?;
        let mut times: Vec<_> = vessels.iter().flatten().map(|report| report.time).collect();
        times.sort_unstable();
        if let Some(&end) = times.get(MAX_REPORTS) {
            vessels.iter_mut().for_each(|reports| reports.retain(|report| report.time < end));
        }
        let bare = engine.with_snapshot(elsewhere(engine.snapshot())?)?;
        for (engine, weight, suffix) in [(engine, 1.0, ""), (bare, 0.4, ", no history")] {
            let feed = HeldOutFeed::of(&engine, &rule, &vessels)?;
            all.push((format!("{}{suffix}", history.display()), weight, engine, feed));
        }
    }
    let loss = |weights: &Map<String, Value>, shows| {
        let mut rule = rule;
        rule.weights = serde_json::from_value(weights.clone().into())?;
        let mut total = 0.0;
        for (name, weight, engine, feed) in &all {
            let quality = feed.judge(engine, &rule)?;
            let untruth =
                quality.claimed.zip(quality.foresight.came_true).map_or(0.0, |(a, b)| a - b);
            let miss = quality.in_window.map_or(0.0, |share| share - 0.8);
            total += weight * (untruth * untruth + miss * miss - quality.foresight.f1);
            if shows {
                println!("{name}: {}", serde_json::to_string(&quality)?);
            }
        }
        Ok(total)
    };
    descend(&loss, from, if is_whole { &ROUNDS } else { &[] })
}
