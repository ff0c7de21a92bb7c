//! The live map: the files of `assets/map`, from inside the binary.

use std::sync::LazyLock;

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use axum::routing::get;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::gazetteer::port_labels;
use crate::land;

/// Nothing is inline, nothing comes from elsewhere, and no string is ever parsed as HTML. Images
/// come last, so that a tile server can be added to them.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'; img-src 'self'";

static PORTS: LazyLock<String> = LazyLock::new(|| json!(port_labels()).to_string());

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../assets/map/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "index.html",
    "icon.svg",
    "page.css",
    "panel.css",
    "rows.css",
    "address.js",
    "api.js",
    "arrival.js",
    "backdrop.js",
    "board.js",
    "clock.js",
    "controls.js",
    "events.js",
    "fleet.js",
    "labels.js",
    "land.js",
    "layout.js",
    "main.js",
    "meeting.js",
    "paint.js",
    "panel.js",
    "places.js",
    "ports.js",
    "route.js",
    "rows.js",
    "search.js",
    "selection.js",
    "ship-types.js",
    "strip.js",
    "text.js",
    "tiles.js",
    "vessel-panel.js",
    "view.js",
    "voyages.js",
    "watch.js",
];

pub(super) fn router(tile_url: &TileUrl, tile_attribution: &str) -> Router {
    let policy = tile_url.origin().map_or(POLICY.into(), |origin| format!("{POLICY} {origin}"));
    let settings = json!({"tile_url": tile_url, "tile_attribution": tile_attribution});
    let lasting = |media_type| [(CONTENT_TYPE, media_type), (CACHE_CONTROL, "max-age=86400")];
    let data = Router::new()
        .route("/map/settings.json", get(axum::Json(settings)))
        .route("/map/land.bin", get((lasting("application/octet-stream"), land::OUTLINES)))
        .route("/map/ports.json", get(async move || (lasting("application/json"), PORTS.as_str())));
    FILES.iter().fold(data, |router, &(name, content)| {
        let media_type = match name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        };
        let headers = [
            (CONTENT_TYPE, media_type.to_owned()),
            (CONTENT_SECURITY_POLICY, policy.clone()),
            (REFERRER_POLICY, "no-referrer".to_owned()),
        ];
        let path = if name == "index.html" { "/".into() } else { format!("/map/{name}") };
        router.route(&path, get(async move || (headers, content)))
    })
}

/// An address with `{z}`, `{x}` and `{y}` in it, or empty for no tile server.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct TileUrl(String);

impl TileUrl {
    /// The scheme, host and port. They hold nothing that could add to a header.
    fn origin(&self) -> Option<&str> {
        let rest = self.0.strip_prefix("https://").or_else(|| self.0.strip_prefix("http://"))?;
        let (host, path) = rest.split_at(rest.find('/')?);
        let plain = |c: char| c.is_ascii_alphanumeric() || ".-:".contains(c);
        (!host.is_empty() && host.chars().all(plain)).then(|| &self.0[..self.0.len() - path.len()])
    }
}

impl TryFrom<String> for TileUrl {
    type Error = &'static str;

    // The errors leave the address out, since it may hold a key.
    fn try_from(text: String) -> Result<Self, Self::Error> {
        let url = Self(text);
        let placeholders = ["{z}", "{x}", "{y}"];
        if url.0.is_empty() {
            Ok(url)
        } else if url.origin().is_none() {
            Err("the address must start like https://HOST/, with one host and no password")
        } else if !placeholders.iter().all(|it| url.0.contains(it))
            || url.0.matches('{').count() != placeholders.len()
        {
            Err("the address must have {z}, {x} and {y} once each, and no other braces")
        } else {
            Ok(url)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_file_of_the_map_is_served() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/map")).unwrap();
        let names = folder.map(|file| file.unwrap().file_name().into_string().unwrap());
        let on_disk: BTreeSet<_> = names.filter(|name| !name.starts_with('.')).collect();
        assert_eq!(FILES.iter().map(|&(name, _)| name.into()).collect::<BTreeSet<_>>(), on_disk);
    }

    #[test]
    fn only_a_plain_host_with_the_three_placeholders_is_taken() {
        let origin = |text: &str| {
            TileUrl::try_from(text.to_owned()).map(|url| url.origin().map(String::from))
        };
        assert_eq!(origin(""), Ok(None));
        assert_eq!(
            origin("https://tiles.example:8443/dark/{z}/{y}/{x}.png?key=1"),
            Ok(Some("https://tiles.example:8443".into()))
        );
        for (text, words) in [
            ("tiles.example/{z}/{x}/{y}", "start like"),
            ("https://{s}.tiles.example/{z}/{x}/{y}", "one host"),
            ("https://me:secret@tiles.example/{z}/{x}/{y}", "password"),
            ("https://tiles.example; script-src */{z}/{x}/{y}", "one host"),
            ("https://tiles.example/{z}/{x}", "once each"),
            ("https://tiles.example/{z}/{x}/{y}{r}.png", "other braces"),
        ] {
            assert!(origin(text).unwrap_err().contains(words), "{text}");
        }
    }
}
