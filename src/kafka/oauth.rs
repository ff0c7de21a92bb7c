//! Tokens for SASL OAUTHBEARER, from a command or a file. No error or log holds one.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, Once};
use std::thread;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use rdkafka::client::OAuthToken;
use serde_json::Value;
use tracing::warn;

use super::error::Error;
use super::record::now_ms;
use super::settings::KafkaSettings;
use crate::lock::lock;
use crate::rate_limit;

const COMMAND_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_TOKEN_BYTES: u64 = 64 << 10;
/// The life of a token that does not say when it expires. Amazon MSK's last three times as long.
const DEFAULT_LIFETIME_MS: i64 = 300_000;
const CHECK_INTERVAL: Duration = Duration::from_millis(100);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// The one token that all of a process's clients share. A thread of its own renews it, so that
/// no stage waits for the command.
pub(super) struct Tokens {
    origin: Origin,
    started: Once,
    /// The latest token, or why there is no valid one.
    latest: Mutex<Result<Token, String>>,
}

enum Origin {
    Command(String),
    File(String),
}

#[derive(Clone)]
struct Token {
    value: String,
    principal: String,
    fetched_ms: i64,
    expires_ms: i64,
}

impl Tokens {
    /// `None` if the settings name no origin.
    pub fn new(settings: &KafkaSettings) -> Result<Option<Self>, Error> {
        let mechanism = ["sasl.mechanism", "sasl.mechanisms"].map(|it| settings.properties.get(it));
        let origin = match (&*settings.oauth_token_command, &*settings.oauth_token_file) {
            ("", "") if !mechanism.contains(&Some("OAUTHBEARER")) => return Ok(None),
            (command, "") if !command.is_empty() => Origin::Command(command.into()),
            ("", path) if !path.is_empty() => Origin::File(path.into()),
            _ => {
                return Err(Error::Settings(
                    "OAUTHBEARER needs its tokens from one place: set either \
                     kafka.oauth_token_command or kafka.oauth_token_file"
                        .into(),
                ));
            }
        };
        Ok(Some(Self { origin, started: Once::new(), latest: Mutex::new(Err(String::new())) }))
    }

    /// Only the first call waits for the origin.
    pub fn current(self: &Arc<Self>) -> Result<OAuthToken, String> {
        self.started.call_once(|| {
            let mut wait = self.renew();
            let tokens = Arc::downgrade(self);
            thread::spawn(move || {
                loop {
                    thread::sleep(wait);
                    let Some(tokens) = tokens.upgrade() else { return };
                    wait = tokens.renew();
                }
            });
        });
        let Token { value, principal, expires_ms, .. } = lock(&self.latest).clone()?;
        Ok(OAuthToken { token: value, principal_name: principal, lifetime_ms: expires_ms })
    }

    /// Fetches a token if the last is half spent. Returns how long to wait before the next call.
    fn renew(&self) -> Duration {
        let is_young = |token: &Token| now_ms() < token.fetched_ms.midpoint(token.expires_ms);
        if lock(&self.latest).as_ref().is_ok_and(is_young) {
            return CHECK_INTERVAL;
        }
        let fetched = self.fetch(now_ms());
        let has_failed = fetched.is_err();
        if let Err(error) = &fetched
            && rate_limit::allows("token")
        {
            warn!(%error, "could not renew the OAUTHBEARER token");
        }
        let mut latest = lock(&self.latest);
        if !has_failed || !latest.as_ref().is_ok_and(|token| now_ms() < token.expires_ms) {
            *latest = fetched;
        }
        if has_failed { RETRY_INTERVAL } else { CHECK_INTERVAL }
    }

    fn fetch(&self, now_ms: i64) -> Result<Token, String> {
        let (origin, text) = match &self.origin {
            Origin::Command(command) => ("kafka.oauth_token_command".into(), output_of(command)),
            Origin::File(path) => (
                format!("kafka.oauth_token_file {path}"),
                File::open(path).and_then(|file| read_text(file, MAX_TOKEN_BYTES)),
            ),
        };
        let token = text.map_err(|error| error.to_string()).and_then(|text| parse(&text, now_ms));
        token.map_err(|cause| format!("{origin}: {cause}"))
    }
}

/// Reads a secret, which is small.
pub(crate) fn read_text(file: File, max_bytes: u64) -> io::Result<String> {
    let text = io::read_to_string(file.take(max_bytes + 1))?;
    if text.len() as u64 > max_bytes {
        return Err(io::Error::other(format!("it is over {max_bytes} bytes")));
    }
    Ok(text)
}

/// The command's own complaints go to our standard error.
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
    read_text(output, MAX_TOKEN_BYTES)
}

/// Reads a bare token, or the JSON of an OAuth 2 token endpoint.
fn parse(text: &str, now_ms: i64) -> Result<Token, String> {
    let reply: Value = serde_json::from_str(text).unwrap_or_default();
    let value = match &reply {
        Value::Object(_) => reply["access_token"].as_str().ok_or("its JSON has no access_token")?,
        _ => text.trim(),
    };
    let legal = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~+/=".contains(&byte);
    if value.is_empty() || !value.bytes().all(legal) {
        return Err("give the token alone, or JSON with access_token and expires_in".into());
    }
    let claims = jwt_claims(value).unwrap_or_default();
    let as_ms = |seconds: &Value| seconds.as_f64().map(|seconds| (seconds * 1000.0) as i64);
    let lifetime_ms = as_ms(&reply["expires_in"]).unwrap_or(DEFAULT_LIFETIME_MS);
    let expires_ms = as_ms(&claims["exp"]).unwrap_or(now_ms.saturating_add(lifetime_ms));
    if expires_ms <= now_ms {
        return Err(format!("the token expired {} s ago", now_ms.abs_diff(expires_ms) / 1000));
    }
    Ok(Token {
        value: value.into(),
        principal: claims["sub"].as_str().unwrap_or("active").into(),
        fetched_ms: now_ms,
        // librdkafka counts in microseconds, and a day is often enough to ask.
        expires_ms: expires_ms.min(now_ms + 86_400_000),
    })
}

fn jwt_claims(token: &str) -> Option<Value> {
    let claims = token.split('.').nth(1)?.trim_end_matches('=');
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(claims).ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::wait_until;

    fn jwt(claims: &str) -> String {
        format!("e30.{}.\n", BASE64_URL_SAFE_NO_PAD.encode(claims))
    }

    fn from_command(command: &str) -> Arc<Tokens> {
        let settings = KafkaSettings { oauth_token_command: command.into(), ..Default::default() };
        Tokens::new(&settings).unwrap().unwrap().into()
    }

    #[test]
    fn a_token_expires_when_it_or_its_endpoint_says() {
        let expiry = |text: &str| parse(text, 5000).map(|token| token.expires_ms);
        assert_eq!(expiry(&jwt(r#"{"exp": 60.5, "sub": "pilot"}"#)), Ok(60_500));
        assert_eq!(expiry(r#"{"access_token": "opaque", "expires_in": 10}"#), Ok(15_000));
        assert_eq!(expiry("opaque\n"), Ok(5000 + DEFAULT_LIFETIME_MS));
        assert_eq!(expiry(&jwt(r#"{"exp": 2}"#)), Err("the token expired 3 s ago".into()));
    }

    #[test]
    fn a_failure_names_the_setting_and_not_the_output() {
        for command in ["echo swordfish; exit 3", "echo Bearer swordfish", "yes | head -c 99999"] {
            let error = from_command(command).current().err().unwrap();
            assert!(error.starts_with("kafka.oauth_token_command: "), "{error}");
            assert!(!error.contains("swordfish"), "{error}");
        }
    }

    #[test]
    fn the_command_is_run_again_only_when_the_token_is_half_spent() {
        let tokens = from_command("echo token-$$");
        let first = tokens.current().unwrap().token;
        tokens.renew();
        assert_eq!(tokens.current().unwrap().token, first);
        lock(&tokens.latest).as_mut().unwrap().fetched_ms -= 2 * DEFAULT_LIFETIME_MS;
        wait_until(|| tokens.current().unwrap().token != first);
    }

    #[test]
    fn a_valid_token_serves_at_once_while_renewing_it_hangs_and_fails() {
        let folder = tempfile::tempdir().unwrap();
        // The second run waits for a word from the test, and then fails.
        let tokens = from_command(&format!(
            "cd {:?}; mkdir 1 && exec echo first; mkdir 2 || {{ mkdir 3; exit 1; }}
            until [ -e go ]; do sleep 0.1; done; touch ended; exit 1",
            folder.path()
        ));
        let has = |name| folder.path().join(name).exists();
        assert_eq!(tokens.current().unwrap().token, "first");
        lock(&tokens.latest).as_mut().unwrap().fetched_ms -= 2 * DEFAULT_LIFETIME_MS;
        wait_until(|| tokens.current().unwrap().token == "first" && has("2"));
        assert!(!has("ended"));
        File::create(folder.path().join("go")).unwrap();
        wait_until(|| has("3"));
        assert_eq!(tokens.current().unwrap().token, "first");
    }
}
