//! Builds the history again and again from its last snapshot and the topic, in the background.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, TryRecvError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use rustix::time::{ClockId, clock_gettime};
use tracing::{error, info, warn};

use super::backlog::Backlog;
use super::{Failure, Folder, HistorySettings, Reloader};
use crate::background::{lower_priority, sleep_unless};
use crate::build::Finished;
use crate::kafka::{Clients, now_ms};
use crate::metrics::Metrics;
use crate::svti::{BuildSummary, Builder, Growth, IndexSettings, Snapshot};
use crate::{Time, os};

/// After a rebuild, the grower rests for this many times the CPU time that the rebuild took.
const REST_FACTOR: u32 = 10;
/// The shortest rest, and how often a worker asks for a shared folder's lock.
const LEAST_REST: Duration = Duration::from_millis(500);
/// An event takes about this much while it is being built in.
const EVENT_BYTES: usize = 64;

/// What a grower needs of its worker.
pub(crate) struct GrowerContext<'a> {
    pub clients: &'a Clients,
    pub topic: &'a str,
    pub reloader: &'a Reloader,
    pub metrics: &'a Metrics,
    pub stopping: &'a AtomicBool,
}

pub(crate) struct Grower {
    folder: Folder,
    pub settings: HistorySettings,
    index: IndexSettings,
    seed: Option<Snapshot>,
    backlog: Option<Backlog>,
    /// One thread serves every build. Each new one would leave memory in an arena of the allocator.
    builder_thread: Option<ThreadPool>,
    /// The CPU time that the build's own thread has taken in this rebuild.
    build_cpu: Duration,
}

/// How an attempt to rebuild has left the history.
#[derive(PartialEq)]
enum Standing {
    UpToDate,
    /// There was more than one rebuild can take in, or another snapshot was put in meanwhile.
    Behind,
    /// Another worker has the folder.
    NotOurs,
}

impl Grower {
    pub fn new(
        folder: Folder,
        settings: HistorySettings,
        index: IndexSettings,
        seed: Option<Snapshot>,
    ) -> Self {
        Self {
            folder,
            settings,
            index,
            seed,
            backlog: None,
            builder_thread: None,
            build_cpu: Duration::ZERO,
        }
    }

    /// Rebuilds until the worker stops. A failure is counted, and the old snapshot serves on.
    pub fn run(&mut self, context: &GrowerContext) {
        let GrowerContext { reloader, metrics, stopping, .. } = context;
        lower_priority();
        while !stopping.load(Relaxed) {
            let cpu_before = thread_cpu();
            let outcome = self.rebuild(context);
            os::release_free_memory();
            let cpu = thread_cpu() - cpu_before + std::mem::take(&mut self.build_cpu);
            metrics.growth.cpu.inc_by(cpu.as_secs_f64());
            let points = reloader.engine().current().snapshot().info().points;
            let rest = self.settings.refresh(points).max(REST_FACTOR * cpu).max(LEAST_REST);
            match outcome {
                Ok(Standing::UpToDate) => self.rest(context, rest, Backlog::is_full),
                Ok(Standing::Behind) => info!("the history is behind; rebuilding with no rest"),
                Ok(Standing::NotOurs) => sleep_unless(stopping, LEAST_REST),
                Err(_) if stopping.load(Relaxed) => {}
                Err(error) => {
                    let retry_in_s = rest.as_secs();
                    error!(%error, retry_in_s, "could not rebuild the history; the old one keeps serving");
                    metrics.growth.rebuilds.with_label_values(&["failed"]).inc();
                    self.rest(context, rest, |_| false);
                }
            }
        }
    }

    /// Takes in all that the topic holds, for a worker that has stopped.
    pub fn catch_up(&mut self, context: &GrowerContext) -> Result<(), Failure> {
        while self.rebuild(context)? == Standing::Behind {}
        Ok(())
    }

    /// Reads the topic for this long, or until a rebuild is due or asked for.
    fn rest(&mut self, context: &GrowerContext, time: Duration, is_due: fn(&Backlog) -> bool) {
        let end = Instant::now() + time;
        let mut backlog =
            self.backlog_after(context.reloader.engine().current().snapshot(), context);
        while Instant::now() < end
            && !context.stopping.load(Relaxed)
            && !context.reloader.take_rebuild_request()
        {
            let read =
                backlog.as_mut().ok().map(|it| (it.read(&context.metrics.growth), is_due(it)));
            match read {
                Some((Ok(()), true)) => break,
                Some((Ok(()), false)) => {}
                // The next rebuild opens the topic again, and reports the failure if it lasts.
                _ => sleep_unless(context.stopping, LEAST_REST),
            }
        }
        self.backlog = backlog.ok();
    }

    /// The caller puts the backlog back only if all went well, so any failure starts it afresh.
    fn backlog_after(
        &mut self,
        base: &Snapshot,
        context: &GrowerContext,
    ) -> Result<Backlog, Failure> {
        let most_events = ((self.index.sort_memory_mb as usize) << 20) / EVENT_BYTES;
        let open = || Backlog::open(context.clients, context.topic, base, most_events);
        self.backlog.take().filter(|backlog| backlog.can_follow(base)).map_or_else(open, Ok)
    }

    fn rebuild(&mut self, context: &GrowerContext) -> Result<Standing, Failure> {
        let GrowerContext { reloader, metrics, stopping, .. } = context;
        let started = Instant::now();
        let path = self.folder.snapshot();
        let is_ours = self.folder.claim();
        let is_ours =
            is_ours.map_err(|error| format!("cannot lock {}: {error}", path.display()))?;
        metrics.growth.is_builder.set(is_ours.into());
        if !is_ours {
            self.backlog = None;
            metrics.growth.set_lag(0, None);
            return Ok(Standing::NotOurs);
        }
        // The snapshot in use has been verified, and outlives a file that is deleted or damaged.
        let in_use = || {
            reloader.refresh(metrics, stopping);
            reloader.engine().current().snapshot().clone()
        };
        let base = in_use();
        let mut backlog = self.backlog_after(&base, context)?;
        backlog.read_to_end(&metrics.growth, stopping)?;
        let standing = if backlog.is_full() { Standing::Behind } else { Standing::UpToDate };

        if let Some(builder) = self.start_build(&base, &mut backlog)? {
            let finished = self.finish_aside(builder, &mut backlog, context)?;
            if in_use().id() != base.id() {
                return Ok(Standing::Behind);
            }
            self.warn_of_large_removal(&finished.summary, &base)?;
            let id = finished.id();
            let summary = finished.put_in_place()?;
            reloader.refresh(metrics, stopping);

            let events = backlog.note_stored(id, &metrics.growth);
            let seconds = started.elapsed().as_secs_f64();
            let removed: Vec<_> = summary
                .removed()
                .map(|(why, points)| format!("{points} {}", why.label()))
                .collect();
            info!(
                points = summary.points,
                events,
                removed = removed.join(", "),
                seconds,
                "rebuilt the history"
            );
            metrics.growth.count_rebuild(seconds, events, &summary);
        }
        self.backlog = Some(backlog);
        Ok(standing)
    }

    /// Gives a builder all that the next snapshot is made of, unless that would change nothing.
    fn start_build(
        &self,
        base: &Snapshot,
        backlog: &mut Backlog,
    ) -> Result<Option<Builder>, Failure> {
        let held = base.info().growth.clone().unwrap_or_default();
        let (topic_id, offset) = backlog.position();
        let growth = Growth {
            topic_id,
            offset,
            seed: self.seed.as_ref().map(|seed| seed.id().to_string()).or(held.seed.clone()),
            keep_days: Some(self.settings.keep_days),
            max_points: self.settings.max_points,
        };
        let [before, now] =
            [&held, &growth].map(|it| (it.keep_days, it.max_points.unwrap_or(u64::MAX)));
        if !backlog.has_news()
            && before == now
            && held.seed == growth.seed
            && self.folder.holds(base)
        {
            return Ok(None);
        }
        let mut builder = Builder::new(self.folder.snapshot(), &base.info().track, &self.index)?;
        builder.add_snapshot(base)?;
        // What a lower limit removed of the seed comes back.
        let wants_seed = held.seed != growth.seed || now.0 > before.0 || now.1 > before.1;
        if let Some(seed) = self.seed.as_ref().filter(|seed| wants_seed && seed.id() != base.id()) {
            builder.add_snapshot(seed)?;
        }
        backlog.give_to(&mut builder);
        builder.set_growth(growth, Time::from_unix(now_ms() / 1000).unwrap_or_default());
        Ok(Some(builder))
    }

    /// Builds on one thread of its own, which a stop leaves behind, and reads on meanwhile.
    fn finish_aside(
        &mut self,
        builder: Builder,
        backlog: &mut Backlog,
        context: &GrowerContext,
    ) -> Result<Finished, Failure> {
        let new = ThreadPoolBuilder::new().num_threads(1).thread_name(|_| "rebuild".into());
        // A panic has printed its own message, and drops the sender.
        let thread =
            self.builder_thread.take().map_or_else(|| new.panic_handler(drop).build(), Ok)?;
        let (sender, outcome) = mpsc::channel();
        thread.spawn(move || {
            let before = thread_cpu();
            let finished = builder.finish_unnamed(|_| {});
            let _ = sender.send((finished, thread_cpu() - before));
        });
        while !context.stopping.load(Relaxed) {
            match outcome.try_recv() {
                Ok((finished, cpu)) => {
                    self.build_cpu = cpu;
                    self.builder_thread = Some(thread);
                    return Ok(finished?);
                }
                Err(TryRecvError::Empty) => {
                    if backlog.read(&context.metrics.growth).is_err() {
                        sleep_unless(context.stopping, LEAST_REST);
                    }
                }
                Err(TryRecvError::Disconnected) => {
                    return Err("the build panicked, which is a bug".into());
                }
            }
        }
        Err("the worker is stopping".into())
    }

    /// Warns if more than a fifth of the points leave, and keeps the old file if more than half do.
    fn warn_of_large_removal(
        &self,
        summary: &BuildSummary,
        base: &Snapshot,
    ) -> Result<(), Failure> {
        let removed: u64 = summary.removed().map(|(_, points)| points).sum();
        let all = removed + summary.points;
        if 5 * removed > all {
            let remedies: Vec<_> = summary.removed().map(|(why, _)| why.remedy()).collect();
            warn!(
                "this rebuild removes {removed} of the history's {all} points; to keep them, {}",
                remedies.join(" and ")
            );
        }
        if 2 * removed > all && base.info().points > 0 && self.folder.holds(base) {
            let kept = self.folder.keep(base);
            let kept =
                kept.map_err(|error| format!("cannot keep the history as it was: {error}"))?;
            warn!(
                "the history as it was is kept in {}; to take it in again, raise the limit and give it as --snapshot",
                kept.display()
            );
        }
        Ok(())
    }
}

fn thread_cpu() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}
