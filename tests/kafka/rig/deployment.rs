//! One set of topics and ids on a broker, apart from every other.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use rdkafka::admin::{AdminClient, AdminOptions, NewPartitions, NewTopic, TopicReplication};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::{BorrowedMessage, OwnedMessage};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{ClientConfig, Offset, TopicPartitionList};

use super::broker::tool;
use super::{WAIT_LIMIT, active, wait_until};

const ROLES: [&str; 6] = ["raw", "matches", "rejected", "reports", "state", "fragments"];

pub struct Deployment {
    pub brokers: String,
    pub prefix: String,
    /// Another build of `active` to run.
    pub program: Option<PathBuf>,
}

impl Deployment {
    pub fn new(brokers: String) -> Self {
        Self { brokers, prefix: format!("test-{:08x}", fastrand::u32(..)), program: None }
    }

    pub fn topic(&self, role: &str) -> String {
        format!("{}.{role}", self.prefix)
    }

    /// `active run` or `active replay` for these topics, with more settings as `key=value`.
    pub fn command(&self, subcommand: &str, settings: &[&str]) -> Command {
        let mut command = self.program.as_ref().map_or_else(active, Command::new);
        command.arg(subcommand);
        let topics = ROLES.map(|role| format!("topics.{role}={}", self.topic(role)));
        let common = [
            &format!("kafka.brokers={}", self.brokers),
            &format!("kafka.id_prefix={}", self.prefix),
            "kafka.startup_timeout_s=120",
            "http.listen=127.0.0.1:0",
        ];
        for setting in topics.iter().map(String::as_str).chain(common).chain(settings.to_vec()) {
            command.args(["--set", setting]);
        }
        command
    }

    /// `active run` with a history that grows in a folder.
    pub fn growing(&self, folder: &Path, settings: &[&str]) -> Command {
        let topic = format!("topics.history={}", self.topic("history"));
        let mut command = self.command("run", &[&[topic.as_str()], settings].concat());
        command.arg("--history").arg(folder);
        command
    }

    pub fn create(&self, role: &str, partitions: i32, config: &[(&str, &str)]) {
        self.create_with_replicas(role, partitions, -1, config);
    }

    pub fn create_with_replicas(
        &self,
        role: &str,
        partitions: i32,
        replicas: i32,
        config: &[(&str, &str)],
    ) {
        let name = self.topic(role);
        let topic = NewTopic::new(&name, partitions, TopicReplication::Fixed(replicas));
        let topic = NewTopic { config: config.into(), ..topic };
        let created = block_on(self.admin().create_topics([&topic], &admin_options()));
        created.unwrap().remove(0).unwrap();
        self.await_leaders(&name, partitions);
    }

    pub fn grow(&self, role: &str, partitions: i32) {
        let name = self.topic(role);
        let more = NewPartitions::new(&name, partitions as usize);
        let grown = block_on(self.admin().create_partitions([&more], &admin_options()));
        grown.unwrap().remove(0).unwrap();
        self.await_leaders(&name, partitions);
    }

    pub fn delete(&self, role: &str) {
        let deleted = block_on(self.admin().delete_topics(&[&self.topic(role)], &admin_options()));
        deleted.unwrap().remove(0).unwrap();
        wait_until("the topic is gone", || self.partitions(role) == 0);
    }

    pub fn partitions(&self, role: &str) -> usize {
        let consumer = self.consumer("read_uncommitted");
        let metadata = consumer.fetch_metadata(Some(&self.topic(role)), WAIT_LIMIT).unwrap();
        metadata.topics()[0].partitions().len()
    }

    /// Sets a stage's offset in the first partition of its input, as Kafka's tools would.
    pub fn move_offset(&self, stage: &str, input: &str, offset: i64) {
        let mut config = self.config();
        let consumer: BaseConsumer =
            config.set("group.id", format!("{}-{stage}", self.prefix)).create().unwrap();
        let mut list = TopicPartitionList::new();
        list.add_partition_offset(&self.topic(input), 0, Offset::Offset(offset)).unwrap();
        wait_until("the group is empty", || consumer.commit(&list, CommitMode::Sync).is_ok());
    }

    /// Whether a stage has committed its way to the end of its input.
    #[allow(dead_code, reason = "only the benchmarks ask")]
    pub fn has_read(&self, stage: &str, input: &str) -> bool {
        let consumer: BaseConsumer =
            self.config().set("group.id", format!("{}-{stage}", self.prefix)).create().unwrap();
        let topic = self.topic(input);
        let mut list = TopicPartitionList::new();
        list.add_partition_range(&topic, 0, self.partitions(input) as i32 - 1);
        consumer.committed_offsets(list, WAIT_LIMIT).unwrap().elements().iter().all(|at| {
            let (_, end) = consumer.fetch_watermarks(&topic, at.partition(), WAIT_LIMIT).unwrap();
            // The last offset is a transaction's marker.
            at.offset().to_raw().unwrap_or(0).max(0) + 1 >= end
        })
    }

    /// Limits what this deployment's workers may write.
    pub fn set_quota(&self, bytes_per_s: u32) {
        let whom = format!("--entity-type clients --entity-name {}", self.prefix);
        let change = format!("--alter {whom} --add-config producer_byte_rate={bytes_per_s}");
        tool("configs", &self.brokers, &change);
    }

    fn await_leaders(&self, name: &str, partitions: i32) {
        let consumer = self.consumer("read_uncommitted");
        wait_until("the topic has leaders", || {
            let ask =
                |partition| consumer.fetch_watermarks(name, partition, Duration::from_secs(2));
            (0..partitions).all(|partition| ask(partition).is_ok())
        });
    }

    /// Deletes all that a partition holds, as retention would.
    pub fn empty(&self, role: &str, partition: i32) {
        let mut list = TopicPartitionList::new();
        list.add_partition_offset(&self.topic(role), partition, Offset::End).unwrap();
        block_on(self.admin().delete_records(&list, &admin_options())).unwrap();
    }

    pub fn sender(&self, role: &str, properties: &[(&str, &str)]) -> Sender {
        let mut config = self.config();
        config.set("enable.idempotence", "true").set("delivery.report.only.error", "true");
        config.extend(properties.iter().map(|&(key, value)| (key.into(), value.into())));
        Sender { producer: config.create().unwrap(), topic: self.topic(role) }
    }

    /// A reader of a topic's committed records from the start, and the topic's partitions.
    pub fn reader(&self, role: &str) -> (BaseConsumer, BTreeSet<i32>) {
        let (consumer, topic) = (self.consumer("read_committed"), self.topic(role));
        let mut partitions = BTreeSet::new();
        wait_until("the topic exists", || {
            if let Ok(metadata) = consumer.fetch_metadata(Some(&topic), Duration::from_secs(5)) {
                partitions.extend(metadata.topics()[0].partitions().iter().map(|it| it.id()));
            }
            !partitions.is_empty()
        });
        let mut list = TopicPartitionList::new();
        for &partition in &partitions {
            list.add_partition_offset(&topic, partition, Offset::Beginning).unwrap();
        }
        consumer.assign(&list).unwrap();
        (consumer, partitions)
    }

    /// Everything committed to a topic, once it holds at least `count` records.
    pub fn read(&self, role: &str, count: usize) -> Vec<OwnedMessage> {
        let (consumer, mut unfinished) = self.reader(role);
        let mut records = Vec::new();
        wait_until(&format!("{role} holds {count} records"), || {
            while let Some(event) = consumer.poll(Duration::from_millis(50)) {
                match event.as_ref().map(BorrowedMessage::detach) {
                    Ok(record) => records.push(record),
                    Err(KafkaError::PartitionEOF(partition)) => drop(unfinished.remove(partition)),
                    Err(error) => eprintln!("reading {role}: {error}"),
                }
            }
            unfinished.is_empty() && records.len() >= count
        });
        records
    }

    fn consumer(&self, isolation: &str) -> BaseConsumer {
        let mut config = self.config();
        config.set("group.id", self.topic("referee")).set("enable.auto.commit", "false");
        config.set("isolation.level", isolation).set("enable.partition.eof", "true");
        config.set("fetch.wait.max.ms", "50").set("fetch.queue.backoff.ms", "10");
        config.create().unwrap()
    }

    fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.config().create().unwrap()
    }

    fn config(&self) -> ClientConfig {
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", &self.brokers).set("reconnect.backoff.max.ms", "1000");
        config
            .set("topic.metadata.refresh.interval.ms", "2000")
            .set("metadata.max.age.ms", "900000");
        config
    }
}

fn admin_options() -> AdminOptions {
    AdminOptions::new().request_timeout(Some(WAIT_LIMIT)).operation_timeout(Some(WAIT_LIMIT))
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(future)
}

/// A producer that is no part of the product.
pub struct Sender {
    producer: BaseProducer,
    topic: String,
}

impl Sender {
    pub fn send(&self, key: impl ToString, value: impl AsRef<[u8]>) {
        self.send_record(self.record().key(key.to_string().as_bytes()).payload(value.as_ref()));
    }

    pub fn record(&self) -> BaseRecord<'_, [u8], [u8]> {
        BaseRecord::to(&self.topic)
    }

    pub fn send_record(&self, mut record: BaseRecord<[u8], [u8]>) {
        while let Err((error, refused)) = self.producer.send(record) {
            assert_eq!(error.rdkafka_error_code(), Some(RDKafkaErrorCode::QueueFull));
            std::thread::sleep(Duration::from_millis(5));
            record = refused;
        }
    }

    /// Opens a transaction, which needs the property `transactional.id`.
    pub fn begin(&self) {
        self.producer.init_transactions(WAIT_LIMIT).unwrap();
        self.producer.begin_transaction().unwrap();
    }

    pub fn abort(&self) {
        self.producer.abort_transaction(WAIT_LIMIT).unwrap();
    }

    pub fn flush(&self) {
        self.producer.flush(WAIT_LIMIT).unwrap();
    }
}
