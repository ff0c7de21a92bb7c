//! A pruned search over a point index, and the paper's unpruned baselines. All are plain scalar code,
//! built with the same flags as the product.

mod geometry;
mod otrd;
mod point_index;
mod pruned;
mod shapes;

use std::time::Instant;

use active_ais::Position;
use active_ais::search::SearchSettings;
use anyhow::{Result, ensure};

use self::geometry::History;
use self::point_index::{PointRTree, Quadtree};
use self::shapes::{Measure, Shapes};
use crate::data::{Data, Setup};
use crate::run::{Feed, k_nearest};
use crate::{plot, table};

/// A baseline answers this many unbroken stretches of the feed, to have its caches warm like ours.
const STRETCHES: usize = 20;

/// The stretches are as long as it can answer in about this time.
const BUDGET_S: f64 = 3.0;

type Method<'a> = (&'static str, &'a dyn Fn(&Query) -> Ranking);

pub struct Query<'a> {
    /// Newest first.
    pub track: Vec<Position>,
    pub destination: Option<Position>,
    pub settings: &'a SearchSettings,
}

/// Distance and trajectory, ascending.
type Ranking = Vec<(f64, u32)>;

fn top_k(mut scored: Ranking, settings: &SearchSettings) -> Ranking {
    scored.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    scored.truncate(settings.k as usize);
    scored
}

pub fn compare(data: &Data) -> Result<()> {
    compare_at(data, Setup::defaults(), "baselines.svg")?;
    compare_at(data, Setup::paper()?, "baselines-paper.svg")
}

fn compare_at(data: &Data, mut setup: Setup, plot_file: &str) -> Result<()> {
    let built = data.build(&setup)?;
    let feed = Feed::new(data.live_sample(), &built, &setup)?;
    let (_, nearest) = feed.matches(&built.engine(&k_nearest(setup.engine.search.k))?)?;

    // The baselines make no forecast, so neither do we here.
    setup.engine.forecast.enabled = false;
    let (mut ours, settings) = (Vec::<Ranking>::new(), &setup.engine.search);
    let engine = built.engine(&setup.engine)?;
    let times = feed.replay(&engine, |_, answer| {
        ours.push(
            answer.matches.iter().map(|found| (found.distance_m, found.trajectory)).collect(),
        );
    })?;

    let snapshot = built.open()?;
    let history = History::of(&snapshot)?;
    let (rtree, quadtree, shapes) =
        (PointRTree::new(&history), Quadtree::new(&history), Shapes::new(&history, &snapshot));

    let methods: [Method; 8] = [
        ("O-PRT pruned", &|query| pruned::search(&history, query, |at| rtree.nearest_first(at))),
        ("O-PQT pruned", &|query| pruned::search(&history, query, |at| quadtree.nearest_first(at))),
        ("O-PRT", &|query| otrd::search(&history, query, |centre| rtree.nearest_first(centre))),
        ("O-PQT", &|query| otrd::search(&history, query, |centre| quadtree.nearest_first(centre))),
        ("H-TrajI", &|query| shapes.over_trajectories(query, Measure::Hausdorff)),
        ("F-TrajI", &|query| shapes.over_trajectories(query, Measure::Frechet)),
        ("H-DFT", &|query| shapes.over_segments(query, Measure::Hausdorff)),
        ("F-DFT", &|query| shapes.over_segments(query, Measure::Frechet)),
    ];

    let columns = [
        "Method",
        "Updates",
        "Mean µs",
        "Ours on the same",
        "Ratio",
        "Strict hit rate",
        "Ours on the same",
    ];
    table(&format!("Baselines: {}", setup.name), &columns);
    let mut bars = vec![("active", times.mean())];
    for (name, search) in methods {
        let run = |stretch: usize| {
            let spacing = (ours.len() / STRETCHES).max(stretch);
            let sample: Vec<_> =
                (0..ours.len()).filter(|update| update % spacing >= spacing - stretch).collect();
            let query = |&update: &usize| Query {
                track: feed.track(update, settings.window),
                destination: feed.updates[update].destination,
                settings,
            };
            let queries: Vec<_> = sample.iter().map(query).collect();
            let started = Instant::now();
            let rankings: Vec<_> = queries.iter().map(search).collect();
            (sample, rankings, started.elapsed().as_secs_f64())
        };
        let stretch = if data.tiny { 1 } else { (BUDGET_S / run(1).2) as usize };
        let (sample, theirs, seconds) = run(stretch.clamp(1, ours.len()));
        let their_us = seconds * 1e6 / sample.len() as f64;
        // Timed again beside each baseline, as a shared machine's speed drifts.
        let times = feed.time(&engine)?;
        let our_us =
            sample.iter().map(|&update| times.0[update]).sum::<f64>() / sample.len() as f64;

        let ours: Vec<_> = sample.iter().map(|&update| ours[update].clone()).collect();
        for (theirs, ours) in theirs.iter().zip(&ours).filter(|_| name.starts_with("O-")) {
            ensure!(same(theirs, ours), "{name} found {theirs:?}, and we found {ours:?}");
        }
        let [their_hits, our_hits] = [theirs, ours].map(|rankings| {
            let ids: Vec<Vec<_>> = rankings
                .iter()
                .map(|ranking| ranking.iter().map(|found| found.1).collect())
                .collect();
            feed.strict_hit_rate(sample.iter().copied().zip(&ids), &nearest)
        });
        let (updates, ratio) = (sample.len(), their_us / our_us);
        println!(
            "| {name} | {updates} | {their_us:.0} | {our_us:.1} | {ratio:.1} | {their_hits:.2} | {our_hits:.2} |"
        );
        bars.push((name, their_us));
    }
    plot::methods(plot_file, &bars)
}

/// The baselines work in `f64`, so trajectories that tie within `f32` rounding may change places.
fn same(theirs: &Ranking, ours: &Ranking) -> bool {
    let ties = |a: f64, b: f64| (a - b).abs() <= 1e-3 + 2e-6 * a;
    let is_ours = |&(distance, id): &(f64, u32)| {
        ours.iter().any(|found| found.1 == id) || ties(distance, ours[ours.len() - 1].0)
    };
    theirs.len() == ours.len() && theirs.iter().zip(ours).all(|(a, b)| ties(a.0, b.0) && is_ours(a))
}
