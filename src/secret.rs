//! Keys and tokens, from a setting, a file or a command. No error or log holds one.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

const COMMAND_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_BYTES: u64 = 1 << 20;
const MAX_TOKEN_BYTES: usize = u16::MAX as usize;
/// The life of a token that does not say when it expires. Amazon MSK's last three times as long.
pub(crate) const DEFAULT_LIFETIME_MS: i64 = 300_000;

/// Text that printing and serialising do not show.
#[derive(Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(transparent)]
pub(crate) struct Secret(pub String);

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

/// Where a secret comes from, each time that it is needed.
pub(crate) enum Origin {
    Text(Secret),
    File(PathBuf),
    /// A shell runs it. Its own complaints go to our standard error.
    Command(String),
}

impl Origin {
    pub fn read(&self) -> io::Result<String> {
        match self {
            Self::Text(secret) => Ok(secret.0.clone()),
            Self::File(path) => read_file(path),
            Self::Command(command) => output_of(command),
        }
    }
}

pub(crate) fn read_file(path: &Path) -> io::Result<String> {
    read_text(File::open(path)?)
}

fn read_text(file: File) -> io::Result<String> {
    let text = io::read_to_string(file.take(MAX_BYTES + 1))?;
    if text.len() as u64 > MAX_BYTES {
        return Err(io::Error::other(format!("it is over {MAX_BYTES} bytes")));
    }
    Ok(text)
}

fn output_of(command: &str) -> io::Result<String> {
    // Unlike a pipe, a file cannot fill up, or be held open by the command's children.
    let mut output = tempfile::tempfile()?;
    let mut shell = Command::new("sh");
    let mut child =
        shell.args(["-c", command]).stdin(Stdio::null()).stdout(output.try_clone()?).spawn()?;
    let deadline = Instant::now() + COMMAND_TIMEOUT;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        } else if Instant::now() > deadline {
            child.kill()?;
            child.wait()?;
            return Err(io::Error::other(format!("it took over {COMMAND_TIMEOUT:?}")));
        }
        thread::sleep(Duration::from_millis(5));
    };
    if !status.success() {
        return Err(io::Error::other(format!("it failed with {status}")));
    }
    output.rewind()?;
    read_text(output)
}

#[derive(Clone)]
pub(crate) struct Token {
    /// One line, which is never empty.
    pub value: String,
    /// Whom a JWT names.
    pub subject: Option<String>,
    pub fetched_ms: i64,
    pub expires_ms: i64,
}

impl Token {
    pub const FORMS: &str = "give the token alone, or JSON with access_token and expires_in";

    pub fn fetch(origin: &Origin, now_ms: i64) -> Result<Self, String> {
        Self::parse(&origin.read().map_err(|error| error.to_string())?, now_ms)
    }

    pub fn is_half_spent(&self, now_ms: i64) -> bool {
        now_ms >= self.fetched_ms.midpoint(self.expires_ms)
    }

    /// Reads a bare token, or the JSON of an OAuth 2 token endpoint.
    fn parse(text: &str, now_ms: i64) -> Result<Self, String> {
        let reply: Value = serde_json::from_str(text).unwrap_or_default();
        let value = match &reply {
            Value::Object(_) => {
                reply["access_token"].as_str().ok_or("its JSON has no access_token")?
            }
            _ => text.trim(),
        };
        if value.len() > MAX_TOKEN_BYTES {
            return Err(format!("the token is over {MAX_TOKEN_BYTES} bytes"));
        } else if value.is_empty() || value.contains(char::is_control) {
            return Err(Self::FORMS.into());
        }
        let claims = jwt_claims(value).unwrap_or_default();
        let as_ms = |seconds: &Value| seconds.as_f64().map(|seconds| (seconds * 1000.0) as i64);
        let lifetime_ms = as_ms(&reply["expires_in"]).unwrap_or(DEFAULT_LIFETIME_MS);
        let expires_ms = as_ms(&claims["exp"]).unwrap_or(now_ms.saturating_add(lifetime_ms));
        if expires_ms <= now_ms {
            return Err(format!("the token expired {} s ago", now_ms.abs_diff(expires_ms) / 1000));
        }
        Ok(Self {
            value: value.into(),
            subject: claims["sub"].as_str().map(Into::into),
            fetched_ms: now_ms,
            // librdkafka counts in microseconds, and a day is often enough to ask.
            expires_ms: expires_ms.min(now_ms + 86_400_000),
        })
    }
}

fn jwt_claims(token: &str) -> Option<Value> {
    let claims = token.split('.').nth(1)?.trim_end_matches('=');
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(claims).ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn jwt(claims: &str) -> String {
        format!("e30.{}.\n", BASE64_URL_SAFE_NO_PAD.encode(claims))
    }

    #[test]
    fn a_token_expires_when_it_or_its_endpoint_says() {
        let expiry = |text: &str| Token::parse(text, 5000).map(|token| token.expires_ms);
        assert_eq!(expiry(&jwt(r#"{"exp": 60.5, "sub": "pilot"}"#)), Ok(60_500));
        assert_eq!(expiry(r#"{"access_token": "opaque", "expires_in": 10}"#), Ok(15_000));
        assert_eq!(expiry("opaque\n"), Ok(5000 + DEFAULT_LIFETIME_MS));
        assert_eq!(expiry(&jwt(r#"{"exp": 2}"#)), Err("the token expired 3 s ago".into()));
        assert_eq!(expiry("opaque\r\nX-Other: header"), Err(Token::FORMS.into()));
    }
}
