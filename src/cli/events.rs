//! `active events`

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::output::Output;
use super::reading::{BatchReader, read_all};
use super::timeline::interleave;
use crate::config::Settings;
use crate::events::{Area, Event, Logbook, Lookout, MaybeLogbook, MeetingRule, Paths};
use crate::log::tell;
use crate::metrics::TOO_MANY_VESSELS;
use crate::search::{Matcher, Outcome};
use crate::stages::Memos;
use crate::svti::{Damaged, Snapshot};
use crate::table::{Format, Sink, Table, rows};
use crate::track::{DropReason, Fleet};
use crate::{Report, Time};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file made by `active build`
    snapshot: PathBuf,
    /// Reports in any known format, each vessel's in order of time. Files are read into memory. With
    /// none, standard input is taken as it comes, and all of it must be in order of time
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

/// JSON gives each event as the worker does. The other formats are flat.
enum Printer {
    Whole(BufWriter<Sink>),
    Flat(Table<'static, serde_json::Value>),
}

/// What the stages do for their partitions, done for a whole feed.
struct Watch {
    matcher: Matcher,
    lookout: Lookout,
    meetings: Option<(MeetingRule, Area)>,
    fleet: Fleet<MaybeLogbook>,
    memos: Memos,
    max_vessels: usize,
    events: Vec<Event>,
    /// These count the events by type, and the reports that were of no use by reason.
    told: BTreeMap<&'static str, u64>,
    dropped: BTreeMap<&'static str, u64>,
}

pub(super) fn run(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let engine = settings.engine(Snapshot::open(&args.snapshot)?)?;
    let mut watch = Watch {
        matcher: engine.matcher(),
        lookout: Lookout::new(settings.events.read_places(engine.snapshot())?, &settings.events),
        meetings: settings.events.meeting_rule().map(|rule| (rule, Area::default())),
        fleet: Fleet::default(),
        memos: Memos::new(settings.worker.cached_vessels as usize),
        max_vessels: settings.worker.max_vessels as usize,
        events: Vec::new(),
        told: BTreeMap::new(),
        dropped: BTreeMap::new(),
    };
    let mut out = match args.output.open(Format::Json, &args.files)? {
        (Format::Json, sink) => Printer::Whole(BufWriter::new(sink)),
        (format, sink) => Printer::Flat(Table::new(rows::events(), format, sink)?),
    };
    let mut take = |reports: &mut dyn Iterator<Item = Report>| {
        for report in reports {
            watch.hear(&report).map_err(|damaged| engine.snapshot().blame(damaged))?;
            watch.print(&mut out)?;
        }
        match &mut out {
            Printer::Whole(out) => out.flush()?,
            Printer::Flat(table) => table.flush()?,
        }
        anyhow::Ok(())
    };
    if args.files.iter().any(|path| path.is_file() || path.is_dir()) {
        // Silence is judged by the other vessels, so stored reports are first made a feed again.
        let (reports, tally) = read_all(&args.files, &settings.input)?;
        take(&mut interleave(reports))?;
        tell(tally);
    } else {
        let reader = BatchReader::start(&args.files, &settings.input);
        let mut batch = Vec::new();
        while reader.next_batch(&mut batch) {
            take(&mut batch.drain(..))?;
        }
        tell(reader.finish()?);
    }
    if let Printer::Flat(table) = out {
        table.finish()?;
    }
    let list = |counts: &BTreeMap<_, _>| {
        counts.iter().map(|(label, count)| format!(", {count} {label}")).collect::<String>()
    };
    tell(format_args!("{} events{}", watch.told.values().sum::<u64>(), list(&watch.told)));
    if let Some(count @ 1..) = watch.meetings.as_ref().map(|(_, area)| area.passed_over) {
        tell(format_args!("{count} pairs were passed over for meetings, where vessels crowded"));
    }
    if !watch.dropped.is_empty() {
        tell(format_args!(
            "{} reports not followed{}",
            watch.dropped.values().sum::<u64>(),
            list(&watch.dropped)
        ));
    }
    Ok(())
}

impl Watch {
    fn hear(&mut self, report: &Report) -> Result<(), Damaged> {
        use DropReason::{Stopped, TooNear, TooSoon};
        let Self { matcher, lookout, meetings, fleet, memos, events, .. } = self;
        let engine = matcher.engine().clone();
        let dropped = match fleet.hear(report, self.max_vessels) {
            None => Some(TOO_MANY_VESSELS),
            Some((vessel, logbook)) => {
                let memo = memos.of(report.vessel());
                match lookout.update(
                    matcher,
                    vessel,
                    memo,
                    logbook.get_or_insert_default(),
                    report,
                    events,
                )? {
                    Outcome::Answer(answer) => {
                        if let Some((rule, area)) = meetings {
                            area.hear(Paths::of(&engine, answer, rule)?, rule, events);
                        }
                        None
                    }
                    Outcome::Noted | Outcome::Dropped(Stopped | TooNear | TooSoon) => None,
                    Outcome::Dropped(reason) => Some(reason.label()),
                }
            }
        };
        dropped.into_iter().for_each(|reason| *self.dropped.entry(reason).or_default() += 1);
        if let Some(now) = fleet.tick() {
            lookout.advance_fleet(matcher.engine(), now, fleet, events)?;
            meetings.iter_mut().for_each(|(_, area)| area.advance(now, events));
            fleet.sweep(now, Time::now(), matcher.engine().expiry_s(), Logbook::is_open);
            std::iter::from_fn(|| fleet.pop_forgotten()).for_each(|mmsi| memos.release(mmsi));
            // There is nowhere to save to, but this empties the list of vessels that have changed.
            fleet.save(|_, _, _| {});
        }
        Ok(())
    }

    fn print(&mut self, printer: &mut Printer) -> io::Result<()> {
        for event in self.events.drain(..) {
            *self.told.entry(event.kind.label()).or_default() += 1;
            let mut line = Vec::new();
            event.write_json(&mut line);
            line.push(b'\n');
            match printer {
                Printer::Whole(out) => out.write_all(&line)?,
                Printer::Flat(table) => table.write(&serde_json::from_slice(&line)?)?,
            }
        }
        Ok(())
    }
}
