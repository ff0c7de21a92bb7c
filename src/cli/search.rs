//! `active search`

use std::collections::BTreeMap;
use std::io::{self, IoSlice, Write};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

use super::output::Output;
use super::reading::BatchReader;
use crate::config::Settings;
use crate::lock::lock;
use crate::log::tell;
use crate::metrics::TOO_MANY_VESSELS;
use crate::prefetch::{prefetch, prefetch_value};
use crate::search::{Answer, Engine, Matcher, Outcome, ResultSettings};
use crate::stages::Memos;
use crate::svti::{Damaged, Snapshot};
use crate::table::{Format, Sink, Table, rows};
use crate::track::{DropReason, Fleet};
use crate::{Report, Time};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    /// Live reports in any known format, each vessel's in order of time. Standard input if none
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The output is the same for any number [default: one for each core]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    output: Output,
}

/// Vessels are dealt to this many shards, which threads take in turn to share the work evenly.
const SHARDS: usize = 256;

/// What a shard keeps and forgets follows from its own reports, never from threads or batches.
struct Shard {
    fleet: Fleet,
    memos: Memos,
    /// Its part of `worker.max_vessels`.
    max_vessels: usize,
    /// It forgets idle vessels only while it has at least this many.
    sweeps_from: usize,
    /// How many reports it has dropped because it was full.
    refused: u64,
    /// Indexes into the batch.
    reports: Vec<usize>,
}

impl Shard {
    /// `may_be_endless` is true of a pipe, and false of files.
    fn new(settings: &Settings, may_be_endless: bool) -> Self {
        let part = |vessels: u32| (vessels as usize).div_ceil(SHARDS);
        let max_vessels = part(settings.worker.max_vessels);
        let cached = part(settings.worker.cached_vessels);
        // In stored reports that are in order of vessel, a vessel only seems to be idle. So none is
        // forgotten until memory matters.
        let room = if may_be_endless { cached } else { max_vessels };
        Self {
            fleet: Fleet::default(),
            memos: Memos::new(cached),
            max_vessels,
            sweeps_from: room.min(max_vessels / 2),
            refused: 0,
            reports: Vec::new(),
        }
    }
}

struct Searcher {
    matcher: Matcher,
    results: ResultSettings,
    json: Vec<u8>,
    /// For each result of this batch, its report's index and its line in `json`.
    lines: Vec<(usize, Range<usize>)>,
    /// For a table, the results themselves are kept in place of their JSON.
    answers: Option<Vec<(usize, Answer)>>,
    dropped: BTreeMap<DropReason, u64>,
}

/// JSON gives each result whole, as the worker does. The other formats are flat.
enum Printer {
    Whole(Sink),
    Flat(Table<'static, Answer>),
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let engine = settings.engine(Snapshot::open(&args.snapshot)?)?;
    let threads = args
        .threads
        .or(std::thread::available_parallelism().ok())
        .map_or(1, NonZeroUsize::get)
        .min(SHARDS);
    let mut printer = match args.output.open(Format::Json, &args.files)? {
        (Format::Json, sink) => Printer::Whole(sink),
        (format, sink) => {
            Printer::Flat(Table::new(rows::results(&settings.forecast.horizons_min), format, sink)?)
        }
    };
    let answers = || matches!(printer, Printer::Flat(_)).then(Vec::new);
    let searcher = |_| Searcher { answers: answers(), ..Searcher::new(&engine, settings.results) };
    let mut searchers: Vec<_> = (0..threads).map(searcher).collect();
    let may_be_endless =
        args.files.is_empty() || args.files.iter().any(|path| !path.is_file() && !path.is_dir());
    let mut shards: Vec<_> = (0..SHARDS).map(|_| Shard::new(settings, may_be_endless)).collect();

    let reader = BatchReader::start(&args.files, &settings.input);
    let mut batch = Vec::new();
    let mut results = 0;
    while reader.next_batch(&mut batch) {
        search(&batch, &mut shards, &mut searchers)
            .map_err(|damaged| engine.snapshot().blame(damaged))?;
        results += match &mut printer {
            Printer::Whole(sink) => print_in_order(&searchers, sink)?,
            Printer::Flat(table) => tabulate_in_order(&mut searchers, table)?,
        };
    }
    if let Printer::Flat(table) = printer {
        table.finish()?;
    }
    tell(reader.finish()?);

    let dropped =
        |reason| searchers.iter().filter_map(|searcher| searcher.dropped.get(reason)).sum::<u64>();
    let reasons = DropReason::ALL.iter().filter(|reason| dropped(reason) > 0);
    let reasons: Vec<_> =
        reasons.map(|reason| format!(", {} {}", dropped(reason), reason.label())).collect();
    tell(format_args!("{results} results{}", reasons.concat()));
    if let refused @ 1.. = shards.iter().map(|shard| shard.refused).sum::<u64>() {
        tell(format_args!(
            "warning: {refused} {TOO_MANY_VESSELS}: reports of new vessels were dropped at the limit \
             of {} vessels. If they are real, raise `worker.max_vessels`",
            settings.worker.max_vessels
        ));
    }
    anyhow::ensure!(
        results > 0 || dropped(&DropReason::NoTime) == 0,
        "the reports have no time, and a track needs one. Use NMEA with tag-block times or leading \
         dates, or JSON or CSV with a time field. On Kafka, the record's timestamp serves"
    );
    Ok(())
}

fn search(
    batch: &[Report],
    shards: &mut [Shard],
    searchers: &mut [Searcher],
) -> Result<(), Damaged> {
    for (index, report) in batch.iter().enumerate() {
        shards[(report.mmsi.wrapping_mul(0x9E37_79B9) >> 16) as usize % SHARDS].reports.push(index);
    }
    // The busiest go first, so that no thread is left with a long one at the end.
    let mut busy: Vec<_> = shards.iter_mut().filter(|shard| !shard.reports.is_empty()).collect();
    busy.sort_by_key(|shard| shard.reports.len());
    let working = busy.len();
    let busy = Mutex::new(busy);
    let next = || lock(&busy).pop();
    let work = |searcher: &mut Searcher| {
        std::iter::from_fn(next).try_for_each(|shard| searcher.search(batch, shard))
    };

    for searcher in searchers.iter_mut() {
        searcher.json.clear();
        searcher.lines.clear();
    }
    std::thread::scope(|scope| {
        let mut searchers = searchers.iter_mut().take(working);
        let here = searchers.next();
        let others: Vec<_> = searchers.map(|searcher| scope.spawn(|| work(searcher))).collect();
        here.map_or(Ok(()), work)?;
        others.into_iter().try_for_each(|other| {
            other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })
}

impl Searcher {
    fn new(engine: &Engine, results: ResultSettings) -> Self {
        Self {
            results,
            matcher: engine.matcher(),
            json: Vec::new(),
            lines: Vec::new(),
            answers: None,
            dropped: BTreeMap::new(),
        }
    }

    fn search(&mut self, batch: &[Report], shard: &mut Shard) -> Result<(), Damaged> {
        for (turn, &index) in shard.reports.iter().enumerate() {
            // Another thread wrote the batch, so each report and then its name are asked for early.
            let coming = |turns: usize| shard.reports.get(turn + turns).map(|&at| &batch[at]);
            coming(6).into_iter().for_each(prefetch_value);
            coming(3)
                .and_then(|it| it.name.as_deref())
                .into_iter()
                .for_each(|it| prefetch(it.as_bytes()));
            if let Some(now) = shard.fleet.tick()
                && shard.fleet.len() >= shard.sweeps_from
            {
                shard.fleet.sweep(now, Time::now(), self.matcher.engine().expiry_s(), |()| false);
                std::iter::from_fn(|| shard.fleet.pop_forgotten())
                    .for_each(|mmsi| shard.memos.release(mmsi));
            }
            let report = &batch[index];
            let Some((vessel, ())) = shard.fleet.hear(report, shard.max_vessels) else {
                shard.refused += 1;
                continue;
            };
            match self.matcher.update(vessel, shard.memos.of(report.vessel()), report)? {
                Outcome::Answer(answer) if let Some(answers) = &mut self.answers => {
                    answers.push((index, answer.clone()));
                }
                Outcome::Answer(answer) => {
                    let start = self.json.len();
                    self.results.write(answer, &mut self.json);
                    self.json.push(b'\n');
                    self.lines.push((index, start..self.json.len()));
                }
                Outcome::Dropped(reason) => *self.dropped.entry(reason).or_default() += 1,
                Outcome::Noted => {}
            }
        }
        shard.reports.clear();
        // There is nowhere to save to, but this empties the list of vessels that have changed.
        shard.fleet.save(|_, _, _| {});
        Ok(())
    }
}

/// Returns how many results there were.
fn tabulate_in_order(searchers: &mut [Searcher], table: &mut Table<Answer>) -> io::Result<usize> {
    let own = searchers.iter_mut().filter_map(|searcher| searcher.answers.as_mut());
    let mut answers: Vec<_> = own.flat_map(|answers| answers.drain(..)).collect();
    answers.sort_by_cached_key(|&(index, _)| index);
    answers.iter().try_for_each(|(_, answer)| table.write(answer))?;
    table.flush()?;
    Ok(answers.len())
}

/// Returns how many results there were.
fn print_in_order(searchers: &[Searcher], out: &mut Sink) -> io::Result<usize> {
    let mut lines = Vec::new();
    for Searcher { json, lines: own, .. } in searchers {
        lines.extend(own.iter().map(|(index, line)| (*index, &json[line.clone()])));
    }
    lines.sort_unstable_by_key(|&(index, _)| index);
    let mut slices: Vec<_> = lines.iter().map(|(_, line)| IoSlice::new(line)).collect();
    let mut rest = slices.as_mut_slice();
    while !rest.is_empty() {
        match out.write_vectored(&rest[..rest.len().min(1024)]) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(bytes) => IoSlice::advance_slices(&mut rest, bytes),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    out.flush()?;
    Ok(lines.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Built, Chart};

    /// One shard's output for 600 short voyages that start this far apart, with the shard after.
    fn after_voyages(minutes_apart: u32, shard_vessels: u32) -> (Vec<u8>, Shard) {
        let voyage = |mmsi, start| Chart::EQUATOR.voyage(mmsi, start, [(0.0, 0.0), (300.0, 0.0)]);
        // The first hundred come back at the end.
        let reports: Vec<_> =
            (0..600).flat_map(|turn| voyage(turn % 500, turn * minutes_apart)).collect();
        let mut settings = Settings::default();
        (settings.worker.max_vessels, settings.destination.gazetteer) =
            (shard_vessels * SHARDS as u32, false);
        settings.worker.cached_vessels = settings.worker.max_vessels;
        let mut searcher = Searcher::new(
            &settings.engine(Built::whole(&voyage(999, 0)).open()).unwrap(),
            settings.results,
        );
        let mut shard =
            Shard { reports: (0..reports.len()).collect(), ..Shard::new(&settings, true) };
        searcher.search(&reports, &mut shard).unwrap();
        (searcher.json, shard)
    }

    #[test]
    fn idle_vessels_are_forgotten_and_no_result_changes() {
        let (forgetting, small) = after_voyages(60, 150);
        let (remembering, large) = after_voyages(60, 2000);
        assert_eq!((large.fleet.len(), small.refused), (500, 0));
        assert!(small.fleet.len() < 150 && forgetting == remembering);
    }

    #[test]
    fn a_flood_of_vessels_stops_at_the_limit_and_is_counted() {
        let (_, shard) = after_voyages(0, 150);
        assert_eq!((shard.fleet.len(), shard.refused), (150, 2 * 350));
    }
}
