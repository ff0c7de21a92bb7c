//! The objects that a provider sends in place of messages.

use super::tree::{Kind, Node, Tree};
use crate::input::value::Value;

const EXCERPT_CHARS: usize = 200;
/// A larger object holds data, whatever else it has.
const MAX_ERROR_VALUES: usize = 32;

/// A quick look, which is enough to tell most data from what is sent in its place.
pub(super) fn names_a_vessel(tree: &Tree) -> bool {
    let is_data = |key: &str| {
        ["mmsi", "lat", "latitude", "nmea"].iter().any(|name| key.eq_ignore_ascii_case(name))
    };
    tree.iter().any(|node| is_data(&node.key))
}

/// The message that an envelope has as a string, as `kcat -J` writes it.
pub(super) fn quoted_object<'t>(tree: &'t Tree) -> Option<&'t str> {
    let is_body =
        |&at: &usize| matches!(&*tree[at].key, "payload" | "value" | "body" | "message" | "data");
    tree.children(0).filter(is_body).filter_map(|at| tree[at].text()).find(|it| it.starts_with('{'))
}

/// What an error reply says, if `nodes` are one.
pub(super) fn error_text(nodes: &[Node]) -> Option<String> {
    let is_failure = |node: &Node| {
        let value = node.value();
        match node.key.to_ascii_lowercase().as_str() {
            key if key.starts_with("error") => {
                !matches!(value, Value::Absent | Value::Integer(0) | Value::Text(b"" | b"false"))
            }
            "success" | "ok" => value == Value::Text(b"false"),
            "status" | "statuscode" | "code" => match value {
                Value::Text(word) => matches!(word, b"error" | b"fail" | b"failed"),
                _ => matches!(value, Value::Integer(400..600)),
            },
            "message" | "detail" => nodes.len() == 2 && node.text().is_some(),
            _ => false,
        }
    };
    // An empty list of errors is no failure.
    let is_empty = |at: usize| {
        nodes[at].kind == Kind::Array && nodes.get(at + 1).is_none_or(|next| !next.key.is_empty())
    };
    (0..nodes.len())
        .find(|&at| nodes.len() <= MAX_ERROR_VALUES && is_failure(&nodes[at]) && !is_empty(at))?;
    let says_most = |text: &&str| (text.contains(' '), text.len());
    let text = nodes.iter().filter_map(Node::text).max_by_key(says_most).unwrap_or_default();
    Some(text.chars().take(EXCERPT_CHARS).collect())
}

/// Signal K's greeting, and Debezium's word that a row was deleted.
pub(super) fn is_notice(nodes: &[Node]) -> bool {
    let find = |key| nodes.iter().find(|node| node.key == key);
    (find("roles").is_some() && find("version").is_some())
        || (find("op").is_some() && find("after").is_some_and(|after| after.kind == Kind::Null))
}
