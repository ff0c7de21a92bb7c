//! A whole worker: the start-up checks, then a thread for each loop until one fails or all stop.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use tracing::{info, warn};

use super::cadence::Cadence;
use super::client::Clients;
use super::cluster::Cluster;
use super::decode::Decode;
use super::error::Error;
use super::preflight;
use super::reject::Rejecter;
use super::search::{Render, Search};
use super::settings::{KafkaSettings, TopicSettings, WorkerSettings};
use super::stage::{self, Plan};
use super::swap::Serving;
use crate::health::{Health, Pulse};
use crate::input::{Decoder, InputSettings};
use crate::live::Board;
use crate::metrics::Metrics;
use crate::search::{Answer, Engine};

/// How often the snapshot's file and the threads are looked at.
const WATCH_INTERVAL: Duration = Duration::from_millis(200);

/// The sections of the settings that a [`Worker`] uses.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the section of the same name")]
pub struct Setup {
    pub kafka: KafkaSettings,
    pub topics: TopicSettings,
    pub worker: WorkerSettings,
    pub input: InputSettings,
}

/// Turns raw AIS on Kafka into results, exactly once. Share it to stop it from another thread.
pub struct Worker {
    setup: Setup,
    serving: Option<Serving>,
    render: Render,
    /// The embedded broker can neither create topics nor describe them.
    pub(super) checks_cluster: bool,
    stopping: Arc<AtomicBool>,
    pub(crate) metrics: Arc<Metrics>,
    pub(crate) health: Arc<Health>,
    pub(crate) board: Option<Arc<Board>>,
}

#[derive(Clone, Copy)]
enum Role<'a> {
    Decode,
    Search(&'a Serving),
}

impl Worker {
    /// Checks the settings, and contacts nobody. Only a worker that searches needs an engine.
    pub fn new(setup: Setup, engine: Option<Engine>) -> Result<Self, Error> {
        let WorkerSettings { decode_threads, search_threads, snapshot, .. } = &setup.worker;
        let refuse = |reason: &str| Err(Error::Settings(reason.into()));
        if *decode_threads == 0 && *search_threads == 0 {
            return refuse("worker.decode_threads and worker.search_threads are both 0");
        } else if *search_threads > 0 && engine.is_none() {
            return refuse("worker.search_threads is not 0, so a snapshot is needed");
        } else if setup.kafka.id_prefix.is_empty() {
            return refuse("kafka.id_prefix is empty");
        }
        let interval = Duration::from_millis(setup.worker.commit_interval_ms.into());
        if 2 * interval > Clients::new(&setup.kafka).transaction_timeout() {
            return refuse(
                "transaction.timeout.ms must be twice worker.commit_interval_ms or more",
            );
        }
        preflight::check_names(&setup.topics)?;
        decoder(&setup.input)?;
        Ok(Self {
            serving: engine.map(|engine| Serving::new(engine, snapshot.as_ref())),
            setup,
            render: |answer, out| answer.write_json(out),
            checks_cluster: true,
            stopping: Arc::default(),
            metrics: Arc::new(Metrics::new()),
            health: Arc::default(),
            board: None,
        })
    }

    /// Keeps each vessel's latest result for the HTTP API, if that is wanted and it searches.
    pub(crate) fn with_board(self, wanted: bool) -> Self {
        let engine = self.serving.as_ref().filter(|_| wanted).map(Serving::engine);
        Self { board: engine.map(|engine| Arc::new(Board::new(engine))), ..self }
    }

    /// Lets a benchmark publish results of a real size without paying for a search.
    #[doc(hidden)]
    pub fn rendering_with(self, render: fn(&Answer, &mut Vec<u8>)) -> Self {
        Self { render, ..self }
    }

    /// Its metrics, in Prometheus's text format.
    pub fn metrics_text(&self) -> String {
        self.metrics.render()
    }

    /// Asks [`run`](Self::run) to commit what it has, leave its groups and return.
    pub fn stop(&self) {
        self.stopping.store(true, Relaxed);
    }

    /// Asks for the snapshot's file to be read again, even if it looks unchanged.
    pub fn reload_snapshot(&self) {
        self.serving.iter().for_each(Serving::request_reload);
    }

    /// Blocks until [`stop`](Self::stop), or an error that waiting will not mend.
    pub fn run(&self) -> Result<(), Error> {
        let clients = match self.start_up() {
            Err(error) if error.may_pass() => return Ok(()),
            other => other?,
        };
        let WorkerSettings { decode_threads, search_threads, instance, .. } = &self.setup.worker;
        let instance = match instance.as_str() {
            "" => format!("{:016x}", RandomState::new().hash_one(std::process::id())),
            chosen => chosen.into(),
        };
        let searching = self.serving.iter().map(|serving| (Role::Search(serving), *search_threads));
        let roles = searching.chain([(Role::Decode, *decode_threads)]);
        thread::scope(|scope| {
            let _stop_the_rest = StopOnDrop(self);
            let (mut threads, mut pulses) = (Vec::new(), Vec::new());
            for (role, index) in roles.flat_map(|(role, n)| (0..n).map(move |index| (role, index)))
            {
                let plan = Arc::new(self.plan(role, &clients));
                let name = format!("{}-{index}", plan.stage);
                let id = format!("{}-{instance}-{index}", plan.group);
                let pulse = Arc::new(Pulse::new(name.clone()));
                pulses.push(Arc::clone(&pulse));
                let spawned = thread::Builder::new().name(name).spawn_scoped(scope, move || {
                    let _stop_the_rest = StopOnDrop(self);
                    self.run_stage(role, &plan, &id, &pulse)
                });
                threads.push(spawned.map_err(Error::no_thread)?);
            }
            self.health.watch(pulses);
            info!(instance, decode_threads, search_threads, "running");
            while !self.stopping.load(Relaxed) {
                self.serving.iter().for_each(|serving| serving.refresh(&self.metrics));
                if let (Some(board), Some(serving)) = (&self.board, &self.serving) {
                    board.set_engine(serving.engine());
                }
                thread::sleep(WATCH_INTERVAL);
            }
            let outcomes: Vec<_> = threads.into_iter().map(|thread| thread.join()).collect();
            outcomes.into_iter().try_for_each(Error::unless_panicked)
        })
    }

    /// Fails with an error that may pass only when the worker has been stopped.
    fn start_up(&self) -> Result<Clients, Error> {
        let Setup { kafka, topics, worker, .. } = &self.setup;
        let mut clients = Clients::new(kafka);
        if self.checks_cluster {
            let cluster = Cluster::contact(&clients, kafka, &self.stopping)?;
            let limit = loop {
                match preflight::prepare(&cluster, topics, worker) {
                    Err(error) if error.may_pass() && !self.stopping.load(Relaxed) => {
                        warn!(%error, "checking the topics again");
                        thread::sleep(Duration::from_secs(1));
                    }
                    outcome => break outcome?,
                }
            };
            clients.max_record_bytes = clients.max_record_bytes.min(limit.unwrap_or(usize::MAX));
        }
        Ok(clients)
    }

    fn plan(&self, role: Role, clients: &Clients) -> Plan {
        let Setup { kafka, topics, worker, .. } = &self.setup;
        let (stage, input, state) = match role {
            Role::Decode => ("decode", &topics.raw, &topics.fragments),
            Role::Search(_) => ("search", &topics.reports, &topics.state),
        };
        let interval = Duration::from_millis(worker.commit_interval_ms.into());
        let cadence = Cadence::new(interval, clients.transaction_timeout());
        let reads_raw = matches!(role, Role::Decode);
        Plan {
            stage,
            group: format!("{}-{stage}", kafka.id_prefix),
            input: input.clone(),
            state: state.clone(),
            merges_by_time: reads_raw,
            starts_at_end: reads_raw && clients.starts_at_end(),
            cadence: if reads_raw { cadence } else { cadence.following() },
            clients: clients.clone(),
            metrics: self.metrics.stage(stage),
            stopping: Arc::clone(&self.stopping),
        }
    }

    fn run_stage(
        &self,
        role: Role,
        plan: &Arc<Plan>,
        id: &str,
        pulse: &Pulse,
    ) -> Result<(), Error> {
        let Self { setup: Setup { topics, input, .. }, metrics, render, .. } = self;
        let rejecter = Rejecter {
            source: plan.input.clone(),
            topic: topics.rejected.clone(),
            max_record_bytes: plan.clients.max_record_bytes,
        };
        match role {
            Role::Decode => stage::run(plan, id, pulse, || {
                Ok(Decode::new(decoder(input)?, topics, &rejecter, metrics))
            }),
            Role::Search(serving) => stage::run(plan, id, pulse, || {
                let poster = self.board.as_deref().map(Board::poster);
                Ok(Search::new(serving, *render, &self.setup, &rejecter, metrics, poster))
            }),
        }
    }
}

fn decoder(settings: &InputSettings) -> Result<Decoder, Error> {
    Decoder::new(settings).map_err(|error| Error::Settings(error.to_string()))
}

/// Stops the worker when a thread ends, even by a panic. Half a worker would look healthy.
struct StopOnDrop<'a>(&'a Worker);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.stop();
    }
}
