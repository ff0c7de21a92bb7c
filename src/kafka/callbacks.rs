//! What librdkafka says through callbacks, logged or kept until the client's owner asks.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use rdkafka::config::RDKafkaLogLevel as Level;
use rdkafka::consumer::{BaseConsumer, Consumer as _, ConsumerContext, RebalanceProtocol};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::producer::{BaseProducer, DeliveryResult, Producer as _, ProducerContext};
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientContext, Message, TopicPartitionList};
use serde::Deserialize;
use tracing::{debug, warn};

use super::error::{Error, tolerate};
use super::ffi::NO_TOPIC_ID;
use super::topic::TopicId;
use crate::lock::lock;
use crate::rate_limit;

pub(super) type Consumer = BaseConsumer<Callbacks>;

#[derive(Default)]
pub(super) struct Callbacks {
    events: Mutex<Events>,
    called: AtomicBool,
}

#[derive(Default)]
pub(super) struct Events {
    /// Rebalances that the owner has yet to carry out.
    pub rebalances: VecDeque<RebalanceEvent>,
    /// The owner is gone, so rebalances are carried out as they come.
    pub closing: bool,
    /// After either of these, the group may have given this member's partitions away.
    pub assignment_lost: bool,
    pub session_timed_out: bool,
    /// The latest trouble with a connection, or the first that is permanent.
    pub trouble: Option<(Code, String)>,
    /// The first record that could not be written.
    pub undelivered: Option<Error>,
    /// How many could not.
    pub undelivered_count: usize,
    pub statistics: Option<Statistics>,
    /// The id under which each topic is fetched. Only a client with `debug=metadata` tells.
    pub topic_ids: BTreeMap<String, TopicId>,
    /// A broker's latest version of each request. Only a client with `debug=feature` tells.
    pub api_versions: BTreeMap<String, u16>,
}

/// One step of a rebalance. The group waits until it has been applied.
pub(super) struct RebalanceEvent {
    pub assigns: bool,
    pub partitions: TopicPartitionList,
}

impl RebalanceEvent {
    /// Assigned partitions are paused, as a member fetches nothing.
    pub fn apply(&self, consumer: &Consumer) -> KafkaResult<()> {
        let cooperative = matches!(consumer.rebalance_protocol(), RebalanceProtocol::Cooperative);
        let mut partitions = self.partitions.clone();
        // Without an offset the client would ask for the committed one, and wait for it.
        partitions.set_all_offsets(rdkafka::Offset::End)?;
        match (self.assigns, cooperative) {
            (true, true) => consumer.incremental_assign(&partitions)?,
            (true, false) => consumer.assign(&partitions)?,
            (false, true) => return consumer.incremental_unassign(&partitions),
            (false, false) => return consumer.unassign(),
        }
        consumer.pause(&partitions)
    }

    pub fn apply_while_closing(&self, consumer: &Consumer) {
        if let Err(error) = self.apply(consumer) {
            debug!(%error, "while leaving the group");
        }
    }
}

impl Callbacks {
    pub fn events(&self) -> MutexGuard<'_, Events> {
        lock(&self.events)
    }

    /// Whether the last poll served a callback. One that does not wait serves one at most.
    fn was_called(&self) -> bool {
        self.called.swap(false, Relaxed)
    }

    fn on_call(&self) -> MutexGuard<'_, Events> {
        self.called.store(true, Relaxed);
        self.events()
    }
}

/// Serves a consumer's callbacks. Errors that librdkafka recovers from by itself are let go.
pub(super) fn serve(consumer: &Consumer, doing: impl Fn() -> String) -> Result<(), Error> {
    loop {
        match consumer.poll(Duration::ZERO) {
            Some(Err(error)) => tolerate(&error, &doing)?,
            None if !consumer.context().was_called() => return Ok(()),
            _ => {}
        }
    }
}

/// Serves a producer's callbacks.
pub(super) fn serve_producer(producer: &BaseProducer<Callbacks>) {
    producer.poll(Duration::ZERO);
    while producer.context().was_called() {
        producer.poll(Duration::ZERO);
    }
}

impl Events {
    /// Picks up three facts that librdkafka gives nowhere but in its log. Each has a test against
    /// the real client, which fails if the wording changes.
    fn note_log_line(&mut self, facility: &str, line: &str) -> Option<()> {
        match facility {
            // No lost assignment is reported if the session ends in the middle of a rebalance.
            "SESSTMOUT" => self.session_timed_out = true,
            "METADATA" => {
                let (topic, ids) = line.split_once("Topic ")?.1.split_once(" changed id from ")?;
                let id = ids.rsplit(' ').next().filter(|&id| id != NO_TOPIC_ID)?;
                self.topic_ids.insert(topic.into(), id.into());
            }
            "APIVERSION" => {
                let (request, versions) = line.split_once("ApiKey ")?.1.split_once(' ')?;
                let latest = versions.rsplit_once("..")?.1.parse().ok()?;
                self.api_versions.insert(request.into(), latest);
            }
            _ => {}
        }
        Some(())
    }
}

impl ClientContext for Callbacks {
    fn log(&self, level: Level, facility: &str, message: &str) {
        self.on_call().note_log_line(facility, message);
        // CONFWARN only says that a consumer ignores a producer's property, or the reverse. GETPID
        // is a retry that every new cluster causes, and the stage reports it if it lasts.
        let serious =
            level as i32 <= Level::Warning as i32 && !matches!(facility, "CONFWARN" | "GETPID");
        if serious && rate_limit::allows(facility) {
            warn!(target: "librdkafka", facility, "{message}");
        } else {
            debug!(target: "librdkafka", facility, "{message}");
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        let mut events = self.on_call();
        match error.rdkafka_error_code() {
            None | Some(Code::PartitionEOF | Code::AllBrokersDown) => {}
            Some(code) => {
                debug!(target: "librdkafka", %code, "{reason}");
                if !matches!(events.trouble, Some((Code::Authentication | Code::SSL, _))) {
                    events.trouble = Some((code, reason.into()));
                }
            }
        }
    }

    fn stats_raw(&self, statistics: &[u8]) {
        self.on_call().statistics = serde_json::from_slice(statistics).ok();
    }
}

impl ConsumerContext for Callbacks {
    /// The step is only queued, which lets the owner commit before it gives partitions up.
    fn rebalance(&self, consumer: &Consumer, kind: RDKafkaRespErr, list: &mut TopicPartitionList) {
        let assigns = kind == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS;
        let event = RebalanceEvent { assigns, partitions: list.clone() };
        let mut events = self.on_call();
        events.assignment_lost |= consumer.assignment_lost();
        if events.closing {
            drop(events);
            event.apply_while_closing(consumer);
        } else {
            events.rebalances.push_back(event);
        }
    }
}

impl ProducerContext for Callbacks {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, record)) = result {
            let describe = || Error::kafka(format!("write to {}", record.topic()), error);
            let mut events = self.on_call();
            events.undelivered.get_or_insert_with(describe);
            events.undelivered_count += 1;
        }
    }
}

/// The little that we use of what a client reports every second.
#[derive(Deserialize)]
pub(super) struct Statistics {
    topics: BTreeMap<String, Topic>,
    cgrp: Option<Group>,
}

#[derive(Deserialize)]
struct Topic {
    partitions: BTreeMap<i32, Partition>,
}

/// Either offset is negative until it is known.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Partition {
    /// Where the committed records ended at the last fetch.
    pub ls_offset: i64,
    /// Where the client last found that it had fetched everything.
    pub eof_offset: i64,
}

#[derive(Deserialize)]
struct Group {
    state: String,
    stateage: u64,
}

impl Statistics {
    pub fn partition(&self, topic: &str, partition: i32) -> Option<Partition> {
        self.topics.get(topic)?.partitions.get(&partition).copied()
    }

    /// How long the client has been connected to its group's coordinator, if it is.
    pub fn coordinated_ms(&self) -> Option<u64> {
        self.cgrp.as_ref().filter(|group| group.state == "up").map(|group| group.stateage)
    }
}
