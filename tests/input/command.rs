use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use super::json::PLAIN;
use super::*;

fn active_decode(args: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_active"));
    command.arg("decode").args(args);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
fn each_line_of_a_slow_pipe_is_answered_before_the_next_is_sent() {
    let nmea = format!("{NOW} {}\n", fix_sentence());
    for (start, line) in [
        ("", nmea.as_str()),
        ("", &format!("{PLAIN}\n")),
        ("[", &format!("{PLAIN},")),
        ("mmsi,time,lat,lon\n", "219000123,1615734566,56.5,-10.25\n"),
    ] {
        let mut child = active_decode(&[]);
        let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, answers) = mpsc::channel();
        std::thread::spawn(move || BufReader::new(output).lines().try_for_each(|l| sender.send(l)));
        input.write_all(start.as_bytes()).unwrap();
        for _ in 0..2 {
            input.write_all(line.as_bytes()).unwrap();
            assert_eq!(answers.recv_timeout(Duration::from_secs(60)).unwrap().unwrap(), PLAIN);
        }
        drop(input);
        child.wait().unwrap();
    }
}

#[test]
fn reports_go_to_standard_output_and_the_account_to_standard_error() {
    let mut child =
        active_decode(&["--set", "input.time_column=2", "--set", "input.time_zone=+01:00"]);
    let file = "mmsi,when,lat,lon\n219000123,2021-03-14 16:09:26,56.5,-10.25\n219000123,soon,1,2\n";
    child.stdin.take().unwrap().write_all(&archives::zip(&[("a.csv", file.as_bytes())])).unwrap();
    let output = child.wait_with_output().unwrap();
    let account = String::from_utf8(output.stderr).unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("{PLAIN}\n"), "{account}");
    assert!(account.starts_with("1 report from 2 records in 1 file"), "{account}");
    assert!(account.contains("bad_time") && account.contains("input/a.csv:3"), "{account}");
    assert!(output.status.success());
}

#[test]
fn settings_may_be_in_utf16() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let settings = "\u{feff}[input]\r\ntime_column = \"når\"\r\n".encode_utf16();
    std::fs::write(&file, settings.flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    let mut child = active_decode(&["--config", file.path().to_str().unwrap()]);
    child.stdin.take().unwrap().write_all(PLAIN.replace("time", "når").as_bytes()).unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, format!("{PLAIN}\n").as_bytes());
}
