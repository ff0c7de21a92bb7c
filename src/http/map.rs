//! The live map: the files of `assets/map`, from inside the binary.

use axum::Router;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use axum::routing::get;

/// Nothing inline, nothing from elsewhere, and no string is ever parsed as HTML.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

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
    "api.js",
    "backdrop.js",
    "controls.js",
    "fleet.js",
    "labels.js",
    "main.js",
    "paint.js",
    "panel.js",
    "search.js",
    "selection.js",
    "strip.js",
    "text.js",
    "view.js"
];

pub(super) fn router() -> Router {
    FILES.iter().fold(Router::new(), |router, &(name, content)| {
        let media_type = match name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        };
        let headers = [
            (CONTENT_TYPE, media_type),
            (CONTENT_SECURITY_POLICY, POLICY),
            (REFERRER_POLICY, "no-referrer"),
        ];
        let path = if name == "index.html" { "/".into() } else { format!("/map/{name}") };
        router.route(&path, get(async move || (headers, content)))
    })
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
}
