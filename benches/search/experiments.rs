//! The paper's experiments, at its settings and over its ranges.

use std::time::Instant;

use active_ais::search::SearchSettings;
use anyhow::Result;

use crate::data::{Built, Data, Setup};
use crate::plot::{self, Sweep};
use crate::run::{Feed, k_nearest};
use crate::table;

type Parameter = (&'static str, &'static [f64], fn(&mut SearchSettings, f64));

const WEIGHTS: &[f64] = &[0.45, 0.5, 0.55, 0.6, 0.65, 0.8, 0.95];
const PARAMETERS: [Parameter; 6] = [
    ("query length", &[10.0, 20.0, 30.0, 40.0, 50.0], |search, value| search.window = value as u16),
    ("candidate rate", &[5.0, 10.0, 15.0, 20.0, 25.0], |search, value| {
        search.candidate_rate = value as u32
    }),
    ("k", &[30.0, 40.0, 50.0, 60.0, 70.0], |search, value| search.k = value as u32),
    ("theta", WEIGHTS, |search, value| search.theta = value),
    ("alpha", WEIGHTS, |search, value| search.alpha = value),
    ("granularity", &[1.0, 5.0, 10.0, 15.0, 20.0], |search, value| {
        search.granularity = value as u16
    }),
];

pub fn reproduce(data: &Data) -> Result<()> {
    let mut setup = Setup::paper()?;
    // The paper has no forecast.
    setup.engine.forecast.enabled = false;
    let built = data.build(&setup)?;
    let feed = Feed::new(data.live_sample(), &built, &setup)?;

    let mut sweeps = Vec::new();
    for (name, values, set) in PARAMETERS {
        let point = |&value: &f64| {
            let mut setup = setup.clone();
            set(&mut setup.engine.search, value);
            measure(value, &feed, &built, &setup)
        };
        sweeps.push(Sweep { name, points: values.iter().map(point).collect::<Result<_>>()? });
    }
    let share = |percent: u32| {
        let history = data
            .history
            .iter()
            .filter(|report| fastrand::Rng::with_seed(report.mmsi.into()).u32(..100) < percent);
        measure(percent.into(), &feed, &data.build_from(&setup, history.cloned())?, &setup)
    };
    sweeps.push(Sweep {
        name: "data size, %",
        points: [20, 40, 60, 80, 100].map(share).into_iter().collect::<Result<_>>()?,
    });

    table("Sweeps", &["Parameter", "Values", "Mean µs", "Strict hit rate"]);
    for Sweep { name, points } in &sweeps {
        let column = |format: fn(&[f64; 3]) -> String| {
            points.iter().map(format).collect::<Vec<_>>().join(", ")
        };
        let values = column(|point| point[0].to_string());
        println!(
            "| {name} | {values} | {} | {} |",
            column(|point| format!("{:.0}", point[1])),
            column(|point| format!("{:.2}", point[2]))
        );
    }
    ablation(data)?;
    segment_lengths(data, &setup)?;
    plot::sweeps(&sweeps)
}

/// The value, the mean time and the strict hit rate.
fn measure(value: f64, feed: &Feed, built: &Built, setup: &Setup) -> Result<[f64; 3]> {
    let (times, matches) = feed.matches(&built.engine(&setup.engine)?)?;
    let (_, nearest) = feed.matches(&built.engine(&k_nearest(setup.engine.search.k))?)?;
    Ok([value, times.mean(), feed.strict_hit_rate(matches.iter().enumerate(), &nearest)])
}

fn ablation(data: &Data) -> Result<()> {
    let mixes = ["none", "S1", "S2", "S1 S2", "S3", "S1 S3", "S2 S3", "S1 S2 S3"];
    table("Ablation: mean µs with these strategies on", &[&["Settings"][..], &mixes].concat());
    for mut setup in Setup::both()? {
        setup.engine.forecast.enabled = false;
        let built = data.build(&setup)?;
        let feed = Feed::new(data.live_sample(), &built, &setup)?;
        print!("| {} |", setup.name);
        for mix in 0..mixes.len() {
            let search = &mut setup.engine.search;
            [search.segment_pruning, search.k_bound_pruning, search.incremental] =
                [1, 2, 4].map(|bit| mix & bit != 0);
            print!(" {:.1} |", feed.time(&built.engine(&setup.engine)?)?.mean());
        }
        println!();
    }
    Ok(())
}

fn segment_lengths(data: &Data, paper: &Setup) -> Result<()> {
    table(
        "Segment lengths, without the point tree",
        &["Shortest", "Longest", "Segments", "Build s", "Index MB", "File MB"],
    );
    for lengths in
        [(20, 40), (25, 45), (30, 50), (35, 55), (40, 60), (30, 40), (30, 45), (30, 55), (30, 60)]
    {
        let mut setup = paper.clone();
        (setup.index.min_segment_points, setup.index.max_segment_points) = lengths;
        setup.index.point_tree = false;
        let (started, built) = (Instant::now(), data.build(&setup)?);
        let (build_s, snapshot) = (started.elapsed().as_secs_f64(), built.open()?);
        let (info, file_mb) = (snapshot.info(), snapshot.bytes() as f64 / 1e6);
        // A point itself takes sixteen bytes.
        let index_mb = file_mb - info.points as f64 * 16e-6;
        println!(
            "| {} | {} | {} | {build_s:.2} | {index_mb:.1} | {file_mb:.1} |",
            lengths.0, lengths.1, info.segments
        );
    }
    Ok(())
}
