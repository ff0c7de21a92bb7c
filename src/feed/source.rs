//! What the user names as a source. A URL may hold a key, so only a source's name is ever shown.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use tungstenite::http::Uri;

use super::connection::stream;
use super::error::FeedError;
use super::settings::{FeedSettings, Secret};
use crate::kafka::read_text;

const FORMS: &str = "a source is tcp://HOST:PORT, udp://ADDRESS:PORT, ws://URL, wss://URL, the \
                     path of a device or pipe, or - for standard input";
const MAX_FIRST_MESSAGE_BYTES: u64 = 1 << 20;

pub(super) struct Source {
    /// For logs and metrics: what the user wrote, without a URL's query.
    pub name: String,
    pub endpoint: Endpoint,
}

#[derive(PartialEq)]
pub(super) enum Endpoint {
    /// A server's `HOST:PORT`.
    Tcp(String),
    /// The `ADDRESS:PORT` to listen on.
    Udp(String),
    WebSocket {
        url: Uri,
        /// The server's `HOST:PORT`.
        address: String,
        first_message: Option<Secret>,
    },
    /// A device, a pipe or a file.
    Path(PathBuf),
    Stdin,
}

impl Endpoint {
    /// Whether it holds on to what is not read. The others lose it.
    pub fn can_wait(&self) -> bool {
        !matches!(self, Self::Udp(_)) && !self.is_device()
    }

    /// Whether it can go dead with no sign but silence, so that opening it again may help.
    pub fn can_hang(&self) -> bool {
        matches!(self, Self::Tcp(_) | Self::WebSocket { .. }) || self.is_device()
    }

    /// Whether it is read for ever, and not just to its end.
    pub fn is_reopened(&self) -> bool {
        match self {
            Self::Path(path) => stream::is_reopened(path),
            other => *other != Self::Stdin,
        }
    }

    fn is_device(&self) -> bool {
        matches!(self, Self::Path(path) if stream::is_device(path))
    }
}

/// Reads the sources as the user wrote them, and gives each a name of its own.
pub(super) fn parse_all(
    written: &[String],
    settings: &FeedSettings,
) -> Result<Vec<Source>, FeedError> {
    let first_message = first_message(settings)?;
    let mut sources = Vec::<Source>::new();
    for (place, text) in (1..).zip(written) {
        let mut source = parse(text, first_message.as_ref())
            .map_err(|problem| FeedError::Usage(format!("source {place}: {problem}")))?;
        if sources.iter().any(|earlier| earlier.endpoint == source.endpoint) {
            return Err(FeedError::Usage(format!("{} is given twice", source.name)));
        }
        if sources.iter().any(|earlier| earlier.name == source.name) {
            source.name = format!("{}#{place}", source.name);
        }
        sources.push(source);
    }
    let mut servers = sources.iter().filter_map(|source| match &source.endpoint {
        Endpoint::WebSocket { address, .. } => Some(address),
        _ => None,
    });
    let first_server = servers.next();
    if first_message.is_some() && servers.any(|server| Some(server) != first_server) {
        return Err(FeedError::Usage(
            "the first message may hold a key, and would go to several WebSocket servers: run one \
             feed for each server"
                .into(),
        ));
    }
    Ok(sources)
}

fn parse(text: &str, first_message: Option<&Secret>) -> Result<Source, String> {
    let Some((scheme, rest)) = text.split_once("://") else { return parse_path(text) };
    let scheme = scheme.to_ascii_lowercase();
    let url: Uri =
        format!("{scheme}://{rest}").parse().map_err(|_| format!("it is no URL; {FORMS}"))?;
    let (Some(authority), Some(host)) = (url.authority(), url.host().filter(|it| !it.is_empty()))
    else {
        return Err(format!("it names no host; {FORMS}"));
    };
    if authority.as_str().contains('@') {
        return Err("a user and password in the URL are not supported: put a key in the first \
                    message or in the query"
            .into());
    }
    let name = format!("{scheme}://{authority}{}", url.path().trim_end_matches('/'));
    let address = |default_port: Option<u16>| {
        let port = url.port_u16().or(default_port.filter(|_| authority == host));
        let port = port.ok_or_else(|| format!("{name} needs a port from 0 to 65535"))?;
        Ok::<_, String>(format!("{host}:{port}"))
    };
    let endpoint = match scheme.as_str() {
        "tcp" | "udp" if url.path_and_query().is_some_and(|rest| rest != "/") => {
            return Err(format!("nothing may follow the port of {scheme}://{authority}"));
        }
        "tcp" => Endpoint::Tcp(address(None)?),
        "udp" => Endpoint::Udp(address(None)?),
        "ws" | "wss" => Endpoint::WebSocket {
            address: address(Some(if scheme == "ws" { 80 } else { 443 }))?,
            first_message: first_message.cloned(),
            url: url.clone(),
        },
        _ => return Err(format!("{scheme}:// is not known; {FORMS}")),
    };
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

fn first_message(settings: &FeedSettings) -> Result<Option<Secret>, FeedError> {
    let Some(path) = &settings.first_message_file else {
        return Ok(settings.first_message.clone());
    };
    let text = fs::File::open(path)
        .and_then(|file| read_text(file, MAX_FIRST_MESSAGE_BYTES))
        .map_err(|cause| {
            FeedError::Usage(format!(
                "cannot read the first message in {}: {cause}",
                path.display()
            ))
        })?;
    Ok(Some(Secret(text.trim_end_matches(['\r', '\n']).into())))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(written: &[&str], first_message: Option<&str>) -> Result<Vec<String>, String> {
        let first_message = first_message.map(|text| Secret(text.into()));
        let settings = FeedSettings { first_message, ..FeedSettings::default() };
        let written: Vec<_> = written.iter().map(|&text| text.into()).collect();
        let sources = parse_all(&written, &settings).map_err(|error| error.to_string())?;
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
        ];
        let expected =
            ["tcp://[::1]:5631", "wss://a.test/v0", "wss://a.test/v0#3", "stdin", "/dev/ais"];
        assert_eq!(names(&written, Some("key")).unwrap(), expected);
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
            (&["-", "https://a.test/?key=swordfish"], "source 2: https:// is not known"),
            (&["wss://me:swordfish@a.test"], "user and password"),
            (&["wss://a.test/?key=swordfish and more"], "no URL"),
            (&["/"], "active replay"),
            (&["-", "-"], "stdin is given twice"),
            (&["wss://a.test", "wss://b.test"], "several WebSocket servers"),
        ] {
            let error = names(written, Some("swordfish")).unwrap_err();
            assert!(error.contains(words) && !error.contains("swordfish"), "{written:?}: {error}");
        }
    }
}
