//! Tokens for SASL OAUTHBEARER, from a command or a file. No error or log holds one.

use std::sync::{Arc, Mutex, Once};
use std::thread;
use std::time::Duration;

use rdkafka::client::{Client, ClientContext};
use tracing::warn;

use super::deadline::Bounded;
use super::error::Error;
use super::ffi;
use super::record::now_ms;
use super::settings::KafkaSettings;
use crate::lock::lock;
use crate::rate_limit;
use crate::secret::{Origin, Token};

const CHECK_INTERVAL: Duration = Duration::from_millis(100);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// The one token that all of a process's clients share. A thread of its own renews it, so that
/// no stage waits for the command. That thread also hands it to the clients, because the rdkafka
/// crate would leave the extensions out, and some clients are never polled.
pub(super) struct Tokens {
    origin: Origin,
    /// The setting that names the origin, for errors.
    setting: String,
    /// Each name is followed by its value.
    extensions: Vec<String>,
    started: Once,
    /// The latest token, or why there is no valid one.
    latest: Mutex<Result<Token, String>>,
    holders: Mutex<Vec<Holder>>,
}

/// Gives a token to one client, and returns false once that client is gone.
type Holder = Box<dyn Fn(&Token, &[String]) -> bool + Send>;

impl Tokens {
    /// `None` if the settings name no origin.
    pub fn new(settings: &KafkaSettings) -> Result<Option<Self>, Error> {
        let mechanism = ["sasl.mechanism", "sasl.mechanisms"].map(|it| settings.properties.get(it));
        let extensions = extensions_in(&settings.oauth_extensions)?;
        let is_wanted = mechanism.contains(&Some("OAUTHBEARER")) || !extensions.is_empty();
        let (origin, setting) = match (&*settings.oauth_token_command, &*settings.oauth_token_file)
        {
            ("", "") if !is_wanted => return Ok(None),
            (command, "") if !command.is_empty() => {
                (Origin::Command(command.into()), "kafka.oauth_token_command".into())
            }
            ("", path) if !path.is_empty() => {
                (Origin::File(path.into()), format!("kafka.oauth_token_file {path}"))
            }
            _ => {
                return Err(Error::Settings(
                    "OAUTHBEARER needs its tokens from one place: set either \
                     kafka.oauth_token_command or kafka.oauth_token_file"
                        .into(),
                ));
            }
        };
        let (started, latest) = (Once::new(), Mutex::new(Err(String::new())));
        Ok(Some(Self { origin, setting, extensions, started, latest, holders: Mutex::default() }))
    }

    /// Gives a client the token, and each later one for as long as the client lives.
    pub fn supply<T: Send + Sync + 'static, C: ClientContext + 'static>(
        self: &Arc<Self>,
        client: &Bounded<T>,
        inner: fn(&T) -> &Client<C>,
    ) -> Result<(), Error> {
        // A renewal waits for this lock, so that it cannot pass the new client by.
        let mut holders = lock(&self.holders);
        let token = self.current().map_err(|cause| Error::interrupted("get a token", cause))?;
        ffi::set_token(inner(client), &token, &self.extensions).map_err(|why| {
            Error::Settings(format!(
                "the token was refused ({why}): it needs security.protocol sasl_ssl or \
                 sasl_plaintext, and sasl.mechanism OAUTHBEARER, in kafka.properties"
            ))
        })?;
        let if_alive = client.downgrade();
        holders.push(Box::new(move |token, extensions| {
            let Some(client) = if_alive() else { return false };
            if let Err(error) = ffi::set_token(inner(&client), token, extensions) {
                warn!(error, "the Kafka client refused the new OAUTHBEARER token");
            }
            true
        }));
        Ok(())
    }

    /// Only the first call waits for the origin.
    fn current(self: &Arc<Self>) -> Result<Token, String> {
        self.started.call_once(|| {
            let first_wait = if self.renew().is_some() { CHECK_INTERVAL } else { RETRY_INTERVAL };
            let tokens = Arc::downgrade(self);
            thread::spawn(move || {
                thread::sleep(first_wait);
                while let Some(wait) = tokens.upgrade().map(|tokens| tokens.keep_fresh()) {
                    thread::sleep(wait);
                }
            });
        });
        lock(&self.latest).clone()
    }

    /// Renews the token if it is half spent. Returns how long to wait before the next call.
    fn keep_fresh(&self) -> Duration {
        if lock(&self.latest).as_ref().is_ok_and(|token| !token.is_half_spent(now_ms())) {
            return CHECK_INTERVAL;
        }
        let Some(token) = self.renew() else { return RETRY_INTERVAL };
        lock(&self.holders).retain(|give| give(&token, &self.extensions));
        CHECK_INTERVAL
    }

    /// Returns the new token, if there is one.
    fn renew(&self) -> Option<Token> {
        let legal = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~+/=".contains(&byte);
        let fetched = Token::fetch(&self.origin, now_ms())
            .and_then(
                |it| if it.value.bytes().all(legal) { Ok(it) } else { Err(Token::FORMS.into()) },
            )
            .map_err(|cause| format!("{}: {cause}", self.setting));
        if let Err(error) = &fetched
            && rate_limit::allows("token")
        {
            warn!(%error, "could not renew the OAUTHBEARER token");
        }
        let mut latest = lock(&self.latest);
        if fetched.is_ok() || !latest.as_ref().is_ok_and(|token| now_ms() < token.expires_ms) {
            latest.clone_from(&fetched);
        }
        fetched.ok()
    }
}

/// Reads `name=value,name=value`, with the names and values that RFC 7628 allows.
fn extensions_in(text: &str) -> Result<Vec<String>, Error> {
    let mut extensions = Vec::new();
    for (place, pair) in (1..).zip(text.split_terminator(',')) {
        let is_legal = |&(name, value): &(&str, &str)| {
            !matches!(name, "" | "auth")
                && name.bytes().all(|byte| byte.is_ascii_alphabetic())
                && !value.is_empty()
                && value.bytes().all(|byte| matches!(byte, b' '..=b'~'))
        };
        let Some((name, value)) = pair.trim().split_once('=').filter(is_legal) else {
            return Err(Error::Settings(format!(
                "item {place} of kafka.oauth_extensions must be NAME=VALUE, with a name of letters, \
                 as in logicalCluster=lkc-123,identityPoolId=pool-456"
            )));
        };
        extensions.extend([name.into(), value.into()]);
    }
    Ok(extensions)
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use super::*;
    use crate::secret::DEFAULT_LIFETIME_MS;
    use crate::testing::wait_until;

    fn from_command(command: &str) -> Arc<Tokens> {
        let settings = KafkaSettings { oauth_token_command: command.into(), ..Default::default() };
        Tokens::new(&settings).unwrap().unwrap().into()
    }

    #[test]
    fn extensions_are_names_with_values() {
        let pairs = extensions_in("logicalCluster=lkc-1, identityPoolId=pool-a=b").unwrap();
        assert_eq!(pairs, ["logicalCluster", "lkc-1", "identityPoolId", "pool-a=b"]);
        for text in ["a=1,b", "a=1,auth=2", "a=1,b_c=2", "a=1,b=", "a=1,b=\u{1}"] {
            assert!(
                extensions_in(text).unwrap_err().to_string().starts_with("item 2 of"),
                "{text}"
            );
        }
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
        let first = tokens.current().unwrap().value;
        tokens.keep_fresh();
        assert_eq!(tokens.current().unwrap().value, first);
        lock(&tokens.latest).as_mut().unwrap().fetched_ms -= 2 * DEFAULT_LIFETIME_MS;
        wait_until(|| tokens.current().unwrap().value != first);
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
        assert_eq!(tokens.current().unwrap().value, "first");
        lock(&tokens.latest).as_mut().unwrap().fetched_ms -= 2 * DEFAULT_LIFETIME_MS;
        wait_until(|| tokens.current().unwrap().value == "first" && has("2"));
        assert!(!has("ended"));
        File::create(folder.path().join("go")).unwrap();
        wait_until(|| has("3"));
        assert_eq!(tokens.current().unwrap().value, "first");
    }
}
