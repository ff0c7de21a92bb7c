//! Commands, flags and settings, and the fields that the commands print.

use std::fs;

use crate::{Facts, LIVE, PINNED, SNAPSHOT, add_fields, assert_kept, json_lines, stdout_of};

/// Adds each flag in a command's help, whether it takes a value, its default and its choices.
fn add_flags(facts: &mut Facts, command: &str, help: &str) {
    let mut entries = Vec::<String>::new();
    for line in help.lines().map(str::trim) {
        match entries.last_mut() {
            Some(entry) if !line.starts_with('-') => *entry += &format!("  {line}"),
            _ => entries.push(line.into()),
        }
    }
    for entry in entries.iter().filter(|entry| entry.starts_with('-')) {
        let usage = entry.split("  ").next().unwrap();
        let value = if usage.contains('<') { " VALUE" } else { "" };
        let note = |label| entry.split_once(label)?.1.split(']').next();
        for flag in usage.split([' ', ',']).filter(|word| word.starts_with('-')) {
            facts.insert(format!("{command} {flag}{value}"));
            facts.extend(note("[default: ").map(|it| format!("{command} {flag} defaults to {it}")));
            let choices = note("[possible values: ").into_iter().flat_map(|all| all.split(", "));
            facts.extend(choices.map(|choice| format!("{command} {flag} takes {choice}")));
        }
    }
}

#[test]
fn every_command_and_flag_is_kept() {
    let (mut facts, help) = (Facts::new(), stdout_of(&["-h"]));
    add_flags(&mut facts, "active", &help);
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    for command in commands.filter(|&command| command != "help") {
        add_flags(&mut facts, &format!("active {command}"), &stdout_of(&[command, "-h"]));
    }
    assert_kept("flags.txt", &facts);
}

/// `settings.txt` has each setting at its default, at the ends of its range and at each choice.
#[test]
fn every_setting_takes_the_values_that_it_took() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let settings = fs::read_to_string(format!("{PINNED}/settings.txt")).unwrap();
    assert!(settings.lines().count() > 100);
    for setting in settings.lines() {
        fs::write(&file, setting).unwrap();
        stdout_of(&["info", SNAPSHOT, "--config", file.path().to_str().unwrap()]);
    }
}

#[test]
fn every_field_that_a_command_prints_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let [reports, built] = ["reports.jsonl", "built.svti"]
        .map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let lines = [
        r#"{"mmsi":219000001,"time":"2020-12-08T12:00:00Z","lat":40.6,"lon":-74.1,"coarse":true}"#,
        r#"{"mmsi":219000001,"name":"TERN","destination":"USNYC"}"#,
        r#"{"mmsi":219000002,"lat":40.6,"lon":-74.1,"speed_kn":9.5,"course_deg":12.5}"#,
        r#"{"mmsi":219000002,"destination":{"lat":40.7,"lon":-74.2}}"#,
    ];
    fs::write(&reports, lines.join("\n")).unwrap();
    stdout_of(&["build", LIVE, "-o", &built]);

    let mut facts = Facts::new();
    for args in [
        &["decode", &reports][..],
        &["info", &built, "--json"],
        &["eval", SNAPSHOT, LIVE, "--json"],
    ] {
        json_lines(&stdout_of(args)).for_each(|value| add_fields(&mut facts, args[0], &value));
    }
    let geojson = stdout_of(&["export", SNAPSHOT, "--format", "geojson", "--trajectory", "0"]);
    add_fields(&mut facts, "export", &serde_json::from_str(&geojson).unwrap());
    let csv = stdout_of(&["export", SNAPSHOT]);
    let columns = csv.lines().next().unwrap().split(',').enumerate();
    facts.extend(columns.map(|(place, name)| format!("export column {place}: {name}")));
    assert_kept("output.txt", &facts);
}
