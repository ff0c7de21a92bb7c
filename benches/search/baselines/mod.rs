//! The paper's baselines, written plainly and built with the same flags as the product.

mod geometry;
mod otrd;
mod point_index;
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

/// Baselines answer stretches of the feed this long, so their caches are as warm as ours.
const STRETCH: usize = 100;
const STRETCHES: usize = 20;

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
    for (mut setup, plot_file) in
        Setup::both()?.into_iter().zip(["baselines.svg", "baselines-paper.svg"])
    {
        let built = data.build(&setup)?;
        let feed = Feed::new(&data.live, &built, &setup)?;
        let spacing = (feed.updates.len() / STRETCHES).max(STRETCH);
        let sample: Vec<_> = (0..feed.updates.len())
            .filter(|update| update % spacing < if data.tiny { 5 } else { STRETCH })
            .collect();
        let (_, nearest) = feed.matches(&built.engine(&k_nearest(setup.engine.search.k))?)?;

        // The baselines make no forecast, so neither do we here.
        setup.engine.forecast.enabled = false;
        let (mut ours, settings) = (Vec::<Ranking>::new(), &setup.engine.search);
        let times = feed.replay(&built.engine(&setup.engine)?, |_, answer| {
            ours.push(
                answer.matches.iter().map(|found| (found.distance_m, found.trajectory)).collect(),
            );
        })?;
        let ours: Vec<_> = sample.iter().map(|&update| ours[update].clone()).collect();
        let our_us =
            sample.iter().map(|&update| times.0[update]).sum::<f64>() / sample.len() as f64;

        let title = format!("Baselines, {} settings, {} updates", setup.name, sample.len());
        table(&title, &["Method", "Mean µs", "Times ours", "Strict hit rate"]);
        let mut bars = Vec::new();
        let mut row = |name, us: f64, rankings: &[Ranking]| {
            let ids: Vec<Vec<_>> = rankings
                .iter()
                .map(|ranking| ranking.iter().map(|found| found.1).collect())
                .collect();
            let hit_rate = feed.strict_hit_rate(sample.iter().copied().zip(&ids), &nearest);
            println!("| {name} | {us:.1} | {:.0} | {hit_rate:.2} |", us / our_us);
            bars.push((name, us));
        };
        row("active", our_us, &ours);

        let query = |&update: &usize| Query {
            track: feed.track(update, settings.window),
            destination: feed.updates[update].destination,
            settings,
        };
        let queries: Vec<_> = sample.iter().map(query).collect();
        let snapshot = built.open()?;
        let history = History::of(&snapshot)?;
        let (rtree, quadtree, shapes) =
            (PointRTree::new(&history), Quadtree::new(&history), Shapes::new(&history, &snapshot));
        let methods: [(_, &dyn Fn(&Query) -> Ranking); 6] = [
            ("O-PRT", &|query| otrd::search(&history, query, |centre| rtree.nearest_first(centre))),
            ("O-PQT", &|query| {
                otrd::search(&history, query, |centre| quadtree.nearest_first(centre))
            }),
            ("H-TrajI", &|query| shapes.over_trajectories(query, Measure::Hausdorff)),
            ("F-TrajI", &|query| shapes.over_trajectories(query, Measure::Frechet)),
            ("H-DFT", &|query| shapes.over_segments(query, Measure::Hausdorff)),
            ("F-DFT", &|query| shapes.over_segments(query, Measure::Frechet)),
        ];
        for (name, search) in methods {
            let started = Instant::now();
            let rankings: Vec<_> = queries.iter().map(search).collect();
            row(name, started.elapsed().as_secs_f64() * 1e6 / queries.len() as f64, &rankings);
            for (theirs, ours) in rankings.iter().zip(&ours).filter(|_| name.starts_with("O-")) {
                ensure!(same(theirs, ours), "{name} found {theirs:?}, and we found {ours:?}");
            }
        }
        plot::methods(plot_file, &bars)?;
    }
    Ok(())
}

/// The baselines work in `f64`, so trajectories that tie within `f32` rounding may change places.
fn same(theirs: &Ranking, ours: &Ranking) -> bool {
    let ties = |a: f64, b: f64| (a - b).abs() <= 1e-3 + 2e-6 * a;
    let is_ours = |&(distance, id): &(f64, u32)| {
        ours.iter().any(|found| found.1 == id) || ties(distance, ours[ours.len() - 1].0)
    };
    theirs.len() == ours.len() && theirs.iter().zip(ours).all(|(a, b)| ties(a.0, b.0) && is_ours(a))
}
