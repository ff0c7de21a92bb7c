//! What librdkafka says through callbacks, logged or kept until the client's owner asks.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use rdkafka::config::RDKafkaLogLevel as Level;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{DeliveryResult, ProducerContext};
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientContext, Message, TopicPartitionList};
use tracing::{debug, warn};

use super::error::Error;
use super::member::{self, Change};
use super::statistics::Statistics;
use super::{lock, throttle};

#[derive(Default)]
pub(super) struct Mailbox {
    mail: Mutex<Mail>,
    called: AtomicBool,
}

#[derive(Default)]
pub(super) struct Mail {
    /// Rebalances that the owner has yet to carry out.
    pub changes: VecDeque<Change>,
    /// The owner is gone, so rebalances are carried out as they come.
    pub closing: bool,
    /// The group may have given this member's partitions away.
    pub session_expired: bool,
    /// The latest trouble with a connection.
    pub trouble: Option<(Code, String)>,
    /// The first record that could not be written.
    pub undelivered: Option<Error>,
    pub statistics: Option<Statistics>,
}

impl Mailbox {
    pub fn open(&self) -> MutexGuard<'_, Mail> {
        lock(&self.mail)
    }

    /// Whether the last poll served a callback. One that does not wait serves one at most.
    pub fn was_called(&self) -> bool {
        self.called.swap(false, Relaxed)
    }

    fn deliver(&self) -> MutexGuard<'_, Mail> {
        self.called.store(true, Relaxed);
        self.open()
    }
}

impl ClientContext for Mailbox {
    fn log(&self, level: Level, facility: &str, message: &str) {
        // librdkafka reports no lost assignment if the session ends in the middle of a rebalance.
        self.deliver().session_expired |= facility == "SESSTMOUT";
        // CONFWARN only says that a consumer ignores a producer's property, or the reverse. GETPID
        // is a retry that every new cluster causes, and the session reports it if it lasts.
        let serious =
            level as i32 <= Level::Warning as i32 && !matches!(facility, "CONFWARN" | "GETPID");
        if serious && throttle::allows(facility) {
            warn!(target: "librdkafka", facility, "{message}");
        } else {
            debug!(target: "librdkafka", facility, "{message}");
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        let mut mail = self.deliver();
        match error.rdkafka_error_code() {
            None | Some(Code::PartitionEOF | Code::AllBrokersDown) => {}
            Some(code) => {
                debug!(target: "librdkafka", %code, "{reason}");
                mail.trouble = Some((code, reason.into()));
            }
        }
    }

    fn stats_raw(&self, statistics: &[u8]) {
        self.deliver().statistics = serde_json::from_slice(statistics).ok();
    }
}

impl ConsumerContext for Mailbox {
    /// The group waits until the change is acknowledged, which lets the loop commit first.
    fn rebalance(
        &self,
        consumer: &BaseConsumer<Self>,
        event: RDKafkaRespErr,
        list: &mut TopicPartitionList,
    ) {
        let mut partitions: Vec<_> = list.elements().iter().map(|at| at.partition()).collect();
        partitions.sort_unstable();
        let change = match event {
            RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS => Change::Assigned(partitions),
            _ => Change::Revoked(partitions),
        };
        let mut mail = self.deliver();
        mail.session_expired |= consumer.assignment_lost();
        if mail.closing {
            drop(mail);
            member::acknowledge_while_closing(consumer, &change, list);
        } else {
            mail.changes.push_back(change);
        }
    }
}

impl ProducerContext for Mailbox {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, record)) = result {
            let describe = || Error::kafka(format!("write to {}", record.topic()), error);
            self.deliver().undelivered.get_or_insert_with(describe);
        }
    }
}
