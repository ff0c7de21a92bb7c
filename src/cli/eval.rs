//! `active eval`

use std::io::{self, Write};
use std::path::PathBuf;

use super::reading::read_all;
use crate::config::Settings;
use crate::eval::{Options, evaluate};
use crate::events::Lookout;
use crate::log::tell;
use crate::svti::Snapshot;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    /// Reports that the snapshot does not hold, in any order. They are read into memory
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Give the search each voyage's true last point as its destination, as the paper does
    #[arg(long)]
    true_destination: bool,
    /// Judge only results whose track has this many points
    #[arg(long, value_name = "N", default_value_t = 10)]
    min_track_points: usize,
    /// Judge only vessels that made good this many metres a second over the last five minutes
    #[arg(long, value_name = "M_PER_S", default_value_t = 1.0)]
    min_speed: f64,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let engine = settings.engine(Snapshot::open(&args.snapshot)?)?;
    let mut by_distance = settings.clone();
    (by_distance.search.theta, by_distance.search.candidate_rate) = (0.0, 1);
    (by_distance.search.max_course_diff_deg, by_distance.forecast.enabled) = (180.0, false);
    let nearest = by_distance.engine(Snapshot::open(&args.snapshot)?)?;

    let places = settings
        .events
        .is_on()
        .then(|| settings.events.read_places(engine.snapshot()))
        .transpose()?;
    let lookout = places.map(|places| Lookout::new(places, &settings.events));
    let (reports, tally) = read_all(&args.files, &settings.input)?;
    tell(tally);
    let options = Options {
        min_track_points: args.min_track_points.min(settings.search.window.into()),
        min_speed_m_per_s: args.min_speed,
        true_destination: args.true_destination,
    };
    let quality =
        evaluate(&engine, &nearest, reports, options, (lookout, settings.events.meeting_rule()))
            .map_err(|damaged| engine.snapshot().blame(damaged))?;
    anyhow::ensure!(
        quality.results_judged > 0,
        "none of the {} results can be judged: that takes reports with times, from a vessel under \
         way for --min-track-points points at --min-speed",
        quality.results
    );
    if quality.results_in_history > 0 {
        tell(format_args!(
            "warning: the live data overlaps the history: the snapshot holds {} of its {} kept \
             points, which flatters the figures. Evaluate on later reports",
            quality.results_in_history, quality.results
        ));
    }
    let text = if args.json { serde_json::to_string(&quality)? } else { quality.to_string() };
    Ok(writeln!(io::stdout(), "{text}")?)
}
