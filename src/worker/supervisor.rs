//! Starts the stages' threads, and stops them all when one ends.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use tracing::{info, warn};

use super::checks::Checks;
use super::follower::Follower;
use super::settings::WorkerSettings;
use crate::events::EventSettings;
use crate::history::{Failure, Grower, GrowerContext, Reloader, SharedEngine};
use crate::input::{Decoder, InputSettings};
use crate::kafka::{self, Clients, KafkaConnection, KafkaSettings, KnownTopics, TopicSettings};
use crate::live::{Live, Topic};
use crate::lock::lock;
use crate::metrics::Metrics;
use crate::pipeline::{self, Cadence, Health, Pulse, Runner, Stage, StageConfig};
use crate::search::ResultSettings;
use crate::stages::{Decode, Meetings, PlacesFile, Search, SearchSetup};
use crate::svti::SnapshotError;

/// Why a worker could not start, or stopped.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{0}")]
    Settings(String),
    #[error(transparent)]
    Snapshot(#[from] SnapshotError),
    #[error(transparent)]
    Stage(#[from] pipeline::Error),
    #[error("could not start a thread: {0}")]
    NoThread(std::io::Error),
    /// The panic has already printed its own message.
    #[error("a thread panicked, which is a bug")]
    Panic,
}

impl From<kafka::Error> for Error {
    fn from(error: kafka::Error) -> Self {
        Self::Stage(error.into())
    }
}

impl Error {
    pub fn is_bad_setting(&self) -> bool {
        matches!(
            self,
            Self::Settings(_) | Self::Stage(pipeline::Error::Kafka(kafka::Error::Settings(_)))
        )
    }
}

/// How often the snapshot's file is looked at.
const WATCH_INTERVAL: Duration = Duration::from_millis(200);

/// The sections of the settings that a [`Worker`] uses.
pub(crate) struct Setup {
    pub kafka: KafkaSettings,
    pub topics: TopicSettings,
    pub worker: WorkerSettings,
    pub input: InputSettings,
    pub results: ResultSettings,
    pub events: EventSettings,
}

/// What a worker searches.
pub(crate) struct History {
    pub reloader: Reloader,
    pub grower: Option<Grower>,
}

/// Turns raw AIS on Kafka into results, exactly once. Share it to stop it from another thread.
pub(crate) struct Worker {
    setup: Setup,
    clients: Clients,
    decoder: Decoder,
    reloader: Option<Reloader>,
    grower: Option<Mutex<Grower>>,
    /// There are none on the embedded broker, which can neither create topics nor configure them.
    checks: Option<Arc<Checks>>,
    /// Tells this worker's transactional ids from those of all others.
    instance: String,
    stopping: Arc<AtomicBool>,
    /// There is one if it searches and events are on.
    pub places: Option<Arc<PlacesFile>>,
    pub metrics: Metrics,
    pub health: Health,
    /// What the HTTP API shows, if it is on.
    pub shown: Option<(Arc<Live>, SharedEngine)>,
}

/// What one of the worker's threads runs.
struct Task<'a> {
    name: String,
    pulse: Option<Arc<Pulse>>,
    run: Box<dyn FnOnce() -> Result<(), Error> + Send + 'a>,
}

impl<'a> Task<'a> {
    /// A task that deals with its own failures. The probes do not depend on it.
    fn background(name: &str, run: impl FnOnce() + Send + 'a) -> Self {
        let run = move || {
            run();
            Ok(())
        };
        Self { name: name.into(), pulse: None, run: Box::new(run) }
    }
}

impl Worker {
    /// Checks the settings, and contacts nobody. Only a worker that searches needs a history.
    pub fn new(setup: Setup, history: Option<History>) -> Result<Self, Error> {
        let WorkerSettings { decode_threads, search_threads, instance, .. } = &setup.worker;
        let clients = Clients::new(&setup.kafka)?;
        let refuse = |reason: &str| Err(Error::Settings(reason.into()));
        if *decode_threads == 0 && *search_threads == 0 {
            return refuse("worker.decode_threads and worker.search_threads are both 0");
        } else if *search_threads > 0 && history.is_none() {
            return refuse("worker.search_threads is not 0, so a snapshot is needed");
        } else if setup.kafka.id_prefix.is_empty() {
            return refuse("kafka.id_prefix is empty");
        } else if 2 * setup.worker.commit_interval() > clients.transaction_timeout() {
            return refuse(
                "transaction.timeout.ms must be twice worker.commit_interval_ms or more",
            );
        }
        let (reloader, grower) = history.map_or((None, None), |it| (Some(it.reloader), it.grower));
        setup.topics.check_names(grower.is_some(), setup.events.is_on())?;
        let engine =
            reloader.as_ref().filter(|_| setup.events.is_on()).map(|it| it.engine().current());
        let places =
            engine.map(|engine| PlacesFile::open(&setup.events, engine.snapshot()).map(Arc::new));
        let stopping = Arc::<AtomicBool>::default();
        let topics = setup.topics.clone();
        let history_s = grower.as_ref().map(|grower| grower.settings.keep_s());
        let checks = Checks::new(clients.clone(), topics, history_s, Arc::clone(&stopping));
        Ok(Self {
            decoder: Decoder::new(&setup.input).map_err(|it| Error::Settings(it.to_string()))?,
            instance: match instance.as_str() {
                "" => format!("{:016x}", RandomState::new().hash_one(std::process::id())),
                chosen => chosen.into(),
            },
            setup,
            clients,
            reloader,
            grower: grower.map(Mutex::new),
            places: places.transpose().map_err(|it| Error::Settings(it.to_string()))?,
            checks: Some(Arc::new(checks)),
            stopping,
            metrics: Metrics::new(),
            health: Health::default(),
            shown: None,
        })
    }

    /// Takes the cluster and its topics as they are.
    pub fn on_embedded_broker(self) -> Self {
        Self { checks: None, ..self }
    }

    /// Reads the whole fleet for the HTTP API, if that is wanted and it searches.
    pub fn with_api(self, wanted: bool) -> Self {
        let engine = self.reloader.as_ref().filter(|_| wanted).map(Reloader::engine);
        Self { shown: engine.map(|engine| (Arc::new(Live::new()), engine.clone())), ..self }
    }

    /// Asks [`run`](Self::run) to commit what it has, leave its groups and return.
    pub fn stop(&self) {
        self.stopping.store(true, Relaxed);
    }

    /// Asks for the snapshot's file to be read again, even if it looks unchanged.
    pub fn reload_snapshot(&self) {
        self.reloader.iter().for_each(Reloader::request_reload);
    }

    /// Blocks until [`stop`](Self::stop), or an error that waiting will not mend.
    pub fn run(&self) -> Result<(), Error> {
        if let Some(reloader) = &self.reloader
            && !reloader.engine().current().snapshot().verify_until(&self.stopping)?
        {
            return Ok(());
        }
        let Setup { topics, worker, .. } = &self.setup;
        let cadence = Cadence::new(worker.commit_interval(), self.clients.transaction_timeout());
        let decode = (worker.decode_threads > 0)
            .then(|| Decode::config(topics, &self.clients, cadence, &self.metrics));
        let setup = self.search_setup();
        let search = setup.map(|setup| Search::config(setup, cadence));
        let rule = self.setup.events.meeting_rule().filter(|_| worker.meetings_threads > 0);
        let meetings = rule.map(|_| Meetings::config(topics, cadence, &self.metrics));
        match self
            .check_cluster(&[&decode, &search, &meetings].into_iter().flatten().collect::<Vec<_>>())
        {
            Err(error) if error.is_retriable() => return Ok(()),
            outcome => outcome?,
        }

        let mut tasks = Vec::new();
        if let (Some(config), Some(setup)) = (&search, setup) {
            let new_stage = move |known: &KnownTopics| Search::new(setup, known);
            tasks.extend(self.stage_tasks(config, worker.search_threads, new_stage));
        }
        if let Some(config) = &decode {
            tasks.extend(self.stage_tasks(config, worker.decode_threads, |known| {
                Decode::new(&self.decoder, topics, known, self.setup.events.is_on(), &self.metrics)
            }));
        }
        if let (Some(config), Some(rule)) = (&meetings, rule) {
            let new_stage =
                move |known: &KnownTopics| Meetings::new(rule, topics, known, &self.metrics);
            tasks.extend(self.stage_tasks(config, worker.meetings_threads, new_stage));
        }
        tasks.extend(self.grower_task());
        tasks.extend(self.follower_task("live-state", Topic::State));
        tasks.extend(self.follower_task("live-matches", Topic::Matches));
        tasks.extend(
            self.places.as_ref().and_then(|_| self.follower_task("live-events", Topic::Events)),
        );
        let outcome = self.supervise(tasks);
        kafka::finish_abandoned_calls();
        outcome
    }

    /// Rebuilds a growing history once more after [`run`](Self::run), for a topic that will not last.
    pub fn save_history(&self) -> Result<(), Failure> {
        let (Some(grower), never) = (&self.grower, AtomicBool::new(false)) else { return Ok(()) };
        self.grower_context(&never).map_or(Ok(()), |context| lock(grower).catch_up(&context))
    }

    fn search_setup(&self) -> Option<SearchSetup<'_>> {
        let Setup { kafka, topics, worker, results, .. } = &self.setup;
        Some(SearchSetup {
            engine: self.reloader.as_ref().filter(|_| worker.search_threads > 0)?.engine(),
            topics,
            results: *results,
            cached_vessels: worker.cached_vessels as usize,
            max_vessels: worker.max_vessels as usize,
            grows_as: self.grower.as_ref().map(|_| kafka.id_prefix.as_str()),
            places: self.places.as_deref(),
            meetings: self.setup.events.meeting_rule(),
            metrics: &self.metrics,
        })
    }

    fn grower_context<'a>(&'a self, stopping: &'a AtomicBool) -> Option<GrowerContext<'a>> {
        let clients = &self.clients;
        let topic = &self.setup.topics.history;
        let metrics = &self.metrics;
        Some(GrowerContext { clients, topic, reloader: self.reloader.as_ref()?, metrics, stopping })
    }

    fn grower_task(&self) -> Option<Task<'_>> {
        let grower = self.grower.as_ref()?;
        let context = self.grower_context(&self.stopping)?;
        Some(Task::background("grower", move || lock(grower).run(&context)))
    }

    /// Fails with a retriable error only when the worker has been stopped.
    fn check_cluster(&self, stages: &[&StageConfig]) -> Result<(), kafka::Error> {
        let Some(checks) = &self.checks else { return Ok(()) };
        let cluster = checks.first_contact()?;
        for StageConfig { topics, .. } in stages {
            let mut outcome = checks.prepare(&cluster, topics);
            while let Err(error) = outcome {
                if !error.is_retriable() || self.stopping.load(Relaxed) {
                    return Err(error);
                }
                warn!(%error, "checking the topics again");
                thread::sleep(Duration::from_secs(1));
                outcome = checks.repeat(topics);
            }
        }
        Ok(())
    }

    /// A stage's threads, each with a connection of its own.
    fn stage_tasks<'a, S: Stage>(
        &'a self,
        config: &'a StageConfig,
        threads: u32,
        new_stage: impl Fn(&KnownTopics) -> S + Copy + Send + 'a,
    ) -> impl Iterator<Item = Task<'a>> {
        (0..threads).map(move |index| {
            let name = format!("{}-{index}", config.name);
            let pulse = Arc::new(Pulse::new(name.clone()));
            let watched = Some(Arc::clone(&pulse));
            let run = move || {
                let group = self.clients.group(config.name);
                let id = format!("{group}-{}-{index}", self.instance);
                let checks = self.checks.clone();
                let topics = config.topics.clone();
                let prepare =
                    move || checks.as_ref().map_or(Ok(usize::MAX), |it| it.repeat(&topics));
                let connection = KafkaConnection::new(
                    self.clients.clone(),
                    group,
                    id,
                    config.topics.clone(),
                    prepare,
                );
                Ok(Runner::new(connection, config, &pulse, new_stage).run(&self.stopping)?)
            };
            Task { name, pulse: watched, run: Box::new(run) }
        })
    }

    /// The thread that reads a topic for the HTTP API.
    fn follower_task(&self, name: &str, topic: Topic) -> Option<Task<'_>> {
        let (live, engine) = self.shown.as_ref()?;
        let follower = Follower {
            clients: self.clients.prefetching_little(),
            topics: &self.setup.topics,
            live,
            engine,
            metrics: &self.metrics,
            stopping: &self.stopping,
            limits: Default::default(),
        };
        Some(Task::background(name, move || follower.run(topic)))
    }

    /// Runs each task on a thread, and looks after the snapshot on this one.
    fn supervise(&self, tasks: Vec<Task>) -> Result<(), Error> {
        self.health.watch(tasks.iter().filter_map(|task| task.pulse.clone()).collect());
        thread::scope(|scope| {
            let _stop_the_rest = StopOnDrop(self);
            let mut threads = Vec::new();
            for Task { name, run, .. } in tasks {
                let spawned = thread::Builder::new().name(name).spawn_scoped(scope, move || {
                    let _stop_the_rest = StopOnDrop(self);
                    run()
                });
                threads.push(spawned.map_err(Error::NoThread)?);
            }
            let WorkerSettings { decode_threads, search_threads, .. } = self.setup.worker;
            info!(instance = self.instance, decode_threads, search_threads, "running");
            while !self.stopping.load(Relaxed) {
                self.reloader.iter().for_each(|it| it.refresh(&self.metrics, &self.stopping));
                if let Some((places, reloader)) = self.places.as_ref().zip(self.reloader.as_ref()) {
                    places.refresh(reloader.engine().current().snapshot(), &self.metrics);
                }
                self.metrics.abandoned_calls.set(kafka::abandoned_calls() as i64);
                thread::sleep(WATCH_INTERVAL);
            }
            let outcomes: Vec<_> = threads.into_iter().map(|thread| thread.join()).collect();
            outcomes.into_iter().try_for_each(|joined| joined.unwrap_or(Err(Error::Panic)))
        })
    }
}

/// Stops the worker when a thread ends, even by a panic. Half a worker would look healthy.
struct StopOnDrop<'a>(&'a Worker);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.stop();
    }
}
