//! `config/default.toml` comes from the settings' own doc comments.
//! `UPDATE_GENERATED=1 cargo test generated` rewrites it.

use std::fmt::Write;
use std::fs;

use serde_json::Value;

use super::Settings;
use crate::limits::{properties, range_of, schema_of};

fn description(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().replace('\n', " ")
}

fn allowed(schema: &Value) -> Option<String> {
    let options = schema["oneOf"].as_array().into_iter().flatten().map(|option| &option["const"]);
    let names: Vec<_> = schema["enum"]
        .as_array()
        .into_iter()
        .flatten()
        .chain(options)
        .filter_map(Value::as_str)
        .collect();
    (!names.is_empty())
        .then(|| names.join(", "))
        .or_else(|| range_of(schema))
        .or_else(|| range_of(&schema["items"]))
}

fn comment(out: &mut String, text: &str) {
    let mut line = String::from("#");
    for word in text.split_whitespace() {
        if line.len() + word.len() >= 100 {
            writeln!(out, "{}", std::mem::replace(&mut line, "#".into())).unwrap();
        }
        write!(line, " {word}").unwrap();
    }
    writeln!(out, "{line}").unwrap();
}

fn default_toml(schema: &Value) -> String {
    let mut out = String::new();
    comment(
        &mut out,
        "Every setting, at its default. Copy this file, uncomment what you change, and pass it with --config.",
    );
    for (section, table) in properties(schema) {
        out.push('\n');
        comment(&mut out, &description(table));
        writeln!(out, "[{section}]").unwrap();
        for (key, setting) in properties(table) {
            out.push('\n');
            let allowed =
                allowed(setting).map(|allowed| format!("({allowed})")).unwrap_or_default();
            comment(&mut out, &format!("{} {allowed}", description(setting)));
            let default = &table["default"][key];
            writeln!(
                out,
                "#{key} = {}",
                if default.is_null() { "...".into() } else { default.to_string() }
            )
            .unwrap();
        }
    }
    out
}

#[test]
fn the_file_is_current() {
    const PATH: &str = "config/default.toml";
    let wanted = default_toml(&schema_of::<Settings>());
    if std::env::var_os("UPDATE_GENERATED").is_some() {
        fs::write(PATH, &wanted).unwrap();
    }
    assert!(
        fs::read_to_string(PATH).unwrap() == wanted,
        "{PATH} is out of date: run UPDATE_GENERATED=1 cargo test generated"
    );
}

#[test]
fn the_default_file_uncommented_gives_the_defaults() {
    let toml = default_toml(&schema_of::<Settings>());
    let lines = toml.lines().filter(|line| !line.starts_with("# ") && !line.ends_with("..."));
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, lines.map(|line| line.trim_start_matches('#')).collect::<Vec<_>>().join("\n"))
        .unwrap();
    let loaded = Settings::load(&[file.path().into()], &[]).unwrap();
    assert_eq!(serde_json::json!(loaded), serde_json::json!(Settings::default()));
}
