//! Questions about topics. The calls that take a bare client wait, so they need a deadline.

use std::ops::Range;
use std::time::Duration;

use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaResult;
use rdkafka::metadata::Metadata;

use super::callbacks::Consumer;
use super::clients::REQUEST_TIMEOUT;
use super::deadline::{Bounded, Reply};
use super::error::{Doing, Error};
use super::ffi;
use super::topic::TopicInfo;

/// This limit allows for a few questions that time out, one after another.
pub(super) const DESCRIBE_TIMEOUT: Duration = Duration::from_secs(20);

/// The brokers, from whichever of them answers.
pub(super) fn brokers(observer: &Consumer, timeout: Duration) -> KafkaResult<Metadata> {
    // Any one topic will do. Asking for all of a large cluster's is slow.
    observer.fetch_metadata(Some("__consumer_offsets"), timeout)
}

/// The broker that gave this answer, or one that it lists if it came by a bootstrap connection. Left
/// to choose, librdkafka may wait for one that has gone.
pub(super) fn live_broker(metadata: &Metadata) -> Option<i32> {
    let listed = metadata.brokers().first().map(|broker| broker.id());
    Some(metadata.orig_broker_id()).filter(|&id| id >= 0).or(listed)
}

/// The topics, in the order of their names.
pub(super) fn describe(observer: &Consumer, names: &[String]) -> Result<Vec<TopicInfo>, Error> {
    let doing = format!("describe the topics {}", names.join(", "));
    let broker = live_broker(&brokers(observer, REQUEST_TIMEOUT).doing(&doing)?);
    let found = ffi::describe_topics(observer.client(), names, broker, REQUEST_TIMEOUT);
    let found = found.doing(&doing)?;
    let in_order = names.iter().map(|name| found.iter().find(|it| it.name == *name).cloned());
    in_order.collect::<Option<_>>().ok_or_else(|| Error::interrupted(doing, "one was left out"))
}

/// Starts asking about one topic, under a deadline.
pub(super) fn ask_about(observer: &Bounded<Consumer>, topic: &str) -> Reply<TopicInfo> {
    let names = [topic.to_owned()];
    observer
        .start("describe a topic", DESCRIBE_TIMEOUT, move |it| Ok(describe(it, &names)?.remove(0)))
}

/// A partition's first offset and its high watermark.
pub(super) fn watermarks(
    observer: &Consumer,
    topic: &str,
    partition: i32,
) -> Result<Range<i64>, Error> {
    let found = observer.fetch_watermarks(topic, partition, REQUEST_TIMEOUT);
    found.map(|(low, high)| low..high).doing(&format!("find the end of {topic}"))
}
