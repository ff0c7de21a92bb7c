//! The `feed` section of the settings.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::secret::Secret;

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
    /// An HTTP source that has answered is not asked again for this long.
    #[schemars(range(min = 1, max = 86_400))]
    pub poll_s: u32,
    /// The most connections to a port that listens. It also bounds the senders to a UDP port that
    /// can be in the middle of a message.
    #[schemars(range(min = 1, max = 10_000))]
    pub max_senders: u32,
    /// What to send to a WebSocket, TCP or TLS server on connecting, such as a subscription or a
    /// login. It is never logged.
    pub first_message: Option<Secret>,
    /// A file that holds the first message, and wins over `first_message`.
    pub first_message_file: Option<PathBuf>,
    /// A shell command that prints the first message for each connection, and wins over both.
    pub first_message_command: Option<String>,
    /// A key. It replaces `{token}` in a URL, a header or the first message. Otherwise it is the
    /// bearer token of HTTP and WebSocket, or MQTT's password. It is never logged.
    pub token: Option<Secret>,
    /// A file that holds the token, and wins over `token`. It is read for each connection.
    pub token_file: Option<PathBuf>,
    /// A shell command that prints the token, and wins over both. It is run again when the token is
    /// half spent or has been refused.
    pub token_command: Option<String>,
    /// Headers for HTTP and WebSocket, each as `Name: value`. They are never logged.
    pub headers: Vec<Secret>,
    /// The user's name for MQTT.
    pub username: Option<String>,
}

impl FeedSettings {
    /// Takes the file that a flag names, which wins over every setting.
    pub fn override_first_message(&mut self, file: Option<PathBuf>) {
        if file.is_some() {
            (self.first_message_file, self.first_message_command) = (file, None);
        }
    }
}

impl Default for FeedSettings {
    fn default() -> Self {
        Self {
            buffer_mb: 128,
            max_silence_s: 120,
            baud: 38_400,
            poll_s: 60,
            max_senders: 256,
            first_message: None,
            first_message_file: None,
            first_message_command: None,
            token: None,
            token_file: None,
            token_command: None,
            headers: Vec::new(),
            username: None,
        }
    }
}
