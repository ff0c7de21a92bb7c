//! `active search`

use std::collections::BTreeMap;
use std::io::{self, IoSlice, Write};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

use foldhash::HashMap;

use super::reading::BatchReader;
use super::tell;
use crate::Report;
use crate::config::Settings;
use crate::lock::lock;
use crate::search::{Matcher, Memo, Outcome};
use crate::svti::{Damaged, Snapshot};
use crate::track::{DropReason, Vessel};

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
}

/// Vessels are dealt to this many shards, which threads take in turn to share the work evenly.
const SHARDS: usize = 256;

#[derive(Default)]
struct Shard {
    vessels: HashMap<u32, (Vessel, Memo)>,
    /// Indexes into the batch.
    reports: Vec<usize>,
}

struct Searcher {
    matcher: Matcher,
    json: Vec<u8>,
    /// For each result of this batch, its report's index and its line in `json`.
    lines: Vec<(usize, Range<usize>)>,
    dropped: BTreeMap<DropReason, u64>,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let engine = settings.engine(Snapshot::open(&args.snapshot)?)?;
    let threads = args
        .threads
        .or(std::thread::available_parallelism().ok())
        .map_or(1, NonZeroUsize::get)
        .min(SHARDS);
    let searcher = |_| Searcher {
        matcher: engine.matcher(),
        json: Vec::new(),
        lines: Vec::new(),
        dropped: BTreeMap::new(),
    };
    let mut searchers: Vec<_> = (0..threads).map(searcher).collect();
    let mut shards: Vec<_> = std::iter::repeat_with(Shard::default).take(SHARDS).collect();

    let reader = BatchReader::start(&args.files, &settings.input);
    let (mut batch, mut results) = (Vec::new(), 0);
    while reader.next_batch(&mut batch) {
        search(&batch, &mut shards, &mut searchers)
            .map_err(|damaged| engine.snapshot().blame(damaged))?;
        results += print_in_order(&searchers)?;
    }
    tell(reader.finish()?);

    let dropped =
        |reason| searchers.iter().filter_map(|searcher| searcher.dropped.get(reason)).sum::<u64>();
    let reasons = DropReason::ALL.iter().filter(|reason| dropped(reason) > 0);
    let reasons: Vec<_> =
        reasons.map(|reason| format!(", {} {}", dropped(reason), reason.label())).collect();
    tell(format_args!("{results} results{}", reasons.concat()));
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
    fn search(&mut self, batch: &[Report], shard: &mut Shard) -> Result<(), Damaged> {
        for index in shard.reports.drain(..) {
            let (vessel, memo) = shard.vessels.entry(batch[index].mmsi).or_default();
            match self.matcher.update(vessel, memo, &batch[index])? {
                Outcome::Answer(answer) => {
                    let start = self.json.len();
                    answer.write_json(&mut self.json);
                    self.json.push(b'\n');
                    self.lines.push((index, start..self.json.len()));
                }
                Outcome::Dropped(reason) => *self.dropped.entry(reason).or_default() += 1,
                Outcome::Noted => {}
            }
        }
        Ok(())
    }
}

/// Returns how many results there were.
fn print_in_order(searchers: &[Searcher]) -> io::Result<usize> {
    let mut lines = Vec::new();
    for Searcher { json, lines: own, .. } in searchers {
        lines.extend(own.iter().map(|(index, line)| (*index, &json[line.clone()])));
    }
    lines.sort_unstable_by_key(|&(index, _)| index);
    let mut slices: Vec<_> = lines.iter().map(|(_, line)| IoSlice::new(line)).collect();
    let (mut out, mut rest) = (io::stdout().lock(), slices.as_mut_slice());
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
