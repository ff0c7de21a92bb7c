//! The `feed` section of the settings.

use std::fmt;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};

/// How `active feed` reads its sources.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FeedSettings {
    /// Memory for records that wait for the brokers. An NMEA message takes about 170 bytes.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub buffer_mb: u32,
    /// A connection or device that sends nothing for this long is opened again.
    #[schemars(range(min = 1, max = 86_400))]
    pub max_silence_s: u32,
    /// The speed of a serial device. 0 leaves it as it is.
    #[schemars(range(min = 0, max = 4_000_000))]
    pub baud: u32,
    /// What to send to a WebSocket on connecting, such as a subscription with its key. It is never
    /// logged.
    pub first_message: Option<Secret>,
    /// A file that holds the first message, and wins over `first_message`.
    pub first_message_file: Option<PathBuf>,
}

impl Default for FeedSettings {
    fn default() -> Self {
        Self {
            buffer_mb: 128,
            max_silence_s: 120,
            baud: 38_400,
            first_message: None,
            first_message_file: None,
        }
    }
}

/// Text that printing and serialising do not show.
#[derive(Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(transparent)]
pub(crate) struct Secret(pub(super) String);

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str("(hidden)")
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(hidden)")
    }
}
