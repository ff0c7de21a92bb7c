//! `active route` and `active similar` from the command line, on the history and on ten times it.

use std::fmt::Write;
use std::path::PathBuf;

use active_ais::Position;
use active_ais::voyages::{Selection, Voyage};
use anyhow::{Result, ensure};

use crate::commands::{active, seconds};
use crate::data::{Built, Data, Setup};
use crate::{synthetic, table};

/// The questions are about this many of the history's own voyages, taken at equal intervals. So
/// the busiest routes, which cost most, are asked about most.
const QUESTIONS: usize = 20;
const MIN_APART_M: f64 = 5000.0;

/// It asks for the route between a voyage's ends, and for the voyages like its reports.
struct Question {
    from: String,
    to: String,
    track: PathBuf,
}

pub fn measure(data: &Data) -> Result<()> {
    let setup = Setup::defaults();
    let once = data.build(&setup)?;
    let questions = questions(data, &once, &setup)?;
    let tenfold = data.build_from(&setup, synthetic::multiplied(&data.history, 10))?;

    let columns =
        ["Command", "Median s", "Worst s", "Tenfold, median s", "Tenfold, worst s", "Worst ratio"];
    table("Questions", &columns);
    for command in ["route", "similar"] {
        let ask = |Question { from, to, track }: &Question, history: &Built| {
            seconds(match command {
                "route" => active(&[&command, &history.path(), &"--from", from, &"--to", to]),
                _ => active(&[&command, &history.path(), track]),
            })
        };
        let pairs = questions.iter().map(|it| Ok([ask(it, &once)?, ask(it, &tenfold)?]));
        let pairs: Vec<_> = pairs.collect::<Result<_>>()?;
        let ratio = pairs.iter().map(|[once, tenfold]| tenfold / once).fold(0.0, f64::max);
        let [once, tenfold] = [0, 1].map(|size| {
            let mut times: Vec<_> = pairs.iter().map(|pair| pair[size]).collect();
            times.sort_by(f64::total_cmp);
            format!("{:.3} | {:.3}", times[times.len() / 2], times[times.len() - 1])
        });
        println!("| `{command}` | {once} | {tenfold} | {ratio:.1} |");
    }
    Ok(())
}

fn questions(data: &Data, history: &Built, setup: &Setup) -> Result<Vec<Question>> {
    let engine = history.engine(&setup.engine)?;
    let mut voyages = engine.voyages()?.list(None, None, &Selection::default())?;
    voyages.retain(|voyage| voyage.from.position.distance_m(voyage.to.position) >= MIN_APART_M);
    ensure!(!voyages.is_empty(), "no voyage of the history ends {MIN_APART_M} m from its start");
    let spell = |at: Position| format!("{},{}", at.lat(), at.lon());
    let question = |voyage: &Voyage| {
        let mut csv = String::from("mmsi,time,lat,lon\n");
        voyage.points().try_for_each(|(time, at)| writeln!(csv, "1,{time},{}", spell(at)))?;
        let track = data.folder.path().join(format!("track-{}.csv", voyage.trajectories.start));
        std::fs::write(&track, csv)?;
        Ok(Question { from: spell(voyage.from.position), to: spell(voyage.to.position), track })
    };
    let count = if data.tiny { 1 } else { QUESTIONS };
    voyages.iter().step_by(voyages.len().div_ceil(count)).map(question).collect()
}
