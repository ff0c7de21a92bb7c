//! Builds the history again and again from its last snapshot and the topic, in the background.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};
use tracing::{error, info, warn};

use super::backlog::{Backlog, GrowerContext};
use super::{Failure, Folder, HistorySettings};
use crate::Time;
use crate::background::{lower_priority, sleep_unless};
use crate::kafka::now_ms;
use crate::svti::{BuildSummary, Builder, Growth, IndexSettings, Snapshot};

/// After a rebuild it rests for this many times the CPU time that it took.
const REST_FACTOR: u32 = 10;
/// The shortest rest, and how often a worker asks for a shared folder's lock.
const LEAST_REST: Duration = Duration::from_millis(500);
const NAP: Duration = Duration::from_millis(20);
/// About what an event takes while it waits for the build.
const EVENT_BYTES: usize = 64;

pub(crate) struct Grower {
    pub folder: Folder,
    pub settings: HistorySettings,
    pub index: IndexSettings,
    /// It is taken in once, unless the folder is lost.
    pub seed: Option<Snapshot>,
}

impl Grower {
    /// Rebuilds until the worker stops. A failure is counted, and the old snapshot serves on.
    pub fn run(&mut self, context: &GrowerContext) {
        lower_priority();
        while !context.stopping.load(Relaxed) {
            let cpu_before = thread_cpu();
            let mut cpu = Duration::ZERO;
            let outcome = self.rebuild(context, &mut cpu);
            cpu += thread_cpu() - cpu_before;
            context.metrics.growth.cpu.inc_by(cpu.as_secs_f64());
            let points = context.reloader.engine().current().snapshot().info().points;
            let rest = match outcome {
                Ok(false) => LEAST_REST,
                _ => self.settings.refresh(points).max(REST_FACTOR * cpu).max(LEAST_REST),
            };
            if let (Err(error), false) = (outcome, context.stopping.load(Relaxed)) {
                let retry_in_s = rest.as_secs();
                error!(%error, retry_in_s, "could not rebuild the history; the old one keeps serving");
                context.metrics.growth.rebuilds.with_label_values(&["failed"]).inc();
            }
            sleep_unless(context.stopping, rest);
        }
    }

    /// Brings the folder's snapshot up to date, and adds the other threads' CPU time to `cpu`.
    /// Returns false if another worker has the folder.
    pub fn rebuild(
        &mut self,
        context: &GrowerContext,
        cpu: &mut Duration,
    ) -> Result<bool, Failure> {
        let GrowerContext { reloader, metrics, stopping, .. } = context;
        let started = Instant::now();
        let path = self.folder.snapshot();
        let is_ours = self.folder.claim();
        let is_ours =
            is_ours.map_err(|error| format!("cannot lock {}: {error}", path.display()))?;
        metrics.growth.is_builder.set(is_ours.into());
        if !is_ours {
            return Ok(false);
        }
        // The snapshot in use has been verified, and outlives a file that is deleted or damaged.
        reloader.refresh(metrics, stopping);
        let base = reloader.engine().current().snapshot().clone();
        let held = base.info().growth.as_ref();
        let mut builder = Builder::new(&path, &base.info().track, &self.index)?;
        builder.add_snapshot(&base)?;
        let mut seed = held.and_then(|held| held.seed.clone());
        let new_seed = self.seed.as_ref().filter(|it| seed != Some(it.id().to_string()));
        if let Some(new_seed) = new_seed {
            seed = Some(new_seed.id().to_string());
            if new_seed.id() != base.id() {
                builder.add_snapshot(new_seed)?;
            }
        }
        let most_events = ((self.index.sort_memory_mb as usize) << 20) / EVENT_BYTES;
        let backlog = Backlog::read(context, held, most_events, &mut builder)?;

        let expiry = self.expiry(&base)?;
        let has_expired = expiry.map_or(Ok(false), |expiry| base.ends_any_before(expiry))?;
        let is_in_place =
            held.is_some() && Snapshot::open(&path).is_ok_and(|it| it.id() == base.id());
        let has_news = backlog.events > 0 || backlog.lost + backlog.corrupt > 0;
        if is_in_place && !has_news && !has_expired && new_seed.is_none() {
            return Ok(true);
        }
        let Backlog { ref topic_id, offset, .. } = backlog;
        builder.set_growth(Growth { topic_id: topic_id.clone(), offset, seed }, expiry);
        let summary = finish_aside(builder, stopping, cpu)?;
        reloader.refresh(metrics, stopping);

        backlog.report(context);
        let expired = summary.dropped.get(BuildSummary::EXPIRED).copied().unwrap_or(0);
        let events = backlog.events;
        let points = summary.points;
        let seconds = started.elapsed().as_secs_f64();
        info!(points, events, expired, seconds, "rebuilt the history");
        // The seed is let go of here, so that this is said once. The history holds the rest of it.
        if expired > 0 && self.seed.take_if(|it| Some(it.info().first_time) < expiry).is_some() {
            warn!("the seed's voyages have begun to leave the history: see history.keep_days");
        }
        metrics.growth.count_rebuild(seconds, events, expired);
        Ok(true)
    }

    /// Trajectories that ended before this are too old. Dates in the future make none so.
    fn expiry(&self, base: &Snapshot) -> Result<Option<Time>, Failure> {
        let now = Time::from_unix(now_ms() / 1000).unwrap_or_default();
        let present = base.present()?.map(|present| present.min(now));
        Ok(present.map(|present| Time(present.0.saturating_sub(self.settings.keep_s()))))
    }
}

/// Builds on one thread of its own, which a stop leaves behind: the file has no name until it is whole.
fn finish_aside(
    builder: Builder,
    stopping: &AtomicBool,
    cpu: &mut Duration,
) -> Result<BuildSummary, Failure> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let build = move || pool.install(|| (builder.finish(|_| {}), thread_cpu()));
    let building = thread::Builder::new().name("rebuild".into()).spawn(build)?;
    while !building.is_finished() {
        if stopping.load(Relaxed) {
            return Err("the worker is stopping".into());
        }
        thread::sleep(NAP);
    }
    let (outcome, spent) = building.join().map_err(|_| "the build panicked, which is a bug")?;
    *cpu += spent;
    Ok(outcome?)
}

fn thread_cpu() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}
