//! The few librdkafka calls that the rdkafka crate lacks, or has only in a form that can block.

#![allow(unsafe_code, reason = "they are C functions")]

use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr;
use std::time::Duration;

use rdkafka::bindings as c;
use rdkafka::client::{Client, ClientContext};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::message::BorrowedMessage;
use rdkafka::types::RDKafkaRespErr as Status;
use rdkafka::{Offset, TopicPartitionList};

use super::topic::TopicInfo;
use crate::secret::Token;

/// Brokers that know no topic ids give this one.
pub(super) const NO_TOPIC_ID: &str = "AAAAAAAAAAAAAAAAAAAAAA";

/// Something that librdkafka allocated, with the function that frees it.
struct Owned<T>(*mut T, unsafe extern "C" fn(*mut T));

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        if !self.0.is_null() {
            // SAFETY: It was paired with its own destructor, and nothing else frees it.
            unsafe { (self.1)(self.0) }
        }
    }
}

fn check(status: Status) -> KafkaResult<()> {
    match status {
        Status::RD_KAFKA_RESP_ERR_NO_ERROR => Ok(()),
        failure => Err(KafkaError::AdminOp(failure.into())),
    }
}

/// Asks one broker, or else the controller, for the ids and partitions of some topics.
pub(super) fn describe_topics<C: ClientContext>(
    client: &Client<C>,
    names: &[String],
    broker: Option<i32>,
    timeout: Duration,
) -> KafkaResult<Vec<TopicInfo>> {
    let c_names = names.iter().map(|name| CString::new(name.as_str()));
    let c_names = c_names.collect::<Result<Vec<_>, _>>()?;
    let mut pointers: Vec<_> = c_names.iter().map(|name| name.as_ptr()).collect();
    let client = client.native_ptr();
    let timeout_ms = timeout.as_millis() as i32;
    let mut reason = [0 as c_char; 256];
    let room = reason.len();
    let reason = reason.as_mut_ptr();
    // SAFETY: The client is borrowed throughout. librdkafka copies the names and the options, and
    // each description is read while the event that owns it is alive.
    unsafe {
        let queue = Owned(c::rd_kafka_queue_new(client), c::rd_kafka_queue_destroy);
        let wanted = Owned(
            c::rd_kafka_TopicCollection_of_topic_names(pointers.as_mut_ptr(), pointers.len()),
            c::rd_kafka_TopicCollection_destroy,
        );
        let kind = c::rd_kafka_admin_op_t::RD_KAFKA_ADMIN_OP_DESCRIBETOPICS;
        let options =
            Owned(c::rd_kafka_AdminOptions_new(client, kind), c::rd_kafka_AdminOptions_destroy);
        check(c::rd_kafka_AdminOptions_set_request_timeout(options.0, timeout_ms, reason, room))?;
        if let Some(broker) = broker {
            check(c::rd_kafka_AdminOptions_set_broker(options.0, broker, reason, room))?;
        }
        c::rd_kafka_DescribeTopics(client, wanted.0, options.0, queue.0);

        let event =
            Owned(c::rd_kafka_queue_poll(queue.0, timeout_ms + 100), c::rd_kafka_event_destroy);
        if event.0.is_null() {
            check(Status::RD_KAFKA_RESP_ERR__TIMED_OUT)?;
        }
        check(c::rd_kafka_event_error(event.0))?;
        let mut count = 0;
        let result = c::rd_kafka_event_DescribeTopics_result(event.0);
        let descriptions = c::rd_kafka_DescribeTopics_result_topics(result, &mut count);
        (0..count).map(|index| topic_info(*descriptions.add(index))).collect()
    }
}

/// # Safety
/// `description` must belong to an event that is alive.
unsafe fn topic_info(description: *const c::rd_kafka_TopicDescription_t) -> KafkaResult<TopicInfo> {
    // SAFETY: The strings, the error and the id all live as long as the description.
    unsafe {
        let text = |pointer| CStr::from_ptr(pointer).to_string_lossy().into_owned();
        let name = text(c::rd_kafka_TopicDescription_name(description));
        let error = c::rd_kafka_TopicDescription_error(description);
        match c::rd_kafka_error_code(error) {
            Status::RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART => {
                return Ok(TopicInfo { name, ..TopicInfo::default() });
            }
            status => check(status)?,
        }
        let mut partitions = 0;
        c::rd_kafka_TopicDescription_partitions(description, &mut partitions);
        let id = c::rd_kafka_Uuid_base64str(c::rd_kafka_TopicDescription_topic_id(description));
        let id = (!id.is_null()).then(|| text(id)).filter(|id| id != NO_TOPIC_ID);
        Ok(TopicInfo { name, id, partitions })
    }
}

/// The offset after the last record or transaction marker that a consumer has handed over.
pub(super) fn position<C: ClientContext>(
    client: &Client<C>,
    topic: &str,
    partition: i32,
) -> Option<i64> {
    let mut list = TopicPartitionList::new();
    list.add_partition(topic, partition);
    // SAFETY: Both are alive, and the call only fills in the list's offsets.
    unsafe { c::rd_kafka_position(client.native_ptr(), list.ptr()) };
    match list.find_partition(topic, partition)?.offset() {
        Offset::Offset(offset) => Some(offset),
        _ => None,
    }
}

/// Sends what a producer holds without lingering, and says whether the brokers took it all in time.
/// The crate's own flush waits in steps of 100 ms, or else asks too briefly to end the lingering.
pub(super) fn flush<C: ClientContext>(client: &Client<C>, timeout: Duration) -> bool {
    // SAFETY: The client is borrowed throughout.
    check(unsafe { c::rd_kafka_flush(client.native_ptr(), timeout.as_millis() as i32) }).is_ok()
}

/// A header's value, or nothing. The crate's own lookup panics on a name that is not UTF-8.
pub(super) fn header<'a>(message: &'a BorrowedMessage, name: &CStr) -> &'a [u8] {
    let mut headers = ptr::null_mut();
    let mut value = ptr::null::<c_void>();
    let mut size = 0;
    // SAFETY: The message owns its headers and their values, and is borrowed for as long.
    unsafe {
        let found = check(c::rd_kafka_message_headers(message.ptr(), &mut headers)).is_ok()
            && check(c::rd_kafka_header_get_last(headers, name.as_ptr(), &mut value, &mut size))
                .is_ok();
        if found && !value.is_null() { std::slice::from_raw_parts(value.cast(), size) } else { &[] }
    }
}

/// Gives a client its OAUTHBEARER token. In `extensions`, each name is followed by its value.
pub(super) fn set_token<C: ClientContext>(
    client: &Client<C>,
    token: &Token,
    extensions: &[String],
) -> Result<(), String> {
    let c_text = |text: &str| CString::new(text).map_err(|_| "it holds a zero byte");
    let value = c_text(&token.value)?;
    let principal = c_text(token.subject.as_deref().unwrap_or("active"))?;
    let extensions = extensions.iter().map(|text| c_text(text)).collect::<Result<Vec<_>, _>>()?;
    let mut pointers: Vec<_> = extensions.iter().map(|text| text.as_ptr()).collect();
    let mut reason = [0 as c_char; 256];
    // SAFETY: librdkafka copies every string, and ends what it writes to `reason` with a zero.
    unsafe {
        let status = c::rd_kafka_oauthbearer_set_token(
            client.native_ptr(),
            value.as_ptr(),
            token.expires_ms,
            principal.as_ptr(),
            pointers.as_mut_ptr(),
            pointers.len(),
            reason.as_mut_ptr(),
            reason.len(),
        );
        check(status).map_err(|_| CStr::from_ptr(reason.as_ptr()).to_string_lossy().into())
    }
}
