//! Records as they are read and written.

use std::ffi::CStr;

use rdkafka::Message;
use rdkafka::message::{BorrowedMessage, Header, OwnedHeaders};

use super::ffi;

/// A header for what a value's format has no room for. Releases that do not know it pass it over,
/// so they can run beside those that do.
const EXTENSION_HEADER: &CStr = c"extension";
/// A header for tagged sections, which is passed over in the same way.
const SECTIONS_HEADER: &CStr = c"sections";

/// The wall clock, in the unit of a record's timestamp.
pub(crate) fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// A record that was read, copied into buffers that are used again.
#[derive(Clone, Debug, Default)]
pub(crate) struct ConsumerRecord {
    pub partition: i32,
    pub offset: i64,
    pub timestamp_ms: Option<i64>,
    /// Empty if the record has none.
    pub key: Vec<u8>,
    /// Empty in a tombstone.
    pub value: Vec<u8>,
    /// The value of the [`EXTENSION_HEADER`], or empty.
    pub extension: Vec<u8>,
    /// The value of the [`SECTIONS_HEADER`], or empty.
    pub sections: Vec<u8>,
    pub is_tombstone: bool,
}

impl ConsumerRecord {
    pub(super) fn copy_from(&mut self, message: &BorrowedMessage) {
        self.partition = message.partition();
        self.offset = message.offset();
        self.timestamp_ms = message.timestamp().to_millis();
        self.is_tombstone = message.payload().is_none();
        message.key().unwrap_or_default().clone_into(&mut self.key);
        message.payload().unwrap_or_default().clone_into(&mut self.value);
        ffi::header(message, EXTENSION_HEADER).clone_into(&mut self.extension);
        ffi::header(message, SECTIONS_HEADER).clone_into(&mut self.sections);
    }
}

/// A record to be written.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ProducerRecord<'a> {
    pub topic: &'a str,
    /// `None` leaves it to the key.
    pub partition: Option<i32>,
    pub key: Option<&'a [u8]>,
    /// `None` makes a tombstone.
    pub value: Option<&'a [u8]>,
    /// Each of these two is the value of its header, which is left out if that is empty.
    pub extension: &'a [u8],
    pub sections: &'a [u8],
    pub headers: &'a [(&'static str, &'a [u8])],
    /// `None` stamps it as it is sent.
    pub timestamp_ms: Option<i64>,
}

impl<'a> ProducerRecord<'a> {
    /// A record that its key places.
    pub fn new(topic: &'a str, key: &'a [u8], value: &'a [u8]) -> Self {
        Self { topic, key: Some(key), value: Some(value), ..Self::default() }
    }

    pub(super) fn all_headers(&self) -> Option<OwnedHeaders> {
        let own =
            [(EXTENSION_HEADER, self.extension), (SECTIONS_HEADER, self.sections)].into_iter();
        let own = own
            .filter(|(_, value)| !value.is_empty())
            .map(|(name, value)| (name.to_str().unwrap_or_default(), value));
        self.headers.iter().copied().chain(own).fold(None, |all, (key, value)| {
            Some(all.unwrap_or_else(OwnedHeaders::new).insert(Header { key, value: Some(value) }))
        })
    }
}
