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
