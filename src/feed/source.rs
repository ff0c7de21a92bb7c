//! What the user names as a source. A URL may hold a key, so only a source's name is ever shown.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use mqtt_proto::TopicFilter;
use ureq_proto::http::Uri;

use super::connection::file;
use super::connection::link::Server;
use super::error::FeedError;

const FORMS: &str = "a source is tcp://HOST:PORT, tls://HOST:PORT, udp://ADDRESS:PORT, \
                     tcp-listen://ADDRESS:PORT, a URL of ws, wss, http, https, mqtt, mqtts, mqtt+ws \
                     or mqtt+wss, the path of a device or pipe, or - for standard input";
/// This stands for the token in a URL, a header or the first message.
pub(super) const TOKEN: &str = "{token}";

pub(super) struct Source {
    /// For logs and metrics: what the user wrote, without a URL's query.
    pub name: String,
    pub endpoint: Endpoint,
}

#[derive(PartialEq)]
pub(super) enum Endpoint {
    Server(Server, Protocol),
    /// The `ADDRESS:PORT` to listen on.
    Udp(String),
    /// The same for TCP.
    Listener(String),
    /// A device, a pipe or a file.
    Path(PathBuf),
    Stdin,
}

/// What is spoken to a server.
#[derive(PartialEq)]
pub(super) enum Protocol {
    Lines,
    Http,
    WebSocket,
    Mqtt { topic: TopicFilter, over_websocket: bool },
}

impl Endpoint {
    /// Whether it holds on to what is not read. The others lose it.
    pub fn can_wait(&self) -> bool {
        !matches!(self, Self::Udp(_)) && !self.is_device()
    }

    /// Whether it can go dead with no sign but silence, so that opening it again may help.
    pub fn can_hang(&self) -> bool {
        matches!(self, Self::Server(..)) || self.is_device()
    }

    /// Whether it is read for ever, and not just to its end.
    pub fn is_reopened(&self) -> bool {
        match self {
            Self::Path(path) => file::is_reopened(path),
            other => *other != Self::Stdin,
        }
    }

    pub fn listens(&self) -> bool {
        matches!(self, Self::Udp(_) | Self::Listener(_))
    }

    /// Whether its end is the end of one reply, and no failure.
    pub fn is_polled(&self) -> bool {
        matches!(self, Self::Server(_, Protocol::Http))
    }

    fn is_device(&self) -> bool {
        matches!(self, Self::Path(path) if file::is_device(path))
    }
}

/// Reads the sources as the user wrote them, and gives each a name of its own.
pub(super) fn parse_all(written: &[String]) -> Result<Vec<Source>, FeedError> {
    let mut sources = Vec::<Source>::new();
    for (place, text) in (1..).zip(written) {
        let mut source = parse(text)
            .map_err(|problem| FeedError::Usage(format!("source {place}: {problem}")))?;
        if sources.iter().any(|earlier| earlier.endpoint == source.endpoint) {
            return Err(FeedError::Usage(format!("{} is given twice", source.name)));
        }
        if sources.iter().any(|earlier| earlier.name == source.name) {
            source.name = format!("{}#{place}", source.name);
        }
        sources.push(source);
    }
    Ok(sources)
}

fn parse(text: &str) -> Result<Source, String> {
    let Some((scheme, rest)) = text.split_once("://") else { return parse_path(text) };
    let scheme = scheme.to_ascii_lowercase();
    let (rest, topic) = rest.split_once('#').unwrap_or((rest, "#"));
    let url: Uri =
        format!("{scheme}://{rest}").parse().map_err(|_| format!("it is no URL; {FORMS}"))?;
    let (Some(authority), Some(host)) = (url.authority(), url.host().filter(|it| !it.is_empty()))
    else {
        return Err(format!("it names no host; {FORMS}"));
    };
    if authority.as_str().contains('@') {
        return Err(
            "a user and password in the URL are not supported, as others can see a command \
                    line: use --token-file, with feed.username for MQTT"
                .into(),
        );
    }
    let mut name = format!("{scheme}://{authority}{}", url.path().trim_end_matches('/'));
    let target = format!("{}{}", url.path(), url.query().map_or("".into(), |it| format!("?{it}")));
    let port = |default: Option<u16>| {
        let port = url.port_u16().or(default.filter(|_| authority == host));
        port.ok_or_else(|| format!("{name} needs a port from 0 to 65535"))
    };
    let is_secure = matches!(&*scheme, "tls" | "https" | "wss" | "mqtts" | "mqtt+wss");
    let server = |default_port, protocol| {
        let (host, authority, target) = (host.into(), authority.to_string(), target.clone());
        let server = Server { host, port: port(default_port)?, is_secure, authority, target };
        Ok::<_, String>(Endpoint::Server(server, protocol))
    };
    let mqtt = |over_websocket| match TopicFilter::try_from(topic) {
        Ok(topic) => Ok(Protocol::Mqtt { topic, over_websocket }),
        Err(_) => Err(format!("{topic:?} is no MQTT topic: write one such as ais/+/data or ais/#")),
    };
    let web_port = Some(if is_secure { 443 } else { 80 });
    let endpoint = match scheme.as_str() {
        "tcp" | "tls" | "udp" | "tcp-listen" if target != "/" => {
            return Err(format!("nothing may follow the port of {scheme}://{authority}"));
        }
        "mqtt" | "mqtts" if target != "/" => {
            return Err(format!("the topic follows a #, as in {scheme}://{authority}#ais/data"));
        }
        "udp" => Endpoint::Udp(format!("{host}:{}", port(None)?)),
        "tcp-listen" => Endpoint::Listener(format!("{host}:{}", port(None)?)),
        "tcp" | "tls" => server(None, Protocol::Lines)?,
        "http" | "https" => server(web_port, Protocol::Http)?,
        "ws" | "wss" => server(web_port, Protocol::WebSocket)?,
        "mqtt" | "mqtts" => server(Some(if is_secure { 8883 } else { 1883 }), mqtt(false)?)?,
        "mqtt+ws" | "mqtt+wss" => server(web_port, mqtt(true)?)?,
        _ => return Err(format!("{scheme}:// is not known; {FORMS}")),
    };
    if scheme.starts_with("mqtt") && topic != "#" {
        name = format!("{name}#{}", topic.escape_debug());
    }
    Ok(Source { name, endpoint })
}

fn parse_path(text: &str) -> Result<Source, String> {
    if text == "-" {
        return Ok(Source { name: "stdin".into(), endpoint: Endpoint::Stdin });
    }
    let name = text.split('?').next().unwrap_or_default().escape_debug().to_string();
    match fs::metadata(text) {
        Ok(found) if found.is_dir() => {
            Err(format!("{name} is a folder: `active replay` sends those"))
        }
        // A receiver may be plugged in later.
        Err(error) if error.kind() == ErrorKind::NotFound && !text.starts_with("/dev/") => {
            Err(format!("{name} does not exist; {FORMS}"))
        }
        _ => Ok(Source { name, endpoint: Endpoint::Path(text.into()) }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(written: &[&str]) -> Result<Vec<String>, String> {
        let written: Vec<_> = written.iter().map(|&text| text.into()).collect();
        let sources = parse_all(&written).map_err(|error| error.to_string())?;
        Ok(sources.into_iter().map(|source| source.name).collect())
    }

    #[test]
    fn names_are_distinct_and_hold_no_query() {
        let written = [
            "TCP://[::1]:5631/",
            "wss://a.test/v0?key=1",
            "wss://a.test/v0?key=2",
            "-",
            "/dev/ais",
            "https://a.test/{token}/all?user={token}",
            "mqtt+wss://a.test/mqtt?key=1#ais/#",
        ];
        let expected = [
            "tcp://[::1]:5631",
            "wss://a.test/v0",
            "wss://a.test/v0#3",
            "stdin",
            "/dev/ais",
            "https://a.test/{token}/all",
            "mqtt+wss://a.test/mqtt#ais/#",
        ];
        assert_eq!(names(&written).unwrap(), expected);
    }

    #[test]
    fn a_source_that_cannot_work_is_refused_without_showing_its_key() {
        for (written, words) in [
            (&["receiver:5631"][..], "does not exist; a source is tcp://"),
            (&["a.test/v0?key=swordfish"], "does not exist"),
            (&["tcp://receiver"], "needs a port"),
            (&["ws://a.test:99999/?key=swordfish"], "source 1"),
            (&["udp://:10110"], "source 1"),
            (&["tcp://receiver:1/?key=swordfish"], "nothing may follow"),
            (&["-", "ftp://a.test/?key=swordfish"], "source 2: ftp:// is not known"),
            (&["wss://me:swordfish@a.test"], "user and password"),
            (&["wss://a.test/?key=swordfish and more"], "no URL"),
            (&["/"], "active replay"),
            (&["-", "-"], "stdin is given twice"),
            (&["mqtt://a.test/ais/data"], "the topic follows a #"),
            (&["mqtt://a.test#ais/#/data"], "no MQTT topic"),
        ] {
            let error = names(written).unwrap_err();
            assert!(error.contains(words) && !error.contains("swordfish"), "{written:?}: {error}");
        }
    }
}
