//! Fits the weights of expectations. Their figures come of whole episodes and have no slope, so it
//! tries one weight at a time.

use std::path::Path;

use active_ais::events::{EventSettings, Lookout, Places};
use active_ais::fitting::{EventQuality, EventSamples, HeldOut};
use active_ais::search::Engine;
use active_ais::svti::{Builder, Snapshot};
use active_ais::{Position, Report, Time};
use anyhow::{Context, Result};
use geo::{Bearing, Destination, Haversine};
use serde_json::{Map, Value, json};

use crate::waters::Split;

/// So many gates are invented in waters that are given no places, each so wide.
const GATES: usize = 12;
const GATE_M: f64 = 4000.0;
/// No more held-out reports than about this are followed in one of the waters.
const MAX_REPORTS: usize = 700_000;
/// Each round changes each weight by this factor, for as long as that helps.
pub const ROUNDS: [f64; 2] = [1.5, 1.25];
const LEAST_GAIN: f64 = 0.002;

struct Waters {
    name: String,
    /// This is how much its loss counts.
    weight: f64,
    engine: Engine,
    places: Places,
    vessels: Vec<HeldOut>,
    last: Time,
}

/// Each of `histories` may end in `=` and a file of places.
pub fn fit(histories: &[impl AsRef<Path>], from: &Path, is_whole: bool) -> Result<String> {
    let mut all = Vec::new();
    for history in histories {
        let text = history.as_ref().to_string_lossy();
        let (history, places) = text.split_once('=').map_or((&*text, None), |(a, b)| (a, Some(b)));
        let Split { engine, vessels, last } =
            Split::of(history.as_ref(), if is_whole { usize::MAX } else { 8000 })?;
        let (places, weight) = match places {
            Some(path) => (Places::read(path, engine.snapshot())?, 1.0_f64),
            None => (invent_gates(engine.snapshot())?, 0.3),
        };
        // The straight line is judged with no history at all, as a new deployment has.
        let bare = engine.with_snapshot(elsewhere(engine.snapshot())?)?;
        let count: usize = vessels.iter().map(Vec::len).sum();
        for (engine, weight, thinning, suffix) in
            [(engine, weight, 1, ""), (bare, 0.2 * weight, 2, ", no history")]
        {
            let sample = vessels.iter().step_by(
                thinning
                    * count.div_ceil((MAX_REPORTS as f64 * weight.max(0.3) * 3.0) as usize).max(1),
            );
            let vessels = sample
                .map(|reports| HeldOut::of(&engine, &places, reports))
                .collect::<Result<_, _>>()?;
            all.push(Waters {
                name: format!("{history}{suffix}"),
                weight,
                engine,
                places: places.clone(),
                vessels,
                last,
            });
        }
    }
    descend(
        &|weights, shows| loss(&all, weights, shows),
        from,
        if is_whole { &ROUNDS } else { &[] },
    )
}

/// It takes weights, and whether to print its figures.
type Loss<'a> = &'a dyn Fn(&Map<String, Value>, bool) -> Result<f64>;

/// Changes the weights in a file to lessen a loss.
pub fn descend(loss: Loss, from: &Path, rounds: &[f64]) -> Result<String> {
    let mut weights: Map<_, _> = serde_json::from_slice(&std::fs::read(from)?)?;
    let mut least = loss(&weights, true)?;
    for &factor in rounds {
        for name in weights.keys().cloned().collect::<Vec<_>>() {
            for factor in [factor, factor.recip()] {
                let before = least;
                loop {
                    // A share near 1 takes smaller steps.
                    let factor = if name == "raise" { factor.powf(0.25) } else { factor };
                    let value = weights[&name].as_f64().context("a weight is no number")? * factor;
                    let mut tried = weights.clone();
                    tried[&name] = Value::from(format!("{value:.2e}").parse::<f64>()?);
                    match loss(&tried, false)? {
                        loss if loss < least - LEAST_GAIN => (weights, least) = (tried, loss),
                        _ => break,
                    }
                }
                if least < before {
                    println!("{name} = {}: loss {least:.3}", weights[&name]);
                    break;
                }
            }
        }
        loss(&weights, true)?;
    }
    Ok(serde_json::to_string_pretty(&weights)? + "\n")
}

fn loss(all: &[Waters], weights: &Map<String, Value>, shows: bool) -> Result<f64> {
    let mut total = 0.0;
    for Waters { name, weight, engine, places, vessels, last } in all {
        let mut lookout = Lookout::new(places.clone(), &EventSettings::default());
        lookout.weights = serde_json::from_value(weights.clone().into())?;
        let mut samples = EventSamples::default();
        vessels.iter().try_for_each(|it| it.judge(engine, &mut lookout, *last, &mut samples))?;
        let quality = samples.summarise();
        total += weight * worth(&quality);
        if shows {
            println!("{name}: {}", serde_json::to_string(&quality)?);
        }
    }
    Ok(-total)
}

/// An expectation should come early, true and seldom, with a true probability and a narrow window
/// that holds four times in five.
fn worth(quality: &EventQuality) -> f64 {
    let or = |figure: Option<f64>| figure.unwrap_or(0.0);
    let came_true = or(quality.came_true);
    let mut worth = 1.5 * came_true
        - 0.1 * or(quality.messages).max(1.0).ln()
        - 10.0 * (or(quality.claimed) - came_true).powi(2);
    for (ahead, (weight, minutes)) in
        quality.ahead.iter().zip([(1.0, 30.0), (1.0, 60.0), (0.3, 120.0)])
    {
        let error = 1.5 * or(ahead.ratio).min(2.0) + 0.2 * or(ahead.mean_window_min) / minutes;
        let miss = ahead.in_window.map_or(0.0, |share| 10.0 * (share - 0.8).powi(2));
        worth += weight * or(ahead.expected) * (2.7 - error - miss);
    }
    worth
}

/// Lays gates across some of a snapshot's voyages, halfway along each.
fn invent_gates(snapshot: &Snapshot) -> Result<Places> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut features = Vec::new();
    for name in 0..GATES {
        let voyage =
            snapshot.trajectory(rng.u32(..snapshot.info().trajectories))?.context("it is empty")?;
        let points: Vec<geo::Point> =
            voyage.points().map(|(_, position)| position.into()).collect();
        let [from, to] = [0, 1].map(|step| points[(points.len() - 1) / 2 + step]);
        let end = |turn| {
            <[f64; 2]>::from(Haversine.destination(
                to,
                Haversine.bearing(from, to) + turn,
                GATE_M / 2.0,
            ))
        };
        let geometry = json!({"type": "LineString", "coordinates": [end(90.0), end(-90.0)]});
        features
            .push(json!({"type": "Feature", "properties": {"name": name}, "geometry": geometry}));
    }
    let file = json!({"type": "FeatureCollection", "features": features});
    Ok(Places::from_geojson(file.to_string().as_bytes())?)
}

/// Builds a snapshot like another, whose one voyage is at the south pole.
pub fn elsewhere(like: &Snapshot) -> Result<Snapshot> {
    let file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR"))?;
    let mut builder = Builder::new(file.path(), &like.info().track, &Default::default())?;
    for (time, lat) in [(0, -89.0), (600, -89.02)] {
        let fix = Time::from_unix(time).zip(Position::new(lat, 0.0)).context("it is in range")?;
        builder.add(&Report::fix(1, fix.0, fix.1))?;
    }
    builder.finish(|_| {})?;
    Ok(Snapshot::open(file.path())?)
}
