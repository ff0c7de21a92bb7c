//! From receivers to the raw topic.
//!
//! ```text
//! source ── connection ── framing ──┐
//! source ── connection ── framing ──┴── buffer ── sender ── raw topic
//! ```
//!
//! A reader thread takes each source as far as the buffer, and opens it again when it fails.

mod backoff;
mod buffer;
mod connection;
mod error;
mod framing;
mod live;
mod login;
mod raw_topic;
mod reader;
mod sender;
mod settings;
mod source;
mod state;
mod stations;

pub(crate) use error::FeedError;
pub(crate) use live::LiveFeed;
pub(crate) use raw_topic::Feed;
pub(crate) use settings::FeedSettings;
pub(crate) use state::FeedState;
