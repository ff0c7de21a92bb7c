//! Makes Kafka clients. Properties are layered: our defaults, the user's, then what a role needs.

use std::sync::Arc;
use std::time::Duration;

use rdkafka::admin::AdminClient;
use rdkafka::client::Client;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::Consumer as _;
use rdkafka::producer::{BaseProducer, Producer as _};
use rdkafka::{ClientConfig, Offset, TopicPartitionList};

use super::callbacks::{Callbacks, Consumer};
use super::deadline::{Bounded, Reply};
use super::error::{Doing, Error};
use super::oauth::Tokens;
use super::settings::KafkaSettings;

/// The longest wait for the answer to one question. Asking again may find a livelier broker.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
/// The limit on a call that waits only for librdkafka's own threads, or for a token.
pub(super) const LOCAL_TIMEOUT: Duration = Duration::from_secs(15);

const TRANSACTION_TIMEOUT_MS: u64 = 10_000;
/// librdkafka's own default for `message.max.bytes`.
const MAX_RECORD_BYTES: usize = 1_000_000;

const STATISTICS: (&str, &str) = ("statistics.interval.ms", "1000");
/// A frozen or cut-off broker is given up after this long, where librdkafka would wait a minute.
const SOCKET_TIMEOUT: (&str, &str) = ("socket.timeout.ms", "10000");

type Pairs<'a> = &'a [(&'a str, &'a str)];

/// Makes the clients of one process.
#[derive(Clone)]
pub(crate) struct Clients {
    settings: KafkaSettings,
    tokens: Option<Arc<Tokens>>,
    /// The largest record, or batch of them, that a producer may write.
    pub max_record_bytes: usize,
}

impl Clients {
    /// Checks the settings, and contacts nobody.
    pub fn new(settings: &KafkaSettings) -> Result<Self, Error> {
        if settings.brokers.trim().is_empty() {
            return Err(Error::Settings("kafka.brokers is empty: give it HOST:PORT".into()));
        }
        let chosen = settings.properties.get("message.max.bytes").and_then(|n| n.parse().ok());
        Ok(Self {
            settings: settings.clone(),
            tokens: Tokens::new(settings)?.map(Arc::new),
            max_record_bytes: chosen.unwrap_or(MAX_RECORD_BYTES),
        })
    }

    /// The same clients, but with readers that hold about a megabyte for each partition.
    pub fn prefetching_little(&self) -> Self {
        let mut clients = self.clone();
        clients.settings.properties.set("queued.min.messages", "2000");
        clients.settings.properties.set("queued.max.messages.kbytes", "1024");
        clients
    }

    pub fn settings(&self) -> &KafkaSettings {
        &self.settings
    }

    /// The same, with more properties that the user's win over.
    pub(super) fn with_defaults(&self, defaults: Pairs) -> Self {
        let mut clients = self.clone();
        for (name, value) in defaults {
            if !self.settings.properties.iter().any(|(chosen, _)| canonical(chosen) == *name) {
                clients.settings.properties.set(name, value);
            }
        }
        clients
    }

    /// The consumer group of a stage.
    pub fn group(&self, stage: &str) -> String {
        format!("{}-{stage}", self.settings.id_prefix)
    }

    /// A crashed worker's open transaction holds up its successor and all readers this long.
    pub fn transaction_timeout(&self) -> Duration {
        let chosen = self.settings.properties.get("transaction.timeout.ms");
        Duration::from_millis(
            chosen.and_then(|ms| ms.parse().ok()).unwrap_or(TRANSACTION_TIMEOUT_MS),
        )
    }

    /// Whether a new group should skip what the raw topic already holds.
    pub fn starts_at_end(&self) -> bool {
        let chosen = self.settings.properties.get("auto.offset.reset");
        matches!(chosen, Some("latest" | "largest" | "end"))
    }

    pub(super) fn uses_kip_848(&self) -> bool {
        let chosen = self.settings.properties.get("group.protocol");
        chosen.is_some_and(|name| name.eq_ignore_ascii_case("consumer"))
    }

    /// Holds a place in a consumer group and fetches nothing.
    pub(super) fn member(&self, group: &str) -> Result<Bounded<Consumer>, Error> {
        let defaults = [
            SOCKET_TIMEOUT,
            // Under KIP-848 the broker decides these three, and the client refuses to be told.
            ("partition.assignment.strategy", "cooperative-sticky"),
            ("session.timeout.ms", "10000"),
            ("heartbeat.interval.ms", "1000"),
        ];
        let defaults = if self.uses_kip_848() { &defaults[..1] } else { &defaults };
        let needed = [("group.id", group), ("enable.auto.commit", "false"), STATISTICS];
        self.create(defaults, &needed, Consumer::client)
    }

    /// Fetches committed records from the partitions and offsets that it is given.
    pub(super) fn reader(&self, group: &str) -> Result<Bounded<Consumer>, Error> {
        // The limits on prefetching hold for each partition that has a queue of its own.
        let defaults = [
            SOCKET_TIMEOUT,
            ("fetch.wait.max.ms", "50"),
            ("fetch.queue.backoff.ms", "10"),
            ("max.partition.fetch.bytes", "262144"),
            ("queued.min.messages", "10000"),
            ("queued.max.messages.kbytes", "8192"),
        ];
        let needed = [
            ("group.id", group),
            STATISTICS,
            ("enable.auto.commit", "false"),
            ("isolation.level", "read_committed"),
            ("enable.partition.eof", "true"),
            // Records that retention overtook must be counted, not skipped in silence.
            ("auto.offset.reset", "error"),
            ("debug", &self.debug_with("metadata")),
        ];
        self.create(&defaults, &needed, Consumer::client)
    }

    /// Asks for metadata and watermarks. Under `read_committed` the high watermark would stop at
    /// the first open transaction.
    pub(super) fn observer(&self) -> Result<Bounded<Consumer>, Error> {
        let needed =
            [("isolation.level", "read_uncommitted"), ("debug", &self.debug_with("feature"))];
        self.create(&[SOCKET_TIMEOUT], &needed, Consumer::client)
    }

    pub(super) fn admin(&self) -> Result<Bounded<AdminClient<Callbacks>>, Error> {
        self.create(&[SOCKET_TIMEOUT], &[], AdminClient::inner)
    }

    pub(super) fn producer(
        &self,
        transactional_id: Option<&str>,
    ) -> Result<Bounded<BaseProducer<Callbacks>>, Error> {
        let timeout_ms = TRANSACTION_TIMEOUT_MS.to_string();
        let max_bytes = self.max_record_bytes.to_string();
        let defaults = [
            ("batch.size", max_bytes.as_str()),
            ("compression.type", "lz4"),
            ("queue.buffering.max.kbytes", "65536"),
            ("transaction.timeout.ms", &timeout_ms),
            // A topic that the broker made by itself would have the wrong shape.
            ("allow.auto.create.topics", "false"),
            // A request for a coordinator that has gone is retried only when some connection comes
            // or goes. Closing idle ones thus ends an abandoned call, and frees its client.
            ("connections.max.idle.ms", "30000"),
        ];
        let mut needed = vec![
            ("enable.idempotence", "true"),
            // The Java client's partitioner, so that our topics can be joined with others by key.
            ("partitioner", "murmur2_random"),
            ("delivery.report.only.error", "true"),
        ];
        needed.extend(transactional_id.map(|id| ("transactional.id", id)));
        self.create(&defaults, &needed, BaseProducer::client)
    }

    /// The user's `debug` contexts and one more, whose lines [`Callbacks`] reads.
    fn debug_with(&self, context: &str) -> String {
        let chosen = self.settings.properties.get("debug").filter(|chosen| !chosen.is_empty());
        chosen.map_or(context.into(), |chosen| format!("{chosen},{context}"))
    }

    fn create<T: FromClientConfigAndContext<Callbacks> + Send + Sync + 'static>(
        &self,
        defaults: Pairs,
        needed: Pairs,
        inner: fn(&T) -> &Client<Callbacks>,
    ) -> Result<Bounded<T>, Error> {
        const DOING: &str = "create a Kafka client";
        let config = self.config(defaults, needed);
        let tokens = self.tokens.clone();
        let create = move || {
            let client = config.create_with_context(Callbacks::default()).doing(DOING)?;
            let client = Bounded::<T>::new(client);
            tokens.map_or(Ok(()), |tokens| tokens.supply(&client, inner))?;
            Ok(client)
        };
        Reply::start(DOING, LOCAL_TIMEOUT, create).wait()
    }

    fn config(&self, defaults: Pairs, needed: Pairs) -> ClientConfig {
        let common = [
            ("bootstrap.servers", self.settings.brokers.as_str()),
            ("client.id", &self.settings.id_prefix),
            ("log.thread.name", "false"),
            ("socket.keepalive.enable", "true"),
            ("socket.nagle.disable", "true"),
            ("socket.connection.setup.timeout.ms", "10000"),
            ("reconnect.backoff.max.ms", "2000"),
            // This is how soon a client hears of a new partition, or of a new leader.
            ("topic.metadata.refresh.interval.ms", "10000"),
            ("metadata.max.age.ms", "900000"),
        ];
        let oauth = self.tokens.as_ref().map(|_| ("sasl.mechanism", "OAUTHBEARER"));
        let ours = common.iter().chain(defaults).copied().chain(oauth);
        let mut config = ClientConfig::new();
        for (name, value) in ours.chain(self.settings.properties.iter()).chain(needed.to_vec()) {
            config.set(canonical(name), value);
        }
        config.set_log_level(RDKafkaLogLevel::Debug);
        config
    }
}

/// Properties reach librdkafka in no set order, so an alias must not compete with our default.
fn canonical(name: &str) -> &str {
    match name {
        "compression.codec" => "compression.type",
        "delivery.timeout.ms" => "message.timeout.ms",
        "fetch.message.max.bytes" => "max.partition.fetch.bytes",
        "queue.buffering.max.ms" => "linger.ms",
        "sasl.mechanisms" => "sasl.mechanism",
        other => other,
    }
}

/// Some partitions of one topic, in the form that the clients take.
pub(super) fn partition_list(
    topic: &str,
    offsets: impl IntoIterator<Item = (i32, Offset)>,
) -> Result<TopicPartitionList, Error> {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        list.add_partition_offset(topic, partition, offset).doing("list partitions")?;
    }
    Ok(list)
}
