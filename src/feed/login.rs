//! What a server is told on connecting. Any of it may be a key, so it goes to one server only.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;
use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tracing::{info, warn};
use ureq_proto::http::header::AUTHORIZATION;
use ureq_proto::http::{HeaderMap, HeaderName, HeaderValue};

use super::connection::link::{Greeting, Server};
use super::settings::FeedSettings;
use super::source::{Endpoint, Protocol, Source, TOKEN};
use crate::kafka::now_ms;
use crate::secret::{self, Origin, Secret, Token};

const ESCAPED_IN_URL: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

/// One source's share of the settings' secrets.
#[derive(Default)]
pub(super) struct Login {
    first_message: Option<Arc<Origin>>,
    token: Option<Arc<Origin>>,
    headers: Vec<(HeaderName, String)>,
    username: Option<String>,
    /// What the token's command last printed. Running it may mean a call to the provider.
    printed: Option<Token>,
}

impl Login {
    /// Gives each source its login, or says why the settings cannot work.
    pub fn for_each(sources: &[Source], settings: &FeedSettings) -> Result<Vec<Self>, String> {
        let (first_message, token) = (first_message(settings)?, token(settings)?);
        let headers = (1..).zip(&settings.headers).map(header).collect::<Result<Vec<_>, _>>()?;
        let servers: Vec<_> = (sources.iter().enumerate())
            .filter_map(|(place, source)| match &source.endpoint {
                Endpoint::Server(server, protocol) => Some((place, server, protocol)),
                _ => None,
            })
            .collect();
        // The places of the sources that take something, which must all be at one server.
        let takers = |what: &str, is_given: bool, takes: &dyn Fn(&Protocol) -> bool| {
            let takers: Vec<_> = servers.iter().filter(|it| is_given && takes(it.2)).collect();
            if is_given && takers.is_empty() {
                warn!("no source takes {what}");
            }
            let addresses: BTreeSet<_> = takers.iter().map(|it| (&it.1.host, it.1.port)).collect();
            if addresses.len() > 1 {
                return Err(format!(
                    "{what} would go to several servers, and a key is meant for one: run a feed \
                     for each server"
                ));
            }
            Ok(takers.iter().map(|it| it.0).collect::<Vec<_>>())
        };
        // A receiver beside a provider's WebSocket must not be sent the provider's key.
        let has_websocket = servers.iter().any(|it| *it.2 == Protocol::WebSocket);
        let greeted = if has_websocket { Protocol::WebSocket } else { Protocol::Lines };
        let speaks_http = |protocol: &Protocol| {
            !matches!(protocol, Protocol::Lines | Protocol::Mqtt { over_websocket: false, .. })
        };
        let takes_token = |protocol: &Protocol| {
            *protocol != Protocol::Lines || (first_message.is_some() && *protocol == greeted)
        };

        let mut logins: Vec<_> = sources.iter().map(|_| Self::default()).collect();
        for place in takers("the first message", first_message.is_some(), &|it| *it == greeted)? {
            if servers.len() > 1 {
                info!(source = sources[place].name, "the first message goes here");
            }
            logins[place].first_message.clone_from(&first_message);
        }
        for place in takers("the token", token.is_some(), &takes_token)? {
            logins[place].token.clone_from(&token);
        }
        for place in takers("feed.headers", !headers.is_empty(), &speaks_http)? {
            logins[place].headers.clone_from(&headers);
        }
        for (place, server, protocol) in servers {
            let login = &mut logins[place];
            login.username.clone_from(&settings.username);
            let first_text = match login.first_message.as_deref() {
                Some(Origin::Text(text)) => Some(text.0.as_str()),
                _ => None,
            };
            let is_placed = login.places_token(server, first_text);
            let name = &sources[place].name;
            if is_placed && login.token.is_none() {
                return Err(format!(
                    "there is no key for {TOKEN} at {name}: give --token-file or --token-command"
                ));
            }
            let has_password = matches!(protocol, Protocol::Mqtt { .. }) && !is_placed;
            if has_password && login.token.is_some() && login.username.is_none() {
                return Err(format!("the token is the password at {name}, so set feed.username"));
            }
        }
        Ok(logins)
    }

    /// Reads the files and runs the commands that one connection needs.
    pub fn greeting(&mut self, server: &Server, protocol: &Protocol) -> io::Result<Greeting> {
        let blame = |what, cause| io::Error::other(format!("cannot get {what}: {cause}"));
        let first_message = self.first_message.as_deref().map(Origin::read).transpose();
        let first_message =
            first_message.map_err(|cause| blame("the first message", cause.to_string()))?;
        let token = self.token().map_err(|cause| blame("the token", cause))?;
        let is_placed = self.places_token(server, first_message.as_deref());
        let text = token.as_deref().unwrap_or(TOKEN);
        let value = |text: &str| HeaderValue::from_str(text).map_err(io::Error::other);
        let mut greeting = Greeting {
            target: (server.target)
                .replace(TOKEN, &utf8_percent_encode(text, ESCAPED_IN_URL).to_string()),
            headers: HeaderMap::new(),
            first_message: first_message.map(|message| message.replace(TOKEN, text)),
            username: self.username.clone(),
            password: None,
        };
        for (name, template) in &self.headers {
            greeting.headers.append(name, value(&template.replace(TOKEN, text))?);
        }
        match (token.filter(|_| !is_placed), protocol) {
            (token, Protocol::Mqtt { .. }) => greeting.password = token,
            (Some(token), _) => {
                greeting.headers.insert(AUTHORIZATION, value(&format!("Bearer {token}"))?);
            }
            (None, _) => {}
        }
        Ok(greeting)
    }

    /// Has the next connection run the token's command again.
    pub fn forget_token(&mut self) {
        self.printed = None;
    }

    fn token(&mut self) -> Result<Option<String>, String> {
        let Some(origin) = self.token.as_deref() else { return Ok(None) };
        let token = match self.printed.take().filter(|token| !token.is_half_spent(now_ms())) {
            Some(token) => token,
            None => Token::fetch(origin, now_ms())?,
        };
        self.printed = matches!(origin, Origin::Command(_)).then(|| token.clone());
        Ok(Some(token.value))
    }

    /// Whether the user has said where the token goes.
    fn places_token(&self, server: &Server, first_message: Option<&str>) -> bool {
        let headers = self.headers.iter().map(|(_, value)| value.as_str());
        headers.chain(first_message).chain([server.target.as_str()]).any(|it| it.contains(TOKEN))
    }
}

fn first_message(settings: &FeedSettings) -> Result<Option<Arc<Origin>>, String> {
    let origin = match (&settings.first_message_command, &settings.first_message_file) {
        (Some(command), _) => Some(Origin::Command(command.clone())),
        (_, Some(path)) => Some(Origin::Text(read("the first message", path)?)),
        _ => settings.first_message.clone().map(Origin::Text),
    };
    Ok(origin.map(Arc::new))
}

fn token(settings: &FeedSettings) -> Result<Option<Arc<Origin>>, String> {
    let origin = match (&settings.token_command, &settings.token_file) {
        (Some(command), _) => Some(Origin::Command(command.clone())),
        (_, Some(path)) => {
            let text = read("the token", path)?;
            // A pipe can be read only once.
            Some(if path.is_file() { Origin::File(path.clone()) } else { Origin::Text(text) })
        }
        _ => settings.token.clone().map(Origin::Text),
    };
    Ok(origin.map(Arc::new))
}

fn read(what: &str, path: &Path) -> Result<Secret, String> {
    let text = secret::read_file(path);
    text.map(Secret).map_err(|cause| format!("cannot read {what} in {}: {cause}", path.display()))
}

fn header((place, line): (u32, &Secret)) -> Result<(HeaderName, String), String> {
    let parts = line.0.split_once(':').filter(|(_, value)| HeaderValue::from_str(value).is_ok());
    parts
        .and_then(|(name, value)| Some((name.trim().parse().ok()?, value.trim().into())))
        .ok_or_else(|| format!("item {place} of feed.headers must be one line, as \"Name: value\""))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::feed::source::parse_all;

    /// What each server is told, or why the settings are refused.
    fn greetings(written: &[&str], settings: serde_json::Value) -> Result<Vec<Greeting>, String> {
        let written: Vec<_> = written.iter().map(|&text| text.into()).collect();
        let sources = parse_all(&written).unwrap();
        let logins = Login::for_each(&sources, &serde_json::from_value(settings).unwrap())?;
        let greet = |(source, mut login): (&Source, Login)| match &source.endpoint {
            Endpoint::Server(server, protocol) => Some(login.greeting(server, protocol).unwrap()),
            _ => None,
        };
        Ok(sources.iter().zip(logins).filter_map(greet).collect())
    }

    #[test]
    fn the_token_goes_where_it_is_named_and_nowhere_else() {
        let greet = |source, mut settings: serde_json::Value| {
            settings["token"] = "a&b".into();
            greetings(&[source], settings).unwrap().remove(0)
        };
        let bearer = greet("https://a.test", serde_json::json!({}));
        assert_eq!(bearer.headers[AUTHORIZATION], "Bearer a&b");
        let in_url = greet("https://a.test?user={token}", serde_json::json!({}));
        assert_eq!((&*in_url.target, in_url.headers.len()), ("/?user=a%26b", 0));
        let in_header = greet("wss://a.test", serde_json::json!({"headers": ["X-Key: {token}"]}));
        assert_eq!(
            (in_header.headers.len(), &in_header.headers["x-key"]),
            (1, &"a&b".parse().unwrap())
        );
        let line = greet("tls://a.test:1", serde_json::json!({"first_message": "A|T|{token}|"}));
        assert_eq!(line.first_message.unwrap(), "A|T|a&b|");
        let mqtt = greet("mqtt+ws://a.test", serde_json::json!({"username": "pilot"}));
        assert_eq!((mqtt.password.as_deref(), mqtt.headers.len()), (Some("a&b"), 0));
    }

    #[test]
    fn a_receiver_is_not_sent_the_key_of_a_websocket() {
        let settings = serde_json::json!({"first_message": "{token}", "token": "swordfish"});
        let told = greetings(&["tcp://receiver:1", "wss://a.test"], settings).unwrap();
        assert!(told[0].first_message.is_none() && told[0].headers.is_empty());
        assert_eq!(told[1].first_message.as_deref(), Some("swordfish"));
    }

    #[test]
    fn a_login_that_cannot_work_is_refused_without_showing_its_key() {
        for (written, key, words) in [
            (&["wss://a.test", "wss://b.test"][..], "first_message", "several servers"),
            (&["tcp://a.test:1", "tls://a.test:2"], "first_message", "several servers"),
            (&["https://a.test", "mqtt://b.test"], "token", "several servers"),
            (&["mqtt://a.test"], "token", "feed.username"),
            (&["https://a.test/?user={token}"], "username", "--token-file"),
        ] {
            let error = greetings(written, serde_json::json!({key: "swordfish"})).err().unwrap();
            assert!(error.contains(words) && !error.contains("swordfish"), "{written:?}: {error}");
        }
        let broken = serde_json::json!({"headers": ["A: b", "Key: swordfish\r\nC: d"]});
        assert!(greetings(&["https://a.test"], broken).err().unwrap().starts_with("item 2 of"));
    }
}
