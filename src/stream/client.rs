//! Makes Kafka clients. Properties are layered: our defaults, the user's, then what a role needs.

use std::time::Duration;

use rdkafka::ClientConfig;
use rdkafka::admin::AdminClient;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::BaseConsumer;
use rdkafka::producer::BaseProducer;

use super::error::{Doing, Error};
use super::mailbox::Mailbox;
use super::settings::KafkaSettings;

pub(super) type Consumer = BaseConsumer<Mailbox>;
pub(super) type Producer = BaseProducer<Mailbox>;

/// The longest that one call blocks where the caller must keep an eye on something else.
pub(super) const PATIENCE: Duration = Duration::from_secs(2);

const TRANSACTION_TIMEOUT_MS: u64 = 10_000;
/// librdkafka's own default for `message.max.bytes`.
const MAX_RECORD_BYTES: usize = 1_000_000;

const STATISTICS: (&str, &str) = ("statistics.interval.ms", "1000");

type Pairs<'a> = &'a [(&'a str, &'a str)];

/// Makes the clients of one process.
#[derive(Clone)]
pub(super) struct Clients {
    settings: KafkaSettings,
    /// The largest record, or batch of them, that every topic we write to accepts.
    pub max_record_bytes: usize,
}

impl Clients {
    pub fn new(settings: &KafkaSettings) -> Self {
        let chosen = settings.properties.get("message.max.bytes").and_then(|n| n.parse().ok());
        Self { settings: settings.clone(), max_record_bytes: chosen.unwrap_or(MAX_RECORD_BYTES) }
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

    pub fn uses_kip_848(&self) -> bool {
        self.settings
            .properties
            .get("group.protocol")
            .is_some_and(|name| name.eq_ignore_ascii_case("consumer"))
    }

    /// Holds a place in a consumer group and fetches nothing.
    pub fn member(&self, group: &str) -> Result<Consumer, Error> {
        // Under KIP-848 the broker decides all three, and the client refuses to be told.
        let classic = [
            ("partition.assignment.strategy", "cooperative-sticky"),
            ("session.timeout.ms", "10000"),
            ("heartbeat.interval.ms", "1000"),
        ];
        let defaults: Pairs = if self.uses_kip_848() { &[] } else { &classic };
        self.create(defaults, &[("group.id", group), ("enable.auto.commit", "false"), STATISTICS])
    }

    /// Fetches committed records from the partitions and offsets that it is given.
    pub fn reader(&self, group: &str) -> Result<Consumer, Error> {
        // The limits on prefetching hold for each partition, as each has its own queue.
        let defaults = [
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
        ];
        self.create(&defaults, &needed)
    }

    /// Asks for metadata and watermarks. Under `read_committed` the high watermark would stop at
    /// the first open transaction.
    pub fn observer(&self) -> Result<Consumer, Error> {
        self.create(&[], &[("isolation.level", "read_uncommitted")])
    }

    pub fn admin(&self) -> Result<AdminClient<Mailbox>, Error> {
        self.create(&[], &[])
    }

    pub fn producer(&self, transactional_id: Option<&str>) -> Result<Producer, Error> {
        let timeout_ms = TRANSACTION_TIMEOUT_MS.to_string();
        let max_bytes = self.max_record_bytes.to_string();
        let defaults = [
            ("batch.size", max_bytes.as_str()),
            ("compression.type", "lz4"),
            ("queue.buffering.max.kbytes", "65536"),
            ("transaction.timeout.ms", &timeout_ms),
        ];
        let mut needed = vec![
            ("enable.idempotence", "true"),
            // The Java client's partitioner, so that our topics can be joined with others by key.
            ("partitioner", "murmur2_random"),
            ("delivery.report.only.error", "true"),
        ];
        needed.extend(transactional_id.map(|id| ("transactional.id", id)));
        self.create(&defaults, &needed)
    }

    fn create<T: FromClientConfigAndContext<Mailbox>>(
        &self,
        defaults: Pairs,
        needed: Pairs,
    ) -> Result<T, Error> {
        let common = [
            ("bootstrap.servers", self.settings.brokers.as_str()),
            ("client.id", &self.settings.id_prefix),
            ("log.thread.name", "false"),
            ("socket.keepalive.enable", "true"),
            ("socket.nagle.disable", "true"),
            ("reconnect.backoff.max.ms", "2000"),
        ];
        let mut config = ClientConfig::new();
        let chosen = self.settings.properties.iter();
        let ours = common.iter().chain(defaults).copied();
        for (name, value) in ours.chain(chosen).chain(needed.iter().copied()) {
            config.set(canonical(name), value);
        }
        config.set_log_level(RDKafkaLogLevel::Debug);
        config.create_with_context(Mailbox::default()).doing("create a Kafka client")
    }
}

/// Properties reach librdkafka in no set order, so an alias must not compete with our default.
fn canonical(name: &str) -> &str {
    match name {
        "compression.codec" => "compression.type",
        "fetch.message.max.bytes" => "max.partition.fetch.bytes",
        other => other,
    }
}
