//! What release 1 offered, which every later release must keep.
//!
//! Most tests here describe the program as a set of facts, one a line, and check that it still has
//! every fact in a file of `pinned/`. So additions pass, and a removal or a change of type fails.
//! Release 1 itself wrote those files: with `RELEASE_1` naming its binary, the tests run that one
//! and record what they find. Nothing else may rewrite them.

mod commands;
mod library;
mod results;
#[path = "../kafka/rig/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only the Kafka tests use all of it")]
mod rig;
mod server;

use std::collections::BTreeSet;
use std::process::Command;
use std::{env, fs};

use serde_json::Value;

const PINNED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_1/pinned");
/// Release 1 built it from the bundled history's reports of 7 December, 12:00 to 20:00.
const SNAPSHOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_1/pinned/harbour.svti");
const LIVE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york/live.csv.zst");

type Facts = BTreeSet<String>;

fn active() -> Command {
    env::var_os("RELEASE_1").map_or_else(rig::active, Command::new)
}

#[track_caller]
fn stdout_of(args: &[&str]) -> String {
    rig::output_of(active().args(args))
}

#[track_caller]
fn assert_kept(file: &str, facts: &Facts) {
    let path = format!("{PINNED}/{file}");
    if env::var_os("RELEASE_1").is_some() {
        fs::write(&path, facts.iter().map(|fact| format!("{fact}\n")).collect::<String>()).unwrap();
    }
    let pinned = fs::read_to_string(&path).unwrap();
    assert!(!pinned.is_empty(), "{file} pins nothing");
    let lost: Vec<_> = pinned.lines().filter(|&fact| !facts.contains(fact)).collect();
    assert!(lost.is_empty(), "these facts of {file} no longer hold:\n{}", lost.join("\n"));
}

/// Adds the path and type of every field that has a value.
fn add_fields(facts: &mut Facts, path: &str, value: &Value) {
    let kind = match value {
        Value::Null => return,
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(items) => {
            items.iter().for_each(|item| add_fields(facts, &format!("{path}[]"), item));
            "array"
        }
        Value::Object(fields) => {
            for (name, field) in fields {
                add_fields(facts, &format!("{path}.{name}"), field);
            }
            "object"
        }
    };
    facts.insert(format!("{path}: {kind}"));
}

fn json_lines(text: &str) -> impl Iterator<Item = Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap())
}
