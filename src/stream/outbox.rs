//! Writes records, and commits them together with the offsets of the input that caused them.

use std::thread;
use std::time::{Duration, Instant};

use rdkafka::TopicPartitionList;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{BaseRecord, Producer as _, PurgeConfig};
use tracing::debug;

use super::client::{Clients, PATIENCE, Producer};
use super::error::{Doing, Error};
use super::member::Member;

pub(super) type Outgoing<'a> = BaseRecord<'a, [u8], [u8]>;

/// A producer that waits when its queue is full.
pub(super) struct Outbox {
    producer: Producer,
    /// The longest wait for the brokers. A transaction is dead after this long anyway.
    timeout: Duration,
    /// When the open transaction began.
    opened: Option<Instant>,
}

impl Outbox {
    pub fn new(clients: &Clients, transactional_id: Option<&str>) -> Result<Self, Error> {
        let producer = clients.producer(transactional_id)?;
        // Without transactions there is no starting over, so sit out a longer outage.
        let timeout = match transactional_id {
            Some(_) => clients.transaction_timeout(),
            None => Duration::from_secs(60),
        };
        Ok(Self { producer, timeout, opened: None })
    }

    /// Fences earlier holders of the transactional id. `false` means: ask again.
    pub fn claim_id(&self, id: &str) -> Result<bool, Error> {
        let outcome = self.producer.init_transactions(PATIENCE);
        self.poll()?;
        match outcome {
            Err(KafkaError::Transaction(error)) if error.is_retriable() => Ok(false),
            other => other.map(|()| true).doing(&format!("use the transactional id {id}")),
        }
    }

    /// Opens a transaction unless one is open.
    pub fn begin(&mut self) -> Result<(), Error> {
        if self.opened.is_none() {
            self.producer.begin_transaction().doing("begin a transaction")?;
            self.opened = Some(Instant::now());
        }
        Ok(())
    }

    pub fn open_for(&self) -> Option<Duration> {
        self.opened.map(|opened| opened.elapsed())
    }

    pub fn send(&self, mut record: Outgoing) -> Result<(), Error> {
        let mut full_since = None;
        loop {
            let (error, returned) = match self.producer.send(record) {
                Ok(()) => return Ok(()),
                Err(refused) => refused,
            };
            if error.rdkafka_error_code() != Some(Code::QueueFull) {
                // An earlier record's failure is the cause, and this one only its effect.
                self.poll()?;
                return Err(Error::kafka(format!("write to {}", returned.topic), &error));
            }
            self.wait(*full_since.get_or_insert_with(Instant::now))?;
            record = returned;
        }
    }

    /// Waits until the brokers have every record.
    pub fn flush(&self) -> Result<(), Error> {
        // The client's own flush polls in steps of 100 ms, which would be most of our latency.
        let started = Instant::now();
        while self.producer.flush(Duration::ZERO).is_err() {
            self.wait(started)?;
        }
        self.poll()
    }

    pub fn commit(&mut self, offsets: &TopicPartitionList, member: &Member) -> Result<(), Error> {
        // The broker checks who owns the partitions when it is given the offsets, not at the
        // commit. A record written after that check could escape the next owner's restore.
        self.flush()?;
        self.producer
            .send_offsets_to_transaction(offsets, &member.credentials()?, self.timeout)
            .doing("add offsets to the transaction")?;
        self.flush()?;
        self.producer.commit_transaction(self.timeout).doing("commit the transaction")?;
        self.opened = None;
        Ok(())
    }

    /// Serves callbacks, and fails if a record could not be written.
    pub fn poll(&self) -> Result<(), Error> {
        let mailbox = self.producer.context();
        self.producer.poll(Duration::ZERO);
        while mailbox.was_called() {
            self.producer.poll(Duration::ZERO);
        }
        mailbox.open().undelivered.take().map_or(Ok(()), Err)
    }

    fn wait(&self, since: Instant) -> Result<(), Error> {
        self.poll()?;
        if since.elapsed() > self.timeout {
            let cause = format!("the brokers did not answer within {} s", self.timeout.as_secs());
            return Err(Error::interrupted("write records", cause));
        }
        thread::sleep(Duration::from_micros(500));
        Ok(())
    }
}

impl Drop for Outbox {
    /// Aborting is a courtesy to readers: the broker would do it when the transaction times out.
    fn drop(&mut self) {
        if self.opened.is_some() {
            self.producer.purge(PurgeConfig::default().queue());
            let aborted = (self.producer.flush(PATIENCE))
                .and_then(|()| self.producer.abort_transaction(PATIENCE));
            if let Err(error) = aborted {
                debug!(%error, "the transaction is left to the broker to abort");
            }
        }
    }
}
