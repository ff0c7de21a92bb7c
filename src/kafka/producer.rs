//! Writes records, in transactions or without.

use std::time::{Duration, Instant};

use rdkafka::TopicPartitionList;
use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer as _, PurgeConfig};
use tracing::debug;

use super::callbacks::{Callbacks, serve_producer};
use super::clients::{Clients, LOCAL_TIMEOUT, REQUEST_TIMEOUT};
use super::deadline::{self, Bounded};
use super::error::Error;
use super::ffi;
use super::record::ProducerRecord;

/// Without transactions there is no starting over, so a longer outage is sat out.
const PLAIN_TIMEOUT: Duration = Duration::from_secs(60);
/// librdkafka gets this long past its own timeout, since its error says more than ours.
const GRACE: Duration = Duration::from_millis(500);
/// Nobody sees a transaction's records before its commit, which sends them at once. Until then they
/// gather, since each partition's batch is a request of its own, and requests are what brokers cost.
const LINGER: (&str, &str) = ("linger.ms", "50");
/// A wait for the brokers is broken this often, to look for failures.
const STEP: Duration = Duration::from_millis(10);

/// A producer that waits when its queue is full.
pub(crate) struct Producer {
    client: Bounded<BaseProducer<Callbacks>>,
    /// The longest wait for the brokers.
    timeout: Duration,
}

impl Producer {
    pub fn new(clients: &Clients) -> Result<Self, Error> {
        Ok(Self { client: clients.producer(None)?, timeout: PLAIN_TIMEOUT })
    }

    pub fn send(&self, record: ProducerRecord) -> Result<(), Error> {
        let ProducerRecord { topic, partition, key, value, timestamp_ms, .. } = record;
        let mut record = BaseRecord {
            partition,
            key,
            payload: value,
            timestamp: timestamp_ms,
            headers: record.all_headers(),
            ..BaseRecord::to(topic)
        };
        let mut full_since = None;
        while let Err((error, returned)) = self.client.send(record) {
            if error.rdkafka_error_code() != Some(Code::QueueFull) {
                // An earlier record's failure is the cause, and this one only its effect.
                self.poll()?;
                return Err(Error::kafka(format!("write to {topic}"), &error));
            }
            self.check(*full_since.get_or_insert_with(Instant::now))?;
            ffi::flush(self.client.client(), STEP);
            record = returned;
        }
        Ok(())
    }

    /// Waits until the brokers have every record.
    pub fn flush(&self) -> Result<(), Error> {
        let started = Instant::now();
        while !ffi::flush(self.client.client(), STEP) {
            self.check(started)?;
        }
        self.poll()
    }

    /// Serves callbacks, and fails if a record could not be written.
    pub fn poll(&self) -> Result<(), Error> {
        serve_producer(&self.client);
        self.client.context().events().undelivered.take().map_or(Ok(()), Err)
    }

    /// Fails if a record could not be written, or a wait has lasted too long.
    fn check(&self, since: Instant) -> Result<(), Error> {
        self.poll()?;
        if since.elapsed() > self.timeout {
            let cause = format!("the brokers did not answer within {} s", self.timeout.as_secs());
            return Err(Error::interrupted("write records", cause));
        }
        Ok(())
    }
}

/// A producer whose records are committed together with the offsets of their input.
pub(super) struct TransactionalProducer {
    producer: Producer,
    in_transaction: bool,
}

impl TransactionalProducer {
    /// Fences earlier holders of the id, and settles the transaction that they left open.
    pub fn new(clients: &Clients, id: &str) -> Result<Self, Error> {
        // A transaction is dead after its timeout, so nothing is waited for longer.
        let timeout = clients.transaction_timeout();
        let producer =
            Producer { client: clients.with_defaults(&[LINGER]).producer(Some(id))?, timeout };
        let doing = format!("use the transactional id {id}");
        let limit = 2 * REQUEST_TIMEOUT;
        let claimed =
            producer.client.call(&doing, limit + GRACE, move |it| it.init_transactions(limit));
        producer.poll().and(claimed)?;
        Ok(Self { producer, in_transaction: false })
    }

    pub fn poll(&self) -> Result<(), Error> {
        self.producer.poll()
    }

    pub fn send(&mut self, record: ProducerRecord) -> Result<(), Error> {
        self.begin()?;
        self.producer.send(record)
    }

    /// Returns false, with the transaction aborted, if the group has moved on to a generation later
    /// than the one that `group_metadata` gives.
    pub fn commit(
        &mut self,
        offsets: TopicPartitionList,
        group_metadata: impl FnOnce() -> Result<ConsumerGroupMetadata, Error>,
    ) -> Result<bool, Error> {
        self.begin()?;
        // The broker checks who owns the partitions when it is given the offsets, not at the
        // commit. A record written after that check could escape the next owner's restore.
        self.producer.flush()?;
        let Producer { client, timeout } = &self.producer;
        let member = group_metadata()?;
        let limit = *timeout + GRACE;
        let timeout = *timeout;
        let accepted = client.call("add offsets to the transaction", limit, move |client| {
            match client.send_offsets_to_transaction(&offsets, &member, timeout) {
                Err(error) if names_old_generation(&error) => Ok(false),
                other => other.map(|()| true),
            }
        })?;
        self.producer.flush()?;
        if accepted {
            client
                .call("commit the transaction", limit, move |it| it.commit_transaction(timeout))?;
        } else {
            client.call("abort the transaction", limit, move |it| it.abort_transaction(timeout))?;
        }
        self.in_transaction = false;
        Ok(accepted)
    }

    fn begin(&mut self) -> Result<(), Error> {
        if !self.in_transaction {
            let client = &self.producer.client;
            client.call("begin a transaction", LOCAL_TIMEOUT, BaseProducer::begin_transaction)?;
            self.in_transaction = true;
        }
        Ok(())
    }
}

fn names_old_generation(error: &KafkaError) -> bool {
    let KafkaError::Transaction(error) = error else { return false };
    matches!(
        error.code(),
        Code::IllegalGeneration | Code::StaleMemberEpoch | Code::RebalanceInProgress
    )
}

impl Drop for TransactionalProducer {
    /// Aborting is a courtesy to readers: the broker would do it when the transaction times out.
    fn drop(&mut self) {
        if self.in_transaction {
            let client = self.producer.client.clone();
            deadline::detach(move || {
                client.purge(PurgeConfig::default().queue());
                let briefly = Duration::from_secs(1);
                let flushed = client.flush(briefly);
                if let Err(error) = flushed.and_then(|()| client.abort_transaction(briefly)) {
                    debug!(%error, "the transaction is left to the broker to abort");
                }
            });
        }
    }
}

const FEED_DEFAULTS: [(&str, &str); 4] = [
    ("message.timeout.ms", "0"),
    // The feed has a buffer of its own. This one needs room only for what is on its way.
    ("queue.buffering.max.messages", "20000"),
    ("queue.buffering.max.kbytes", "8192"),
    // Any topic takes a batch of this size.
    ("batch.size", "65536"),
];

/// A producer for a live feed, which never blocks and never gives up on absent brokers.
pub(crate) struct FeedProducer {
    client: Bounded<BaseProducer<Callbacks>>,
    topic: String,
}

impl FeedProducer {
    pub fn new(clients: &Clients, topic: &str) -> Result<Self, Error> {
        Ok(Self {
            client: clients.with_defaults(&FEED_DEFAULTS).producer(None)?,
            topic: topic.into(),
        })
    }

    /// Returns false if it has no room for the record yet.
    pub fn offer(
        &self,
        key: Option<&[u8]>,
        value: &[u8],
        timestamp_ms: i64,
    ) -> Result<bool, Error> {
        let record = BaseRecord::to(&self.topic).payload(value).timestamp(timestamp_ms);
        match self.client.send(BaseRecord { key, ..record }) {
            Ok(()) => Ok(true),
            Err((error, _)) if error.rdkafka_error_code() == Some(Code::QueueFull) => Ok(false),
            Err((error, _)) => Err(Error::kafka(format!("write to {}", self.topic), &error)),
        }
    }

    /// Serves callbacks. If the brokers have refused records, it says how many, and why the first.
    pub fn take_refusals(&self) -> Option<(usize, Error)> {
        serve_producer(&self.client);
        let mut events = self.client.context().events();
        let cause = events.undelivered.take()?;
        Some((std::mem::take(&mut events.undelivered_count), cause))
    }

    /// At least as many as have been neither acknowledged nor counted as refused: a callback that
    /// has yet to be served counts as one.
    pub fn unanswered(&self) -> usize {
        self.client.in_flight_count().try_into().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rdkafka::Offset;
    use rdkafka::consumer::Consumer as _;
    use rdkafka::mocking::{MockCluster, MockCoordinator};

    use super::*;
    use crate::kafka::KafkaSettings;
    use crate::kafka::clients::partition_list;

    /// Left to itself, librdkafka waits for ever here.
    #[test]
    fn a_commit_whose_group_coordinator_has_gone_fails_in_time_and_leaks_nothing() {
        let brokers = MockCluster::new(2).unwrap();
        brokers.create_topic("topic", 1, 1).unwrap();
        brokers.coordinator(MockCoordinator::Transaction("id".into()), 1).unwrap();
        brokers.coordinator(MockCoordinator::Group("group".into()), 2).unwrap();
        let mut settings =
            KafkaSettings { brokers: brokers.bootstrap_servers(), ..Default::default() };
        settings.properties.set("transaction.timeout.ms", "2000");
        settings.properties.set("connections.max.idle.ms", "3000");
        let clients = Clients::new(&settings).unwrap();
        let member = clients.member("group").unwrap();
        let mut producer = TransactionalProducer::new(&clients, "id").unwrap();
        let mut commit = || {
            let offsets = partition_list("topic", [(0, Offset::Offset(1))]).unwrap();
            producer.commit(offsets, || Ok(member.group_metadata().unwrap()))
        };
        assert!(commit().unwrap());

        brokers.broker_down(2).unwrap();
        let error = commit().unwrap_err().to_string();
        assert_eq!(error, "could not add offsets to the transaction: no answer within 2.5 s");

        let client = Arc::downgrade(&producer.producer.client);
        drop(producer);
        brokers.coordinator(MockCoordinator::Group("group".into()), 1).unwrap();
        crate::testing::wait_until(|| client.strong_count() == 0);
    }
}
